"""Sources whose samples come as they are taken."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from ._source import Channel, Layout, Samples, Source, as_bytes

WAIT_SECONDS = 0.1  # for a block, before the program is told that there is none yet


@dataclass(frozen=True)
class Block:
    first: int  # numbers that are skipped are a gap
    samples: Samples  # channels x time
    time: datetime | None  # of the first sample


class LiveSource(Source):
    def __init__(self, original: Any, title: str, name: str, channels: Sequence[Channel], rate: float | None) -> None:
        super().__init__(original=original, title=title, name=name, channels=channels, layout=Layout([]), rate=rate, live=True)
        self.flowing = False  # the program is asking for blocks
        self.ending = False
        self.warn: Callable[[str], None] = lambda text: None
        self._samples: Samples = np.empty((0, 0))

    def next_block(self) -> Block | None:
        """Return the next block, or None if there is none within a moment. Once `ending`, None is the end."""
        raise NotImplementedError

    def end(self) -> None:
        """End the recording with the samples that have come."""
        self.ending = True

    def close(self) -> None:
        """Release what the source holds."""

    def answer(self, question: Mapping[str, Any]) -> bytes | memoryview:
        if question["ask"] == "samples":
            return as_bytes(self._samples[question["channels"], question["first"] : question["first"] + question["count"]])
        if question["ask"] != "block":
            return super().answer(question)
        self.flowing = True
        was_ending = self.ending
        block = self.next_block()
        if block is None:
            return json.dumps({"last": was_ending}).encode()
        self._samples = block.samples
        time = block.time.isoformat() if block.time else None
        return json.dumps({"first": block.first, "count": block.samples.shape[1], "time": time}).encode()
