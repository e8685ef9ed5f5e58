import os
import re
import signal
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import psutil
import pytest

import acscflow

from support import RATE, assert_found, command, simulate, until

SAMPLES, PEAKS = simulate()


@pytest.mark.parametrize(
    ("array", "settings", "flags"),
    [
        (SAMPLES, {}, []),
        (SAMPLES[0].astype(">f4"), {"atom_length": 0.4, "start": 5}, ["--atom-length=400ms", "--start=5"]),
        (
            (SAMPLES.T * 1000).astype(np.int16),
            {"reference": "bipolar", "atom_length": 100},
            ["--reference=bipolar", "--atom-length=100"],
        ),
        (np.where(np.arange(60 * RATE) // RATE == 20, np.nan, SAMPLES), {"channels": [1]}, ["--channels=1"]),
        (SAMPLES.reshape(4, 1, -1), {"epochs": True, "unit": "uV"}, ["--epochs", "--unit=uV"]),
    ],
    ids=["plain", "big-endian", "integers in rows", "a hole", "epochs"],
)
def test_an_array_gives_the_commands_tables(tmp_path, array, settings, flags):
    np.save(tmp_path / "array.npy", array)
    command("run", tmp_path / "array.npy", f"--rate={RATE}", "--out", tmp_path / "out", "--no-report", *flags)
    result, expected = acscflow.run(array, rate=RATE, no_report=True, **settings), acscflow.load(tmp_path / "out")
    for table in "events", "atoms", "gaps", "weights":
        pd.testing.assert_frame_equal(result.table(table), expected.table(table), check_exact=True)
    assert len(result.weights)


def test_a_dataframe_brings_names_units_times_and_gaps():
    start = datetime(2024, 5, 6, 7, 8, 9, tzinfo=UTC)
    times = start + pd.to_timedelta(np.arange(SAMPLES.shape[1]) / RATE, "s")
    frame = pd.DataFrame({"C3, left (µV)": SAMPLES[0], "C4": pd.array(SAMPLES[1], "Float64"), "trigger": 0.0, "note": "x"}, times)
    frame = frame.drop(times[20 * RATE : 30 * RATE])
    with pytest.warns(acscflow.AcscflowWarning, match="'note'"):
        result = acscflow.run(frame, atoms=1, channels=["C3, left"])
    assert result.recordings[["channel", "unit", "rate_hz"]].values.tolist() == [["C3, left", "uV", RATE]]
    assert result.gaps[["start", "stop"]].agg({"start": "min", "stop": "max"}).tolist() == [20 * RATE, 30 * RATE]
    kept = PEAKS[(PEAKS < 20 * RATE) | (PEAKS > 30 * RATE)]
    assert_found((result.events.timestamp - start).dt.total_seconds() * RATE, kept, within=1.01)


@pytest.mark.parametrize("kind", ["timestamp[ns, tz=UTC][pyarrow]", "timestamp[us][pyarrow]", "duration[ns][pyarrow]"])
def test_times_that_arrow_holds(kind):
    elapsed = pd.to_timedelta(np.arange(SAMPLES.shape[1]) / RATE, "s").round("us")
    start = pd.Timestamp("2024-05-06", tz="UTC")
    times = pd.Series(elapsed if "duration" in kind else (start + elapsed).tz_localize(None)).astype(kind)
    frame = pd.DataFrame({"when": times, "a": pd.array(SAMPLES[0], "double[pyarrow]")})
    result = acscflow.run(frame.set_index("when") if "us" in kind else frame, atoms=1, atom_length=0.3, no_report=True)
    assert result.recordings.rate_hz.tolist() == [RATE]
    assert "duration" in kind or result.recordings.start_time[0] == start
    assert_found(result.events["sample"], PEAKS)


def test_a_column_of_times_is_no_channel():
    frame = pd.DataFrame({"time (ms)": 5000 + np.arange(SAMPLES.shape[1]) * 1000 / RATE, "a": SAMPLES[0], "marker": 1.0})
    result = acscflow.run(frame, atoms=1, no_report=True)
    assert result.recordings[["channel", "rate_hz"]].values.tolist() == [["a", RATE]]
    with pytest.warns(acscflow.AcscflowWarning, match="differ from its own times"):
        acscflow.run(frame, RATE + 3, atoms=1, no_report=True)


def test_masked_samples_are_missing():
    masked = np.ma.masked_array(SAMPLES[0], np.arange(60 * RATE) // RATE == 20)
    assert acscflow.run(masked, RATE, no_report=True).gaps[["start", "stop"]].values.tolist() == [[20 * RATE, 21 * RATE]]


def test_a_list_is_several_recordings():
    result = acscflow.run([SAMPLES[:1], SAMPLES[1:]], RATE, atoms=1, model="both", no_report=True)
    assert result.events.recording.value_counts().to_dict() == {"array-0": len(PEAKS), "array-1": len(PEAKS)}
    with pytest.raises(ValueError, match="pass recording="):
        result.to_sorting()


def test_names_and_paths_stay_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "-a $(touch b); 'c' \"é\" `d` &"
    np.save(f"{name}.npy", SAMPLES[0])
    result = acscflow.run(f"{name}.npy", RATE, out=f"-{name}", recording=f"--{name}")
    assert set(result.events.recording) == {f"--{name}"}
    assert sorted(os.listdir()) == [f"-{name}", f"{name}.npy"]


def test_the_programs_warnings_point_at_the_users_line():
    with pytest.warns(acscflow.AcscflowWarning, match='flat or empty channels: "ch1"') as caught:
        acscflow.run(SAMPLES * [[1], [0]], RATE, no_report=True)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("source", "settings", "error", "advice"),
    [
        (SAMPLES, {}, ValueError, "the array states no sample rate: pass rate=HZ"),
        (SAMPLES, {"rate": -1}, ValueError, "rate"),
        (SAMPLES, {"rate": float("nan")}, ValueError, "rate"),
        (pd.DataFrame(SAMPLES.T), {}, ValueError, "pass rate=HZ"),
        (pd.DataFrame({"a": ["x"]}), {"rate": 1}, ValueError, "no column of numbers"),
        (np.ones((3, 4, 5)), {"rate": 1}, ValueError, "epochs=True"),
        (np.ones((9, 9)), {"rate": 1}, ValueError, "time_axis="),
        (np.ones((2, 0)), {"rate": 1}, ValueError, "no samples"),
        (np.ones(9, complex), {"rate": 1}, TypeError, "not real numbers"),
        (np.ones(9000), {"rate": RATE}, acscflow.AcscflowError, "the array has no signal"),
        ({"a": 1}, {}, TypeError, "cannot read a dict: pass a NumPy array"),
        ([1.0, 2.0], {}, TypeError, "NumPy array"),
        (list(SAMPLES), {"rate": RATE}, TypeError, "np.array(source)"),
        ("absent.edf", {}, FileNotFoundError, "absent.edf"),
        (SAMPLES, {"rate": RATE, "atom_lenght": 1}, TypeError, "did you mean 'atom_length'"),
        (SAMPLES, {"rate": RATE, "preset": "spindle z"}, ValueError, "spindles"),
        (SAMPLES, {"rate": RATE, "atoms": 2.5}, ValueError, "`atoms`"),
        (SAMPLES, {"rate": RATE, "atoms": [1, 2]}, TypeError, "one value"),
        (SAMPLES, {"rate": RATE, "channels": []}, ValueError, "channels is empty"),
        (SAMPLES, {"rate": RATE, "channels": "Cz"}, ValueError, '"ch0", "ch1"'),
        (SAMPLES, {"rate": RATE, "start": timedelta(hours=1)}, ValueError, "start=3600s"),
    ],
)
def test_bad_input_says_what_to_do(source, settings, error, advice):
    with pytest.raises(error, match=re.escape(advice)):
        acscflow.run(source, **settings)


class Watched(np.ndarray):
    """An array that calls `on_read` with each slice of time that is read."""

    on_read = None

    def __getitem__(self, index):
        if isinstance(index, tuple) and len(index) == 3:
            Watched.on_read(index[2])
        return super().__getitem__(index)


def test_a_sources_own_error_is_raised(monkeypatch):
    def fail(times):
        if times.stop > 40 * RATE:
            raise OSError("the disk is gone")

    monkeypatch.setattr(Watched, "on_read", fail)
    with pytest.raises(OSError, match="the disk is gone"):
        acscflow.run(SAMPLES.view(Watched), RATE)


def test_ctrl_c_keeps_the_results_so_far(tmp_path, monkeypatch, capsys):
    hours = np.tile(SAMPLES[0], 2000)
    sizes, pressed = [], threading.Event()

    def press_once_something_is_stored(times):
        sizes.append(times.stop - times.start)
        if not pressed.is_set() and any(tmp_path.glob("events/**/*.parquet")):
            pressed.set()
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(Watched, "on_read", press_once_something_is_stored)
    with pytest.warns(acscflow.AcscflowWarning, match="results so far"):
        result = acscflow.run(hours.view(Watched), RATE, atoms=1, out=tmp_path, roll_every=1, progress=True)
    assert result.interrupted
    assert 0 < len(result.events) < 2000 * len(PEAKS)
    assert max(sizes) < len(hours) / 50
    assert re.search(r"\r\[#* *\] coding: \d+%", capsys.readouterr().err)


def test_the_program_ends_when_python_is_killed(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    np.save(tmp_path / "a.npy", SAMPLES.T.copy())
    script = "import acscflow, sys; acscflow.run(sys.argv[1], 300, follow=True, out=sys.argv[2])"
    with subprocess.Popen([sys.executable, "-c", script, tmp_path / "a.npy", tmp_path / "out"]) as python:
        try:
            until(lambda: (tmp_path / "out").exists())
            (program,) = psutil.Process(python.pid).children()
        finally:
            python.kill()
    until(lambda: not program.is_running() or program.status() == psutil.STATUS_ZOMBIE, seconds=30)
