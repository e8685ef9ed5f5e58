"""alphacsc at the paper's robustness settings."""

import numpy as np
from workspace import Array


def alphacsc_atoms(trials: Array, seed: int) -> Array:
    """Learn from one white-noise start."""
    from alphacsc import learn_d_z_weighted  # slow to import, and only needed here

    atoms, _, _ = learn_d_z_weighted(
        trials,
        n_atoms=2,
        n_times_atom=80,
        reg=0.1,
        alpha=1.2,
        n_iter_global=5,
        n_iter_optim=50,
        n_iter_mcmc=10,
        n_burnin_mcmc=5,
        ds_init="random",
        random_state=seed,
    )
    return np.asarray(atoms)
