"""What a user of alphacsc would run, from a file to its activations. It is a program of its own, so that it can be measured."""

import json
import sys
import warnings
from fractions import Fraction
from typing import Any

import alphacsc
import numpy as np
from common.measure import Stopwatch
from common.recordings import filtered
from common.scores import Array
from scipy import signal

ATOMS_IN_A_TRIAL = 40
MINIBATCH = 4  # trials
ROUGH = {"tol": 0.1}  # for LGCD, which descends faster with it than with 1e-3 or 1


def prepared(job: dict[str, Any]) -> Array:
    x = filtered(np.load(job["file"]).T.astype(float), job["rate"], "highpass", job["highpass"], order=2)
    if job["lowpass"]:
        x = filtered(x, job["rate"], "lowpass", job["lowpass"])
    ratio = Fraction(job["fit_rate"] / job["rate"]).limit_denominator(1000)
    x = signal.resample_poly(x, ratio.numerator, ratio.denominator, axis=1)
    return np.asarray(x / x.std())  # fit does so by itself, and transform does not


def activations(x: Array, job: dict[str, Any], iterations: int) -> Array:
    """Learn from tapered trials, code the whole signal, and return rows of atom, seconds and height."""
    length = round(job["atom_seconds"] * job["fit_rate"])
    size = min(ATOMS_IN_A_TRIAL * length, x.shape[1])
    trials = x[:, : x.shape[1] // size * size].reshape(len(x), -1, size).swapaxes(0, 1) * signal.windows.tukey(size, 0.05)
    settings = {"batch_size": min(MINIBATCH, len(trials))} if job["learner"] == "OnlineCDL" else {}
    model = getattr(alphacsc, job["learner"])(
        job["atoms"],
        length,
        reg=job["reg"],
        n_iter=iterations,
        rank1=len(x) > 1,
        D_init="chunk",
        solver_z_kwargs=ROUGH,
        random_state=0,
        verbose=0,
        **settings,
    )
    model.raise_on_increase = False  # rough coding can raise the objective a little
    z = model.fit(trials).transform(x[None])[0]
    profiles = np.abs(model.D_hat_).max(axis=1)
    atom, onset = np.nonzero(z)
    peaks = onset + profiles.argmax(axis=1)[atom]
    return np.column_stack([atom, peaks / job["fit_rate"], z[atom, onset]])


def main() -> None:
    """Imports and compilation are off the clock."""
    warnings.filterwarnings("ignore")
    job = json.loads(sys.argv[1])
    channels = np.load(job["file"], mmap_mode="r").shape[1]
    activations(np.random.default_rng(0).normal(size=(channels, 4 * round(job["atom_seconds"] * job["fit_rate"]))), job, 1)
    clock = Stopwatch()
    rows = activations(prepared(job), job, job["iterations"])
    np.savez(job["out"], rows=rows, cpu=clock.seconds())


if __name__ == "__main__":
    main()
