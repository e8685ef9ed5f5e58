"""Simulated signal, and the program's own commands."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import acscflow

CHECKOUT = Path(__file__).resolve().parents[2]
COMMAND = [sys.executable, "-m", "acscflow"]
RATE = 300


def spike(lags):
    return np.exp(-((lags / 0.015) ** 2)) - 0.4 * np.exp(-(((lags - 0.05) / 0.03) ** 2))


def simulate(seconds=60, channels=2, seed=0):
    """Return channels x time, and the samples at which a spike peaks on every channel."""
    random = np.random.default_rng(seed)
    peaks = np.arange(1, seconds - 1, 2) * RATE + random.integers(0, RATE // 2, (seconds - 1) // 2)
    samples = random.normal(0, 0.03, (channels, seconds * RATE))
    lags = np.arange(-RATE // 4, RATE // 4)
    for peak in peaks:
        samples[:, peak + lags] += spike(lags / RATE)
    return samples, peaks


def assert_found(found, truth, within=1):
    """Assert that there is one event for each true one, and no other."""
    assert len(found) == len(truth)
    np.testing.assert_allclose(np.sort(np.asarray(found)), np.sort(truth), rtol=0, atol=within)


def command(*arguments):
    return subprocess.run([*COMMAND, *map(str, arguments)], check=True, capture_output=True, text=True, timeout=120)


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


class Pipeline:
    """A broker on loopback, and the three stages after ingest."""

    def __init__(self, folder):
        self.out = folder / "out"
        self.store = folder / "store"
        self.processes = []

    def start(self, *arguments, **options):
        self.processes.append(subprocess.Popen([*COMMAND, *map(str, arguments)], **options))
        return self.processes[-1]

    def __enter__(self):
        broker = self.start("broker", "--listen=127.0.0.1:0", "--store", self.store, stderr=subprocess.PIPE)
        self.url = next(entry["url"] for entry in map(json.loads, broker.stderr) if "url" in entry)
        for stage in ["segmenter"], ["fitter", "--atoms=1", "--warm-up=15s"], ["sink", "--out", self.out, "--roll-every=1s"]:
            self.start(*stage, "--nats", self.url, "--log-level=warn")
        return self

    def stored(self, enough):
        """Return the folder's result, once it is enough."""
        until(lambda: any(self.out.glob("weights/**/*.parquet")) and (self.out / "_journal/commit.json").exists())
        until(lambda: enough(acscflow.load(self.out)))
        return acscflow.load(self.out)

    def __exit__(self, *_):
        for process in reversed(self.processes):
            process.send_signal(signal.SIGINT)
            try:
                process.communicate(timeout=20)
            finally:
                process.kill()
