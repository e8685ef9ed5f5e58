"""Recover two rank-1 atoms with `acscflow fit` and with alphacsc's multivariate solver, each on one core.

Trials are those of the paper's robustness experiment, spread over channels by random patterns. acscflow is timed as a whole
process, with its files. alphacsc's start-up is off the clock; the last column takes acscflow's off too.
alphacsc tries each of --regs, and is credited with its best recovery, and with the least time in which one run came close to
that, or to acscflow's if that is lower.
With --seeds 3 --patience 15 this takes about three minutes.
"""

import argparse
import sys
import warnings
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from alphacsc import learn_d_z_multi
from alphacsc.utils.dictionary import get_D
from common import program
from common.markdown import duration, print_header, print_row
from common.measure import Failed, Stopwatch, machine, measured
from common.scores import Array, recovery

CONDITIONS = {"Gaussian noise": 0, "20% of trials corrupted": 0.2}
TRIAL_LENGTH, TRUE_LENGTH, ATOM_LENGTH = 512, 64, 80  # the learned atoms have room to be off centre
NOISE, CORRUPTION = 0.01, 0.1  # sds, beside atoms of unit norm
CLOSE = 0.002  # of recovery
ITERATIONS = 60  # alphacsc's default


class OutOfPatience(Exception):
    """Raised inside alphacsc's callback to end its run."""


@dataclass(frozen=True)
class Outcome:
    recovery: float
    cpu: float


def simulate(count: int, channels: int, corrupted: float, seed: int) -> tuple[Array, Array]:
    """Return trials × channels × samples, in which each atom occurs once, and the atoms."""
    rng, phase = np.random.default_rng(seed), (np.arange(TRUE_LENGTH) + 0.5) / TRUE_LENGTH
    square, triangle = np.sign(0.5 - phase), np.arcsin(np.sin(2 * np.pi * 2 * phase))
    atoms = np.array([np.outer(rng.normal(size=channels), waveform) for waveform in (square, triangle)])
    atoms /= np.linalg.norm(atoms, axis=(1, 2), keepdims=True)
    trials = rng.normal(0, NOISE, (count, channels, TRIAL_LENGTH))
    for trial in trials:
        for atom in atoms:
            onset = rng.integers(TRIAL_LENGTH - TRUE_LENGTH + 1)
            trial[:, onset : onset + TRUE_LENGTH] += rng.uniform() * atom
    for trial in rng.choice(count, round(corrupted * count), replace=False):
        trials[trial] += rng.normal(0, CORRUPTION, trials[trial].shape)
    return trials, atoms


def ours(binary: Path, trials: Array, truth: Array, seed: int) -> Outcome:
    flags = f"--group all --rank 1 --atoms {len(truth)} --atom-length {ATOM_LENGTH} --seed {seed} --workers 1"
    with TemporaryDirectory() as folder:
        source, out = Path(folder, "trials.npy"), Path(folder, "out")
        np.save(source, trials)
        cost = measured(binary, "fit", source, "--out", out, *flags.split())
        return Outcome(recovery(truth, np.load(out / "atoms.npy")).score, cost.cpu)


def peer(trials: Array, truth: Array, seed: int, reg: float, patience: float) -> list[Outcome]:
    """Return where alphacsc stands after each of its steps, with BatchCDL's settings and its fastest coding."""
    clock, outcomes = Stopwatch(), []

    def record(encoder: Any, _objectives: list[float]) -> None:
        seconds = clock.seconds()
        with clock.paused():
            outcomes.append(Outcome(recovery(truth, get_D(encoder.D_hat, trials.shape[1])).score, seconds))
        if seconds > patience:
            raise OutOfPatience

    with suppress(OutOfPatience), redirect_stdout(sys.stderr):
        learn_d_z_multi(
            trials,
            len(truth),
            ATOM_LENGTH,
            n_iter=ITERATIONS,
            reg=reg,
            lmbd_max="scaled",
            rank1=True,
            D_init="chunk",
            solver_z="lgcd",
            solver_z_kwargs={"tol": 0.1},
            raise_on_increase=False,
            random_state=seed,
            verbose=0,
            callback=record,
        )
    return outcomes


def credited(outcomes: list[Outcome], rival: Outcome) -> Outcome:
    """Return the peer's best recovery, with the least time in which it came close to that or to its rival's."""
    best = max(outcome.recovery for outcome in outcomes)
    return Outcome(best, min(outcome.cpu for outcome in outcomes if outcome.recovery >= min(best, rival.recovery) - CLOSE))


def summary(outcomes: list[Outcome]) -> list[str]:
    scores = [outcome.recovery for outcome in outcomes]
    return [f"{median(scores):.4f} ({min(scores):.4f})", duration(median(outcome.cpu for outcome in outcomes))]


def parse() -> argparse.Namespace:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(prog="bench/multichannel/run", description=__doc__, formatter_class=layout)
    program.add_argument(parser)
    parser.add_argument("--seeds", type=int, default=5, help="simulations for each condition (5)")
    parser.add_argument("--trials", type=int, default=100, help="in each simulation (100)")
    parser.add_argument("--channels", type=int, default=8, help="in each trial (8)")
    parser.add_argument("--regs", nargs="+", type=float, default=[0.2, 0.5], help="alphacsc's shares of the largest λ (0.2 0.5)")
    parser.add_argument("--patience", type=float, default=120, help="CPU seconds after which alphacsc is stopped (120)")
    args = parser.parse_args()
    if min(args.seeds, args.trials, args.channels, args.patience, *args.regs) <= 0:
        parser.error("all numbers must be positive")
    args.program = program.located(args.program)
    return args


def main() -> None:
    args = parse()
    warnings.filterwarnings("ignore", module="alphacsc")
    peer(*simulate(2, args.channels, 0, 0), seed=0, reg=args.regs[0], patience=1)  # compiles its code
    print(f"{machine()}. Recovery is the median (and the worst) of {args.seeds} seeds.\n")
    print_header("Condition", "acscflow's recovery", "CPU time", "alphacsc's recovery", "CPU time", "Ratio", "Without start-up")
    for name, corrupted in CONDITIONS.items():
        own, theirs = [], []
        for seed in range(args.seeds):
            trials, truth = simulate(args.trials, args.channels, corrupted, seed)
            own.append(ours(args.program, trials, truth, seed))
            runs = [peer(trials, truth, seed, reg, args.patience) for reg in args.regs]
            theirs.append(credited([outcome for run in runs for outcome in run], own[-1]))
        start_up = median(measured(args.program, "--version").cpu for _ in range(5))
        ratios = [median(their.cpu / (our.cpu - off) for our, their in zip(own, theirs, strict=True)) for off in (0, start_up)]
        print_row(name, *summary(own), *summary(theirs), *(f"{ratio:.3g}" for ratio in ratios))


if __name__ == "__main__":
    try:
        main()
    except Failed as error:
        sys.exit(str(error))
