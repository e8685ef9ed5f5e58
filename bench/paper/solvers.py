"""The paper's comparison of activation solvers, within the whole M-step."""

import resource

from workspace import Unmet, fit, print_header, print_row, simulate

SOLVERS = ["workset", "lbfgsb", "fista", "ista"]
SEEDS = 3
SIMULATION = "-trials 20 -length 2000 -atoms 2 -atom-length 32"
FLAGS = "--atoms 2 --atom-length 32 --alpha 2 --published --iterations 1 --updates 20"


def children_cpu_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def run() -> None:
    problems = [simulate(f"{SIMULATION} -seed {seed}")[0] for seed in range(SEEDS)]
    print_header("Solver", "CPU seconds a fit", "Largest relative difference from the objective of `workset`")
    objectives: dict[str, list[float]] = {}
    for solver in SOLVERS:
        began = children_cpu_seconds()
        fits = [fit(trials, f"{FLAGS} --lambda 0.1 --solver {solver} --seed {seed}") for seed, trials in enumerate(problems)]
        objectives[solver] = [found.trace[-1, 1] for found in fits]
        apart = max(abs(ours / theirs - 1) for ours, theirs in zip(objectives[solver], objectives["workset"], strict=True))
        print_row(f"`{solver}`", f"{(children_cpu_seconds() - began) / SEEDS:.2f}", f"{apart:.0e}" if apart else "")
    try:
        fit(simulate(f"{SIMULATION} -trials 100")[0], f"{FLAGS} --lambda 1")
    except Unmet as refusal:
        print(f"\nAt the paper's λ = 1 and 100 trials: {refusal}")
    else:
        raise Unmet("λ = 1 was expected to leave no activation")
