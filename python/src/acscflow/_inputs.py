"""What the user passed, as paths and sources."""

import os
import sys
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import ArraySource, FrameSource
from ._errors import AcscflowError
from ._from_mne import EpochsSource, RawSource
from ._lsl_source import Stream, StreamSource
from ._source import Source
from ._spikeinterface import RecordingSource


def is_a(value: object, module: str, name: str) -> bool:
    """Tell a value's class without importing its package: if nobody has, the value is not from it."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def one_input(value: Any, settings: dict[str, Any]) -> str | Source:
    if isinstance(value, Stream):
        return StreamSource(value)
    if isinstance(value, str | os.PathLike):
        path = os.path.expanduser(os.fsdecode(value))
        return os.path.abspath(path) if path == "-" else path  # to the program, - is standard input
    if isinstance(value, np.ndarray):
        return ArraySource(value, settings.get("time_axis"), bool(settings.get("epochs")))
    if isinstance(value, pd.DataFrame | pd.Series):
        return FrameSource(value)
    if is_a(value, "mne.io", "BaseRaw"):
        return RawSource(value)
    if is_a(value, "mne.epochs", "BaseEpochs"):
        return EpochsSource(value)
    if is_a(value, "spikeinterface.core", "BaseRecording"):
        return RecordingSource(value)
    raise TypeError(
        f"cannot read a {type(value).__name__}: pass a NumPy array, a DataFrame, a path, "
        "an MNE Raw or Epochs, a SpikeInterface recording, or a stream from acscflow.lsl.find"
    )


def inputs_of(source: Any, settings: dict[str, Any]) -> list[str | Source]:
    """Return one input, or one for each item of a list. The settings lose those that have been applied here."""
    values = list(source) if isinstance(source, list | tuple) else [source]
    if not values or (len(values) > 1 and all(isinstance(value, np.ndarray) and value.ndim < 2 for value in values)):
        raise TypeError("a list is several recordings: for the channels of one pass np.array(source), and else 2-D arrays")
    inputs = [one_input(value, settings) for value in values]
    sources = [item for item in inputs if isinstance(item, Source)]
    if len(inputs) > 1 and any(item.live for item in sources):
        raise ValueError("a live stream goes alone: publish each one to a running pipeline, from a process of its own")
    if all(isinstance(item, ArraySource) for item in inputs):
        settings.pop("epochs", None)
    uses, numbers = Counter(item.name for item in sources), Counter[str]()
    for item in sources:
        if uses[item.name] > 1:
            numbers[item.name] += 1
            item.name = f"{item.name}-{numbers[item.name] - 1}"
    if len(inputs) == 1 and sources:
        sources[0].name = str(settings.get("recording") or sources[0].name)
    return inputs


def explain_missing(inputs: list[str | Source], error: AcscflowError) -> Exception:
    """Return FileNotFoundError where that is the cause. Only the program knows which names stand for other files."""
    if error.code == "not_found" and any(isinstance(path, str) and not os.path.exists(path) for path in inputs):
        return FileNotFoundError(str(error))
    return error
