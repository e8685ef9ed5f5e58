"""From a file to its events, beside alphacsc.

The peers get the preset's band, rate and atom length, and as many atoms. Three choices are then made in their favour:
- Their imports and compilation are off the clock, while acscflow is timed as a whole process.
- They have no notion of an event, so the reference chooses how their activations are merged and thresholded.
  Every row of acscflow's events counts.
- "At its shortest" is the fewest iterations that are as good as acscflow, or else as the peer's best.
  A user without a reference could not know that number, so the default number is run too.
"""

import json
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import program
from common.markdown import duration, print_header, print_row
from common.measure import TimedOut, measured
from common.scores import Array
from workloads import Workload

ATOMS = 3  # acscflow's default
ITERATIONS = {"OnlineCDL": [3, 10, 30, 100, 300], "BatchCDL": [1, 3, 10, 30, 60]}
DEFAULT_ITERATIONS = 60  # of both learners
AS_GOOD = 0.005  # of F1
MERGES = (0.1, 0.3, 0.6)  # of an atom's length
THRESHOLDS = (0, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.45)  # of a large event


@dataclass(frozen=True)
class Attempt:
    iterations: int
    cpu: float
    megabytes: float
    f1: float

    def cells(self, ours: "Attempt") -> list[object]:
        costs = [duration(self.cpu), f"{self.cpu / ours.cpu:.3g}", f"{self.megabytes:.0f} MB"]
        return [self.iterations or "", *costs, f"{self.f1:.3f}"]


def merged(rows: Array, reach: float) -> Array:
    """Let each activation, from the largest down, take in those within reach. Rows are atom, seconds and height."""
    rows = rows[np.argsort(rows[:, 1])]
    starts, stops = np.searchsorted(rows[:, 1], [rows[:, 1] - reach, rows[:, 1] + reach])
    free, events = rows[:, 2].copy(), []
    for i in np.argsort(-rows[:, 2]):
        if free[i] > 0:
            events.append([*rows[i, :2], free[starts[i] : stops[i]].sum()])
            free[starts[i] : stops[i]] = 0
    return np.array(events)


def best_f1(work: Workload, rows: Array) -> float:
    scores = [0.0]
    for share in MERGES if len(rows) else ():
        atom, seconds, height = merged(rows, share * work.atom_seconds).T
        for threshold in THRESHOLDS:
            kept = height > threshold * np.quantile(height, 0.95)
            scores.append(work.f1([seconds[kept & (atom == k)] for k in np.unique(atom)]))
    return max(scores)


@dataclass(frozen=True)
class Peer:
    work: Workload
    file: Path
    learner: str
    reg: float

    def attempt(self, iterations: int, timeout: float | None) -> Attempt:
        out = self.file.with_name("peer.npz")
        job = {name: getattr(self.work, name) for name in ("rate", "highpass", "lowpass", "fit_rate", "atom_seconds")}
        job |= {"file": str(self.file), "out": str(out), "learner": self.learner}
        job |= {"atoms": ATOMS, "reg": self.reg, "iterations": iterations}
        cost = measured(sys.executable, Path(__file__).with_name("alphacsc_run.py"), json.dumps(job), timeout=timeout)
        with np.load(out) as result:
            return Attempt(iterations, float(result["cpu"]), cost.megabytes, best_f1(self.work, result["rows"]))

    def shortest(self, rival_f1: float, patience: float) -> Attempt:
        """Run ever longer, until as good as the rival or out of patience, in seconds. The first run takes what it needs."""
        deadline = time.monotonic() + patience
        fewest, *more = ITERATIONS[self.learner]
        made = [self.attempt(fewest, None)]
        with suppress(TimedOut):
            while more and made[-1].f1 < rival_f1 - AS_GOOD:
                made.append(self.attempt(more.pop(0), max(deadline - time.monotonic(), 0)))
        target = min(rival_f1, max(attempt.f1 for attempt in made)) - AS_GOOD
        return next(attempt for attempt in made if attempt.f1 >= target)


def race(binary: Path, work: Workload, repeats: int, reg: float, patience: float, at_default: bool) -> None:
    title = f"{work.title}, {len(work.x)} × {work.x.shape[1] / work.rate:.0f} s"
    with TemporaryDirectory() as folder:
        file = Path(folder, "signal.npy")
        np.save(file, np.ascontiguousarray(work.x.T, np.float32))
        runs = [program.run(binary, file, "--rate", work.rate, *work.flags.split()) for _ in range(repeats)]
        median = sorted(runs, key=lambda run: run.cost.cpu)[repeats // 2]
        ours = Attempt(0, median.cost.cpu, median.cost.megabytes, work.f1(median.by_atom()))
        print_row(title, "acscflow", *ours.cells(ours))
        for learner in ITERATIONS:
            peer = Peer(work, file, learner, reg)
            print_row("", f"`{learner}`, at its shortest", *peer.shortest(ours.f1, patience).cells(ours))
            if at_default:
                try:
                    print_row("", f"`{learner}`, at its default", *peer.attempt(DEFAULT_ITERATIONS, patience).cells(ours))
                except TimedOut as error:
                    print_row("", f"`{learner}`, at its default", DEFAULT_ITERATIONS, error, "", "", "")


def print_titles() -> None:
    print_header("Recording", "Program", "Iterations", "CPU time", "Over acscflow's", "Peak memory", "F1")
