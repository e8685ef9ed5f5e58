"""The objective and the clock by which every solver is judged."""

from dataclasses import dataclass, field

import numpy as np
from common.measure import Stopwatch
from common.scores import Array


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
