"""A source without some of its events. The program does the arithmetic: see internal/measure/subtract."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import _to_mne
from ._arrays import arranged
from ._child import Child
from ._inputs import is_a
from ._source import Samples

JOB_FORMAT = 1


@dataclass(frozen=True)
class Target:
    """A copy of a source, and the events' places in it."""

    copy: Any
    view: Samples  # of the copy: segments x channels x time
    rate: float
    names: Sequence[str]
    samples: Samples  # of the events, with the segments laid end to end


def array_target(
    array: Samples, events: pd.DataFrame, channels: pd.DataFrame, origin: _to_mne.Origin, axis: str | None
) -> Target:
    layout, rate = origin.layout, float(channels.rate_hz.iloc[0])
    if channels.rate_hz.nunique() > 1:
        raise ValueError("the channels that were run have several rates, and an array has one: pass an MNE Raw")
    copy = array.astype(array.dtype if array.dtype.kind == "f" else float, order="K", subok=np.ma.isMaskedArray(array))
    view = arranged(copy, axis, layout is not None and layout.segment_start_s is not None)
    names = [f"ch{i}" for i in range(view.shape[1])]
    if not any(_to_mne.electrodes(channel, dict(zip(names, names, strict=True))) for channel in channels.channel):
        if len(channels) != view.shape[1]:
            raise ValueError(
                f"the array has {view.shape[1]} channels: give it those that were run, {list(channels.channel)[:40]}"
            )
        names = list(channels.channel)
    length, samples = view.shape[0] * view.shape[2], np.round(_to_mne.elapsed(events, origin) * rate).astype(np.int64)
    if (layout is not None and length != sum(layout.segments)) or samples.max(initial=0) > length:
        raise ValueError(f"the array has {length} samples, and is not the signal that was run: pass that, whole and at its rate")
    return Target(copy, view, rate, names, samples)


def mne_target(source: Any, events: pd.DataFrame, origin: _to_mne.Origin) -> Target:
    within_epochs = _to_mne.check_target(source, origin.layout)
    copy, rate = source.copy().load_data(), float(source.info["sfreq"])
    if within_epochs:
        offsets = np.round((events.segment_time_s.to_numpy() - copy.times[0]) * rate).astype(np.int64)
        samples = np.where(
            (offsets >= 0) & (offsets < len(copy.times)), events.segment.to_numpy() * len(copy.times) + offsets, -1
        )
        return Target(copy, copy.get_data(copy=False), rate, copy.ch_names, samples)
    samples = np.round(_to_mne.acquisition_times(events, source, origin) * rate).astype(np.int64) - source.first_samp
    return Target(copy, copy._data[None], rate, copy.ch_names, samples)  # a Raw has no public view of its samples


def target_of(source: Any, events: pd.DataFrame, channels: pd.DataFrame, origin: _to_mne.Origin, axis: str | None) -> Target:
    if isinstance(source, np.ndarray):
        return array_target(source, events, channels, origin, axis)
    if is_a(source, "mne.io", "BaseRaw") or is_a(source, "mne.epochs", "BaseEpochs"):
        return mne_target(source, events, origin)
    raise TypeError(
        "this needs the signal as a NumPy array, or an MNE Raw or Epochs: as in result.subtract(mne.io.read_raw(path))"
    )


def places_of(events: pd.DataFrame) -> "pd.Series[str]":
    """Return each event's group, or its channel if that was coded alone."""
    return events.group.where(events.group != "", events.channel)


def rows_of(
    events: pd.DataFrame, channels: pd.DataFrame, names: Sequence[str], picks: Sequence[str] | None
) -> dict[str, set[int]]:
    """Return the rows that the events of each place leave."""
    places, known = set(places_of(events)), {name.strip(): name for name in names}
    if picks is not None:
        if len(places) > 1:
            raise ValueError(
                f"with picks, the events must be of one channel or group: pass channel= with one of {sorted(places)[:40]}"
            )
        if unknown := [name for name in picks if name not in names]:
            raise ValueError(f"the source has no channel {unknown[0]!r}: choose from {list(names)[:40]}")
        return {place: {names.index(name) for name in picks} for place in places}
    rows: dict[str, set[int]] = {place: set() for place in places}
    for place, channel in zip(places_of(channels), channels.channel, strict=True):
        if place in rows:
            rows[place].update(names.index(name) for name in _to_mne.electrodes(channel, known))
    if rows and not any(rows.values()):
        raise ValueError(f"the source has none of the channels of these events, {sorted(places)[:40]}: name its own with picks=")
    return rows


def subtract(target: Target, events: pd.DataFrame, atoms: pd.DataFrame, rows: Mapping[str, set[int]]) -> Any:
    """Change the target's copy, and return it. A NaN after each segment keeps events from reaching into the next."""
    segments, _, length = target.view.shape
    events = events.assign(place=places_of(events), at=target.samples + target.samples // length)[target.samples >= 0]
    shapes: dict[Any, Any] = {(row.model, row.atom): row for row in atoms.itertuples()}
    classes: dict[int, list[dict[str, Any]]] = {}
    for (place, *key), own in events.groupby(["place", "model", "atom"]):
        atom = shapes[tuple(key)]
        step = atom.rate_hz / target.rate
        described = {
            "Before": int(atom.peak_index / step),
            "After": int((len(atom.waveform) - 1 - atom.peak_index) / step),
            "Events": [{"Sample": at, "Size": size} for at, size in zip(own["at"].tolist(), own.amplitude.tolist(), strict=True)],
        }
        for row in rows[str(place)]:
            classes.setdefault(row, []).append(described)
    if not classes:
        return target.copy
    with tempfile.TemporaryDirectory(prefix="acscflow-") as folder:
        job, samples = Path(folder, "job.json"), Path(folder, "samples")
        job.write_text(json.dumps({"Format": JOB_FORMAT, "Samples": segments * (length + 1), "Channels": list(classes.values())}))
        with samples.open("wb") as file:
            for row in classes:
                whole = np.ma.filled(target.view[:, row].astype("<f8"), np.nan)
                np.pad(whole, [(0, 0), (0, 1)], constant_values=np.nan).tofile(file)
        with Child("export", ["subtract-in-place"], [str(job), str(samples)]) as child:
            child.complete()
        with samples.open("rb") as file:
            for row in classes:
                cleaned = np.fromfile(file, "<f8", segments * (length + 1)).reshape(segments, -1)[:, :-1]
                np.copyto(np.ma.getdata(target.view)[:, row], cleaned, where=~np.isnan(cleaned), casting="same_kind")
    return target.copy
