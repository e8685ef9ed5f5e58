"""Simulated recordings, each with a table of its events' true measures."""

import numpy as np
import pandas as pd
from common.scores import Array
from numpy.random import Generator

CLAMP_RATE, EEG_RATE = 10_000, 200


def pink(rng: Generator, n: int) -> Array:
    """Return 1/f noise with an sd of 1."""
    spectrum = np.fft.rfft(rng.normal(size=n))
    spectrum[0] = 0
    noise = np.fft.irfft(spectrum / np.sqrt(np.arange(len(spectrum)).clip(1)), n)
    return noise / float(noise.std())


def currents(rng: Generator, noise_pa: float) -> tuple[Array, pd.DataFrame]:
    """Return a minute with 5 inward currents a second, of 15 to 45 pA, whose time constants of decay are 4 to 16 ms."""
    n = 60 * CLAMP_RATE
    signal = noise_pa * (rng.normal(size=n) + pink(rng, n) / 2)
    t = np.arange(CLAMP_RATE // 8) / CLAMP_RATE
    rows = []
    for start in np.sort(rng.integers(CLAMP_RATE // 4, n - CLAMP_RATE // 4, 300)):
        size, tau = rng.uniform(15, 45), rng.uniform(0.004, 0.016)
        shape = np.exp(-t / tau) - np.exp(-t / rng.uniform(0.0004, 0.0008))
        shape /= shape.max()
        peak = int(shape.argmax())
        signal[start : start + len(t)] -= size * shape
        rise = np.diff(np.interp([0.1, 0.9], shape[:peak], t[:peak]))[0]
        decay = np.interp(-1 / np.e, -shape[peak:], t[peak:]) - t[peak]
        rows.append((start / CLAMP_RATE + t[peak], tau, size, rise, decay, -size * shape.sum() / CLAMP_RATE))
    return signal, pd.DataFrame(rows, columns=["time_s", "tau_s", "peak_to_peak", "rise_s", "decay_s", "area"])


def spindles(rng: Generator) -> tuple[Array, pd.DataFrame]:
    """Return half an hour of EEG with spindles of 22 to 40 µV, 12 to 14.5 Hz and 0.8 to 2 s, under a Hann window."""
    signal = 15 * pink(rng, 1800 * EEG_RATE)
    rows = []
    for time in np.arange(5, 1795, 12) + rng.uniform(-3, 3, 150):
        hz, seconds = rng.uniform(12, 14.5), rng.uniform(0.8, 2)
        at = np.arange(int((time - seconds / 2) * EEG_RATE) + 1, int((time + seconds / 2) * EEG_RATE))
        t = at / EEG_RATE - time
        signal[at] += rng.uniform(22, 40) * np.cos(np.pi * t / seconds) ** 2 * np.cos(2 * np.pi * hz * t + rng.uniform(0, 7))
        rows.append((time, hz, seconds))
    return signal, pd.DataFrame(rows, columns=["time_s", "frequency_hz", "duration_s"])


def blinks(rng: Generator) -> tuple[Array, Array, Array]:
    """Return five minutes of EEG, the blinks to add to it, and their times. They differ twofold in height and in length."""
    t = np.arange(300 * EEG_RATE) / EEG_RATE
    times = np.arange(3, 297, 4) + rng.uniform(-1.2, 1.2, 74)
    times = np.sort(np.concatenate([times, times[::6] + rng.uniform(0.45, 0.7, 13)]))
    added = np.zeros_like(t)
    for time in times:
        own = (t - time) / rng.uniform(0.7, 1.4)
        added += rng.uniform(130, 260) * (
            0.8 * np.exp(-((own / 0.045) ** 2) / 2) + 0.35 * np.exp(-(((own - 0.08) / 0.075) ** 2) / 2)
        )
    return 15 * pink(rng, len(t)), added, times
