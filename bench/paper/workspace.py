"""Where the experiments keep their files, how they call the Go programs, and how they report."""

import io
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from matplotlib import rcParams
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

Array: TypeAlias = NDArray[np.float64]

ROOT = Path(__file__).resolve().parents[2]
OUT = ROOT / "bench" / "out" / "paper"

rcParams.update({"font.size": 9, "axes.titlesize": 9, "axes.spines.top": False, "axes.spines.right": False})


class Unmet(Exception):
    """An experiment lacked its data, or did not show what it should."""


@dataclass
class Fit:
    """What `acscflow fit` wrote."""

    atoms: Array
    activations: Array  # rows of trial, atom, onset, value
    trace: Array  # rows of seconds, objective
    comodulogram: Array  # rows of phase frequency, amplitude frequency, index; empty unless asked for


def call(program: str, *arguments: object) -> None:
    """Run one of the programs that run.sh built."""
    command = [str(OUT / "bin" / program), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise Unmet(done.stderr.strip())


def simulate(flags: str) -> tuple[Array, Array]:
    """Return simulated trials and their true atoms."""
    with tempfile.TemporaryDirectory() as folder:
        call("simulate", *flags.split(), "-out", folder)
        return np.load(Path(folder, "trials.npy")), np.load(Path(folder, "truth.npy"))


def fit(trials: Array, flags: str) -> Fit:
    """Run `acscflow fit` as a user would, on one core."""
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "trials.npy"), Path(folder, "out")
        np.save(source, trials)
        call("acscflow", "fit", source, "--out", out, "--workers", 1, *flags.split())
        tables = (out / f"{name}.csv" for name in ("activations", "trace", "comodulogram"))
        return Fit(np.load(out / "atoms.npy"), *map(read_table, tables))


def read_table(path: Path) -> Array:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2) if path.exists() else np.empty((0, 0))


def print_header(*cells: str) -> None:
    print_row(*cells)
    print("|---" * len(cells) + "|")


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def save(figure: Figure, name: str) -> None:
    """Write a figure with a palette, which makes it small enough to commit."""
    full, path = io.BytesIO(), OUT / f"paper-{name}.png"
    figure.savefig(full, dpi=100)
    Image.open(full).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
    print(f"\nFigure: {path.relative_to(ROOT)}")
