"""The objective and the clock by which every solver is judged."""

import itertools
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Problem:
    """Trials (N × T), starting atoms (K × L), λ and optional weights (N × T)."""

    trials: Array
    atoms: Array
    reg: float
    weights: Array | None = None

    def objective(self, atoms: Array, z: Array) -> float:
        """Return ½ Σ ω (x − Σ d∗z)² + λ Σ z for z of shape N × K × (T − L + 1).

        An atom outside the unit ball is scaled back, and its activations up.
        """
        if z.min() < 0:
            raise ValueError("a solver returned negative activations")
        residual = self.trials.copy()
        trial, atom, onset = np.nonzero(z)
        values = z[trial, atom, onset]
        for lag in range(atoms.shape[1]):
            np.subtract.at(residual, (trial, onset + lag), values * atoms[atom, lag])
        weights = 1.0 if self.weights is None else self.weights
        excess = np.maximum(np.linalg.norm(atoms, axis=1), 1)
        return float(np.sum(weights * residual**2) / 2 + self.reg * values @ excess[atom])


def recovery(truth: Array, learned: Array) -> float:
    """Return the worst true atom's normalised cross-correlation with a learned atom of its own."""
    similarity = np.array([[np.correlate(a, b, "full").max() for b in learned] for a in truth])
    similarity /= np.outer(np.linalg.norm(truth, axis=1), np.linalg.norm(learned, axis=1))
    pairings = itertools.permutations(range(len(learned)), len(truth))
    return float(max(min(similarity[i, j] for i, j in enumerate(pairing)) for pairing in pairings))


class Stopwatch:
    """Counts this process's CPU time from its creation, less the pauses."""

    def __init__(self) -> None:
        self._start = time.process_time()

    def seconds(self) -> float:
        return time.process_time() - self._start

    @contextmanager
    def paused(self) -> Iterator[None]:
        before = time.process_time()
        try:
            yield
        finally:
            self._start += time.process_time() - before


class Finished(Exception):
    """Raised inside a peer's callback to end its run."""


@dataclass
class Trace:
    """A solver's objective after each iteration. Judging is off the clock."""

    problem: Problem
    budget: float
    clock: Stopwatch = field(default_factory=Stopwatch)
    points: list[tuple[float, float]] = field(default_factory=list)
    settled: bool = False

    def record(self, atoms: Array, z: Array, seconds: float | None = None) -> None:
        """Add a point, by default at the present time; end the run when the budget is spent or progress has stopped."""
        seconds = self.clock.seconds() if seconds is None else seconds
        with self.clock.paused():
            self.points.append((seconds, self.problem.objective(atoms, z)))
        recent = [objective for _, objective in self.points[-4:]]
        self.settled = len(recent) == 4 and max(recent) - min(recent) < 1e-4 * min(recent)
        if self.settled or seconds > self.budget:
            raise Finished

    def final(self) -> float:
        return min(objective for _, objective in self.points)

    def time_to(self, target: float) -> float:
        """Return the seconds taken to reach target, or infinity."""
        return next((s for s, objective in self.points if objective <= target), np.inf)
