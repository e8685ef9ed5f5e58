"""Sending samples to a running pipeline, and receiving its events."""

import contextlib
import json
import queue
import weakref
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._child import Child
from ._errors import AcscflowError
from ._flags import checked, flags
from ._inputs import explain_missing, inputs_of
from ._live import WAIT_SECONDS, Block, LiveSource
from ._source import Channel, check_numbers
from .settings import PublishSettings, SubscribeSettings

WAITING_BLOCKS = 256


def publish(source: Any, rate: float | str | None = None, **settings: Unpack[PublishSettings]) -> None:
    """Send a recording to a running pipeline, and return once the broker has all of it.

    source: anything that `run` takes but a list. A live stream is sent until Ctrl-C, or until `stop`.

    For samples that your own code acquires, see `Publisher`.
    """
    passed = checked({"rate": rate, **settings}, PublishSettings.__annotations__, "ingest")
    inputs = inputs_of(source, passed)
    with Child("ingest", flags(passed), inputs) as child:
        child.finish()
    if child.interrupted and not isinstance(inputs[0], LiveSource):
        raise KeyboardInterrupt("stopped before the end of the recording: the same call resumes it")
    try:
        child.check()
    except AcscflowError as error:
        raise explain_missing(inputs, error) from None


class QueuedSource(LiveSource):
    def __init__(self, name: str, channels: Sequence[Channel], rate: float) -> None:
        super().__init__(None, "the publisher", name, channels, rate)
        self.blocks: queue.Queue[Block] = queue.Queue(WAITING_BLOCKS)

    def next_block(self) -> Block | None:
        with contextlib.suppress(queue.Empty):
            return self.blocks.get(block=not self.ending, timeout=WAIT_SECONDS)
        return None


class Publisher:
    """Sends samples to a running pipeline as they are acquired.

    >>> with acscflow.Publisher("bed 4", rate=250, names=["C3", "C4"], unit="uV") as publisher:
    ...     for block in amplifier:
    ...         publisher.send(block)

    The settings are those of `publish`.
    """

    __module__ = "acscflow"

    def __init__(self, name: str, rate: float, names: Sequence[str], **settings: Unpack[PublishSettings]) -> None:
        if isinstance(names, str | int):
            raise TypeError("names is a list with a name for each channel, such as ['C3', 'C4']")
        passed = checked(settings, PublishSettings.__annotations__, "ingest")
        self._rate = float(rate)
        self._source = QueuedSource(name, [Channel(str(label)) for label in names], self._rate)
        self._next = 0
        self._stamped: tuple[int, datetime] | None = None
        self._child = Child("ingest", flags({"recording": name} | passed), [self._source])
        self._release = weakref.finalize(self, self._child.close)
        try:
            while not self._source.flowing:
                self._attend(0.01)
        except BaseException:
            self._release()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def send(self, samples: ArrayLike, time: datetime | float | None = None) -> None:
        """Send the next samples, as channels x time, with NaN where one is missing. It waits while the pipeline is behind.

        time: when the first was taken, as a datetime or in Unix seconds. Without it, times are counted on.
        """
        block = np.array(samples, ndmin=2, subok=True)
        check_numbers(block.dtype, "the block")
        if block.ndim != 2 or len(block) != len(self._source.channels):
            raise ValueError(f"the block has shape {block.shape}: pass {len(self._source.channels)} channels x time")
        if isinstance(time, datetime):
            self._stamped = (self._next, time if time.tzinfo else time.replace(tzinfo=UTC))
        elif time is not None:
            self._stamped = (self._next, datetime.fromtimestamp(time, UTC))
        taken = None
        if self._stamped:
            taken = self._stamped[1] + timedelta(seconds=(self._next - self._stamped[0]) / self._rate)
        while True:
            self._attend(0)
            with contextlib.suppress(queue.Full):
                self._source.blocks.put(Block(self._next, block, taken), timeout=WAIT_SECONDS)
                break
        self._next += block.shape[1]

    def skip(self, count: int) -> None:
        """Say that so many samples were missed. They are stored as a gap."""
        if count < 0:
            raise ValueError(f"cannot skip {count} samples: pass the number that were missed")
        self._next += int(count)

    def close(self) -> None:
        """End the recording, and return once the broker has all of it."""
        if not self._release.alive:
            return
        try:
            self._source.end()
            self._child.finish()
            self._child.check()
        finally:
            self._release()

    def _attend(self, seconds: float) -> None:
        """Pass on the program's warnings, and raise if it has ended."""
        if self._release.alive:
            list(self._child.lines(seconds))
            if not self._child.ended:
                return
            self._release()
            self._child.check()
        raise ValueError("the publisher is closed, or has reached `stop`: make a new one")


class Subscription(Iterator[dict[str, Any]]):
    """Events as they come. It ends when it is closed or dropped."""

    def __init__(self, child: Child, timeout: float | None) -> None:
        self._child = child
        self._timeout = timeout
        self._release = weakref.finalize(self, child.close)
        self._early: list[bytes] = []
        try:
            while not (child.connected or child.ended):
                self._early += child.lines(0.01)
            if child.ended:
                child.check()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __next__(self) -> dict[str, Any]:
        if not self._release.alive:
            raise StopIteration
        try:
            line = self._early.pop(0) if self._early else next(self._child.lines(self._timeout))
        except BaseException:
            self.close()
            if self._child.ended:
                self._child.check()
            raise
        event: dict[str, Any] = json.loads(line)
        if event.get("timestamp"):
            event["timestamp"] = datetime.fromisoformat(event["timestamp"])
        return event

    def close(self) -> None:
        self._release()


def subscribe(*, timeout: float | None = None, **settings: Unpack[SubscribeSettings]) -> Subscription:
    """Return a running pipeline's events as they come, each once, as dicts with the columns of the events table.

    timeout: end once no event has come for so many seconds.
    """
    passed = checked(settings, SubscribeSettings.__annotations__, "tail")
    return Subscription(Child("tail", flags(passed | {"json": True})), timeout)


publish.__doc__ = f"{publish.__doc__}\n    {PublishSettings.__doc__}"
subscribe.__doc__ = f"{subscribe.__doc__}\n    {SubscribeSettings.__doc__}"
