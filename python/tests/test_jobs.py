"""The manual's three jobs, with the commands of their pages."""

import re
import shlex
import subprocess

import numpy as np
import pandas as pd
import pytest
import wfdb

import acscflow

from support import CHECKOUT, COMMAND


def follow(page, folder, names=None):
    """Run a page's commands, and return its summary. `names` looks at the results as a reader would, to name the atoms."""
    text = (CHECKOUT / "docs" / page).read_text("utf-8")
    for line in "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines():
        words = shlex.split(line)[1:]
        if words[0] == "name":
            words[2:] = [f"{atom}={name}" for atom, name in names(acscflow.load(folder / words[1])).items()]
        words = [str(path) for word in words for path in (sorted(folder.glob(word)) if "*" in word else []) or [word]]
        subprocess.run([*COMMAND, *words], cwd=folder, check=True, timeout=300)
    return pd.read_csv(next(folder.glob("*/export/summary.csv"))).fillna({"annotation": ""})


def write_edf(path, label, rate, signal):
    """One channel in tenths of a microvolt, in records of a second."""
    fields = [(8, 0), (80, "X"), (80, "X"), (8, "01.01.24"), (8, "23.00.00"), (8, 512), (44, ""), (8, len(signal) // rate)]
    fields += [(8, 1), (4, 1), (16, label), (80, ""), (8, "uV"), (8, -3000), (8, 3000), (8, -30000), (8, 30000)]
    fields += [(80, ""), (8, rate), (32, "")]
    header = "".join(str(value).ljust(width) for width, value in fields)
    path.write_bytes(header.encode() + np.round(10 * signal).astype("<i2").tobytes())


def test_spindles_by_sleep_stage(tmp_path):
    random, stages, counts = np.random.default_rng(0), ["W"] * 8 + ["N2"] * 20 + ["N3"] * 12, {"W": 6, "N2": 3, "N3": 1}
    t = np.arange(30 * len(stages) * 200) / 200
    signal = random.normal(0, 10, len(t))
    for epoch, stage in enumerate(stages):
        for time in 30 * epoch + (np.arange(counts[stage]) + random.uniform(0.3, 0.7, counts[stage])) * 30 / counts[stage]:
            near = np.abs(t - time) < 0.7
            hz = 11 if stage == "W" else 13
            signal[near] += 35 * np.cos(np.pi * (t[near] - time) / 1.4) ** 2 * np.cos(2 * np.pi * hz * t[near])
    write_edf(tmp_path / "night.edf", "C3-M2", 200, signal)
    (tmp_path / "hypnogram.txt").write_text("\n".join(stages))
    summary = follow("job-spindles.md", tmp_path, lambda result: dict.fromkeys(result.atoms.atom, "spindle"))
    rows = summary.set_index("annotation")
    assert rows.seconds.to_dict() == {"": 960, "N2": 600, "N3": 360, "W": 0}
    assert rows.rate_per_min[["N2", "N3"]].tolist() == pytest.approx([6, 2], rel=0.1)
    assert rows.frequency_hz["N2"] == pytest.approx(13, abs=0.1) and rows.duration_s["N2"] == pytest.approx(1.05, abs=0.15)


def test_a_cohorts_ventricular_burden(tmp_path, shared):
    (tmp_path / "ecg").mkdir()
    beats = {}
    for name in "100", "106", "116", "119":
        record = shared / "signals/ecg_mitdb" / name
        for suffix in ".hea", ".dat":
            (tmp_path / "ecg" / (name + suffix)).symlink_to(record.with_suffix(suffix))
        labels = wfdb.rdann(str(record), "atr")
        beats[name] = pd.DataFrame({"sample": labels.sample, "symbol": labels.symbol}).query("symbol in ['N', 'A', 'V']")

    def as_the_cardiologists(result):
        matched = pd.concat(
            pd.merge_asof(events.sort_values("sample"), beats[name], on="sample", direction="nearest", tolerance=50)
            for name, events in result.events.groupby("recording")
        )
        kinds = matched.symbol.map({"N": "normal", "A": "normal", "V": "ventricular"}).fillna("ignore")
        return kinds.groupby(matched.atom).agg(lambda own: own.mode()[0]).to_dict()

    burden = follow("job-hearts.md", tmp_path, as_the_cardiologists).query("label == 'ventricular'").set_index("recording").share
    truth = [(own.symbol == "V").mean() for own in beats.values()]
    print("ventricular burden:", burden.round(4).to_dict(), "and by the cardiologists", np.round(truth, 4))
    assert burden.tolist() == pytest.approx(truth, abs=0.02)


def test_synaptic_currents(tmp_path):
    random, t = np.random.default_rng(0), np.arange(50_000) / 10_000
    sweeps = random.normal(-40, 2, (24, len(t)))
    for number, sweep in enumerate(sweeps):
        for time, size in (0.05, -400), (0.15, 400):
            sweep += size * np.exp(-np.abs(t - time) / 0.004) * (t >= time)
        for time in np.arange(0.3, 4.8, 0.25) + random.uniform(0, 0.15, 18):
            after = np.maximum(t - time, 0)
            shape = np.exp(-after / (0.006 if number < 12 else 0.012)) - np.exp(-after / 0.0003)
            sweep -= 20 * shape / shape.max()
    np.save(tmp_path / "cell.npy", sweeps)
    (tmp_path / "protocol.csv").write_text(
        re.findall(r"```csv\n(.*?)```", (CHECKOUT / "docs/job-currents.md").read_text("utf-8"), re.DOTALL)[0]
    )
    summary = follow("job-currents.md", tmp_path).query("annotation != ''")
    assert summary.groupby("annotation").events.sum().tolist() == pytest.approx([216, 216], abs=4)
    commonest = summary.sort_values("events").groupby("annotation").last()
    assert commonest.seconds.tolist() == [57, 57] and commonest.peak_to_peak.tolist() == pytest.approx([20, 20], rel=0.1)
    assert commonest.decay_s.tolist() == pytest.approx([0.0063, 0.0123], rel=0.1)
