import numpy as np
import pytest

import acscflow
from acscflow._lsl_trigger import PromptClock

from support import RATE, Pipeline, assert_found, simulate


@pytest.fixture(scope="module")
def learnt():
    return acscflow.run(simulate(channels=1)[0], RATE, atom_length=0.5)


def test_a_result_in_memory_fires_on_another_array(learnt):
    samples, peaks = simulate(channels=1, seed=1)
    assert_found([firing["sample"] for firing in acscflow.trigger(samples, learnt, RATE)], peaks - 2, within=4)
    assert len(list(acscflow.trigger(samples, learnt, RATE, refractory=100))) == 1
    with pytest.raises(ValueError, match="a rate of 200 Hz"):
        acscflow.trigger(samples, learnt, 200)


def test_a_subscriber_gets_a_pipelines_firings(learnt, tmp_path):
    samples, peaks = simulate(channels=1, seed=2)
    with (
        Pipeline(tmp_path) as pipeline,
        acscflow.subscribe(triggers=True, nats=pipeline.url, timeout=60) as subscriber,
        acscflow.trigger(None, learnt, recording="bed", nats=pipeline.url, timeout=60, max_delay="1h") as own,
    ):
        acscflow.publish(samples, RATE, recording="bed", nats=pipeline.url, atom_length=0.5)
        firings = [next(subscriber) for _ in peaks]
        assert firings == [next(own) for _ in peaks]
    assert_found([firing["sample"] for firing in firings], peaks - 2, within=4)


def test_stamps_that_jitter_are_numbered_at_once_and_a_loss_is_a_gap():
    clock, random, placed = PromptClock(1000), np.random.default_rng(0), []
    for packet in [*range(1000), *range(1010, 1100)]:
        clock.add(5 + (10 * packet + np.arange(10)) / 1000 + random.normal(0, 0.003))
        placed += [(first, count) for first, count, _ in clock.place()]
    assert placed == [(10 * i + (i >= 1000), 10) for i in range(1090)]
