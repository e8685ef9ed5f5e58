"""The solvers that people use today, each on one thread."""

import importlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from unittest import mock

import sporco.fft
from alphacsc import learn_d_z, learn_d_z_multi, learn_d_z_weighted
from alphacsc.update_z import update_z
from common.measure import Stopwatch
from common.published import alphacsc_atoms
from common.scores import Array
from judge import Finished, Problem, Trace
from sporco.dictlrn.cbpdndl import ConvBPDNDictLearn

sporco.fft.pyfftw_threads = 1
warnings.filterwarnings("ignore", module="alphacsc")

UNLIMITED = 100_000


def unmonitored(clock: Stopwatch) -> Any:
    """Take the objective that learn_d_z computes for its own log off the clock."""
    module = importlib.import_module("alphacsc.learn_d_z")
    paused = clock.paused()(module.compute_X_and_objective)
    return mock.patch.object(module, "compute_X_and_objective", paused)


def lbfgsb(trace: Trace) -> None:
    """alphacsc's implementation of the paper, with its default settings."""
    p = trace.problem
    with unmonitored(trace.clock):
        learn_d_z(
            p.trials,
            *p.atoms.shape,
            reg=p.reg,
            ds_init=p.atoms.copy(),
            n_iter=UNLIMITED,
            random_state=0,
            verbose=0,
            callback=lambda _x, d, z, _reg: trace.record(d, z.swapaxes(0, 1)),
        )


def lgcd(trace: Trace) -> None:
    """alphacsc's locally greedy coordinate descent, which works on the signal over its sd."""
    p = trace.problem
    sd = p.trials.std()

    def record(encoder: Any, _objectives: list[float]) -> None:
        with trace.clock.paused():
            z = encoder.get_z_hat() * sd
        trace.record(encoder.D_hat[:, 0], z)

    learn_d_z_multi(
        p.trials[:, None],
        *p.atoms.shape,
        reg=p.reg / sd,
        D_init=p.atoms[:, None].copy(),
        rank1=False,
        solver_z="lgcd",
        solver_z_kwargs={"tol": 0.1},  # descends faster than 1e-3 or 1
        n_iter=UNLIMITED,
        raise_on_increase=False,
        random_state=0,
        verbose=0,
        callback=record,
    )


def admm(trace: Trace) -> None:
    """SPORCO's ADMM, with z ≥ 0 and no atom wrapping round the end of a trial."""
    p = trace.problem
    onsets = p.trials.shape[1] - p.atoms.shape[1] + 1

    times = []

    def record(solver: Any) -> None:
        # To save time only every fifth iteration is judged. It is credited with the time of the first of the five.
        times.append(trace.clock.seconds())
        if len(times) % 5 == 0:
            z = solver.getcoef()[:onsets, 0].transpose(1, 2, 0)
            trace.record(solver.getdict()[:, 0, 0].T, z, times[-5])

    # The default, self-adjusting penalties descend faster than fixed ones, and consensus faster than PGM.
    settings = {"MaxMainIter": UNLIMITED, "Callback": record, "CBPDN": {"NonNegCoef": True, "NoBndryCross": True}}
    options = ConvBPDNDictLearn.Options(settings, dmethod="cns")
    ConvBPDNDictLearn(p.atoms.T.copy(), p.trials.T, p.reg, options, dmethod="cns", dimK=1, dimN=1).solve()


PUBLISHED = "alphacsc L-BFGS-B"
LEARNERS = {"alphacsc LGCD": lgcd, PUBLISHED: lbfgsb, "SPORCO ADMM": admm}


def learn(learner: Callable[[Trace], None], problem: Problem, budget: float) -> Trace:
    """Run a learner, after a short run that compiles its code and plans its transforms."""
    for allowance in (0, budget):
        trace = Trace(problem, allowance)
        with suppress(Finished):
            learner(trace)
    return trace


def code(problem: Problem, factr: float) -> tuple[float, float]:
    """Return the seconds that alphacsc takes to code weighted trials, and the objective."""
    update_z(problem.trials[:1], problem.atoms, problem.reg)  # compiles its convolution
    clock = Stopwatch()
    z = update_z(
        problem.trials,
        problem.atoms,
        problem.reg,
        sample_weights=problem.weights,
        solver_kwargs={"factr": factr},
    )
    return clock.seconds(), problem.objective(problem.atoms, z.swapaxes(0, 1))


def robust_fit(trials: Array, count: int, length: int, seed: int) -> tuple[float, Array]:
    """Return the seconds and the atoms of alphacsc's αCSC at the paper's settings."""
    learn_d_z_weighted(trials[:4], count, length, reg=0.01, n_iter_global=1, n_iter_optim=2, random_state=0)  # compiles
    clock = Stopwatch()
    with unmonitored(clock):
        atoms = alphacsc_atoms(trials, count, length, seed)
    return clock.seconds(), atoms
