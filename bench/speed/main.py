"""Time acscflow against alphacsc and SPORCO, and print the tables of docs/performance.md."""

import argparse
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

import ours
import races
import tables
from common.measure import machine
from common.places import HIPPOCAMPUS, SIGNALS

PARTS = ["learning", "coding", "robustness", "kernel", "stream"]
LFP = SIGNALS / HIPPOCAMPUS


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/speed/run", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run (default: all)")
    parser.add_argument("--seeds", type=int, default=3, help="seeds for each size of the speed experiment (default 3)")
    parser.add_argument("--robustness-seeds", type=int, default=1, help="each takes alphacsc minutes (default 1)")
    parser.add_argument("--patience", type=float, default=1, help="a factor on the time that the peers may take (default 1)")
    parser.add_argument("--jobs", type=int, default=min(os.cpu_count() or 1, 2), help="comparisons to run at once")
    parser.add_argument("--lfp", type=Path, default=LFP, help="an NPY file with one channel at 1 kHz, for the weighted coding")
    args = parser.parse_args()
    if min(args.seeds, args.robustness_seeds, args.patience, args.jobs) <= 0:
        parser.error("seeds, patience and jobs must be positive")
    if "coding" in args.only and not args.lfp.is_file():
        print(f"Leaving out the weighted coding, since there is no {args.lfp}: pass --lfp FILE.", file=sys.stderr)
        args.only = [part for part in args.only if part != "coding"]
    return args


def go_benchmarks(program: str, pattern: str, duration: str, kernel: str = "") -> races.Result:
    """Return the metrics of Go benchmarks, by name and unit."""
    flags = ["-test.run=^$", "-test.cpu=1", f"-test.bench={pattern}", f"-test.benchtime={duration}"]
    command = [str(ours.PROGRAMS / program), *flags]
    printed = subprocess.check_output(command, text=True, env={**os.environ, "ACSCFLOW_KERNEL": kernel})
    rows = [line.split() for line in printed.splitlines() if line.startswith("Benchmark")]
    return {row[0].removeprefix("Benchmark"): dict(zip(row[3::2], map(float, row[2::2]), strict=True)) for row in rows}


def stream() -> races.Result:
    result = {kernel: go_benchmarks("acsc.test", "^Benchmark(Code|Learn)$", "1s", kernel) for kernel in ours.kernels()}
    return {"paths": result, "growth": go_benchmarks("acsc.test", "^BenchmarkGrowth$", "0.5s")}


def save(results: dict[str, list[races.Result]]) -> None:
    (ours.OUT / "results.json").write_text(json.dumps(results))


def main() -> None:
    args, began = parse(), time.monotonic()
    ours.OUT.mkdir(parents=True, exist_ok=True)
    # The longest come first, so that the jobs end together.
    jobs: list[tuple] = [("robustness", races.robustness, seed) for seed in range(args.robustness_seeds)]
    jobs.append(("coding", races.coding, args.lfp))
    for count, length, budget in reversed(races.SIZES):
        jobs += [("learning", races.learning, count, length, seed, budget * args.patience) for seed in range(args.seeds)]
    results: dict[str, list[races.Result]] = {part: [] for part in args.only}
    with ProcessPoolExecutor(args.jobs) as pool:
        parts = {pool.submit(*job): part for part, *job in jobs if part in results}
        for done, future in enumerate(as_completed(parts), 1):
            results[parts[future]].append(future.result())
            save(results)
            print(f"{done} of {len(parts)} comparisons done after {time.monotonic() - began:.0f} s", file=sys.stderr)
    # These have no peer to share a busy machine with, so they run alone.
    if "kernel" in results:
        results["kernel"] = [go_benchmarks("kernel.test", "^BenchmarkCorrelate$", "0.3s")]
    if "stream" in results:
        results["stream"] = [stream()]
    save(results)
    print(f"{machine()}. Every figure is in {ours.OUT / 'results.json'}.\n")
    print(tables.report(results))


if __name__ == "__main__":
    main()
