"""Events as MNE's annotations and epochs."""

import os
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._child import Child
from ._errors import require
from ._flags import flags, spell
from ._folder import Folder
from ._source import Layout, Samples

COUNTS_FROM_EARLIER = re.compile(r"\.(fif|fif\.gz|ns[1-6])$", re.IGNORECASE)  # the files that give a Raw a first_samp


@dataclass(frozen=True)
class Origin:
    """What a results folder knows of a recording's first sample."""

    layout: Layout | None
    path: str | None
    start: datetime | None
    onsets: "pd.Series[float] | None"  # of a file's events by their ids, as MNE counts: it closes up most formats' gaps


def origin_of(files: Folder, recording: str, start: datetime | None, atoms: list[int]) -> Origin:
    layout, path = files.layouts().get(recording), files.source_path(recording)
    if layout is not None or path is None:
        return Origin(layout, None, start, None)
    with files.on_disk() as folder, tempfile.TemporaryDirectory(prefix="acscflow-") as out:
        chosen = flags({"out": out, "format": "csv,bids", "recording": spell("channels", recording, listed=True)})
        chosen += [f"--atom={atom}" for atom in atoms]  # which brings in those named ignore too
        with Child("export", chosen, [str(folder)]) as child:
            child.complete()
        ids = pd.read_csv(next(Path(out).rglob("events.csv")), usecols=["id"], dtype=str).id
        onsets = pd.read_csv(next(Path(out).rglob("events.tsv")), sep="\t", usecols=["onset"]).onset
    return Origin(None, path, start, onsets.set_axis(ids))


def elapsed(events: pd.DataFrame, origin: Origin) -> Samples:
    """Return the events' seconds from the first sample."""
    return np.asarray(events.time_s if origin.onsets is None else events.id.map(origin.onsets), float)


def electrodes(channel: str, names: Mapping[str, str]) -> tuple[str, ...]:
    """Return a channel as MNE names it, or the two of a bipolar one such as F3-C3."""
    if channel in names:
        return (names[channel],)
    pairs = ((channel[:i], channel[i + 1 :]) for i, character in enumerate(channel) if character == "-")
    return next(((names[plus], names[minus]) for plus, minus in pairs if plus in names and minus in names), ())


def labels_of(events: pd.DataFrame, several_models: bool) -> list[str]:
    """Return the labels that `acscflow export` gives."""
    return [
        label or (f"atom_{atom}/{model}" if several_models else f"atom_{atom}")
        for label, atom, model in zip(events.label, events.atom, events.model, strict=True)
    ]


def check_target(target: Any, layout: Layout | None) -> bool:
    """Return whether target is an Epochs object, or refuse one that cannot hold the events."""
    mne = require("mne", "mne")
    segments = len(layout.segments) if layout is not None and layout.segment_start_s is not None else None
    if isinstance(target, mne.BaseEpochs) and segments != len(target.events):
        raise ValueError("these are not the epochs that were run, or some were dropped since: run them again")
    if isinstance(target, mne.io.BaseRaw) and segments is not None:
        raise ValueError("the events lie in separate epochs, not in a Raw: pass the Epochs that were run")
    if not isinstance(target, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError("this needs the recording as an MNE object: pass it, as in result.to_epochs(mne.io.read_raw(path))")
    return isinstance(target, mne.BaseEpochs)


def acquisition_times(events: pd.DataFrame, raw: Any, origin: Origin) -> Samples:
    """Return the events' times on the line on which MNE counts first_samp, so that a later crop does not move them."""
    return elapsed(events, origin) + first_time(raw, origin)


def first_time(raw: Any, origin: Origin) -> float:
    """Return where the run's sample 0 lies on that line. Dates come last, since readers differ on them, and users hide them."""
    if origin.layout is not None:  # an array came from this Raw as it stands
        return float(raw.first_time if origin.layout.first_time_s is None else origin.layout.first_time_s)
    path = origin.path
    if path is not None and os.path.isdir(path):  # only the Raw can tell which of a folder's files it is
        path = next((str(file) for file in raw.filenames if file and Path(file).is_relative_to(path)), path)
    if path is not None and not COUNTS_FROM_EARLIER.search(path):
        return 0.0
    if path is not None and os.path.exists(path):
        io = require("mne", "mne").io
        read = partial(io.read_raw_fif, allow_maxshield="yes") if ".fif" in Path(path).name.lower() else io.read_raw_nsx
        return float(read(path, verbose="error").first_time)
    if origin.start is not None and raw.info["meas_date"] is not None:
        return float((origin.start - raw.info["meas_date"]).total_seconds())
    return float(raw.first_time)


def annotations(events: pd.DataFrame, labels: list[str], target: Any, origin: Origin, spans: bool) -> Any:
    mne = require("mne", "mne")
    measured = (events.onset_s.notna() & events.duration_s.notna()).to_numpy() & spans
    leads, lengths = np.where(measured, events.time_s - events.onset_s, 0), np.where(measured, events.duration_s, 0)
    if target is None:
        return mne.Annotations(elapsed(events, origin) - leads, lengths, labels, ch_names=[(name,) for name in events.channel])
    date = target.info["meas_date"]
    if check_target(target, origin.layout):
        zeros = target.events[:, 0] / target._raw_sfreq  # the rate before any decimation has no public name
        onsets = zeros[events.segment] + events.segment_time_s.to_numpy()
    else:  # without a date, set_annotations counts from the first sample
        onsets = acquisition_times(events, target, origin) - (0 if date else target.first_time)
    names = {name.strip(): name for name in target.ch_names}
    named = {channel: electrodes(channel, names) for channel in events.channel.unique()}
    return mne.Annotations(onsets - leads, lengths, labels, orig_time=date, ch_names=[named[name] for name in events.channel])


def epochs(events: pd.DataFrame, labels: list[str], target: Any, origin: Origin, options: dict[str, Any]) -> Any:
    mne = require("mne", "mne")
    within_epochs = check_target(target, origin.layout)
    rate = target.info["sfreq"]
    names, codes = np.unique(labels, return_inverse=True)
    if within_epochs:
        offsets = np.round((events.segment_time_s.to_numpy() - target.times[0]) * rate).astype(np.int64)
        samples = events.segment.to_numpy() * len(target.times) + offsets
    else:
        samples = np.round(acquisition_times(events, target, origin) * rate).astype(np.int64)
    # MNE takes one event a sample, so the clearest stands for those on other channels.
    order = np.lexsort((-events.score.to_numpy(), samples))
    kept = order[np.unique(samples[order], return_index=True)[1]]
    before, after = round(options["tmin"] * rate), round(options["tmax"] * rate)
    if within_epochs:
        kept = kept[(offsets[kept] + before >= 0) & (offsets[kept] + after < len(target.times))]
        if len(kept) == 0:
            raise ValueError("no event lies far enough from the ends of its epoch: pass a tmin and a tmax nearer to 0")
    options = {
        "events": np.column_stack([samples[kept], np.zeros_like(kept), codes[kept] + 1]),
        "event_id": {str(names[code]): int(code) + 1 for code in np.unique(codes[kept])},
        "metadata": events.iloc[kept].drop(columns="timestamp").reset_index(drop=True),
        "baseline": None,
    } | options
    if not within_epochs:
        return mne.Epochs(target, **options)
    cuts = [
        target.get_data(item=[int(segment)], verbose="error")[0, :, offset + before : offset + after + 1].copy()
        for segment, offset in zip(events.segment.to_numpy()[kept], offsets[kept], strict=True)
    ]
    del options["tmax"]
    options.pop("preload", None)
    return mne.EpochsArray(np.array(cuts), target.info, **options | {"tmin": before / rate})
