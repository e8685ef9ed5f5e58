"""SpikeInterface's recordings as sources, and events as its sortings."""

from typing import Any

import numpy as np
import pandas as pd

from ._errors import require
from ._source import Channel, Layout, Samples, Source

BAD_LABELS = {"bad", "dead", "noise", "out"}  # the last three are those of its detect_bad_channels


class RecordingSource(Source):
    """A recording, in microvolts where it has gains. Its property `quality` may mark bad channels."""

    def __init__(self, recording: Any) -> None:
        self._ids = np.asarray(recording.channel_ids)
        self._scaled = recording.has_scaleable_traces()
        quality = recording.get_property("quality")
        bad = [False] * len(self._ids) if quality is None else [str(label) in BAD_LABELS for label in quality]
        segments = range(recording.get_num_segments())
        lengths = [int(recording.get_num_samples(i)) for i in segments]
        starts = [float(recording.sample_index_to_time(0, i)) for i in segments]
        super().__init__(
            original=recording,
            title="the recording",
            name="recording",
            channels=[Channel(str(name), "uV" if self._scaled else "", aux) for name, aux in zip(self._ids, bad, strict=True)],
            layout=Layout(lengths, segment_start_s=0 if len(lengths) > 1 else None),
            rate=float(recording.sampling_frequency),
            segment_times=starts if len(set(starts)) > 1 and np.isfinite(starts).all() else (),  # by default all start at 0
            stamped=any(recording.has_time_vector(i) for i in segments),
        )

    def stamps(self, segment: int, start: int, stop: int) -> Samples:
        return np.asarray(self.original.sample_index_to_time(np.arange(start, stop), segment))

    def read(self, segment: int, channels: list[int], start: int, stop: int) -> Samples:
        traces = self.original.get_traces(
            segment_index=segment, start_frame=start, end_frame=stop, channel_ids=self._ids[channels]
        )
        if self._scaled:
            gains, offsets = self.original.get_channel_gains()[channels], self.original.get_channel_offsets()[channels]
            if np.any(gains != 1) or np.any(offsets != 0):
                traces = traces * gains + offsets
        return np.asarray(traces).T


def sorting(events: pd.DataFrame, rate: float, layout: Layout | None, recording: Any) -> Any:
    """Return a sorting with a unit for each atom on each channel, or in each group."""
    core = require("spikeinterface.core", "spikeinterface")
    samples = events["sample"].to_numpy()
    segments, count = np.zeros_like(samples), 1
    if layout is not None and (layout.segment_start_s is not None or layout.spans):
        (segments, samples), count = layout.locate(samples), len(layout.segments)
    units = events.assign(place=events.group.where(events.group != "", events.channel)).groupby(["model", "place", "atom"])
    numbers = units.ngroup().to_numpy()
    trains = [{unit: samples[(numbers == unit) & (segments == i)] for unit in range(units.ngroups)} for i in range(count)]
    if units.ngroups:
        found = core.NumpySorting.from_unit_dict(trains, rate)
        found.set_property("atom", units["atom"].first().to_numpy())
        found.set_property("channel", units["channel"].agg(lambda names: names.mode()[0]).to_numpy(str))
        found.set_property("amplitude", units["amplitude"].median().to_numpy())
    else:
        found = core.NumpySorting.from_unit_dict([{}] * count, rate)
    if isinstance(recording, core.BaseRecording):
        found.register_recording(recording)
    return found
