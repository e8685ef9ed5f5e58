"""The recordings that triggers are scored on. Each is calibrated on its first five minutes."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from common.recordings import BEAT_TOLERANCE, beat_times, read_record
from common.scores import Array

CALIBRATION_SECONDS = 300
SIMULATED_SECONDS = 2100
HELD_BACK = ("102", "108", "114", "118", "124", "205", "209", "223")  # no constant was chosen on these


@dataclass(frozen=True)
class Record:
    name: str
    preset: str
    band: tuple[float, float]  # the peer's, in Hz
    rate: float
    samples: Array
    # For each true event, in seconds: when a firing may come, what its delay counts from, and until when it is early.
    opens: Array
    closes: Array
    zero: Array
    early: Array
    noise: Array | None = None  # other background of the same kind, without events


def hearts(folder: Path, held_back: bool) -> Iterator[Record]:
    """A beat is early up to 5 ms after its R peak."""
    for header in sorted(folder.glob("*.hea")):
        if (header.stem in HELD_BACK) == held_back:
            (lead, *_), rate = read_record(header)
            peaks = beat_times(header)
            yield Record(
                header.stem, "ecg", (8, 20), rate, lead, peaks - BEAT_TOLERANCE, peaks + BEAT_TOLERANCE, peaks, peaks + 0.005
            )


def pink(rng: np.random.Generator, n: int) -> Array:
    spectrum = np.fft.rfft(rng.normal(size=n))
    spectrum[0] = 0
    x = np.fft.irfft(spectrum / np.sqrt(np.arange(len(spectrum)).clip(1)), n)
    return np.asarray(x / x.std())


Range = tuple[float, float]


def bursts(
    name: str, preset: str, band: Range, rate: int, sd: float, every: int, height: Range, hz: Range, seconds: Range
) -> Record:
    """Add oscillations with a cos² envelope to 1/f noise. One is early up to its middle."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    x, count = sd * pink(rng, SIMULATED_SECONDS * rate), SIMULATED_SECONDS // every
    onsets, lengths = (np.arange(count) + rng.uniform(0.1, 0.8, count)) * every, rng.uniform(*seconds, count)
    for onset, length in zip(onsets, lengths, strict=True):
        n = np.arange(int(onset * rate) + 1, int((onset + length) * rate))
        t = n / rate - onset
        x[n] += (
            rng.uniform(*height) * np.sin(np.pi * t / length) ** 2 * np.cos(2 * np.pi * (rng.uniform(*hz) * t + rng.uniform()))
        )
    return Record(name, preset, band, rate, x, onsets, onsets + lengths, onsets, onsets + lengths / 2, sd * pink(rng, len(x)))


def ripples(seeds: list[int], height: Range) -> Iterator[Record]:
    """A ripple is early up to 35 ms after its onset."""
    for seed in seeds:
        r = bursts(f"ripples-{height[0]}-{seed}", "ripples", (100, 250), 1250, 80, 3, height, (140, 180), (0.06, 0.12))
        yield replace(r, early=r.zero + 0.035)


def spindles(seeds: list[int], height: Range) -> Iterator[Record]:
    for seed in seeds:
        yield bursts(f"spindles-{height[0]}-{seed}", "spindles", (11, 16), 200, 15, 15, height, (12.3, 13.7), (0.9, 1.8))
