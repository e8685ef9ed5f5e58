"""Settings to flags, and the program's messages back to the words of Python."""

import difflib
import os
import re
from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, datetime, timedelta
from numbers import Integral, Real
from typing import Any

import numpy as np

from .settings import FLAG_TYPES, PublishSettings, RunSettings, SubscribeSettings, TriggerSettings

ANNOTATIONS = {**RunSettings.__annotations__, **PublishSettings.__annotations__, **SubscribeSettings.__annotations__}
ANNOTATIONS |= TriggerSettings.__annotations__


def checked(settings: Mapping[str, Any], known: Collection[str], command: str) -> dict[str, Any]:
    """Return the settings that have a value, or refuse an unknown one."""
    given = {"lambda_" if name == "lambda" else name: value for name, value in settings.items()}
    for name in given:
        if name not in known and (name != "rate" or command == "tail"):
            close = difflib.get_close_matches(name, [*known, "rate"], n=1)
            guess = f"did you mean {close[0]!r}? " if close else ""
            raise TypeError(f"unknown setting {name!r}: {guess}`acscflow {command} --help` lists them; write _ for -")
    return {name: value for name, value in given.items() if value is not None}


def flags(settings: Mapping[str, Any]) -> list[str]:
    """Return a flag for each setting, and for each item of a list. With the = sign, no value can be taken for a flag."""
    spelt = []
    for name, value in settings.items():
        listed = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
        if listed and "Sequence" not in str(ANNOTATIONS.get(name)):
            raise TypeError(f"{name} takes one value, not a {type(value).__name__}")
        texts = [spell(name, item, listed) for item in (value if listed else [value])]
        if not texts:
            raise ValueError(f"{name} is empty: name at least one, or leave it out")
        spelt += [f"--{name.rstrip('_').replace('_', '-')}={text}" for text in texts]
    return spelt


def spell(name: str, value: object, listed: bool) -> str:
    kind = FLAG_TYPES.get(name)
    if isinstance(value, np.timedelta64):
        value = timedelta(seconds=float(value / np.timedelta64(1, "s")))
    if isinstance(value, os.PathLike):
        value = os.fsdecode(value)
    match value:
        case bool() | np.bool_():
            return "true" if value else "false"
        case str() if kind == "stringSlice" and listed:  # the flag is read as CSV, and a name may hold a comma
            return '"' + value.replace('"', '""') + '"'
        case str():
            return value
        case datetime():
            return (value if value.tzinfo else value.replace(tzinfo=UTC)).isoformat()
        case timedelta():
            return f"{value.total_seconds():.9f}s"
        case Integral() if kind not in ("duration", "time"):
            return str(int(value))
        case Real() if kind in ("duration", "time", "length"):
            return f"{float(value):.9f}s"
        case Real():
            return repr(float(value))
        case list() | tuple() if listed and kind != "stringSlice":  # one group, by its channels
            return ",".join(spell(name, item, False) for item in value)
    raise TypeError(f"{name} cannot be a {type(value).__name__}: see help(acscflow.settings)")


def in_python_words(message: str) -> str:
    """Return a message with `pass --rate HZ` as `pass rate=HZ`."""

    def setting(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_").replace("lambda", "lambda_")
        if name not in ANNOTATIONS and name != "rate":
            return flag[0]
        return f"{name}=" if flag[2] else f"`{name}`"

    message = re.sub(r" \(see `acscflow \w+ --help`\)$", "", message)
    message = re.sub(r'"(--[a-z-]+)" flag', r"\1", message)
    return re.sub(r'(?<![\w/-])--([a-z]+(?:-[a-z]+)*)( (?=[0-9A-Z"]))?', setting, message)
