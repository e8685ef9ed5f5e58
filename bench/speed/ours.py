"""acscflow's side of the benchmark, through the Go programs that `run` builds."""

import functools
import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from typing import Any

import numpy as np
from common import places
from common.scores import Array
from judge import Problem

OUT = places.OUT / "speed"
PROGRAMS = places.OUT / "bin"


@dataclass
class Outcome:
    """One call into the library: its median CPU time, and what it returned."""

    seconds: float
    kernel: str
    atoms: Array
    z: Array
    reg: float
    updates: int


def call(trials: Array, settings: dict[str, Any], kernel: str = "", weights: Array | None = None, **job: Any) -> Outcome:
    """Time acsc.Fit or, given weights, one coding. An empty kernel is the fastest that the processor has."""
    with tempfile.TemporaryDirectory() as folder:
        for name, array in {"Trials": trials, "Weights": weights}.items():
            if array is not None:
                job[name] = f"{folder}/{name}.npy"
                np.save(job[name], array)
        printed = subprocess.check_output(
            [PROGRAMS / "stopwatch"],
            input=json.dumps({"Repeats": 3, "Settings": {"Workers": 1, **settings}, **job}).encode(),
            env={**os.environ, "ACSCFLOW_KERNEL": kernel},
        )
    result = json.loads(printed)
    atoms = np.array(result["Atoms"])
    z = np.zeros((len(trials), len(atoms), trials.shape[1] - atoms.shape[1] + 1))
    for n, activations in enumerate(result["Activations"]):
        for a in activations or []:
            z[n, a["Atom"], a["Onset"]] = a["Value"]
    updates = result["Trace"][-1]["Update"] if result["Trace"] else 0
    return Outcome(result["Seconds"], result["Kernel"], atoms, z, result["Lambda"], updates)


@functools.cache
def kernels() -> list[str]:
    """Return the paths that this processor can run, fastest first."""
    paths = ["avx512", "avx2", "portable"]
    best = call(np.ones((1, 2)), {"Start": [[1, 1]], "Lambda": 0.1}, weights=np.ones((1, 2)), Repeats=0).kernel
    return [best, "portable"] if best == "neon" else paths[paths.index(best) :]


def learn(problem: Problem, target: float, kernel: str = "", solver: str = "", **job: Any) -> tuple[float, float]:
    """Return the seconds of the shortest fit that the judge finds on target (or infinity), and its objective."""
    settings = {"Alpha": 2, "Lambda": problem.reg, "Start": problem.atoms.tolist(), "Solver": solver, "Tolerance": 1e-7}
    fit = call(problem.trials, settings, kernel, Target=target, **job)
    objective = problem.objective(fit.atoms, fit.z)
    return fit.seconds if objective <= target else np.inf, objective


def coded(problem: Problem, tolerance: float, kernel: str = "", solver: str = "", **job: Any) -> tuple[float, float]:
    """Return the seconds and the objective of one coding."""
    settings = {"Lambda": problem.reg, "Start": problem.atoms.tolist(), "Solver": solver, "Tolerance": tolerance}
    coding = call(problem.trials, settings, kernel, problem.weights, **job)
    return coding.seconds, problem.objective(problem.atoms, coding.z)


def optimum(problem: Problem) -> float:
    return coded(problem, 1e-6, Repeats=0)[1]


def code(problem: Problem, target: float, kernel: str = "", solver: str = "", **job: Any) -> float:
    """Return the seconds of the roughest coding that the judge finds on target, or infinity."""
    for tolerance in 0.1 ** np.arange(1, 5, 0.25):
        if coded(problem, tolerance, "", solver, Repeats=0)[1] <= target:
            seconds, objective = coded(problem, tolerance, kernel, solver, **job)
            if objective <= target:
                return seconds
    return np.inf
