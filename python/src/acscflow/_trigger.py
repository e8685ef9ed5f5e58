"""Waveforms while they are still happening."""

import contextlib
import os
from collections.abc import Sequence
from typing import Any, Unpack

from ._child import QUESTION, Child
from ._flags import checked, flags
from ._inputs import inputs_of
from ._lsl_source import Stream
from ._lsl_trigger import Markers, PromptSource
from ._pipeline import Subscription
from ._result import Result
from ._source import Source
from .settings import TriggerSettings

CHOOSING_SETTINGS = ("from", "from_recording", "atom", "label")


class MarkingChild(Child):
    """Sends markers from the thread that reads the firings, so that they do not wait for the caller."""

    def __init__(self, arguments: Sequence[str], inputs: Sequence[str | Source], markers: Markers | None) -> None:
        self._markers = markers
        super().__init__("trigger", arguments, inputs)

    def _take_output(self, line: bytes) -> None:
        if (markers := self._markers) and not line.startswith(QUESTION):
            markers.send(line)
        super()._take_output(line)

    def close(self) -> None:
        self._markers = None
        super().close()


def trigger(
    source: Any,
    results: Result | str | os.PathLike[str],
    rate: float | str | None = None,
    *,
    markers: str | None = None,
    timeout: float | None = None,
    **settings: Unpack[TriggerSettings],
) -> Subscription:
    """Return a trigger's firings as they come, as dicts. This is a research tool, with no guarantee of timing.

    source: a stream from `acscflow.lsl.find`, or anything else that `publish` takes; None for a pipeline's `recording`.
    results: what `run` returned, or its folder. The trigger is calibrated on its events and source.
    markers: the name of an LSL stream on which each firing is sent at once, as JSON.
    timeout: end once nothing has fired for so many seconds.
    """
    passed = checked({"rate": rate, **settings}, TriggerSettings.__annotations__, "trigger")
    if source is None and "recording" not in passed:
        raise ValueError("there is nothing to watch: pass a source, or a pipeline's recording=")
    with contextlib.ExitStack() as stack:  # the folder is read before the first firing
        if isinstance(results, Result):
            passed["from"] = stack.enter_context(results._files.on_disk())
            if any(isinstance(item, Source) for item in results._inputs):  # calibrate while the run's own sources are served
                choice = flags({name: passed[name] for name in CHOOSING_SETTINGS if name in passed})
                with Child("trigger", choice, serving=results._inputs) as child:
                    child.complete()
        else:
            passed["from"] = os.path.expanduser(results)
        outlet = None if markers is None else Markers(markers, on_lsl_clock=isinstance(source, Stream))
        inputs: Sequence[str | Source] = []
        if isinstance(source, Stream):
            inputs = [PromptSource(source)]
        elif source is not None:
            inputs = inputs_of(source, passed)
        return Subscription(MarkingChild(flags(passed), inputs, outlet), timeout)


trigger.__doc__ = f"{trigger.__doc__}\n    {TriggerSettings.__doc__}"
