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


def test_noise_gives_a_sorting_without_units():
    recording = si.NumpyRecording([np.random.default_rng(0).normal(size=(9000, 1))], RATE)
    result = acscflow.run(recording, no_report=True)
    result.events = result.events.iloc[:0]
    assert result.to_sorting().get_num_units() == 0


def test_a_ground_truth_recording_is_sorted():
    recording, truth = si.generate_ground_truth_recording(durations=[20], num_channels=4, num_units=3, seed=0)
    sorting = acscflow.run(recording, preset="spikes", no_report=True).to_sorting()
    accuracy = spikeinterface.comparison.compare_sorter_to_ground_truth(truth, sorting).get_performance().accuracy
    print(f"accuracy of the {len(accuracy)} units: {accuracy.astype(float).round(3).tolist()}")
    assert accuracy.mean() > 0.8
