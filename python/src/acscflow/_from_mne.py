"""MNE's Raw and Epochs as sources."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import warn
from ._source import Channel, Layout, Samples, Source

NOT_SIGNAL = {"stim", "syst", "chpi", "exci", "ias", "ref_meg", "gof"}
UNITS = {107: "V", 112: "T", 201: "T/m", 6: "M", 117: "V/m²"}  # by FIFF's numbers, in which MNE holds its samples


def channels_of(info: Any) -> list[Channel]:
    """Return the channels. Bad ones and triggers are coded only when named, and so are `misc` ones beside others."""
    if not info["chs"]:
        raise ValueError("the MNE object has no channels: pass one that holds signal")
    kinds = info.get_channel_types()
    left_out = NOT_SIGNAL | ({"misc"} if set(kinds) - NOT_SIGNAL - {"misc"} else set())
    return [
        Channel(about["ch_name"], UNITS.get(about["unit"], ""), kind in left_out or about["ch_name"] in info["bads"] or None)
        for about, kind in zip(info["chs"], kinds, strict=True)
    ]


def name_of(path: Any, otherwise: str) -> str:
    return Path(str(path).removesuffix(".gz")).stem if isinstance(path, str | Path) else otherwise


class RawSource(Source):
    """A Raw. As in MNE's own functions, what is annotated BAD is left out, and no filter reaches across an EDGE."""

    def __init__(self, raw: Any) -> None:
        rate, length, notes = float(raw.info["sfreq"]), int(raw.n_times), raw.annotations
        starts = np.round((notes.onset - raw.first_time) * rate).astype(np.int64)
        stops = np.round((notes.onset + notes.duration - raw.first_time) * rate).astype(np.int64)
        labels = [str(label).lower() for label in notes.description]
        edge = np.array([label.startswith(("edge", "bad boundary")) for label in labels], bool)
        bad = np.array([label.startswith("bad") for label in labels], bool) & (stops > starts)
        self._bad_starts, self._bad_stops, self._bad_channels = starts[bad], stops[bad], notes.ch_names[bad]
        seams = np.unique([0, length, *np.clip(starts[edge], 0, length)])
        date = raw.info["meas_date"]
        super().__init__(
            original=raw,
            title="the Raw",
            name=name_of(next(iter(raw.filenames), None), "raw"),
            channels=channels_of(raw.info),
            layout=Layout(np.diff(seams).tolist(), first_time_s=float(raw.first_time)),
            rate=rate,
            start=date + timedelta(seconds=float(raw.first_time)) if date else None,
        )

    def read(self, segment: int, channels: list[int], start: int, stop: int) -> Samples:
        start, stop = start + int(self._starts[segment]), stop + int(self._starts[segment])
        samples: Samples = self.original.get_data(np.array(channels), start, stop)  # picking by an array copies
        for i in np.flatnonzero((self._bad_starts < stop) & (self._bad_stops > start)):
            named = self._bad_channels[i]
            rows = [row for row, channel in enumerate(channels) if not named or self.channels[channel].name in named]
            samples[rows, max(self._bad_starts[i] - start, 0) : self._bad_stops[i] - start] = np.nan
        return samples


class EpochsSource(Source):
    """Epochs, each a separate stretch."""

    def __init__(self, epochs: Any) -> None:
        if not epochs.preload:
            before = len(epochs.events)
            epochs.drop_bad(verbose="error")  # as any reading of them does
            if len(epochs) < before:
                warn(f"MNE dropped {before - len(epochs)} bad epochs: see epochs.drop_log")
        if len(epochs) == 0:
            raise ValueError("the Epochs are empty: see epochs.drop_log")
        self._held: tuple[int, Samples] = (-1, np.empty(0))
        super().__init__(
            original=epochs,
            title="the Epochs object",
            name=name_of(epochs.filename, "epochs"),
            channels=channels_of(epochs.info),
            layout=Layout([len(epochs.times)] * len(epochs), segment_start_s=float(epochs.times[0])),
            rate=float(epochs.info["sfreq"]),
        )

    def read(self, segment: int, channels: list[int], start: int, stop: int) -> Samples:
        if self._held[0] != segment:
            self._held = (segment, self.original.get_data(item=[segment], verbose="error")[0])
        return self._held[1][channels, start:stop]
