"""From a live stream's jittery stamps to sample numbers and smooth times.

Samples are taken at a steady rate, so their true times lie on a line, which is fitted to the stamps of the last seconds.
Stamps that leave the line and come back were only delivered late. Where they stay later, samples were missed.
Samples wait only while that is undecided, and for the first second of a new line.
"""

from collections.abc import Iterator

import numpy as np

from ._source import Samples

DECIDE_SECONDS = 1.0  # of samples whose stamps must stay off the line
MEMORY_SECONDS = 8.0  # in which a stamp's weight falls by e
BLOCK_SECONDS = 0.1  # within a block times are counted, so a rate that is 1% off costs 1 ms
LEAST_JUMP_SECONDS = 0.002  # above the steps of LSL's clock correction
MOST_JITTER_SECONDS = 0.1
JITTERS = 4  # standard deviations within which a stamp is on the line
USUAL_DRIFT = 0.005  # how far a device's rate may be from its nominal one


class Line:
    """Stamps against counted time, by least squares that forget. Both count from the line's first sample."""

    def __init__(self, origin: float, slope: float) -> None:
        self.origin = origin
        self.slope = slope
        self._expected_slope = slope
        self._offset = 0.0
        self._now = 0.0
        self._weight = 0.0
        self._means = np.zeros(2)
        self._scatter = np.zeros((2, 2))

    def at(self, counted: Samples) -> Samples:
        return self.origin + self._offset + self.slope * counted

    def add(self, counted: Samples, stamps: Samples, jitter: float) -> None:
        if len(counted) == 0:
            return
        points = np.array([counted, stamps - self.origin])
        means = points.mean(axis=1)
        centred, apart = points - means[:, None], means - self._means
        kept = np.exp(-max(counted[-1] - self._now, 0) / MEMORY_SECONDS)
        weight = kept * self._weight + len(counted)
        share = len(counted) / weight
        self._scatter = kept * self._scatter + centred @ centred.T + kept * self._weight * share * np.outer(apart, apart)
        self._means = self._means + share * apart
        self._weight, self._now = weight, counted[-1]
        # A short stretch of jittery stamps says little about the slope.
        ridge = weight * (jitter / USUAL_DRIFT) ** 2 + 1e-12
        self.slope = (self._scatter[0, 1] + ridge * self._expected_slope) / (self._scatter[0, 0] + ridge)
        self._offset = self._means[1] - self.slope * self._means[0]


class StampClock:
    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._window = max(round(DECIDE_SECONDS * rate), 4)
        self._waiting: Samples = np.empty(0)
        self._recent: Samples = np.empty(0)
        self._unmeasured = self._window  # stamps since the jitter was measured
        self._jitter = 0.0
        self._least_jump = max(0.5 / rate, LEAST_JUMP_SECONDS)
        self._line: Line | None = None
        self._on_line = 0  # samples placed on it
        self._broken = True
        self._restarted = False
        self._next = 0

    def add(self, stamps: Samples) -> None:
        self._waiting = np.concatenate([self._waiting, stamps])
        self._recent = np.concatenate([self._recent, stamps])[-round(MEMORY_SECONDS) * self._window :]
        self._unmeasured += len(stamps)

    def restart(self) -> None:
        """Say that the next stamps follow a gap, whatever they state."""
        self._broken = self._restarted = True

    def place(self, flush: bool = False) -> Iterator[tuple[int, int, float]]:
        """Yield the first sample's number, the count and the time of each next block. With flush, nothing is left waiting."""
        while len(self._waiting):
            if self._broken:
                if len(self._waiting) < self._window and not flush:
                    return
                self._begin_line()
            elif self._unmeasured >= self._window:
                self._measure_jitter()
            assert self._line is not None
            stamps = self._waiting[: 2 * self._window]
            counted = (self._on_line + np.arange(len(stamps))) / self._rate
            errors = stamps - self._line.at(counted)
            count, self._broken = self._steady(errors, flush)
            if count == 0 and not self._broken:
                return
            near = np.flatnonzero(np.abs(errors[:count]) <= self._tolerance)
            self._line.add(counted[near], stamps[near], self._jitter)
            times, first = self._line.at(counted), self._next
            self._waiting = self._waiting[count:]
            self._on_line += count
            self._next += count
            step = max(round(BLOCK_SECONDS * self._rate), 1)
            for i in range(0, count, step):
                yield first + i, min(step, count - i), float(times[i])

    @property
    def _tolerance(self) -> float:
        return max(self._least_jump, JITTERS * self._jitter)

    def _steady(self, errors: Samples, flush: bool) -> tuple[int, bool]:
        """Return how many samples surely belong to the line, and whether a jump follows them."""
        count = min(len(errors), self._window)
        for i in np.flatnonzero(np.abs(errors[:count]) > self._tolerance):
            ahead = errors[i : i + self._window] * np.sign(errors[i])
            if ahead.min() > self._tolerance / 2 and (i > 0 or self._on_line > 0):
                return int(i), flush or len(ahead) == self._window
        return count, False

    def _measure_jitter(self) -> None:
        """Compare stamps a quarter of a second apart, since those of one packet share their error."""
        lag = self._window // 4
        if len(self._recent) > lag:
            steps = self._recent[lag:] - self._recent[:-lag]
            self._jitter = 1.4826 / np.sqrt(2) * float(np.median(np.abs(steps - np.median(steps))))
        self._unmeasured = 0

    def _begin_line(self) -> None:
        self._measure_jitter()
        slope = self._line.slope if self._line else 1.0
        stamps = self._waiting[: self._window]
        counted = np.arange(len(stamps)) / self._rate
        origins = stamps - slope * counted
        # The lowest of all later origins rises only at a gap, so a further gap in the window stays out of this line.
        floor = np.minimum.accumulate(origins[::-1])[::-1]
        own = np.flatnonzero(floor <= floor[0] + max(self._least_jump, 2 * JITTERS * self._jitter))
        line = Line(float(np.median(origins[own])), slope)
        if self._line is not None:
            jump = line.origin - float(self._line.at(np.array(self._on_line / self._rate)))
            self._next += max(round(jump / slope * self._rate), int(self._restarted), 0)
            if -MOST_JITTER_SECONDS < jump < 0 and not self._restarted:  # no loss makes stamps early: they jitter this much
                self._least_jump = max(self._least_jump, -2 * jump)
        near = own[np.abs(origins[own] - line.origin) <= self._tolerance]
        line.add(counted[near], stamps[near], self._jitter)
        self._line, self._on_line = line, 0
        self._broken = self._restarted = False
