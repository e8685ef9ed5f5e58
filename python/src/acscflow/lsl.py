"""Live signal from Lab Streaming Layer.

>>> result = acscflow.run(acscflow.lsl.find("BioSemi"), preset="eeg")    # until Ctrl-C
>>> acscflow.publish(acscflow.lsl.find("BioSemi"))                       # into a running pipeline
"""

import time

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import require
from ._lsl_source import Stream, stream_of, unix_offset

__all__ = ["Stream", "find", "local_clock_of", "streams"]

ALL_ANSWER_SECONDS = 1.0


def streams(wait: float = ALL_ANSWER_SECONDS) -> list[Stream]:
    """Return the streams that answer within so many seconds."""
    found = [stream_of(info) for info in require("pylsl", "lsl").resolve_streams(wait)]
    return sorted(found, key=lambda stream: (stream.name, stream.host, stream.source_id))


def find(name: str, wait: float = 5.0) -> Stream:
    """Return the one stream with this name, or else this source id, or else this type. It may appear within `wait` seconds."""
    deadline = time.monotonic() + wait
    while True:
        seen = streams()
        for attribute in "name", "source_id", "type":
            matches = [stream for stream in seen if getattr(stream, attribute) == name]
            if len(matches) > 1:
                ids = [stream.source_id for stream in matches]
                raise LookupError(f"{len(matches)} LSL streams are {name!r}: name one by its source id, from {ids}")
            if matches:
                return matches[0]
        if time.monotonic() >= deadline:
            advice = f"choose from {[stream.name for stream in seen]}" if seen else "start its outlet, and check the firewall"
            raise LookupError(f"there is no LSL stream {name!r}: {advice}")


def local_clock_of(timestamps: "pd.Series[pd.Timestamp]") -> NDArray[np.float64]:
    """Return events' timestamps on this machine's LSL clock, to compare with markers. It holds until a restart or a suspend."""
    unix = (timestamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    return np.asarray(unix - unix_offset(), np.float64)
