"""The purpose-built detectors that acscflow is set beside. Each returns event times in seconds."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common.places import CACHE, ROOT
from common.recordings import filtered
from common.scores import Array
from scipy import signal

# A fetal heart beats twice as fast as an adult's, with a QRS half as wide: at half speed it suits an adult's detector.
FETAL_SLOWING = 2
MATERNAL_SHAPES = 3  # singular vectors: the mean beat, and how it moves with breathing
YASA_LOWEST_RATE = 100  # its broad band ends at 30 Hz


def cached(detector: Callable[[Array, float], Array], x: Array, rate: float) -> Array:
    """Run a detector once for a signal, this file's text and the pinned packages."""
    recipe = Path(__file__).read_bytes() + (ROOT / "bench/requirements.txt").read_bytes()
    key = hashlib.sha256(recipe + x.tobytes() + repr(rate).encode()).hexdigest()[:24]
    kept = CACHE / "detections" / f"{detector.__name__}-{key}.npy"
    if not kept.exists():
        kept.parent.mkdir(parents=True, exist_ok=True)
        partial = kept.with_suffix(f".{os.getpid()}.npy")
        np.save(partial, detector(x, rate))
        partial.replace(kept)
    return np.asarray(np.load(kept))


def xqrs(x: Array, rate: float) -> Array:
    """wfdb's XQRS at its defaults, on one lead in mV."""
    from wfdb.processing import xqrs_detect

    return np.asarray(xqrs_detect(x, rate, verbose=False) / rate)


def fetal_beats(leads: Array, rate: float) -> Array:
    """Subtract the mother's beats from each lead, and run XQRS on the rest. Return rows of lead and time."""
    samples = np.arange(leads.shape[1])
    leads = np.array([np.interp(samples, samples[np.isfinite(x)], x[np.isfinite(x)]) for x in leads])
    leads = filtered(leads, rate, "bandpass", (5, 80), order=3)
    mother = maternal_beats(leads, rate)
    rows = []
    for number, lead in enumerate(leads):
        times = xqrs(like_millivolts(without_beats(lead, mother)), rate / FETAL_SLOWING) / FETAL_SLOWING
        rows.append(np.column_stack([np.full(len(times), number), times]))
    return np.concatenate(rows)


def like_millivolts(x: Array) -> Array:
    """Scale beats to about 1, which XQRS assumes where it cannot learn their size."""
    return np.asarray(x / np.quantile(np.abs(x), 0.995))


def maternal_beats(leads: Array, rate: float) -> Array:
    """Return the samples of the beats in the leads' strongest common signal, aligned with their median."""
    slow = filtered(leads, rate, "lowpass", 25)
    strongest = np.linalg.svd(slow / slow.std(axis=1, keepdims=True), full_matrices=False)[2][0]
    half = round(0.05 * rate)
    beats = np.round(xqrs(like_millivolts(strongest), rate) * rate).astype(int)
    beats = beats[(beats >= 2 * half) & (beats < len(strongest) - 2 * half)]
    usual = np.median([strongest[beat - half : beat + half] for beat in beats], axis=0)
    return np.array([beat - half + np.correlate(strongest[beat - 2 * half : beat + 2 * half], usual).argmax() for beat in beats])


def without_beats(lead: Array, beats: Array) -> Array:
    """Subtract from each beat its projection on the leading singular vectors of all."""
    period = int(np.median(np.diff(beats)))
    padded = np.pad(lead, period)
    windows = beats.astype(int)[:, None] + period + np.arange(-period // 3, 2 * period // 3)
    cycles = padded[windows]
    shapes = np.linalg.svd(cycles, full_matrices=False)[2][:MATERNAL_SHAPES]
    np.subtract.at(padded, windows, cycles @ shapes.T @ shapes * signal.windows.tukey(windows.shape[1], 0.1))
    return padded[period:-period]


def yasa_spindles(x: Array, rate: float) -> Array:
    """The middles of YASA's spindles at its defaults, in one channel in µV."""
    import yasa

    factor = int(np.ceil(YASA_LOWEST_RATE / rate))
    found = yasa.spindles_detect(signal.resample_poly(x, factor, 1), rate * factor, verbose="error")
    return np.empty(0) if found is None else found.summary()[["Start", "End"]].mean(axis=1).to_numpy()
