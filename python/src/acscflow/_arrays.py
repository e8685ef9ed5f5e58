"""NumPy arrays and pandas tables as sources."""

import re
from datetime import UTC
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ._errors import warn
from ._source import Channel, Layout, Samples, Source, check_numbers

# Only names that leave no doubt. Any other column of numbers is a signal.
TIME_NAME = re.compile(r"(?:t|times?|time_?stamps?|seconds)(?:[ _]?[(\[]?(s|sec|ms|us|ns)[)\]]?)?", re.IGNORECASE)
SECONDS_IN = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}
UNIT_IN_NAME = re.compile(r"(.*\S)\s*[(\[]([mnuµμ]?V)[)\]]")


class ArraySource(Source):
    """An array, whose axes have the roles that they have in an NPY file."""

    def __init__(self, array: Samples, time_axis: str | None, epochs: bool) -> None:
        check_numbers(array.dtype, "the array")
        self._samples = arranged(np.asarray(array) if isinstance(array, np.matrix) else array, time_axis, epochs)
        count, channels, length = self._samples.shape
        layout = Layout([length] * count, segment_start_s=0 if epochs else None)
        super().__init__(original=array, title="the array", name="array", channels=[Channel()] * channels, layout=layout)

    def read(self, segment: int, channels: list[int], start: int, stop: int) -> Samples:
        return self._samples[segment, channels, start:stop]


def arranged(array: Samples, time_axis: str | None, epochs: bool) -> Samples:
    """Return a view of epochs x channels x time."""
    shape = array.shape
    if time_axis not in (None, "rows", "columns"):
        raise ValueError(f"time_axis is {time_axis!r}: pass 'rows' (one row a sample) or 'columns' (one column a sample)")
    if array.ndim > 3 or (array.ndim == 3 and not epochs):
        array = array.squeeze()
    if array.ndim == 0 or array.size == 0:
        raise ValueError(f"the array has shape {shape}, and so no samples: pass channels x time")
    if array.ndim == 1:
        return array[None, None]
    if array.ndim == 3 and epochs:
        return array.swapaxes(1, 2) if time_axis == "rows" else array
    if array.ndim > 2:
        raise ValueError(f"the array has shape {shape}: pass channels x time, or epochs x channels x time with epochs=True")
    rows, columns = array.shape
    if time_axis is None and not epochs:
        if rows == columns > 1:
            raise ValueError(f"the array has shape {shape}, so either axis could be time: pass time_axis='rows' or 'columns'")
        time_axis = "rows" if rows > columns else "columns"
    if time_axis == "rows":
        array = array.T
    return array[:, None] if epochs else array[None]


class FrameSource(Source):
    """A table with a column for each channel. Its times, in the index or in a column, give the rate and the gaps."""

    def __init__(self, table: "pd.DataFrame | pd.Series[Any]") -> None:
        frame = table.to_frame("" if table.name is None else table.name) if isinstance(table, pd.Series) else table
        columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
        clocks: list[Any] = [column for column in columns if is_time(column)]
        if is_time(frame.index) or frame.index.dtype.kind == "f":
            clocks.insert(0, frame.index)
        self._times = as_index(clocks[0]) if clocks else None
        self._columns = [column for column in columns if column.dtype.kind in "iuf" and not is_time(column)]
        if not self._columns or frame.empty:
            raise ValueError(
                "the DataFrame has no column of numbers: give it a column for each channel, and a row for each sample"
            )
        if others := [column.name for column in columns if column.dtype.kind not in "iuf" and not is_time(column)]:
            warn(f"leaving out the columns that do not hold numbers: {', '.join(map(repr, others))}")
        start = None
        if self._times is not None:
            self._origin = self._times[int(np.argmax(self._times.notna()))]
            if isinstance(self._origin, pd.Timestamp):
                start = self._origin if self._origin.tzinfo else self._origin.tz_localize(UTC)
        super().__init__(
            original=table,
            title="the DataFrame",
            name="dataframe",
            channels=[channel_named(str(column.name)) for column in self._columns],
            layout=Layout([len(frame)]),
            start=start,
            stamped=self._times is not None,
        )

    def read(self, segment: int, channels: list[int], start: int, stop: int) -> Samples:
        return np.array([self._columns[i].array[start:stop].to_numpy(float, na_value=np.nan) for i in channels])

    def stamps(self, segment: int, start: int, stop: int) -> Samples:
        assert self._times is not None
        elapsed = self._times[start:stop] - self._origin
        if isinstance(elapsed, pd.TimedeltaIndex):
            return np.asarray(elapsed / pd.Timedelta(seconds=1))
        named = TIME_NAME.fullmatch(str(self._times.name))
        unit = SECONDS_IN.get((named[1] or "").lower(), 1) if named else 1
        return np.asarray(elapsed.to_numpy(float, na_value=np.nan) * unit)


def as_index(times: Any) -> "pd.Index[Any]":
    """Return times in pandas' own types, also where Arrow holds them."""
    if isinstance(times.dtype, pd.ArrowDtype) and times.dtype.kind in "mM":
        times = pa.array(times).to_pandas()
    index: pd.Index[Any] = pd.Index(times)
    return index


def is_time(values: "pd.Series[Any] | pd.Index[Any]") -> bool:
    kind = values.dtype.kind
    return kind in "mM" or (kind in "iuf" and TIME_NAME.fullmatch(str(values.name)) is not None)


def channel_named(label: str) -> Channel:
    with_unit = UNIT_IN_NAME.fullmatch(label)
    return Channel(with_unit[1], with_unit[2]) if with_unit else Channel(label)
