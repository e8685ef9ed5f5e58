"""How well each method recovers two known atoms from corrupted trials."""

import hashlib
from argparse import Namespace
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from matplotlib.figure import Figure
from peer import alphacsc_atoms
from workspace import OUT, Array, Unmet, fit, print_header, print_row, save, simulate

CONDITIONS = {
    "Clean": "-corrupted 0",
    "10% Gaussian": "-corrupted 0.1",
    "20% Gaussian": "-corrupted 0.2",
    "20% impulses": "-corrupted 0.2 -corruption impulses",
    "20% bursts": "-corrupted 0.2 -corruption bursts",
}
SHARED_FLAGS = "--atoms 2 --atom-length 80 --lambda 0.1"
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
            atoms = alphacsc_atoms(trials, seed) if self.flags is None else our_atoms(trials, f"{self.flags} --seed {seed}")
            kept.parent.mkdir(exist_ok=True)
            np.save(kept, atoms)
        return np.asarray(np.load(kept))


def our_atoms(trials: Array, flags: str) -> Array:
    """A fit that is refused for having no activation has recovered nothing."""
    try:
        return fit(trials, f"{SHARED_FLAGS} {flags}").atoms
    except Unmet as refusal:
        if "every activation is zero" not in str(refusal):
            raise
        return np.zeros((2, 80))


@dataclass
class Outcome:
    """One fit, judged: its atoms in the order of the true ones, and where each true one starts within its match."""

    recovery: float
    atoms: Array
    lags: list[int]


def judge(truth: Array, atoms: Array) -> Outcome:
    """Recovery is the worse true atom's best normalised cross-correlation, each with a learned atom of its own."""
    atoms = atoms / np.maximum(np.linalg.norm(atoms, axis=1, keepdims=True), 1e-12)
    outcomes = []
    for order in permutations(atoms):
        products = np.array([np.correlate(atom, true, "full") for atom, true in zip(order, truth, strict=True)])
        outcomes.append(Outcome(products.max(axis=1).min(), np.array(order), list(products.argmax(axis=1) - truth.shape[1] + 1)))
    return max(outcomes, key=lambda outcome: outcome.recovery)


def run(options: Namespace) -> None:
    methods = [
        Method("Default", max(options.seeds, 1), "--alpha 1.2"),
        Method("One noise start", options.seeds, "--alpha 1.2 --seeding noise --restarts 1"),
        Method("α = 2", options.plain_seeds, "--alpha 2"),
        Method("Published", options.mcmc_seeds, "--alpha 1.2 --published"),
        Method("Published, σ = 0.05", options.mcmc_seeds, "--alpha 1.2 --published --noise-scale 0.05"),
        Method("alphacsc", options.alphacsc_seeds, None, options.alphacsc_conditions),
    ]
    print("Recovery: median (worst)\n")
    print_header("Method", "Seeds", *CONDITIONS)
    results: dict[str, list[list[Outcome]]] = {}
    for method in filter(lambda method: method.seeds > 0, methods):
        row = [try_seeds(method, flags, options.resume) for flags in list(CONDITIONS.values())[: method.conditions]]
        print_row(method.name, method.seeds, *map(describe, row), *["Not run"] * (len(CONDITIONS) - len(row)))
        results[method.name] = row
    draw(results, simulate("")[1])
    worst = min(outcome.recovery for outcomes in results["Default"] for outcome in outcomes)
    if worst < GOAL:
        raise Unmet(f"the default fit recovered an atom at only {worst:.4f}")


def try_seeds(method: Method, condition: str, resume: bool) -> list[Outcome]:
    """Return the outcomes from worst to best."""
    outcomes = []
    for seed in range(method.seeds):
        trials, truth = simulate(f"{condition} -seed {seed}")
        outcomes.append(judge(truth, method.learn(trials, seed, resume)))
    return sorted(outcomes, key=lambda outcome: outcome.recovery)


def describe(outcomes: list[Outcome]) -> str:
    scores = [outcome.recovery for outcome in outcomes]
    digits = 4 if scores[0] >= 0.999 else 3
    return f"{np.median(scores):.{digits}f}" + (f" ({scores[0]:.{digits}f})" if len(scores) > 1 else "")


def draw(results: dict[str, list[list[Outcome]]], truth: Array) -> None:
    figure = Figure(figsize=(9, 0.6 + 0.95 * len(results)), layout="constrained")
    figure.suptitle("The atoms of each method's worst seed, over the true ones (grey), with their recovery")
    grid = figure.subplots(len(results), len(CONDITIONS), sharex=True, sharey=True, squeeze=False)
    for row, (name, conditions) in zip(grid, results.items(), strict=True):
        row[0].set_ylabel(name, rotation=0, ha="right", va="center")
        for axes, (worst, *_) in zip(row, conditions, strict=False):
            for k, (atom, lag, true) in enumerate(zip(worst.atoms, worst.lags, truth, strict=True)):
                axes.plot(100 * k + np.arange(len(true)), true, color="0.8", linewidth=3)
                axes.plot(100 * k - lag + np.arange(len(atom)), atom, color=f"C{k}", linewidth=0.9)
            axes.text(0.02, 0.02, f"{worst.recovery:.3f}", transform=axes.transAxes, fontsize=8)
    for axes in grid.flat:
        axes.set(xticks=[], yticks=[], xlim=(-25, 190), ylim=(-0.45, 0.35))
        axes.spines[:].set_visible(False)
    for axes, title in zip(grid[0], CONDITIONS, strict=True):
        axes.set_title(title)
    save(figure, "robustness")
