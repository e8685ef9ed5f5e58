"""The comparisons. Each gives every solver one problem, one after another, and returns plain numbers."""

from pathlib import Path
from typing import Any

import numpy as np
import ours
import peers
from common.published import ALPHA, LAMBDA, simulate
from common.recordings import filtered
from common.scores import recovery
from judge import Problem

Result = dict[str, Any]

# The atoms, their length, and the seconds that each peer may take.
SIZES = [(2, 32, 25), (2, 128, 30), (10, 32, 45)]


def speed_problem(count: int, length: int, seed: int) -> Problem:
    trials, _ = simulate(trials=100, length=2000, atoms=count, atom_length=length, seed=seed)
    atoms = np.random.default_rng(seed).standard_normal((count, length))
    return Problem(trials, atoms / np.linalg.norm(atoms, axis=1, keepdims=True), reg=LAMBDA)


def learning(count: int, length: int, seed: int, budget: float) -> Result:
    """The paper's speed experiment: the time to come within 1% of the best peer's final objective."""
    problem = speed_problem(count, length, seed)
    traces = {name: peers.learn(learner, problem, budget) for name, learner in peers.LEARNERS.items()}
    target = 1.01 * min(trace.final() for trace in traces.values())
    # alphacsc's L-BFGS-B seldom gets that far in its time, so the two L-BFGS-Bs race to where it does get.
    published = traces[peers.PUBLISHED]
    milestone = max(target, 1.01 * published.final())
    return {
        "size": [count, length],
        "seed": seed,
        "target": target,
        "peers": {name: {"seconds": t.time_to(target), "settled": t.settled, "trace": t.points} for name, t in traces.items()},
        "ours": {kernel: ours.learn(problem, target, kernel)[0] for kernel in ours.kernels()},
        "our_final": ours.learn(problem, 0, Repeats=0)[1],
        "lbfgsb": {
            "peer": published.time_to(milestone),
            "ours": {kernel: ours.learn(problem, milestone, kernel, "lbfgsb", Repeats=1)[0] for kernel in ours.kernels()},
        },
    }


def coding_problem(recording: Path) -> Problem:
    """Return the high-passed recording in trials of 2.5 s, with the atoms, λ and weights of a default fit."""
    x = filtered(np.load(recording).ravel(), 1000, "highpass", 1, order=2)
    trials = x[: len(x) // 2500 * 2500].reshape(-1, 2500) / x.std()
    kept = ours.OUT / "weights.npy"
    fit = ours.call(trials, {"Atoms": 3, "AtomLength": 250, "Restarts": 1, "Iterations": 30}, Repeats=0, KeepWeights=str(kept))
    return Problem(trials, fit.atoms, fit.reg, np.load(kept))


def coding(recording: Path) -> Result:
    """Weighted coding from z = 0: the time to the objective of alphacsc's roughest setting that is within 0.1% of the optimum."""
    problem = coding_problem(recording)
    optimum = ours.optimum(problem)
    for factr in 10.0 ** np.arange(13, 6, -0.5):
        seconds, objective = peers.code(problem, factr)
        if objective <= 1.001 * optimum:
            break
    return {
        "factr": factr,
        "excess": objective / optimum - 1,
        "peer": seconds,
        "ours": {kernel: ours.code(problem, objective, kernel) for kernel in ours.kernels()},
        "lbfgsb": {kernel: ours.code(problem, objective, kernel, "lbfgsb", Repeats=1) for kernel in ours.kernels()},
    }


def robustness(seed: int) -> Result:
    """The paper's robustness experiment, with a fifth of the trials corrupted: a whole fit by each."""
    trials, truth = simulate(corrupted=0.2, seed=seed)
    seconds, atoms = peers.robust_fit(trials, 2, 64, seed)
    settings = {"Atoms": 2, "AtomLength": 64, "Alpha": ALPHA, "Lambda": LAMBDA, "Seed": seed}
    fits = {kernel: ours.call(trials, settings, kernel) for kernel in ours.kernels()}
    return {
        "seed": seed,
        "peer": seconds,
        "peer_recovery": recovery(truth, atoms).score,
        "ours": {kernel: fit.seconds for kernel, fit in fits.items()},
        "our_recovery": min(recovery(truth, fit.atoms).score for fit in fits.values()),
    }
