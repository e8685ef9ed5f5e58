"""Reading and filtering the real recordings."""

from pathlib import Path

import numpy as np
from scipy import signal

from common.scores import Array

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")  # PhysioNet's beat annotations; the others mark rhythm and noise
BEAT_TOLERANCE = 0.15  # seconds


def read_record(header: Path) -> tuple[Array, float]:
    """Return a WFDB record as channels × samples, and its rate."""
    import wfdb  # slow to import

    record = wfdb.rdrecord(str(header.with_suffix("")))
    return record.p_signal.T, float(record.fs)


def beat_times(header: Path, annotator: str = "atr", symbols: list[str] = BEAT_SYMBOLS) -> Array:
    import wfdb

    record = str(header.with_suffix(""))
    labels = wfdb.rdann(record, annotator)
    return np.asarray(labels.sample[np.isin(labels.symbol, symbols)] / wfdb.rdheader(record).fs)


def filtered(x: Array, rate: float, kind: str, cutoff: float | tuple[float, float], order: int = 4) -> Array:
    """Apply a Butterworth filter forwards and backwards along the last axis."""
    return np.asarray(signal.sosfiltfilt(signal.butter(order, cutoff, kind, fs=rate, output="sos"), x))
