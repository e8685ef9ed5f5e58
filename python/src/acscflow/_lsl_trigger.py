"""Lab Streaming Layer for triggers: samples in without delay, and markers out."""

import json
import time
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from ._errors import require
from ._lsl_source import GATHER_SECONDS, Stream, StreamSource, unix_offset
from ._source import Samples
from ._stamps import LEAST_JUMP_SECONDS, MEMORY_SECONDS, StampClock

POLL_SECONDS = 0.0005
FIRST_JITTER_SECONDS = 0.01


class PromptClock(StampClock):
    """Numbers samples as they come, where a StampClock would wait a second to see whether some were lost.

    A stamp that is late may follow a loss or a stall, so it skips one number: the trigger then starts afresh, and can
    still tell a backlog by the count. No loss makes a stamp early, so the early ones measure the jitter.
    """

    def __init__(self, rate: float) -> None:
        super().__init__(rate)
        self._jitter = FIRST_JITTER_SECONDS
        self._last = 0.0

    def add(self, stamps: Samples) -> None:
        self._waiting = np.concatenate([self._waiting, stamps])

    def place(self, flush: bool = False) -> Iterator[tuple[int, int, float]]:
        stamps, self._waiting = self._waiting, np.empty(0)
        if len(stamps) == 0:
            return
        errors = np.diff(stamps, prepend=self._last if self._next else stamps[0] - 1 / self._rate) - 1 / self._rate
        breaks = errors > max(0.5 / self._rate, LEAST_JUMP_SECONDS, 3 * self._jitter)
        breaks[0] |= self._restarted and self._next > 0
        self._jitter = max(self._jitter * np.exp(-len(stamps) / self._rate / MEMORY_SECONDS), -errors.min())
        self._last, self._restarted = stamps[-1], False
        starts = [0, *(np.flatnonzero(breaks[1:]) + 1).tolist()]
        for start, stop in zip(starts, [*starts[1:], len(stamps)], strict=True):
            first = self._next + int(breaks[start])
            self._next = first + stop - start
            yield first, stop - start, float(stamps[start])


class PromptSource(StreamSource):
    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self._clock = PromptClock(stream.rate)

    def _gather(self) -> None:
        """Return as soon as there are samples."""
        deadline = time.monotonic() + GATHER_SECONDS
        while self._inlet is not None and not self._inlet.samples_available() and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
        try:
            if self._inlet is None:
                time.sleep(GATHER_SECONDS)
            else:
                self._pull()
        except self._lsl.util.LostError:
            self._inlet = None
            self.warn(f"lost {self.title}: waiting for it to return")


class Markers:
    """An outlet whose markers are firings, as JSON."""

    def __init__(self, name: str, on_lsl_clock: bool) -> None:
        lsl = require("pylsl", "lsl")
        self._outlet = lsl.StreamOutlet(lsl.StreamInfo(name, "Markers", 1, lsl.IRREGULAR_RATE, "string", f"acscflow {name}"))
        self._offset = unix_offset() if on_lsl_clock else None

    def send(self, line: bytes) -> None:
        """Stamp a firing with its sample's time, if that came from LSL, and else with the present."""
        stamp = 0.0
        if self._offset is not None:
            stamp = datetime.fromisoformat(json.loads(line)["timestamp"]).timestamp() - self._offset
        self._outlet.push_sample([line.decode().rstrip()], stamp)
