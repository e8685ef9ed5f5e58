import socket
from datetime import UTC, datetime, timedelta
from itertools import islice

import numpy as np
import pandas as pd
import pytest

import acscflow

from support import RATE, assert_found, simulate

SAMPLES, PEAKS = simulate()
START = datetime(2026, 1, 31, 9, tzinfo=UTC)


def test_what_is_published_comes_back_as_events(pipeline):
    with acscflow.subscribe(nats=pipeline.url, recording="bed 4.a", channel="C4 *", timeout=60) as events:
        acscflow.publish(pd.DataFrame(SAMPLES.T, columns=["C3", "C4 *"]), RATE, nats=pipeline.url, recording="bed 4.a")
        assert_found([event["sample"] for event in islice(events, len(PEAKS))], PEAKS)

    with acscflow.Publisher("live", RATE, ["a", "b"], unit="uV", channels="b", nats=pipeline.url) as publisher:
        with pytest.raises(ValueError, match="pass 2 channels x time"):
            publisher.send(SAMPLES.T)
        for second, block in enumerate(np.split(SAMPLES, 60, axis=1)):
            if 20 <= second < 30:
                publisher.skip(RATE)
            else:  # the clock is set forward once
                publisher.send(block, {0: START, 40: START + timedelta(seconds=40.5)}.get(second))
    with pytest.raises(ValueError, match="closed"):
        publisher.send(SAMPLES)
    kept = PEAKS[(PEAKS < 20 * RATE) | (PEAKS > 30 * RATE)]
    events = pd.DataFrame(islice(acscflow.subscribe(nats=pipeline.url, recording="live", replay=True, timeout=60), len(kept)))
    assert set(events.channel) == {"b"}
    assert_found(events["sample"], kept)
    assert_found((events.timestamp - START).dt.total_seconds(), kept / RATE + 0.5 * (kept > 40 * RATE), within=1.01 / RATE)
    assert list(acscflow.subscribe(nats=pipeline.url, recording="other", timeout=0.2)) == []

    with acscflow.Publisher("live", RATE, ["b"], lowpass=60, nats=pipeline.url) as again:
        again.send(SAMPLES[0])
    stored = pipeline.stored(lambda result: (result.events.recording == "live#2").sum() >= len(PEAKS))
    assert_found(stored.events["sample"][stored.events.recording == "live#2"], PEAKS)
    assert '"lowpass":"60"' in stored.recordings.set_index("recording").settings["live#2"]


@pytest.mark.parametrize(
    "use",
    [
        lambda url: acscflow.publish(SAMPLES, RATE, nats=url),
        lambda url: acscflow.Publisher("a", RATE, ["a"], nats=url),
        lambda url: acscflow.subscribe(nats=url),
        lambda url: acscflow.subscribe(nats=url, replay=True, no_wait=True),
    ],
)
def test_an_absent_broker_is_an_error(use):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match="acscflow broker"):
            use(f"nats://127.0.0.1:{unheard.getsockname()[1]}")
