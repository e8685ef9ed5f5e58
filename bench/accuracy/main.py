"""Score acscflow on the labelled sets. A run of everything at the defaults writes its tables into docs/accuracy.md."""

import argparse
import os
import shlex
import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

import cases
import classes
import labelled
import sets
import tables
from common import places, program
from common.measure import Failed

PARTS = [*sets.SETS, "classes", "labelled", "cases"]
SEEDS = [0, 1, 2]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/accuracy/run", description=__doc__)
    program.add_argument(parser)
    parser.add_argument("--sets", nargs="+", choices=PARTS, default=PARTS, help="the sets to score (default: all)")
    parser.add_argument("--records", nargs="+", metavar="NAME", help="only these records or cases, such as 108 a01 fast_heart")
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS, help="of the simulations (default: 0 1 2)")
    parser.add_argument("--flags", type=shlex.split, default=[], help="more flags for every run, as in --flags='--atoms 5'")
    parser.add_argument("--no-peers", action="store_true", help="leave out the other detectors, whose results are cached")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the sets' results and reports in this new folder")
    parser.add_argument("--jobs", type=int, default=min(os.cpu_count() or 1, 2), help="records to run at once")
    parser.add_argument("--shared", type=Path, default=places.SHARED, help="the folder that holds data/ and checks/")
    parser.add_argument("--page", type=Path, help="write the tables into this page, whatever was chosen")
    args = parser.parse_args()
    if not (args.shared / "data/signals").is_dir():
        parser.error(f"{args.shared} holds no data/signals: pass --shared DIR")
    if (args.sets, args.seeds) == (PARTS, SEEDS) and not (args.records or args.flags or args.no_peers or args.page):
        args.page = places.ROOT / "docs/accuracy.md"
    args.program = program.located(args.program)
    return args


def score_set(pool: Executor, args: argparse.Namespace, name: str, failures: list[str]) -> dict[str, sets.Score]:
    described, pending, scores = sets.SETS[name], {}, {}
    records = described.records(args.shared, args.seeds)
    if not records:
        failures.append(f"{name}: no records in {described.folder}")
    for record in records:
        if not args.records or record in args.records:
            keep = args.keep and args.keep / name / record
            job = sets.Job(record, args.program, args.shared, args.flags, not args.no_peers, keep)
            pending[record] = pool.submit(described.score, job)
    for record, future in pending.items():
        try:
            score = scores[record] = future.result()
        except Failed as error:
            failures.append(f"{name} {record}: {error}")
            continue
        ours, peer = score.ours, f"  peer {score.peer.f1:.4f}" if score.peer else ""
        counts = f"{ours.missed:4} of {ours.found + ours.missed:4} missed, {ours.extra:4} extra"
        print(f"{name:11} {record:8} F1 {ours.f1:.4f}  {counts}  {score.cpu:5.2f} s CPU{peer}", flush=True)
    return scores


def score_cases(pool: Executor, args: argparse.Namespace, failures: list[str]) -> list[tuple[cases.Case, cases.Verdict]]:
    chosen = [case for case in cases.written(args.shared, args.seeds) if not args.records or case.name in args.records]
    pending = [pool.submit(cases.judge, args.program, args.shared, args.flags, case) for case in chosen]
    verdicts = []
    for case, future in zip(chosen, pending, strict=True):
        try:
            verdict = future.result()
        except Failed as error:
            failures.append(f"{case.name}, seed {case.seed}: {error}")
            continue
        verdicts.append((case, verdict))
        print(f"{'pass' if verdict.passed else 'FAIL'}  {case.name:21} seed {case.seed}  {verdict.figures}", flush=True)
    return verdicts


def main() -> None:
    args = parse()
    failures: list[str] = []
    with ProcessPoolExecutor(args.jobs) as pool:
        scores = {name: score_set(pool, args, name, failures) for name in args.sets if name in sets.SETS}
        classed = pool.submit(classes.scored, args.program, args.shared, args.flags) if "classes" in args.sets else None
        others = [labelled.scored(pool, args.program, args.shared)] if "labelled" in args.sets else []
        others += [classed.result()] if classed else []
        verdicts = score_cases(pool, args, failures) if "cases" in args.sets else []
    scores = {name: records for name, records in scores.items() if records}
    parts = [tables.of_sets(scores)] if scores else []
    parts += others
    parts += [tables.of_cases(verdicts)] if verdicts else []
    print("", *parts, sep="\n")
    if failures or not parts:
        sys.exit("\n".join(failures) or "none of the chosen sets has such --records")
    if args.page:
        tables.write(args.page, "\n".join([sets.METHOD, *parts]))
        print(f"Wrote {args.page}")


if __name__ == "__main__":
    main()
