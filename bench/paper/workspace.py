"""Where the experiments keep their files, how they call `acscflow fit`, and how they save figures."""

import io
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common import places
from common.measure import Failed, measured
from common.scores import Array
from matplotlib import rcParams
from matplotlib.figure import Figure
from PIL import Image

OUT = places.OUT / "paper"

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
    cpu: float  # seconds


def fit(trials: Array, flags: str) -> Fit:
    """Run `acscflow fit` as a user would, on one core."""
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "trials.npy"), Path(folder, "out")
        np.save(source, trials)
        try:
            cost = measured(places.OUT / "bin/acscflow", "fit", source, "--out", out, "--workers", 1, *flags.split())
        except Failed as refusal:
            raise Unmet(str(refusal)) from None
        activations, trace, comodulogram = (read_table(out / f"{name}.csv") for name in ("activations", "trace", "comodulogram"))
        return Fit(np.load(out / "atoms.npy"), activations, trace, comodulogram, cost.cpu)


def read_table(path: Path) -> Array:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2) if path.exists() else np.empty((0, 0))


def save(figure: Figure, name: str) -> None:
    """Write a figure with a palette, which makes it small enough to commit."""
    full, path = io.BytesIO(), OUT / f"paper-{name}.png"
    OUT.mkdir(parents=True, exist_ok=True)
    figure.savefig(full, dpi=100)
    Image.open(full).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
    print(f"\nFigure: {path.relative_to(places.ROOT)}")
