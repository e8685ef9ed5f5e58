"""The simulations and settings of Jas et al. (2017)."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from common.places import OUT
from common.scores import Array

ALPHA = 1.2
LAMBDA = 0.1


def simulate(**flags: object) -> tuple[Array, Array]:
    """Return the trials and the true atoms of a simulation, from the build of bench/paper/simulate."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = [f"-{name.replace('_', '-')}={value}" for name, value in flags.items()]
        subprocess.run([OUT / "bin" / "simulate", *arguments, "-out", folder], check=True)
        return np.load(Path(folder, "trials.npy")), np.load(Path(folder, "truth.npy"))


def alphacsc_atoms(trials: Array, count: int, length: int, seed: int, start: str | None = None) -> Array:
    """Learn with alphacsc's αCSC at the robustness experiment's settings. A start of "random" is white noise."""
    from alphacsc import learn_d_z_weighted  # slow to import

    atoms, _, _ = learn_d_z_weighted(
        trials,
        count,
        length,
        reg=LAMBDA,
        alpha=ALPHA,
        n_iter_global=5,
        n_iter_optim=50,
        n_iter_mcmc=10,
        n_burnin_mcmc=5,
        ds_init=start,
        random_state=seed,
    )
    return np.asarray(atoms)
