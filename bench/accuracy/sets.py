"""The labelled sets, and how one record of each is run and scored."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import cases
import detectors
import numpy as np
from common.program import Run
from common.program import run as run_program
from common.recordings import BEAT_TOLERANCE, beat_times, read_record
from common.scores import Array, Tally, match
from scipy import signal

FETAL_TOLERANCE = 0.05
SLOW_RATE = 64
SPINDLE_TOLERANCE = 0.75
SPINDLE_RATES = (50, 100, 200)
SPINDLE_SECONDS = 1800


@dataclass(frozen=True)
class Job:
    """One record to score."""

    record: str
    program: Path
    shared: Path
    flags: list[str]  # beyond the preset's
    with_peer: bool
    keep: Path | None

    def header(self, folder: str) -> Path:
        return self.shared / "data/signals" / folder / f"{self.record}.hea"

    def run(self, source: Path | str, flags: str, stdin: bytes = b"") -> Run:
        return run_program(self.program, source, *flags.split(), *self.flags, stdin=stdin, keep=self.keep)


@dataclass(frozen=True)
class Score:
    ours: Tally
    peer: Tally | None
    cpu: float


def best(choices: list[Array], truth: Array, tolerance: float) -> Tally:
    """Score the train of events that fits the labels best."""
    return max((match(times, truth, tolerance) for times in [*choices, np.empty(0)]), key=lambda tally: tally.f1)


def beats(folder: str, how: str, job: Job) -> Score:
    """Score an ECG read as a "file", with "no flags", "slowly" sampled, as a "live" stream, or with its leads as a "group".

    The peer gets the first lead.
    """
    header = job.header(folder)
    (first, *_), rate = read_record(header)
    if how == "live":
        run = job.run("-", f"--preset ecg --rate {rate} --dtype float32 --unit mV", first.astype("<f4").tobytes())
    elif how == "slowly":
        first, rate = signal.resample_poly(first, SLOW_RATE, int(rate)), SLOW_RATE
        with TemporaryDirectory() as temporary:
            np.save(Path(temporary, "slow.npy"), first)
            run = job.run(Path(temporary, "slow.npy"), f"--preset ecg --rate {rate}")
    elif how == "no flags":
        run = job.run(header, "--channels 0")
    else:
        run = job.run(header, "--preset ecg " + ("--group all" if how == "group" else "--channels 0"))
    truth = beat_times(header)
    peer = match(detectors.cached(detectors.xqrs, first, rate), truth, BEAT_TOLERANCE) if job.with_peer else None
    return Score(match(run.times, truth, BEAT_TOLERANCE), peer, run.cost.cpu)


def fetal(folder: str, job: Job) -> Score:
    header = job.header(folder)
    run = job.run(header, "--preset fetal --group all")
    truth, peer = beat_times(header, "fqrs"), None
    if job.with_peer:
        leads, times = detectors.cached(detectors.fetal_beats, *read_record(header)).T
        peer = best([times[leads == lead] for lead in np.unique(leads)], truth, FETAL_TOLERANCE)
    return Score(best(run.by_atom(), truth, FETAL_TOLERANCE), peer, run.cost.cpu)


def spindles(job: Job) -> Score:
    """Score half an hour of 1/f noise of 15 µV with four spindles a minute, from faint to clear. Records are RATEHz-SEED."""
    rate, seed = map(int, job.record.split("Hz-"))
    rng, makers = np.random.default_rng([rate, seed]), cases.module(job.shared, "more_inputs")
    x, truth = makers.eeg(rng, SPINDLE_SECONDS), makers.scattered(rng, SPINDLE_SECONDS // 15, SPINDLE_SECONDS)
    sleepers_hz = rng.uniform(12.5, 14)
    for time in truth:
        height, hz, seconds, phase = rng.uniform([12, sleepers_hz - 0.7, 0.8, 0], [40, sleepers_hz + 0.7, 2, 2 * np.pi])
        makers.add_burst(x, makers.EEG_RATE, time, height, hz, seconds, phase)
    x = signal.resample_poly(x, rate, makers.EEG_RATE)
    with TemporaryDirectory() as folder:
        np.save(Path(folder, "sleep.npy"), x)
        run = job.run(Path(folder, "sleep.npy"), f"--preset spindles --rate {rate}")
    peer = match(detectors.cached(detectors.yasa_spindles, x, rate), truth, SPINDLE_TOLERANCE) if job.with_peer else None
    return Score(match(run.times, truth, SPINDLE_TOLERANCE), peer, run.cost.cpu)


@dataclass(frozen=True)
class Set:
    title: str
    peer: str
    score: Callable[[Job], Score]
    folder: str = ""  # none if it is simulated

    def records(self, shared: Path, seeds: list[int]) -> list[str]:
        if not self.folder:
            return [f"{rate}Hz-{seed}" for rate in SPINDLE_RATES for seed in seeds]
        return sorted(header.stem for header in (shared / "data/signals" / self.folder).glob("*.hea"))


def ecg_set(title: str, folder: str, how: str) -> Set:
    return Set(title, "XQRS", partial(beats, folder, how), folder)


FETAL_FOLDER = "ecg_fetal_cinc2013"
SETS = {
    "mitdb": ecg_set("MIT-BIH, first lead", "ecg_mitdb", "file"),
    "mitdb-auto": ecg_set("The same, with no preset", "ecg_mitdb", "no flags"),
    "mitdb-slow": ecg_set(f"The same, resampled to {SLOW_RATE} Hz", "ecg_mitdb", "slowly"),
    "mitdb-live": ecg_set("The same, as a live stream", "ecg_mitdb", "live"),
    "mitdb-group": ecg_set("MIT-BIH, both leads as a group", "ecg_mitdb", "group"),
    "nstdb": ecg_set("Noise stress test, first lead", "ecg_nstdb", "file"),
    "nstdb-live": ecg_set("Noise stress test, as a live stream", "ecg_nstdb", "live"),
    "fetal": Set("Fetal beats, best atom by the labels", "Template subtraction", partial(fetal, FETAL_FOLDER), FETAL_FOLDER),
    "spindles": Set("Simulated spindles", "YASA", spindles),
}

METHOD = f"""\
Every row of `events` counts, at the preset's defaults. Events are matched one to one: within {BEAT_TOLERANCE * 1000:.0f} ms \
for beats (`--preset ecg`),
{FETAL_TOLERANCE * 1000:.0f} ms for fetal beats (`--preset fetal --group all`) and {SPINDLE_TOLERANCE} s for spindles \
(`--preset spindles`). A live stream is the
first lead on standard input. XQRS (from wfdb) and YASA run at their defaults, XQRS always on the first lead.
For fetal beats the labels choose our atom, and the peer's lead; that peer subtracts the mother's beats
and runs XQRS at half speed.
The spindles are 12 to 40 µV high, in half an hour of 1/f noise of 15 µV, at 50, 100 and 200 Hz.
"""
