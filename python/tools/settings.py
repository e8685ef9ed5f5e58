"""Write src/acscflow/settings.py from the program's flags. Run it after changing a flag.

python3 python/tools/settings.py
"""

import json
import keyword
import re
import subprocess
import textwrap
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
TARGET = CHECKOUT / "python/src/acscflow/settings.py"

# Each class, its command, and who takes it.
CLASSES = [
    ("RunSettings", "run", "`run` and `Result.apply`"),
    ("PublishSettings", "ingest", "`publish`"),
    ("SubscribeSettings", "tail", "`subscribe`"),
    ("TriggerSettings", "trigger", "`trigger`"),
]
# The package sets these itself, or takes them as a parameter of their own.
NOT_SETTINGS = {"help", "log-level", "json", "rate", "from"}

ANNOTATIONS = {
    "bool": "bool",
    "int": "int",
    "int64": "int",
    "uint64": "int",
    "float64": "float",
    "string": "str",
    "duration": "Duration",
    "time": "Duration",
    "length": "Duration",
    "size": "int | str",
    "frequency": "float | str",
    "stringSlice": "Names",
    "stringArray": "Names",
    "channels": "str | int | Sequence[str | Sequence[str]]",
    "int32Slice": "int | Sequence[int]",
}
TEXT_ANNOTATIONS = {"out": "Path", "dictionary": "Path", "start-time": "datetime | str", "listen": "int | str"}
TEXT_ANNOTATIONS |= {"metrics": "int | str", "annotations": "Path | Sequence[Path]"}
TEXT_ANNOTATIONS |= dict.fromkeys(["nats-ca", "nats-cert", "nats-creds", "nats-key"], "Path")

HEAD = '''"""The settings, which are the program's flags. One that is left out, or None, has the program's default.

`acscflow run --help` shows the defaults. python/tools/settings.py writes this file.
"""

import os
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TypeAlias, TypedDict

Path: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | int | Sequence[str | int]
Duration: TypeAlias = float | str | timedelta
"""Seconds, or text such as "250ms". For a length, an int counts samples."""
'''


def setting_name(flag: str) -> str:
    name = flag.replace("-", "_")
    return name + "_" if keyword.iskeyword(name) else name


def description(usage: str) -> str:
    """Return a flag's help without its default, which the program alone knows."""
    usage = re.sub(r" ?\(default[^()]*\)", "", usage)
    usage = re.sub(r"--([a-z][a-z-]*)", lambda flag: f"`{setting_name(flag[1])}`", usage)
    return usage.replace("\\", "\\\\").replace('"', "'")


def source(commands: dict[str, list[dict[str, str]]]) -> str:
    parts = [HEAD]
    types: dict[str, str] = {}
    for name, command, takers in CLASSES:
        types |= {flag["Name"]: flag["Type"] for flag in commands[command]}
        manual, fields = [], []
        for flag in commands[command]:
            if flag["Name"] in NOT_SETTINGS:
                continue
            setting = setting_name(flag["Name"])
            annotation = TEXT_ANNOTATIONS.get(flag["Name"]) or ANNOTATIONS.get(flag["Type"], "float | str")
            manual += textwrap.wrap(f"{setting}: {description(flag['Usage'])}", 124, subsequent_indent="    ")
            fields.append(f"{setting}: {annotation} | None")
        body = [f'"""The settings of {takers}: the flags of `acscflow {command}`.', "", *manual, '"""', "", *fields]
        parts.append(f"class {name}(TypedDict, total=False):\n" + textwrap.indent("\n".join(body), "    ") + "\n")
    spelt = sorted(flag for flag, kind in types.items() if kind in ("duration", "time", "length", "stringSlice"))
    rows = "".join(f'    "{setting_name(flag)}": "{types[flag]}",\n' for flag in spelt)
    parts.append(f"# The settings whose flags have a spelling of their own.\nFLAG_TYPES = {{\n{rows}}}\n")
    return "\n\n".join(parts)


if __name__ == "__main__":
    printed = subprocess.run(["go", "run", "./cmd/acscflow", "flags"], cwd=CHECKOUT, stdout=subprocess.PIPE, check=True)
    TARGET.write_text(source(json.loads(printed.stdout)), "utf-8")
