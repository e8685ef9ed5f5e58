import struct
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

import acscflow

from support import RATE, assert_found, simulate

mne.set_log_level("warning")

SAMPLES, PEAKS = simulate(seconds=90, channels=3)
DATE = datetime(2020, 1, 2, 3, 4, 5, tzinfo=UTC)
FIRST = 12345


def make_raw(date=DATE):
    info = mne.create_info(["C3", "C4", "STI"], RATE, ["eeg", "eeg", "stim"])
    raw = mne.io.RawArray(SAMPLES * 1e-4, info, first_samp=FIRST).set_meas_date(date)
    raw.info["bads"] = ["C4"]
    return raw


def marked_samples(raw, annotations):
    return mne.events_from_annotations(raw.copy().set_annotations(annotations))[0][:, 0]


@pytest.mark.parametrize("date", [DATE, None])
def test_events_align_with_a_cropped_raw(tmp_path, date):
    raw = make_raw(date).crop(10.5)
    truth = PEAKS[PEAKS > 10.5 * RATE] + FIRST
    result = acscflow.run(raw, atoms=1, out=tmp_path, no_report=True)
    assert result.recordings[["channel", "unit"]].values.tolist() == [["C3", "V"]]
    if date:
        assert_found((result.events.timestamp - date).dt.total_seconds() * RATE, truth, within=1.01)
    loaded = acscflow.load(tmp_path)
    for annotations in result.to_annotations(), loaded.to_annotations(), loaded.to_annotations(raw):
        assert_found(marked_samples(raw, annotations), truth)
        assert set(annotations.ch_names) == {("C3",)}
    assert_found(result.to_epochs().events[:, 0], truth)
    whole = make_raw(date)
    assert_found(marked_samples(whole, loaded.to_annotations(whole)), truth)
    assert_found(result.to_epochs(whole.resample(RATE / 2)).events[:, 0], truth / 2, within=1.5)
    with pytest.raises(TypeError, match="pass it"):
        loaded.to_epochs()
    with pytest.raises(ValueError, match=r"no atom 7: choose from \[\d+\]"):
        result.to_epochs(atom=7)


def test_events_from_a_fif_file_align_with_its_first_samp(tmp_path):
    make_raw().save(tmp_path / "night_raw.fif")
    result = acscflow.run(tmp_path / "night_raw.fif", atoms=1, channels="C3", no_report=True)
    raw, truth = make_raw().crop(10.5), PEAKS[PEAKS > 10.5 * RATE] + FIRST
    assert_found(result.to_epochs(raw.copy().anonymize(), preload=True).events[:, 0], truth)
    (tmp_path / "night_raw.fif").unlink()
    assert_found(result.to_epochs(raw, preload=True).events[:, 0], truth)


def test_events_from_a_file_with_a_pause_follow_mne_which_closes_it_up(tmp_path):
    make_raw().pick(["C3", "C4"]).apply_function(lambda samples: 2 * samples, picks="C3").export(tmp_path / "paused.edf")
    edf = (tmp_path / "paused.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(89, 39, -1):  # each record states its onset
        edf = edf.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 10))
    (tmp_path / "paused.edf").write_bytes(edf)
    result = acscflow.run(tmp_path / "paused.edf", atoms=1, reference="C3:C4", recording='a, "b"', no_report=True)
    assert_found(result.events["sample"], PEAKS + 10 * RATE * (PEAKS > 40 * RATE))
    raw = mne.io.read_raw(tmp_path / "paused.edf")
    assert_found(marked_samples(raw, result.to_annotations(raw)), PEAKS)
    assert set(result.to_annotations(raw).ch_names) == {("C3", "C4")}


def test_events_from_a_blackrock_file_align_with_its_first_samp(tmp_path):
    origin = 2024, 1, 2, 2, 3, 4, 5, 0
    head = struct.pack("<8s2BI272x2I8HI", b"NEURALCD", 2, 3, 380, 30000 // RATE, 30000, *origin, 1)
    head += struct.pack("<2sH16s2x4h16s20x", b"CC", 1, b"C3", -32764, 32764, -8191, 8191, b"uV")
    samples = (SAMPLES[0] * 1000).astype("<i2")
    (tmp_path / "a.ns1").write_bytes(head + struct.pack("<BII", 1, 3 * 30000, len(samples)) + samples.tobytes())
    raw = mne.io.read_raw_nsx(tmp_path / "a.ns1")
    for path in tmp_path / "a.ns1", tmp_path:
        result = acscflow.run(path, atoms=1, atom_length=0.3, no_report=True)
        assert_found(marked_samples(raw, result.to_annotations(raw)), PEAKS + 3 * RATE)
        assert_found(result.to_epochs(raw).events[:, 0], PEAKS + 3 * RATE)


def test_events_from_a_neuralynx_file_follow_mne_which_counts_at_the_stated_rate(tmp_path):
    lines = ["######## Neuralynx Data File Header", "-NLX_Base_Class_Type CscAcqEnt", "-AcqEntName C3", "-ADChannel 0"]
    lines += [f"## Time {what} (m/d/y): 1/2/2010  At Time: 3:4:5.000" for what in ("Opened", "Closed")]
    lines += ["-SamplingFrequency 32000", "-ADBitVolts 0.000001", "-InputRange 1000"]
    lines += ["-DSPLowCutFilterEnabled False", "-DSPHighCutFilterEnabled False"]
    records = np.zeros(52, [("stamp", "<u8"), ("channel", "<u4"), ("rate", "<u4"), ("valid", "<u4"), ("data", "<i2", 512)])
    records["stamp"] = 1e9 + np.arange(52) * 512 * 31  # 32,258 Hz
    records["rate"], records["valid"], records["data"] = 32000, 512, 1000 * SAMPLES[0, : 52 * 512].reshape(52, 512)
    (tmp_path / "C3.ncs").write_bytes("\r\n".join(lines).encode().ljust(16384, b"\0") + records.tobytes())
    with pytest.warns(acscflow.AcscflowWarning, match="going by the stamps"):
        result = acscflow.run(tmp_path, atoms=1, atom_length=0.003, no_report=True)
    raw = mne.io.read_raw_neuralynx(tmp_path)
    assert_found(marked_samples(raw, result.to_annotations(raw)), PEAKS[PEAKS < 52 * 512])


def test_a_path_gives_what_its_raw_gives(tmp_path):
    pieces = [make_raw().crop(t, t + 10, include_tmax=False).apply_function(lambda x, t=t: x + t / 1e3) for t in range(0, 80, 10)]
    raw = mne.concatenate_raws(pieces)
    raw.annotations.append(raw.first_time + 52, 5, "BAD_movement")
    raw.save(tmp_path / "joined_raw.fif", fmt="double")
    expected = acscflow.run(mne.io.read_raw(tmp_path / "joined_raw.fif"), atoms=1, atom_length=0.3, no_report=True)
    with pytest.warns(acscflow.AcscflowWarning, match="bad"):
        result = acscflow.run(tmp_path / "joined_raw.fif", atoms=1, atom_length=0.3, no_report=True)
    assert len(result.events) > 20 and result.events.equals(expected.events) and result.gaps.equals(expected.gaps)


def test_bad_spans_are_gaps_and_a_seam_is_no_event():
    first, second = make_raw().crop(0, 30, include_tmax=False), make_raw().crop(30)
    second.apply_function(lambda samples: samples + 0.01)
    raw = mne.concatenate_raws([first, second])
    raw.annotations.append(raw.first_time + 50, 10, "BAD_movement")
    raw.annotations.append(raw.first_time + 70, 10, "bad_electrode", ch_names=[["C4"]])
    before = raw.get_data()
    result = acscflow.run(raw, atoms=1, channels=["C3", "C4"], no_report=True)
    seconds = PEAKS / RATE
    outside = (seconds < 50) | (seconds > 60)
    assert_found(result.events["sample"][result.events.channel == "C3"], PEAKS[outside])
    assert_found(result.events["sample"][result.events.channel == "C4"], PEAKS[outside & ((seconds < 70) | (seconds > 80))])
    np.testing.assert_array_equal(raw.get_data(), before)


@pytest.mark.parametrize("preload", [True, False])
def test_epochs_are_separate_and_keep_their_times(preload):
    markers = np.column_stack([PEAKS[1:-1] + FIRST - 60, 0 * PEAKS[1:-1], 0 * PEAKS[1:-1] + 1])
    epochs = mne.Epochs(make_raw(), markers, tmin=-0.7, tmax=1.1, baseline=None, preload=preload)
    result = acscflow.run(epochs, atoms=1, no_report=True)
    assert result.events.segment.tolist() == list(range(len(markers)))
    np.testing.assert_allclose(result.events.segment_time_s, 0.2, atol=1.01 / RATE)
    within = epochs.set_annotations(result.to_annotations()).get_annotations_per_epoch()
    assert all(any(abs(onset - 0.2) < 1.01 / RATE for onset, *_ in notes) for notes in within)
    _, peak_time = result.to_epochs().average().get_peak()
    assert peak_time == pytest.approx(0, abs=1e-9)


def test_the_epochs_of_a_real_cropped_raw_average_to_the_atom(shared, tmp_path):
    import wfdb

    record = wfdb.rdrecord(str(shared / "signals/ecg_mitdb/100"), sampto=360 * 400)
    info = mne.create_info(record.sig_name, record.fs, "ecg")
    mne.io.RawArray(record.p_signal.T * 1e-3, info).set_meas_date(DATE).export(tmp_path / "100.edf")
    raw = mne.io.read_raw(tmp_path / "100.edf").crop(61.3, 361.3)
    result = acscflow.run(raw, channels="MLII", no_report=True)
    atom = result.atoms.set_index("atom").loc[result.events.atom.mode()[0]]
    epochs = result.to_epochs(atom=atom.name)
    match = np.corrcoef(epochs.get_data("MLII").mean(axis=0)[0], atom.waveform)[0, 1]
    print(f"the mean of {len(epochs)} epochs correlates with the atom at {match:.4f}")
    assert match > 0.98
    beats = wfdb.rdann(str(shared / "signals/ecg_mitdb/100"), "atr").sample
    assert np.median(np.abs(epochs.events[:, :1] - beats).min(axis=1)) <= 2

    from_file = acscflow.run(tmp_path / "100.edf", channels="MLII", start=62, stop=360, no_report=True)
    assert np.median(np.abs(from_file.to_epochs(raw).events[:, :1] - beats).min(axis=1)) <= 2
