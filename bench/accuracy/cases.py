"""The simulated cases of the shared checks, judged by their own scorer."""

import hashlib
import importlib
import json
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from common.measure import Failed
from common.places import CACHE

MAKERS = ("hard_inputs", "more_inputs", "varied_inputs")
SIGNAL_CHECKS = ("events", "silence")  # the others are about reading files


@dataclass(frozen=True)
class Case:
    name: str
    seed: int
    folder: Path
    fields: dict[str, Any]


@dataclass(frozen=True)
class Verdict:
    passed: bool
    figures: str  # as the scorer words them
    value: float  # over all rows: the F1, or in noise the number of events


def module(shared: Path, name: str) -> ModuleType:
    sys.dont_write_bytecode = True
    if str(shared / "checks") not in sys.path:
        sys.path.append(str(shared / "checks"))
    return importlib.import_module(name)


def written(shared: Path, seeds: list[int]) -> list[Case]:
    """Return the signal cases, writing those that the cache lacks."""
    scripts = [shared / "checks" / f"{maker}.py" for maker in MAKERS]
    version = hashlib.sha256(b"".join(script.read_bytes() for script in scripts)).hexdigest()[:12]
    cases = []
    for script in scripts:
        for seed in seeds:
            folder = CACHE / "cases" / f"{script.stem}-{version}-{seed}"
            if not (folder / "cases.json").exists():
                subprocess.run([sys.executable, "-B", script, folder, "--seed", str(seed)], check=True)
            listed = json.loads((folder / "cases.json").read_text())
            cases += [Case(name, seed, folder, fields) for name, fields in listed.items() if fields["check"] in SIGNAL_CHECKS]
    return cases


def judge(program: Path, shared: Path, flags: list[str], case: Case) -> Verdict:
    scorer = module(shared, "score_cases")
    described = scorer.Case(**case.fields | {"flags": [*case.fields["flags"], *flags]})
    try:
        passed, figures = scorer.CHECKS[described.check](program, case.folder / described.file, described)
    except subprocess.SubprocessError as error:
        raise Failed(f"{error} {getattr(error, 'stderr', '')}".strip()) from None
    return Verdict(passed, figures, float(re.findall(r"all rows ([\d.]+)", figures)[0]))
