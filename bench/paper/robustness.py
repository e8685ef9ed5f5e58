"""How well each method recovers two known atoms from corrupted trials."""

import hashlib
from argparse import Namespace
from dataclasses import dataclass

import numpy as np
from common.markdown import print_header, print_row
from common.published import ALPHA, LAMBDA, alphacsc_atoms, simulate
from common.scores import Array, Recovery, recovery
from matplotlib.figure import Figure
from workspace import OUT, Unmet, fit, save

CONDITIONS: dict[str, dict[str, object]] = {
    "Clean": {"corrupted": 0},
    "10% Gaussian": {"corrupted": 0.1},
    "20% Gaussian": {"corrupted": 0.2},
    "20% impulses": {"corrupted": 0.2, "corruption": "impulses"},
    "20% bursts": {"corrupted": 0.2, "corruption": "bursts"},
}
ATOMS, LENGTH = 2, 80
SHARED_FLAGS = f"--atoms {ATOMS} --atom-length {LENGTH} --lambda {LAMBDA}"
GOAL = 0.99


@dataclass(frozen=True)
class Method:
    name: str
    seeds: int
    flags: str | None  # None for alphacsc
    conditions: int = len(CONDITIONS)  # it runs in the first so many

    def learn(self, trials: Array, seed: int, resume: bool) -> Array:
        key = hashlib.sha256(trials.tobytes() + repr((SHARED_FLAGS, self.flags, seed)).encode()).hexdigest()
        kept = OUT / "fits" / f"{self.name} {key[:16]}.npy"
        if not (resume and kept.exists()):
            if self.flags is None:
                atoms = alphacsc_atoms(trials, ATOMS, LENGTH, seed, "random")
            else:
                atoms = our_atoms(trials, f"{self.flags} --seed {seed}")
            kept.parent.mkdir(parents=True, exist_ok=True)
            np.save(kept, atoms)
        return np.asarray(np.load(kept))


def our_atoms(trials: Array, flags: str) -> Array:
    """A fit that is refused for having no activation has recovered nothing."""
    try:
        return fit(trials, f"{SHARED_FLAGS} {flags}").atoms
    except Unmet as refusal:
        if "every activation is zero" not in str(refusal):
            raise
        return np.zeros((ATOMS, LENGTH))


def run(options: Namespace) -> None:
    methods = [
        Method("Default", max(options.seeds, 1), f"--alpha {ALPHA}"),
        Method("One noise start", options.seeds, f"--alpha {ALPHA} --seeding noise --restarts 1"),
        Method("α = 2", options.plain_seeds, "--alpha 2"),
        Method("Published", options.mcmc_seeds, f"--alpha {ALPHA} --published"),
        Method("Published, σ = 0.05", options.mcmc_seeds, f"--alpha {ALPHA} --published --noise-scale 0.05"),
        Method("alphacsc", options.alphacsc_seeds, None, options.alphacsc_conditions),
    ]
    print("Recovery: median (worst)\n")
    print_header("Method", "Seeds", *CONDITIONS)
    results: dict[str, list[list[Recovery]]] = {}
    for method in filter(lambda method: method.seeds > 0, methods):
        row = [try_seeds(method, flags, options.resume) for flags in list(CONDITIONS.values())[: method.conditions]]
        print_row(method.name, method.seeds, *map(describe, row), *["Not run"] * (len(CONDITIONS) - len(row)))
        results[method.name] = row
    draw(results, simulate()[1])
    worst = min(outcome.score for outcomes in results["Default"] for outcome in outcomes)
    if worst < GOAL:
        raise Unmet(f"the default fit recovered an atom at only {worst:.4f}")


def try_seeds(method: Method, condition: dict[str, object], resume: bool) -> list[Recovery]:
    """Return the outcomes from worst to best."""
    outcomes = []
    for seed in range(method.seeds):
        trials, truth = simulate(**condition, seed=seed)
        outcomes.append(recovery(truth, method.learn(trials, seed, resume)))
    return sorted(outcomes, key=lambda outcome: outcome.score)


def describe(outcomes: list[Recovery]) -> str:
    scores = [outcome.score for outcome in outcomes]
    digits = 4 if scores[0] >= 0.999 else 3
    return f"{np.median(scores):.{digits}f}" + (f" ({scores[0]:.{digits}f})" if len(scores) > 1 else "")


def draw(results: dict[str, list[list[Recovery]]], truth: Array) -> None:
    figure = Figure(figsize=(9, 0.6 + 0.95 * len(results)), layout="constrained")
    figure.suptitle("The atoms of each method's worst seed, over the true ones (grey), with their recovery")
    grid = figure.subplots(len(results), len(CONDITIONS), sharex=True, sharey=True, squeeze=False)
    for row, (name, conditions) in zip(grid, results.items(), strict=True):
        row[0].set_ylabel(name, rotation=0, ha="right", va="center")
        for axes, (worst, *_) in zip(row, conditions, strict=False):
            for k, (atom, lag, true) in enumerate(zip(worst.atoms, worst.lags, truth, strict=True)):
                axes.plot(100 * k + np.arange(len(true)), true, color="0.8", linewidth=3)
                axes.plot(100 * k - lag + np.arange(len(atom)), atom, color=f"C{k}", linewidth=0.9)
            axes.text(0.02, 0.02, f"{worst.score:.3f}", transform=axes.transAxes, fontsize=8)
    for axes in grid.flat:
        axes.set(xticks=[], yticks=[], xlim=(-25, 190), ylim=(-0.45, 0.35))
        axes.spines[:].set_visible(False)
    for axes, title in zip(grid[0], CONDITIONS, strict=True):
        axes.set_title(title)
    save(figure, "robustness")
