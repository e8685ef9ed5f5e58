"""Rerun the paper's experiments. Tables go to stdout, and figures to bench/out/paper."""

import argparse
from pathlib import Path

import recordings
import robustness
import solvers
import workspace
from common.places import SIGNALS


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/paper/run.sh", description=__doc__)
    parser.add_argument("--only", choices=["robustness", "solvers", "spikes", "coupling"], help="run one experiment")
    parser.add_argument("--seeds", type=int, default=24, help="for the robust fits (24)")
    parser.add_argument("--plain-seeds", type=int, default=24, help="for α = 2, at up to 15 s a fit (24)")
    parser.add_argument("--mcmc-seeds", type=int, default=3, help="for the published method, at 10 to 30 s a fit (3)")
    parser.add_argument("--alphacsc-seeds", type=int, default=1, help="for alphacsc, at about 3 minutes a fit (1)")
    parser.add_argument("--alphacsc-conditions", type=int, default=5, help="run alphacsc in the first so many conditions (5)")
    parser.add_argument("--data", type=Path, default=SIGNALS, help="the recordings")
    parser.add_argument("--resume", action="store_true", help="reuse the robustness fits of an earlier run")
    options = parser.parse_args()

    failures = []
    for name, experiment in {
        "solvers": solvers.run,
        "spikes": lambda: recordings.spikes(options.data),
        "coupling": lambda: recordings.coupling(options.data),
        "robustness": lambda: robustness.run(options),
    }.items():
        if options.only in (None, name):
            print(f"\n## {name}\n")
            try:
                experiment()
            except workspace.Unmet as reason:
                failures.append(f"{name}: {reason}")
    if failures:
        raise SystemExit("\n".join(failures))


if __name__ == "__main__":
    main()
