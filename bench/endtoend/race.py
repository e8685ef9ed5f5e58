"""From a file to its events, beside alphacsc.

The peers get the preset's band, rate and atom length, and as many atoms. Three choices are then made in their favour:
- Their imports and compilation are off the clock, while acscflow is timed as a whole process.
- They have no notion of an event, so the reference chooses how their activations are merged and thresholded.
  Every row of acscflow's events counts.
- They are run for more and more iterations, and credited with the first run that is as good as acscflow, or else as their best.
"""

import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import program
from common.markdown import duration, print_header, print_row
from common.measure import Failed, measured
from common.scores import Array
from workloads import Workload

ATOMS = 3  # acscflow's default
ITERATIONS = {"OnlineCDL": [3, 10, 30, 100, 300], "BatchCDL": [1, 3, 10, 30, 60]}
AS_GOOD = 0.005  # of F1
MERGES = (0.1, 0.3, 0.6)  # of an atom's length
THRESHOLDS = (0, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.45)  # of a large event


@dataclass(frozen=True)
class Attempt:
    iterations: int
    cpu: float
    megabytes: float
    f1: float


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


def attempts(work: Workload, file: Path, learner: str, reg: float, target: float, patience: float) -> list[Attempt]:
    """Run a learner ever longer, until it reaches the target or has used up its patience, in seconds."""
    out, deadline = file.with_name("peer.npz"), time.monotonic() + patience
    job = {name: getattr(work, name) for name in ("rate", "highpass", "lowpass", "fit_rate", "atom_seconds")}
    job |= {"file": str(file), "out": str(out), "learner": learner, "atoms": ATOMS, "reg": reg}
    made: list[Attempt] = []
    for iterations in ITERATIONS[learner]:
        command = [sys.executable, Path(__file__).with_name("alphacsc_run.py"), json.dumps(job | {"iterations": iterations})]
        try:
            # Without a first result there is nothing to compare, so that run may take as long as it needs.
            cost = measured(*command, timeout=max(deadline - time.monotonic(), 0) if made else None)
        except Failed as error:
            print(f"{work.title}, {learner}, {iterations} iterations: {error}", file=sys.stderr)
            break
        with np.load(out) as result:
            made.append(Attempt(iterations, float(result["cpu"]), cost.megabytes, best_f1(work, result["rows"])))
        if made[-1].f1 >= target:
            break
    return made


def race(binary: Path, work: Workload, repeats: int, reg: float, patience: float) -> None:
    title = f"{work.title}, {len(work.x)} × {work.x.shape[1] / work.rate:.0f} s"
    with TemporaryDirectory() as folder:
        file = Path(folder, "signal.npy")
        np.save(file, np.ascontiguousarray(work.x.T, np.float32))
        runs = [program.run(binary, file, "--rate", work.rate, *work.flags.split()) for _ in range(repeats)]
        ours = sorted(runs, key=lambda run: run.cost.cpu)[repeats // 2]
        f1 = work.f1(ours.by_atom())
        print_row(title, "acscflow", duration(ours.cost.cpu), "1", f"{ours.cost.megabytes:.0f} MB", f"{f1:.3f}")
        for learner in ITERATIONS:
            made = attempts(work, file, learner, reg, f1 - AS_GOOD, patience)
            if not made:
                raise Failed(f"{learner} gave no result for {work.title}")
            target = min(f1, max(attempt.f1 for attempt in made)) - AS_GOOD
            peer = next(attempt for attempt in made if attempt.f1 >= target)
            name = f"`{learner}`, {peer.iterations} iterations (tried up to {made[-1].iterations})"
            print_row(
                "", name, duration(peer.cpu), f"{peer.cpu / ours.cost.cpu:.3g}", f"{peer.megabytes:.0f} MB", f"{peer.f1:.3f}"
            )


def print_titles() -> None:
    print_header("Recording", "Program", "CPU time", "Over acscflow's", "Peak memory", "F1")
