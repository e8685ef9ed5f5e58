"""Time acscflow from a file to its events. For a look in about three minutes, pass --quick with one part."""

import argparse
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import race
from common import places, program
from common.markdown import duration, print_header, print_row
from common.measure import Failed, machine
from workloads import LFP_RATE, WORKLOADS, save_lfp_channels

PARTS = ["peers", "older", "groups"]
LFP_FLAGS = ["--rate", LFP_RATE, "--preset", "lfp"]
OLDER_CHANNELS, OLDER_SECONDS, GROUP_SECONDS = 16, 900, 300
QUICK_SECONDS = {"ecg": 300, "lfp": 60, "tetrode": 10}


def parse() -> argparse.Namespace:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(prog="bench/endtoend/run", description=__doc__, epilog=race.__doc__, formatter_class=layout)
    program.add_argument(parser)
    parser.add_argument("--only", nargs="+", choices=PARTS, help="the parts to run (default: all, but older needs --older)")
    parser.add_argument("--older", type=Path, metavar="PROGRAM", help="an earlier build, to compare CPU time with")
    parser.add_argument("--recordings", nargs="+", choices=WORKLOADS, default=list(WORKLOADS), help="for the peers (all)")
    parser.add_argument("--channels", nargs="+", type=int, default=[4, 8, 16, 32, 64], help="sizes of the groups (4 to 64)")
    parser.add_argument("--seconds", type=float, help="of signal (default: whole recordings; 900 for older, 300 for groups)")
    parser.add_argument("--repeats", type=int, default=3, help="runs of acscflow, of which the median counts (3)")
    parser.add_argument("--patience", type=float, help="seconds after which a peer is stopped (600; 25 with --quick)")
    parser.add_argument("--reg", type=float, default=0.2, help="the peers' share of the largest useful λ (0.2)")
    parser.add_argument("--quick", action="store_true", help="peers: excerpts, shortest runs only; groups: one run each")
    parser.add_argument("--signals", type=Path, default=places.SIGNALS, help="the folder of the recordings")
    args = parser.parse_args()
    args.only = args.only or [part for part in PARTS if part != "older" or args.older]
    args.patience = args.patience or (25 if args.quick else 600)
    if "older" in args.only and not args.older:
        parser.error("the part older needs --older PROGRAM")
    if min(args.repeats, args.patience, args.reg, args.seconds or 1, *args.channels) <= 0:
        parser.error("sizes, repeats, patience and reg must be positive")
    if not args.signals.is_dir():
        parser.error(f"there is no folder {args.signals}: pass --signals DIR")
    args.program = program.located(args.program)
    return args


def peers(args: argparse.Namespace, _: Path) -> None:
    race.print_titles()
    for name in args.recordings:
        work = WORKLOADS[name](args.signals, args.seconds or (QUICK_SECONDS[name] if args.quick else None))
        race.race(args.program, work, args.repeats, args.reg, args.patience, at_default=not args.quick)
    print("\nF1 is against the beat labels for the ECG, theta troughs for the LFP, and threshold crossings for the tetrode.")


def older(args: argparse.Namespace, file: Path) -> None:
    seconds, builds = args.seconds or OLDER_SECONDS, [program.located(args.older), args.program]
    save_lfp_channels(file, args.signals, OLDER_CHANNELS, seconds)
    # The two take turns, so that a change in the machine's load falls on both.
    rounds = [[program.run(build, file, *LFP_FLAGS) for build in builds] for _ in range(args.repeats)]
    print_header(
        f"{OLDER_CHANNELS} channels of LFP, {seconds:g} s", "CPU time", "Over the older", "Wall", "Peak memory", "Events"
    )
    for i, name in enumerate(["Older", "This"]):
        costs = [runs[i].cost for runs in rounds]
        ratio = median(runs[i].cost.cpu / runs[0].cost.cpu for runs in rounds)
        cpu, wall, peak = median(c.cpu for c in costs), median(c.wall for c in costs), max(c.megabytes for c in costs)
        print_row(name, duration(cpu), f"{ratio:.2f}", duration(wall), f"{peak:.0f} MB", f"{len(rounds[0][i].times):,}")


def groups(args: argparse.Namespace, file: Path) -> None:
    seconds = args.seconds or GROUP_SECONDS
    print_header(f"Channels at 1 kHz, {seconds:g} s", "CPU time", "For each channel", "Times real time", "Peak memory", "Events")
    for channels in args.channels:
        save_lfp_channels(file, args.signals, channels, seconds)
        runs = [program.run(args.program, file, *LFP_FLAGS, "--group", "all") for _ in range(1 if args.quick else args.repeats)]
        cpu, wall = median(run.cost.cpu for run in runs), median(run.cost.wall for run in runs)
        peak, events = max(run.cost.megabytes for run in runs), len(runs[0].times)
        print_row(channels, duration(cpu), duration(cpu / channels), f"{seconds / wall:.0f}", f"{peak:.0f} MB", f"{events:,}")


def main() -> None:
    args, failures = parse(), []
    print(machine())
    for part in (peers, older, groups):
        if part.__name__ in args.only:
            print(f"\n## {part.__name__}\n")
            try:
                with TemporaryDirectory() as folder:
                    part(args, Path(folder, "lfp.npy"))
            except Failed as error:
                failures.append(f"{part.__name__}: {error}")
    if failures:
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main()
