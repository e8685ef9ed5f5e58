"""MNE's Raw and Epochs as sources."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import warn
from ._source import Annotation, Channel, Layout, Samples, Source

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
    """A Raw. The program finds its joins and bad spans in its annotations, as it does a file's."""

    def __init__(self, raw: Any) -> None:
        notes = raw.annotations
        columns = zip(notes.onset - raw.first_time, np.nan_to_num(notes.duration), notes.description, notes.ch_names, strict=True)
        date = raw.info["meas_date"]
        super().__init__(
            original=raw,
            title="the Raw",
            name=name_of(next(iter(raw.filenames), None), "raw"),
            channels=channels_of(raw.info),
            layout=Layout([int(raw.n_times)], first_time_s=float(raw.first_time)),
            rate=float(raw.info["sfreq"]),
            start=date + timedelta(seconds=float(raw.first_time)) if date else None,
            annotations=[Annotation(*row) for row in columns if np.isfinite(row[0])],
        )

    def read(self, segment: int, channels: list[int], start: int, stop: int) -> Samples:
        return np.asarray(self.original.get_data(np.array(channels), start, stop))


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
