"""A Lab Streaming Layer stream as a live source."""

import threading
import time
from collections import deque
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ._errors import require
from ._live import WAIT_SECONDS, Block, LiveSource
from ._source import Channel, Samples
from ._stamps import StampClock

ANSWER_SECONDS = 3.0  # for an outlet to answer
SILENCE_SECONDS = 1.0  # after which held samples are sent, and a restarted outlet is looked for
GATHER_SECONDS = 0.02
PULL_VALUES = 1 << 18
DAY = 86400
TRIGGER_TYPES = {"stim", "trigger", "trg", "marker", "markers", "sync"}


@dataclass(frozen=True)
class Stream:
    """A stream on the network. Pass it to `acscflow.run` or `acscflow.publish`."""

    __module__ = "acscflow.lsl"

    name: str
    type: str
    channel_count: int
    rate: float  # 0 if it is irregular
    source_id: str
    host: str
    info: Any = field(repr=False, compare=False)  # pylsl's StreamInfo


def stream_of(info: Any) -> Stream:
    return Stream(info.name(), info.type(), info.channel_count(), info.nominal_srate(), info.source_id(), info.hostname(), info)


def unix_offset() -> float:
    """Return Unix time less LSL's local clock, from the quickest of a few readings."""
    clock = require("pylsl", "lsl").local_clock
    readings = [(clock(), time.time(), clock()) for _ in range(5)]
    before, unix, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return float(unix - (before + after) / 2)


def channels_of(info: Any) -> list[Channel]:
    channels, node = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):  # past its last channel, a description gives empty text
        trigger = node.child_value("type").lower() in TRIGGER_TYPES
        channels.append(Channel(node.child_value("label") or node.child_value("name"), node.child_value("unit"), trigger or None))
        node = node.next_sibling("channel")
    return channels


class StreamSource(LiveSource):
    def __init__(self, stream: Stream) -> None:
        self._lsl = require("pylsl", "lsl")
        if stream.rate <= 0 or stream.info.channel_format() == self._lsl.cf_string:
            raise ValueError(f"the stream {stream.name!r} has no regular rate, or holds text: choose one of sampled signal")
        self._lsl_errors = (self._lsl.util.LostError, self._lsl.util.TimeoutError)
        self._stream = stream
        self._resolver = self._lsl.ContinuousResolver(forget_after=ANSWER_SECONDS)
        self._inlet: Any = None
        try:
            described = self._lsl.StreamInlet(stream.info, recover=False).info(ANSWER_SECONDS)
        except self._lsl_errors:
            raise LookupError(f"the stream {stream.name!r} does not answer: start it, and find it again") from None
        super().__init__(stream, f"the stream {stream.name!r}", stream.name, channels_of(described), stream.rate)
        self._clock = StampClock(stream.rate)
        self._unix_offset = unix_offset()
        self._correction = 0.0
        self._waiting: Samples = np.empty((0, stream.channel_count))
        self._blocks: deque[Block] = deque()
        self._heard_at = self._lsl.local_clock()
        self._first_look = True
        self._drained = False
        self._busy = threading.Lock()

    def next_block(self) -> Block | None:
        deadline = time.monotonic() + WAIT_SECONDS
        with self._busy:
            while not self._blocks and not self._drained and (self.ending or time.monotonic() < deadline):
                self._drained = self.ending
                self._gather()
                quiet = self._lsl.local_clock() - self._heard_at > SILENCE_SECONDS
                self._place(flush=quiet or self._drained or self._inlet is None)
                if (quiet or self._inlet is None) and not self._drained:
                    self._look()
        return self._blocks.popleft() if self._blocks else None

    def close(self) -> None:
        self.end()
        with self._busy:
            self._drained = True
            self._inlet = self._resolver = None

    def _gather(self) -> None:
        """Take what comes within a moment, in small pulls: when an outlet dies, LSL drops what was not yet pulled."""
        deadline = time.monotonic() + GATHER_SECONDS
        while time.monotonic() < deadline:
            try:
                if self._inlet is None or not self._pull():
                    time.sleep(GATHER_SECONDS / 4)
            except self._lsl.util.LostError:
                self._inlet = None
                self.warn(f"lost {self.title}: waiting for it to return")

    def _pull(self) -> bool:
        count = self._stream.channel_count
        samples = np.empty((max(PULL_VALUES // count, 1), count), self._inlet.value_type)
        _, pulled = self._inlet.pull_chunk(0.0, len(samples), samples)
        if len(pulled) == 0:
            return False
        self._waiting = np.concatenate([self._waiting, samples[: len(pulled)]])
        self._heard_at = self._lsl.local_clock()
        try:
            self._correction = self._inlet.time_correction(0.0)
        except self._lsl_errors:
            pass  # the last one holds
        stamps = np.asarray(pulled)
        unix_stamps = abs(stamps[0] - time.time()) < DAY  # some outlets stamp so, against LSL's convention
        # LSL's clock stops during a suspend, and Unix time may be set. Stamps are put on Unix time, so a jump becomes a gap.
        moved = unix_offset() - self._unix_offset
        self._clock.add(stamps + (-self._unix_offset if unix_stamps else self._correction + moved))
        return len(pulled) == len(samples)

    def _place(self, flush: bool) -> None:
        for first, count, stamp in self._clock.place(flush):
            taken = datetime.fromtimestamp(stamp + self._unix_offset, UTC)
            self._blocks.append(Block(first, self._waiting[:count].T, taken))
            self._waiting = self._waiting[count:]

    def _look(self) -> None:
        """Connect to the outlet, or once that is gone, to the one that has taken its place."""
        own = self._stream
        if self._first_look:
            self._first_look = False
            self._connect(own)
            return
        present = [stream_of(info) for info in self._resolver.results()]
        still_there = [found for found in present if found.info.uid() == own.info.uid()]
        if self._inlet is not None and still_there:
            return
        for found in [*filter(self._succeeds, present), *still_there]:
            if self._connect(found):
                return

    def _succeeds(self, found: Stream) -> bool:
        own = self._stream
        same_device = own.source_id != "" and found.source_id == own.source_id
        newcomer = found.host == own.host and found.info.created_at() + self._correction > self._heard_at - SILENCE_SECONDS
        return (
            found.info.uid() != own.info.uid() and (found.name, found.type) == (own.name, own.type) and (same_device or newcomer)
        )

    def _connect(self, found: Stream) -> bool:
        try:
            inlet = self._lsl.StreamInlet(found.info, recover=False)
            inlet.open_stream(ANSWER_SECONDS)
            channels = channels_of(inlet.info(ANSWER_SECONDS))
            self._correction = inlet.time_correction(ANSWER_SECONDS)
        except self._lsl_errors:
            return False
        if channels != self.channels or found.rate != self.rate:
            self.warn(f"{self.title} returned with other channels, units or rate, so this recording ends: start a new one")
            self.end()
            return True
        self._stream, self._inlet = found, inlet
        self._heard_at = self._lsl.local_clock()
        self._clock.restart()
        return True
