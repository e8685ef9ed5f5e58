"""A recording that Python holds, and that the program asks for piece by piece."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Samples: TypeAlias = NDArray[Any]


@dataclass(frozen=True)
class Channel:
    name: str = ""
    unit: str = ""
    aux: bool | None = None  # coded only when it is asked for by name; None lets the program judge by the name


@dataclass(frozen=True)
class Annotation:
    onset: float  # seconds from the first sample
    duration: float
    label: str
    channels: Sequence[str] = ()  # all if empty


@dataclass
class Layout:
    """How the program's sample numbers lie in the object. Without spans, its segments are laid end to end."""

    segments: list[int]  # their lengths
    first_time_s: float | None = None  # MNE's, of a Raw
    segment_start_s: float | None = None  # the time of each segment's first sample; None if they are one stretch of time
    spans: list[list[int]] | None = None  # the numbers from and up to which the samples lie, if their times leave gaps

    def locate(self, samples: Samples) -> tuple[Samples, Samples]:
        """Return each sample's segment, and its number within that."""
        if self.spans:
            firsts, stops = np.array(self.spans).T
            skipped = np.cumsum(firsts - np.r_[0, stops[:-1]])
            samples = samples - skipped[np.clip(np.searchsorted(firsts, samples, side="right") - 1, 0, None)]
        starts = np.cumsum([0, *self.segments[:-1]])
        segment = np.clip(np.searchsorted(starts, samples, side="right") - 1, 0, None)
        return segment, samples - starts[segment]


@dataclass(kw_only=True, eq=False)
class Source:
    original: Any = field(repr=False)
    title: str  # for messages, such as "the array"
    name: str  # of the recording
    channels: Sequence[Channel]
    layout: Layout
    rate: float | None = None
    start: datetime | None = None
    segment_times: Sequence[float] = ()  # when each segment began, in seconds, if they share a clock
    annotations: Sequence[Annotation] = ()
    stamped: bool = False
    live: bool = False

    def __post_init__(self) -> None:
        self._starts = np.cumsum([0, *self.layout.segments])

    def read(self, segment: int, channels: list[int], start: int, stop: int) -> Samples:
        """Return channels x samples from one segment, with NaN where they are missing."""
        raise NotImplementedError

    def stamps(self, segment: int, start: int, stop: int) -> Samples:
        """Return the times of a segment's samples in seconds, if the source is stamped."""
        raise NotImplementedError

    def answer(self, question: Mapping[str, Any]) -> bytes | memoryview:
        if question["ask"] == "description":
            description = {
                "name": self.name,
                "rate": self.rate,
                "start": self.start.isoformat() if self.start else None,
                "channels": [asdict(channel) for channel in self.channels],
                "annotations": [vars(annotation) for annotation in self.annotations],
                "segments": self.layout.segments,
                "starts": self.segment_times,
                "stamped": self.stamped,
                "live": self.live,
            }
            return json.dumps(description).encode()
        if question["ask"] == "placed":
            self.layout.spans = [[span["Start"], span["Stop"]] for span in question["spans"]]
            return b""
        first, stop = question["first"], question["first"] + question["count"]
        parts = []
        while first < stop:
            segment = int(np.searchsorted(self._starts, first, side="right")) - 1
            start, end = int(self._starts[segment]), min(stop, int(self._starts[segment + 1]))
            if question["ask"] == "stamps":  # these are asked for one segment at a time
                return as_bytes(self.stamps(segment, first - start, end - start))
            parts.append(self.read(segment, question["channels"], first - start, end - start))
            first = end
        return as_bytes(parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1))


def as_bytes(samples: Samples) -> memoryview:
    """Return samples as float32 where that loses nothing, and else as float64. What is masked is missing."""
    check_numbers(samples.dtype, "the source")
    dtype = "<f4" if np.can_cast(samples.dtype, np.float32) else "<f8"
    if np.ma.isMaskedArray(samples):
        samples = np.ma.filled(samples.astype(dtype), np.nan)
    return np.ascontiguousarray(samples, dtype).data.cast("B")


def check_numbers(dtype: np.dtype[Any], title: str) -> None:
    if dtype.kind not in "iuf":
        raise TypeError(f"{title} holds {dtype.name}, not real numbers: convert it first, as with .astype(float) or .real")
