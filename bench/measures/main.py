"""Compare the measures of events with the truth, and with YASA's and bycycle's. This takes under a minute."""

import argparse
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import signals
from common import program
from common.markdown import print_header, print_row
from common.places import ROOT, SIGNALS
from common.scores import Array

SEEDS = range(3)


def events_of(acscflow: Path, signal: Array, *flags: object) -> pd.DataFrame:
    with TemporaryDirectory() as folder:
        np.save(Path(folder, "signal.npy"), signal)
        program.run(acscflow, Path(folder, "signal.npy"), *flags, "--no-report", keep=Path(folder, "out"))
        return pd.read_parquet(Path(folder, "out", "events")).sort_values("time_s")


def paired(truth: pd.DataFrame, found: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """Return the true events that have a found one in reach, with the truth's columns ending in _true."""
    left = truth.add_suffix("_true").assign(time_s=truth.time_s)
    return pd.merge_asof(left, found.assign(hit=1), on="time_s", direction="nearest", tolerance=tolerance).dropna(subset="hit")


def currents(acscflow: Path) -> None:
    columns = ["decay_s", "peak_to_peak", "rise_s", "area"]
    print_header("Noise, pA", "Time constant, ms", "Currents", *(f"`{column}`" for column in columns))
    for noise in (1, 3):
        runs = []
        for seed in SEEDS:
            signal, truth = signals.currents(np.random.default_rng(seed), noise)
            runs.append(paired(truth, events_of(acscflow, signal, "--rate", signals.CLAMP_RATE, "--preset", "psc"), 0.003))
        both = pd.concat(runs)
        for low in (4, 8, 12):
            part = both[both.tau_s_true.between(low / 1000, (low + 4) / 1000)]
            errors = (f"{(part[column] / part[column + '_true']).median() - 1:+.1%}" for column in columns)
            print_row(noise, f"{low} to {low + 4}", len(part), *errors)


def spindles(acscflow: Path) -> None:
    import yasa

    runs: dict[str, list[pd.DataFrame]] = {"acscflow": [], "YASA": []}
    for seed in SEEDS:
        signal, truth = signals.spindles(np.random.default_rng(seed))
        runs["acscflow"].append(
            paired(truth, events_of(acscflow, signal, "--rate", signals.EEG_RATE, "--preset", "spindles"), 0.5)
        )
        theirs = yasa.spindles_detect(signal, signals.EEG_RATE, verbose="error").summary()
        found = pd.DataFrame({"time_s": theirs.Peak, "frequency_hz": theirs.Frequency, "duration_s": theirs.Duration})
        runs["YASA"].append(paired(truth, found, 0.5))
    print_header(
        "",
        f"Spindles of {len(truth) * len(SEEDS)}",
        "Median error, Hz",
        "Within 0.2 Hz",
        "Durations' correlation",
        "Median duration / true",
    )
    for name, parts in runs.items():
        both = pd.concat(parts)
        error = (both.frequency_hz - both.frequency_hz_true).abs()
        durations = (
            f"{both.duration_s.corr(both.duration_s_true):.2f}",
            f"{(both.duration_s / both.duration_s_true).median():.2f}",
        )
        print_row(name, len(both), f"{error.median():.3f}", f"{(error <= 0.2).mean():.0%}", *durations)


def theta(acscflow: Path) -> None:
    """bycycle is run as in its tutorial, after a low-pass at 25 Hz, and with its cycles centred on the same extreme."""
    from bycycle.features import compute_shape_features
    from neurodsp.filt import filter_signal

    signal, rate = np.load(SIGNALS / "lfp_theta_bycycle" / "ca1.npy"), 1250
    ours = events_of(acscflow, signal, "--rate", rate, "--preset", "lfp").dropna(subset="frequency_hz")
    centre = "peak" if ours.amplitude.median() > 0 else "trough"
    smooth = filter_signal(signal, rate, "lowpass", 25, n_seconds=0.5, remove_edges=False)
    cycles = compute_shape_features(smooth, rate, (4, 10), center_extrema=centre)
    theirs = pd.DataFrame(
        {"time_s": cycles[f"sample_{centre}"] / rate, "duration_s": cycles.period / rate, "rising": cycles.time_rdsym}
    )
    both = paired(theirs, ours.assign(rising=ours.rise_s / ours.duration_s), 0.04)
    print_header(f"{len(both)} cycles in common, of {len(ours)} and {len(theirs)}", "acscflow", "bycycle", "Correlation")
    for title, column, scale in (("Median period, ms", "duration_s", 1000), ("Median share that rises", "rising", 1)):
        own, peer = scale * both[column], scale * both[column + "_true"]
        print_row(title, f"{own.median():.4g}", f"{peer.median():.4g}", f"{own.corr(peer):.2f}")


def blinks(acscflow: Path) -> None:
    """The Python package of this checkout subtracts, with the program that is given."""
    sys.path.insert(0, str(ROOT / "python" / "src"))
    package, child = import_module("acscflow"), import_module("acscflow._child")
    child.program = lambda: str(acscflow)  # type: ignore[attr-defined]
    print_header("Simulated blinks", "Energy left", "Farthest change from a blink, s")
    for seed in SEEDS:
        background, added, times = signals.blinks(np.random.default_rng(seed))
        cleaned = package.run(background + added, signals.EEG_RATE, preset="eeg", no_report=True, progress=False).subtract()
        changed = np.flatnonzero(cleaned != background + added) / signals.EEG_RATE
        left = ((cleaned - background) ** 2).sum() / (added**2).sum()
        print_row(len(times), f"{left:.1%}", f"{np.abs(changed[:, None] - times).min(axis=1).max():.2f}")

    path = SIGNALS / "eeg_eegmmidb" / "S001R03.edf"
    raw = import_module("mne").io.read_raw(path, preload=True, verbose="error")
    result = package.run(path, preset="eeg", group="all", no_report=True, progress=False)
    atom = result.events.atom[result.events.amplitude.abs().idxmax()]
    peaks = result.events["sample"][result.events.atom == atom]
    print()
    print_header(f"Fp1 at {len(peaks)} real blinks, µV", "Mean", "sd", "sd of the whole channel")
    for title, signal in ("Before", raw), ("After", result.subtract(raw, atom=atom)):
        row = 1e6 * signal.get_data("Fp1.")[0]
        print_row(title, f"{row[peaks].mean() - np.median(row):.0f}", f"{row[peaks].std():.0f}", f"{row.std():.0f}")


def main() -> int:
    parts = {part.__name__: part for part in (currents, spindles, theta, blinks)}
    parser = argparse.ArgumentParser(description=__doc__)
    program.add_argument(parser)
    parser.add_argument("--only", choices=parts, action="append")
    options = parser.parse_args()
    acscflow = program.located(options.program)
    for name in options.only or parts:
        parts[name](acscflow)
        print()
    return 0


if __name__ == "__main__":
    sys.exit(main())
