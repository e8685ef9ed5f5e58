"""A study's summary, and what its results lack."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ._child import Child
from ._flags import flags
from ._folder import Folder
from ._source import Source

TEXT_COLUMNS = ("recording", "channel", "atom", "label", "annotation", "unit", "group", "model", "status")
# The export puts an apostrophe before text that a spreadsheet would run.
GUARDED = r"^'(?=\s*[=+\-@])"


def shortfalls(files: Folder) -> tuple[list[str], dict[str, str]]:
    """Return the recordings that are unfinished, and the reason for each file that was skipped."""
    run = json.loads(files.read("run.json") or "{}")
    unfinished = [source["Recording"] for source in run.get("Sources") or [] if source.get("Unfinished")]
    return unfinished, {skipped["Path"]: skipped["Reason"] for skipped in run.get("Skipped") or []}


def length(files: Folder, recording: str, weights: pd.DataFrame, rate: float) -> int:
    """Return a recording's number of samples at a rate: as run.json states it, or else as far as it was coded."""
    sources = json.loads(files.read("run.json") or "{}").get("Sources") or []
    stated = next((source.get("Seconds") for source in sources if source["Recording"] == recording), None)
    own = weights[weights.recording == recording]
    return round(float(stated or ((own.start + own.samples) / own.rate_hz).max()) * rate)


def summary(files: Folder, settings: Mapping[str, Any], inputs: Sequence[str | Source]) -> pd.DataFrame:
    """Return summary.csv, with names as text even where they look like numbers or like NA."""
    with files.on_disk() as folder, tempfile.TemporaryDirectory(prefix="acscflow-") as out:
        given = {name: value for name, value in settings.items() if value is not None}
        with Child("export", flags(given | {"out": out, "format": "summary"}), [str(folder)], serving=inputs) as child:
            child.complete()
        table = pd.read_csv(Path(out, "summary.csv"), dtype=str, keep_default_na=False)
    for column in table.columns:
        if column in TEXT_COLUMNS:
            table[column] = table[column].str.replace(GUARDED, "", regex=True)
        else:
            table[column] = pd.to_numeric(table[column], errors="coerce")
    if not table.atom.str.contains("+", regex=False).any():  # which joins the atoms of one name
        numbers = pd.to_numeric(table.atom, errors="coerce")
        table["atom"] = numbers.astype("Int64") if numbers.isna().any() else numbers
    return table
