"""Running acscflow as a user would, and reading what it wrote."""

import argparse
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from common.measure import Cost, measured
from common.places import OUT, ROOT
from common.scores import Array


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("program", nargs="?", type=Path, help="a built acscflow (default: build this checkout)")


def located(program: Path | None) -> Path:
    if program is None:
        program = OUT / "bin" / "acscflow"
        subprocess.run(["go", "build", "-o", program, "./cmd/acscflow"], cwd=ROOT, check=True)
    if not program.is_file():
        raise SystemExit(f"there is no program {program}")
    return program.absolute()


@dataclass
class Run:
    """Every row of a run's events, and what the run cost."""

    times: Array  # seconds
    atoms: Array  # a number for each pair of model and atom
    cost: Cost

    def by_atom(self) -> list[Array]:
        return [self.times[self.atoms == atom] for atom in np.unique(self.atoms)]


def run(program: Path, source: Path | str, *flags: object, stdin: bytes = b"", keep: Path | None = None) -> Run:
    """Run without a report, unless the results are to be kept in a folder."""
    with tempfile.TemporaryDirectory() as folder:
        out = keep or Path(folder, "out")
        cost = measured(program, "run", source, *flags, "--out", out, *([] if keep else ["--no-report"]), stdin=stdin)
        parts = [pq.ParquetFile(part).read(["time_s", "model", "atom"]) for part in (out / "events").rglob("*.parquet")]
    rows = [row for part in parts for row in part.to_pylist()]
    _, atoms = np.unique([f"{row['model']}/{row['atom']}" for row in rows], return_inverse=True)
    return Run(np.array([row["time_s"] for row in rows], dtype=float), atoms.astype(float), cost)
