"""How events and atoms are compared with the truth."""

from dataclasses import dataclass
from itertools import permutations
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Array: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Tally:
    """Events matched one to one with the truth. Tallies add up to a pooled one."""

    found: int = 0
    missed: int = 0
    extra: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.found + other.found, self.missed + other.missed, self.extra + other.extra)

    @property
    def f1(self) -> float:
        return 2 * self.found / max(2 * self.found + self.missed + self.extra, 1)


def match(times: Array, truth: Array, tolerance: float) -> Tally:
    """Pair each true event with the earliest free one in reach, which makes the most pairs."""
    times = np.sort(times)
    found = free = 0
    for true in np.sort(truth):
        free = max(free, int(np.searchsorted(times, true - tolerance)))
        if free < len(times) and times[free] <= true + tolerance:
            found += 1
            free += 1
    return Tally(found, len(truth) - found, len(times) - found)


@dataclass
class Recovery:
    """The worst true atom's normalised cross-correlation with a learned atom of its own."""

    score: float
    atoms: Array  # the learned ones, of unit norm, in the order of the true ones
    lags: list[int]  # where each true atom starts within its match


def recovery(truth: Array, learned: Array) -> Recovery:
    """Judge atoms of shape K × L, or K × channels × L."""
    truth, learned = (np.array([atom / max(float(np.linalg.norm(atom)), 1e-12) for atom in atoms]) for atoms in (truth, learned))
    products = np.array([[cross_correlation(atom, true) for atom in learned] for true in truth])
    rows = np.arange(len(truth))
    order = list(max(permutations(range(len(learned)), len(truth)), key=lambda order: products[rows, order].max(axis=1).min()))
    paired = products[rows, order]
    return Recovery(float(paired.max(axis=1).min()), learned[order], list(paired.argmax(axis=1) - truth.shape[-1] + 1))


def cross_correlation(a: Array, b: Array) -> Array:
    return np.asarray(signal.fftconvolve(np.atleast_2d(a), np.atleast_2d(b)[:, ::-1], axes=1).sum(axis=0))
