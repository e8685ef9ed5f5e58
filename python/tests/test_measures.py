"""Summaries, studies and subtraction."""

import json

import mne
import numpy as np
import pytest

import acscflow

from support import RATE, simulate, spike

QUICK = {"atom_length": 0.5, "no_report": True}


def planted(peaks, length):
    lags, signal = np.arange(-RATE // 4, RATE // 4), np.zeros(length)
    for peak in peaks:
        signal[peak + lags] += spike(lags / RATE)
    return signal


def share_left(cleaned, background, events):
    return ((cleaned - background) ** 2).sum() / (events**2).sum()


def test_a_raws_annotations_are_conditions_whose_labels_stay_text(tmp_path):
    samples, peaks = simulate(channels=1)
    raw = mne.io.RawArray(samples, mne.create_info(["007"], RATE, "eeg"), first_samp=500, verbose="error")
    raw.set_annotations(mne.Annotations([0, 20, 40], [20, 20, 20], ["NA", "=1+1", "wake"]))
    result = acscflow.run(raw, exclude="wake", **QUICK)
    assert result.annotations[["onset_s", "label"]].to_numpy().tolist() == [[0, "NA"], [20, "=1+1"], [40, "wake"]]
    (tmp_path / "stages.txt").write_text("1\n2\n2\n")
    summary = result.summary(tmp_path / "stages.txt", hypnogram_epoch=20).set_index("annotation")
    assert summary.events.to_dict() == {"": 20, "1": 10, "2": 10, "=1+1": 10, "NA": 10, "wake": 0}
    assert summary.seconds[["", "2", "wake"]].tolist() == [40, 20, 0]
    assert set(summary.channel) == {"007"} and set(summary.atom) == {0} and summary.rate_per_min["NA"] == 30
    assert summary.peak_to_peak[""] == pytest.approx(result.events.peak_to_peak.median())
    spans = result.to_annotations(spans=True)
    assert np.all(spans.onset < peaks[:20] / RATE) and np.all(spans.onset + spans.duration > peaks[:20] / RATE)


def test_skipped_and_unfinished_recordings_are_told(tmp_path):
    paths, out = [tmp_path / name for name in ("a.npy", "bad.npy")], tmp_path / "out"
    np.save(paths[0], simulate(channels=1)[0])
    paths[1].write_bytes(b"\x93NUMPY")
    with pytest.warns(acscflow.AcscflowWarning) as caught:
        result = acscflow.run(paths, RATE, keep_going=True, out=out, **QUICK)
    assert "files_skipped" in {warning.message.code for warning in caught}
    assert list(result.skipped) == [str(paths[1])] and not result.unfinished and len(result.events) > 0
    run = json.loads((out / "run.json").read_text())
    run["Sources"][0]["Unfinished"] = True  # as a kill just before the end leaves it
    (out / "run.json").write_text(json.dumps(run))
    with pytest.warns(acscflow.AcscflowWarning, match="unfinished|skipped|Skipped"):
        stopped = acscflow.load(out)
        assert stopped.unfinished == ["a"] and stopped.summary().status.tolist() == ["unfinished", "skipped"]
    paths[1].write_bytes(paths[0].read_bytes())
    resumed = acscflow.run(paths, RATE, resume=True, out=out, **QUICK)
    assert not resumed.unfinished and not resumed.skipped and len(resumed.events) == 2 * len(result.events)


@pytest.mark.parametrize("group", [None, "all"])
def test_an_array_comes_back_in_its_shape_without_the_events(group):
    samples, peaks = simulate()
    events = planted(peaks, samples.shape[1])
    array = (samples + 100).T.astype(np.float32)
    array[5000:5010, 1] = np.nan
    result = acscflow.run(array, RATE, resample=200, highpass=2, group=group, **QUICK)
    cleaned = result.subtract()
    assert cleaned.shape == array.shape and cleaned.dtype == array.dtype
    assert share_left(cleaned[:, 0], samples[0] + 100 - events, events) < 0.02
    away = np.abs(np.arange(len(array))[:, None] - peaks).min(axis=1) > 0.4 * RATE
    np.testing.assert_array_equal(cleaned[away], array[away])

    fitted, own = result.fitted(atom=0), result.events[result.events.atom == 0]
    assert fitted.shape == samples.shape and np.corrcoef(fitted[1], events)[0, 1] > 0.95
    np.testing.assert_allclose(fitted[own.channel.str[2].astype(int), own["sample"]], own.amplitude, rtol=0.05)
    np.testing.assert_array_equal(result.fitted(channel="ch1", atom=[0]), fitted[1])
    with pytest.raises(ValueError, match="no atom 'blink'"):
        result.subtract(atom="blink")
    with pytest.raises(ValueError, match="not the signal that was run"):
        result.subtract(array[:1000])


def test_events_of_one_channel_leave_others_of_a_cropped_raw_and_epochs():
    samples, peaks = simulate()
    events = planted(peaks, samples.shape[1])
    raw = mne.io.RawArray(samples, mne.create_info(["EOG", "Fz"], RATE, "eeg"), first_samp=77, verbose="error")
    result = acscflow.run(raw, channels="EOG", **QUICK)
    result.name({0: "blink"})
    np.testing.assert_array_equal(result.subtract().get_data("Fz"), samples[1:])
    cleaned = result.subtract(raw.copy().crop(10), atom="blink", picks="Fz")
    assert isinstance(cleaned, mne.io.BaseRaw) and np.array_equal(raw.get_data(), samples)
    assert share_left(cleaned.get_data()[1], (samples[1] - events)[10 * RATE :], events[10 * RATE :]) < 0.02

    epochs = mne.make_fixed_length_epochs(raw, 10, verbose="error")
    cleaned = acscflow.run(epochs, **QUICK).subtract()
    assert share_left(cleaned.get_data()[:, 0].ravel(), samples[0] - events, events) < 0.02


def test_real_blinks_leave_the_mean_at_their_times(shared):
    path = shared / "signals/eeg_eegmmidb/S001R03.edf"
    raw, result = mne.io.read_raw(path, verbose="error"), acscflow.run(path, preset="eeg", group="all", no_report=True)
    blinks = result.events[result.events.atom == result.events.atom[result.events.amplitude.abs().idxmax()]]
    before, after = (signal.get_data("Fp1.")[0] for signal in (raw, result.subtract(raw, atom=blinks.atom.iloc[0])))
    means = [1e6 * (signal[blinks["sample"]].mean() - np.median(signal)) for signal in (before, after)]
    print(f"the mean of Fp1 at {len(blinks)} blinks falls from {means[0]:.0f} to {means[1]:.0f} µV")
    assert len(blinks) > 20 and abs(means[1]) < 0.1 * means[0]
