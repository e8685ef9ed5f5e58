"""The real recordings that are timed, each with the events that a result is held against."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common.places import HIPPOCAMPUS
from common.recordings import BEAT_TOLERANCE, beat_times, filtered, read_record
from common.scores import Array, match
from scipy import signal

LFP_RATE, LOCUST_RATE = 1000, 15000
SPIKE_THRESHOLD = 5  # robust sds


@dataclass(frozen=True)
class Workload:
    """The band, fitting rate and atom are the preset's, for the peers to copy."""

    title: str
    flags: str
    x: Array  # channels × samples
    rate: float
    highpass: float
    lowpass: float  # 0 for none
    fit_rate: float
    atom_seconds: float
    reference: Array  # seconds
    tolerance: float
    cycle: float = 0  # seconds, of a rhythm: an atom may mark any phase of it

    def f1(self, trains: list[Array]) -> float:
        """Score the events of all atoms together."""
        if self.cycle:
            trains = [self.aligned(times) for times in trains]
        return match(np.concatenate([*trains, np.empty(0)]), self.reference, self.tolerance).f1

    def aligned(self, times: Array) -> Array:
        lags = np.linspace(-self.cycle / 2, self.cycle / 2, 13)
        return max((times + lag for lag in lags), key=lambda moved: match(moved, self.reference, self.tolerance).found)


def first(x: Array, rate: float, seconds: float | None) -> Array:
    return np.atleast_2d(x)[:, : round(seconds * rate) if seconds else None].astype(float)


def ecg(signals: Path, seconds: float | None) -> Workload:
    """MIT-BIH record 119, a fifth of whose beats are ventricular, against its cardiologists' labels."""
    header = signals / "ecg_mitdb/119.hea"
    leads, rate = read_record(header)
    x, beats = first(leads[0], rate, seconds), beat_times(header)
    return Workload("ECG", "--preset ecg", x, rate, 1, 40, 250, 0.5, beats[beats < x.shape[1] / rate], BEAT_TOLERANCE)


def lfp(signals: Path, seconds: float | None) -> Workload:
    """Hippocampal theta, which nobody has labelled, against the troughs of its band."""
    x = first(np.load(signals / HIPPOCAMPUS).ravel(), LFP_RATE, seconds)
    troughs = signal.find_peaks(-filtered(x[0], LFP_RATE, "bandpass", (5, 12), order=2))[0] / LFP_RATE
    cycle = float(np.median(np.diff(troughs)))
    return Workload("LFP", "--preset lfp", x, LFP_RATE, 1, 0, LFP_RATE, 0.25, troughs, cycle / 4, cycle)


def tetrode(signals: Path, seconds: float | None) -> Workload:
    """A locust's antennal lobe, which nobody has labelled, against threshold crossings on any wire."""
    x = first(np.fromfile(signals / "spikes_locust/locust_trial_01.raw", "<i2").reshape(-1, 4).T, LOCUST_RATE, seconds)
    band = filtered(x, LOCUST_RATE, "bandpass", (300, 6000), order=2)
    depth = (-band / (1.4826 * np.median(np.abs(band), axis=1, keepdims=True))).max(axis=0)
    spikes = signal.find_peaks(depth, SPIKE_THRESHOLD, distance=LOCUST_RATE // 1000)[0] / LOCUST_RATE
    return Workload("Tetrode", "--preset spikes --group all", x, LOCUST_RATE, 300, 6000, LOCUST_RATE, 0.003, spikes, 0.001)


WORKLOADS: dict[str, Callable[[Path, float | None], Workload]] = {"ecg": ecg, "lfp": lfp, "tetrode": tetrode}


def save_lfp_channels(path: Path, signals: Path, channels: int, seconds: float) -> None:
    """Write samples × channels of the one real LFP, played forwards and backwards, each channel from another place."""
    x = np.load(signals / HIPPOCAMPUS).ravel()
    loop = np.concatenate([x, x[::-1]]).astype(np.float32)
    starts = np.arange(channels) * (len(x) // channels)
    np.save(path, np.column_stack([np.resize(np.roll(loop, -start), round(seconds * LFP_RATE)) for start in starts]))
