"""Score triggers that were calibrated on five minutes, on the rest of each recording."""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from common import markdown, program
from common.places import SHARED
from common.scores import Array, Tally
from scipy import signal
from signals import CALIBRATION_SECONDS, Record, hearts, ripples, spindles

Detector = Callable[[Array], Array]  # from samples to the times of firings
HOLD_OFF = {"ecg": 0.2, "ripples": 0.05, "spindles": 0.35}  # the peer's, in seconds


@dataclass
class Score:
    tally: Tally = field(default_factory=Tally)
    delays: list[float] = field(default_factory=list)
    early: int = 0
    noise_firings: int = 0
    noise_minutes: float = 0

    def add(self, r: Record, times: Array, start: float, stop: float) -> "Score":
        """Pair each true event with the first free firing within it."""
        times = times[(times >= start) & (times < stop)]
        events = np.flatnonzero((r.zero >= start) & (r.zero < stop))
        free = found = 0
        for i in events:
            free = max(free, int(np.searchsorted(times, r.opens[i])))
            if free < len(times) and times[free] <= r.closes[i]:
                self.delays.append(times[free] - r.zero[i])
                self.early += times[free] <= r.early[i]
                free, found = free + 1, found + 1
        self.tally += Tally(found, len(events) - found, len(times) - found)
        return self

    def add_rest(self, r: Record, detect: Detector) -> "Score":
        if r.noise is not None:
            self.noise_firings += len(detect(r.noise))
            self.noise_minutes += len(r.noise) / r.rate / 60
        return self.add(r, detect(r.samples), CALIBRATION_SECONDS, np.inf)

    def cells(self) -> list[str]:
        early = self.early / max(self.tally.found + self.tally.missed, 1)
        noise = f"{10 * self.noise_firings / self.noise_minutes:.2f}" if self.noise_minutes else ""
        return [f"{self.tally.f1:.4f}", f"{1000 * np.median(self.delays):.1f} ms", f"{early:.0%}", noise]


def ours(acscflow: Path, folder: Path, r: Record) -> Detector:
    def call(command: str, samples: Array, name: str, *flags: str) -> bytes:
        np.save(folder / name, samples)
        arguments = [str(acscflow), command, name, f"--rate={r.rate}", *flags]
        return subprocess.run(arguments, cwd=folder, check=True, capture_output=True).stdout

    call("run", r.samples[: int(CALIBRATION_SECONDS * r.rate)], "first.npy", f"--preset={r.preset}", "--out=out", "--no-report")
    return lambda x: np.array([json.loads(line)["time_s"] for line in call("trigger", x, "all.npy", "--from=out").splitlines()])


def envelope_detector(r: Record) -> Detector:
    """Fire on the band's smoothed power, at the middle one of the thresholds that the truth finds best on five minutes."""
    band = signal.butter(2, r.band, "bandpass", fs=r.rate, output="sos")
    smooth = signal.butter(1, r.band[0] / 2, fs=r.rate, output="sos")

    def envelope(x: Array) -> Array:
        return np.asarray(np.sqrt(signal.sosfilt(smooth, signal.sosfilt(band, x - x[0]) ** 2).clip(0)))

    def firings(level: Array, threshold: float) -> Array:
        above = np.flatnonzero(level > threshold) / r.rate
        return np.asarray(above[np.diff(above, prepend=-np.inf) > HOLD_OFF[r.preset]])

    first = envelope(r.samples[: int(CALIBRATION_SECONDS * r.rate)])
    thresholds = np.median(first) * np.geomspace(1, 60, 100)
    agreement = np.array([Score().add(r, firings(first, t), 0, CALIBRATION_SECONDS).tally.f1 for t in thresholds])
    threshold = float(np.median(thresholds[agreement == agreement.max()]))
    return lambda x: firings(envelope(x), threshold)


def report(title: str, acscflow: Path, records: Iterable[Record]) -> None:
    own, peer = Score(), Score()
    for r in records:
        with tempfile.TemporaryDirectory() as folder:
            own.add_rest(r, ours(acscflow, Path(folder), r))
        peer.add_rest(r, envelope_detector(r))
    markdown.print_row(title, *(f"{a} ({b})" if a else "" for a, b in zip(own.cells(), peer.cells(), strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    program.add_argument(parser)
    parser.add_argument("--shared", type=Path, default=SHARED, help="the folder that holds data/signals")
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13, 14], help="of the simulations")
    options = parser.parse_args()
    acscflow, mitdb = program.located(options.program), options.shared / "data/signals/ecg_mitdb"
    markdown.print_header("Signal", "F1", "Median delay", "Early", "Firings in 10 min of noise")
    report("MIT-BIH, 17 records used for tuning", acscflow, hearts(mitdb, held_back=False))
    report("MIT-BIH, 8 records held back", acscflow, hearts(mitdb, held_back=True))
    report("Ripples of 145 to 235 µV", acscflow, ripples(options.seeds, (145, 235)))
    report("Spindles of 22 to 40 µV", acscflow, spindles(options.seeds, (22, 40)))
    report("Faint spindles, of 12 to 40 µV", acscflow, spindles(options.seeds, (12, 40)))


if __name__ == "__main__":
    main()
