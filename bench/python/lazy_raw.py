"""An hour of 64 channels: acscflow.run on a lazy MNE Raw, against the command on the same EDF file.

    python bench/python/lazy_raw.py [ROUNDS]

Needs the package with its extra [mne], and edfio and psutil. Memory is the peak of Python and the program together.
"""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

RATE, CHANNELS, SECONDS = 256, 64, 3600
MOST_BYTES = 1e9


def write(path: str) -> None:
    import edfio
    import numpy as np

    random = np.random.default_rng(0)
    lags = np.arange(-RATE // 4, RATE // 4)
    wave = 80 * np.exp(-((lags / RATE / 0.02) ** 2)) - 30 * np.exp(-(((lags / RATE - 0.08) / 0.05) ** 2))
    signals = []
    for channel in range(CHANNELS):
        samples = random.normal(0, 10, SECONDS * RATE)
        samples[random.integers(RATE, len(samples) - RATE, (SECONDS // 4, 1)) + lags] += wave
        signals.append(edfio.EdfSignal(samples, RATE, label=f"E{channel}", physical_dimension="uV"))
    edfio.Edf(signals).write(path)


def cpu_seconds() -> float:
    return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))


def call(how: str, path: str) -> None:
    """Print the seconds that one call takes, on the clock and on the processors."""
    if how == "raw":
        import mne

        from acscflow import run

        raw = mne.io.read_raw(path, verbose="error")
    began, used = time.perf_counter(), cpu_seconds()
    if how == "raw":
        run(raw)
    else:
        with tempfile.TemporaryDirectory() as out:
            subprocess.run([sys.executable, "-m", "acscflow", "run", path, "--out", out], check=True, capture_output=True)
    print(time.perf_counter() - began, cpu_seconds() - used)


def measure(how: str, path: Path) -> tuple[float, float, float]:
    process, peak = psutil.Popen([sys.executable, __file__, how, path], stdout=subprocess.PIPE), 0
    while process.poll() is None:
        try:
            peak = max(peak, sum(member.memory_info().rss for member in [process, *process.children(recursive=True)]))
        except psutil.NoSuchProcess:
            pass
        time.sleep(0.1)
    wall, cpu = map(float, process.communicate()[0].split())
    print(f"{how:8} {wall:6.1f} s, {cpu:6.1f} s of CPU, {peak / 1e6:4.0f} MB", flush=True)
    return wall, cpu, peak


def main(rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hour.edf")
        write(str(path))
        pairs = [(measure("raw", path), measure("command", path)) for _ in range(rounds)]
    wall, cpu = (statistics.median(raw[i] / command[i] for raw, command in pairs) for i in (0, 1))
    print(f"The Raw takes {wall:.2f} times the command's time, and {cpu:.2f} times its CPU time.")
    if max(raw[2] for raw, _ in pairs) >= MOST_BYTES:
        sys.exit("the Raw takes 1 GB or more")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        call(*sys.argv[1:])
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 3)
