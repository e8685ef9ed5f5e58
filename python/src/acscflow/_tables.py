"""Stored tables as DataFrames, alike for every release."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ._folder import Folder
from ._source import Layout

TABLES = ("events", "atoms", "patterns", "activations", "weights", "recordings", "gaps", "annotations")
MEASURES = ("onset_s", "duration_s", "peak_to_peak", "area", "rise_s", "decay_s", "frequency_hz", "fit")

# What folders of earlier releases lack.
ADDED_COLUMNS = {"events": {"group": ""}, "recordings": {"group": ""}, "atoms": {"kind": "transient"}}
PATTERNS_COLUMNS = {
    "model": "str",
    "dictionary_version": "int64",
    "atom": "int32",
    "channel": "str",
    "channel_index": "int32",
    "unit": "str",
    "rate_hz": "float64",
    "peak_index": "int32",
    "waveform": "object",
    "whitening": "object",
}
ADDED_TABLES = {
    "patterns": PATTERNS_COLUMNS,
    "annotations": {"recording": "str", "onset_s": "float64", "duration_s": "float64", "label": "str"},
}


def read_table(files: Folder, name: str) -> pd.DataFrame:
    if name not in TABLES:
        raise ValueError(f"there is no table {name!r}: choose from {', '.join(TABLES)}")
    table = files.table(name)
    if table is None and name in ADDED_TABLES:
        return pd.DataFrame({column: pd.Series(dtype=dtype) for column, dtype in ADDED_TABLES[name].items()})
    if table is None:
        raise FileNotFoundError(f"{files.path} has no {name} table: copy the whole results folder")
    frame: pd.DataFrame = table.to_pandas()
    for column, default in ADDED_COLUMNS.get(name, {}).items():
        frame[column] = frame[column].fillna(default) if column in frame else pd.Series(default, frame.index, "str")
    if name == "events":
        frame = frame.assign(**{column: np.nan for column in MEASURES if column not in frame})
    return frame


def newest(versions: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of each atom's last version."""
    last = versions.groupby(["model", "atom"])["dictionary_version"].transform("max")
    key = [column for column in ("model", "atom", "channel") if column in versions]
    rows = versions[versions.dictionary_version == last].drop_duplicates(key)
    return rows.sort_values(["model", "atom"], kind="stable", ignore_index=True)


def with_segments(events: pd.DataFrame, layouts: Mapping[str, Layout], recordings: pd.DataFrame) -> pd.DataFrame:
    """Add each event's segment or epoch, and its time within that, if a source had any."""
    if all(layout.segment_start_s is None for layout in layouts.values()):
        return events
    segments, times = np.zeros(len(events), np.int64), events.time_s.to_numpy(copy=True)
    for name, rate in recordings.groupby("recording")["rate_hz"].first().items():
        layout = layouts.get(str(name))
        if layout is not None and layout.segment_start_s is not None:
            rows = (events.recording == name).to_numpy()
            samples = events["sample"].to_numpy()[rows]
            segments[rows], within = layout.locate(samples)
            times[rows] += layout.segment_start_s - (samples - within) / rate
    return events.assign(segment=segments, segment_time_s=times)
