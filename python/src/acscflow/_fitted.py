"""The signal that events explain."""

from typing import Any

import numpy as np
import pandas as pd

from ._source import Samples

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
KEY = ["model", "dictionary_version", "atom"]


def gains(channels: pd.DataFrame) -> dict[Any, float]:
    """Return the factor that takes each channel to the scale of a group's atoms. Only their ratios among voltages count."""
    first = next((VOLTS[unit] for unit in channels.unit if unit in VOLTS), 1.0)
    return {name: VOLTS.get(unit, first) / first for name, unit in zip(channels.channel, channels.unit, strict=True)}


def between(values: Samples, places: Samples) -> Samples:
    """Interpolate with a Catmull-Rom spline."""
    whole = np.floor(places).astype(np.int64)
    a, b, c, d = (values[np.clip(whole + step, 0, len(values) - 1)] for step in (-1, 0, 1, 2))
    t = places - whole
    return np.asarray(b + t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))) / 2)


def fitted(events: pd.DataFrame, atoms: pd.DataFrame, patterns: pd.DataFrame, channels: pd.DataFrame, length: int) -> Samples:
    """Return channels x time: each event's atom, in the version that coded it, at the event's amplitude."""
    rate, rows = float(channels.rate_hz.iloc[0]), {name: i for i, name in enumerate(channels.channel)}
    signal = np.zeros((len(rows), length))
    versions: dict[Any, Any] = {(row.model, row.dictionary_version, row.atom): row for row in atoms.itertuples()}
    spreads = patterns.groupby(KEY).indices
    for (*key, channel), own in events.groupby([*KEY, "channel"]):
        atom = versions[tuple(key)]
        waveform, step = np.asarray(atom.waveform), atom.rate_hz / rate
        onsets = own.time_s.to_numpy()[:, None] * rate - atom.peak_index / step
        samples = np.ceil(onsets - 1e-6).astype(np.int64) + np.arange(int(len(waveform) / step) + 1)
        places = (samples - onsets) * step
        inside = (samples >= 0) & (samples < length) & (places < len(waveform) - 1 + 1e-6)
        sizes = np.broadcast_to(own.amplitude.to_numpy()[:, None] / waveform[atom.peak_index], samples.shape)[inside]
        shapes = {channel: waveform}
        if tuple(key) in spreads:
            members = patterns.iloc[spreads[tuple(key)]]
            gain = gains(members)
            shapes = {row.channel: np.asarray(row.waveform) * gain[channel] / gain[row.channel] for row in members.itertuples()}
        for name in shapes.keys() & rows.keys():
            np.add.at(signal[rows[name]], samples[inside], sizes * between(shapes[name], places[inside]))
    return signal
