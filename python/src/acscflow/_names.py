"""The names that a person has given atoms, which the program keeps in names.json."""

import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ._child import Child
from ._flags import flags
from ._folder import Folder

FILE = "names.json"
FORMAT = 1
IGNORE = "ignore"

Names = dict[tuple[str, int], str]


def read_names(files: Folder) -> Names:
    """Return the names by model and atom."""
    data = files.read(FILE)
    if data is None:
        return {}
    try:
        stored = json.loads(data)
        if stored["format"] == FORMAT:
            return {(entry["model"], entry["atom"]): entry["label"] for entry in stored["names"] if entry["label"]}
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{files.path}/{FILE} is damaged: mend it, or remove it and name the atoms again") from None
    raise ValueError(f"{files.path}/{FILE} is not in format {FORMAT}: upgrade acscflow")


def labels(table: pd.DataFrame, names: Names) -> "pd.Series[str]":
    """Return the name of each row's atom, or an empty string."""
    column = pd.Series("", index=table.index, dtype=table.model.dtype)
    for model in {model for model, _ in names}:
        rows = table.model == model
        column[rows] = table.atom[rows].map({atom: name for (of, atom), name in names.items() if of == model}).fillna("")
    return column


def assign(folder: Path, names: Mapping[int, str | None], model: str | None) -> None:
    for atom, name in names.items():
        if not isinstance(name, str | None):
            raise TypeError(f"the name of atom {atom} is {name!r}: give a string, or None to take a name away")
    pairs = [f"{atom}={name or ''}" for atom, name in names.items()]
    with Child("name", flags({} if model is None else {"model": model}), [str(folder), *pairs]) as child:
        child.complete()


def named_since_report(files: Folder) -> bool:
    if files.path is None or not (files.path / FILE).exists() or not (files.path / "report.html").exists():
        return False
    return (files.path / FILE).stat().st_mtime_ns > (files.path / "report.html").stat().st_mtime_ns
