import json

import numpy as np
import spikeinterface.comparison
import spikeinterface.core as si

import acscflow

from support import RATE, assert_found, simulate


def test_segments_gains_and_bad_channels():
    segments = [simulate(seconds, seed=seconds) for seconds in (40, 30)]
    recording = si.NumpyRecording([(samples.T * 1000).astype(np.int16) for samples, _ in segments], RATE, channel_ids=[7, 3])
    recording.set_channel_gains([0.5, 2])
    recording.set_channel_offsets(0)
    recording.set_property("quality", ["dead", "good"])
    result = acscflow.run(recording, atoms=1, no_report=True)
    assert result.recordings[["channel", "unit"]].values.tolist() == [["3", "uV"]]
    assert 1700 < result.events.amplitude.median() < 2100
    sorting = result.to_sorting()
    assert sorting.get_property("channel").tolist() == ["3"]
    for segment, (_, peaks) in enumerate(segments):
        assert_found(sorting.get_unit_spike_train(0, segment_index=segment), peaks)


def test_time_vectors_and_starts_keep_their_pauses(tmp_path):
    (first, early), (second, late) = simulate(40, seed=1), simulate(30, seed=2)
    recording = si.NumpyRecording([first[:1].T, second[:1].T], RATE, t_starts=[0, 507])
    frames = np.arange(first.shape[1])
    recording.set_times(7 + frames / RATE + 100 * (frames >= 20 * RATE), segment_index=0)
    acscflow.run(recording, atoms=1, atom_length=0.3, no_report=True, out=tmp_path)
    result = acscflow.load(tmp_path)
    assert_found(result.events.time_s * RATE, np.r_[early + 100 * RATE * (early >= 20 * RATE), late + 500 * RATE], within=1.01)
    for segment, peaks in enumerate((early, late)):
        assert_found(result.to_sorting().get_unit_spike_train(0, segment_index=segment), peaks)


def test_the_first_format_of_layouts_still_opens(tmp_path):
    samples, peaks = simulate(40)
    acscflow.run(si.NumpyRecording([samples[:1].T] * 2, RATE), atoms=1, atom_length=0.3, no_report=True, out=tmp_path)
    layout = {"segments": [40 * RATE] * 2, "first_time_s": None, "segment_start_s": 0}
    (tmp_path / "python.json").write_text(json.dumps({"format": 1, "recordings": {"recording": layout}}))
    assert_found(acscflow.load(tmp_path).to_sorting().get_unit_spike_train(0, segment_index=1), peaks)


def test_no_events_give_a_sorting_without_units():
    recording = si.NumpyRecording([np.random.default_rng(0).normal(size=(9000, 1))], RATE)
    result = acscflow.run(recording, no_report=True)
    result.events = result.events.iloc[:0]
    assert result.to_sorting().get_num_units() == 0


def test_a_ground_truth_recordings_spikes_reach_the_sorting():
    recording, truth = si.generate_ground_truth_recording(durations=[20], num_channels=4, num_units=3, seed=0)
    sorting = acscflow.run(recording, preset="spikes", group="all", atoms=6, no_report=True).to_sorting()
    comparison = spikeinterface.comparison.compare_sorter_to_ground_truth(truth, sorting)
    print(f"accuracy of each unit: {comparison.get_performance().accuracy.astype(float).round(3).tolist()}")
    # Which units share an atom is the method's matter. The package must put each spike at its sample.
    found = comparison.match_event_count.sum(axis=1) / comparison.event_counts1
    above_noise = np.abs(recording.templates).max(axis=(1, 2)) > 25
    assert above_noise.sum() == 2 and (found[above_noise] > 0.95).all()
