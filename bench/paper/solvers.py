"""The paper's comparison of activation solvers, within the whole M-step."""

from common.markdown import print_header, print_row
from common.published import LAMBDA, simulate
from workspace import Unmet, fit

SOLVERS = ["workset", "lbfgsb", "fista", "ista"]
SEEDS = 3
SIMULATION = {"trials": 20, "length": 2000, "atoms": 2, "atom_length": 32}
FLAGS = "--atoms 2 --atom-length 32 --alpha 2 --published --iterations 1 --updates 20"


def run() -> None:
    problems = [simulate(**SIMULATION, seed=seed)[0] for seed in range(SEEDS)]
    print_header("Solver", "CPU seconds a fit", "Largest relative difference from the objective of `workset`")
    objectives: dict[str, list[float]] = {}
    for solver in SOLVERS:
        fits = [fit(trials, f"{FLAGS} --lambda {LAMBDA} --solver {solver} --seed {seed}") for seed, trials in enumerate(problems)]
        objectives[solver] = [found.trace[-1, 1] for found in fits]
        apart = max(abs(ours / theirs - 1) for ours, theirs in zip(objectives[solver], objectives["workset"], strict=True))
        print_row(f"`{solver}`", f"{sum(found.cpu for found in fits) / SEEDS:.2f}", f"{apart:.0e}" if apart else "")
    try:
        fit(simulate(**SIMULATION | {"trials": 100})[0], f"{FLAGS} --lambda 1")
    except Unmet as refusal:
        print(f"\nAt the paper's λ = 1 and 100 trials: {refusal}")
    else:
        raise Unmet("λ = 1 was expected to leave no activation")
