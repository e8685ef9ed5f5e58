import numpy as np
import pytest

from acscflow._stamps import StampClock


def place(stamps, rate, packet):
    """Return each sample's number and time, and the most samples that waited after the first two seconds."""
    clock, blocks, waited = StampClock(rate), [], [0]
    for first in range(0, len(stamps), packet):
        clock.add(stamps[first : first + packet])
        blocks += clock.place()
        if first > 2 * rate and first % (50 * packet) == 0:
            waited.append(min(first + packet, len(stamps)) - sum(count for _, count, _ in blocks))
    blocks += clock.place(flush=True)
    numbers = np.concatenate([first + np.arange(count) for first, count, _ in blocks])
    return numbers, np.concatenate([time + np.arange(count) / rate for _, count, time in blocks]), np.median(waited)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("rate", "packet", "jitter", "drift"),
    [(250, 1, 0.002, 0), (256, 12, 0.004, 2e-4), (1000, 32, 0.001, -5e-3), (128, 32, 0.002, 0), (30000, 1024, 0.0005, 5e-5)],
)
def test_jitter_is_smoothed_and_dropouts_are_gaps(rate, packet, jitter, drift, seed):
    random = np.random.default_rng(seed)
    packets = np.arange(40 * rate // packet)
    seconds = packets * packet / rate
    packets = packets[~((seconds > 10) & (seconds < 10.3) | (seconds > 20) & (seconds < 27))]
    taken = (packets[:, None] * packet + np.arange(packet)).ravel()
    truth = 5e5 + taken / rate * (1 + drift)
    numbers, times, waited = place(truth + np.repeat(random.normal(0, jitter, len(packets)), packet), rate, packet)
    assert np.abs(times - truth).max() < 0.005
    assert np.flatnonzero(np.diff(numbers) != 1).tolist() == np.flatnonzero(np.diff(taken) != 1).tolist()
    assert np.abs(numbers - taken).max() <= 0.01 * rate
    assert waited == 0


def test_exact_stamps_show_each_lost_sample():
    taken = np.delete(np.arange(5000), [30, 1000, 1010, 1011, 4990])
    numbers, times, _ = place(100 + taken / 250, 250, 7)
    assert numbers.tolist() == taken.tolist()
    assert times == pytest.approx(100 + taken / 250, abs=1e-6)


def test_a_late_burst_is_no_gap():
    truth = np.arange(5000) / 250
    numbers, times, _ = place(np.where((truth > 10) & (truth < 10.6), 10.6, truth), 250, 5)
    assert numbers.tolist() == list(range(5000))
    assert times == pytest.approx(truth, abs=1e-3)


def test_a_clock_that_is_set_back_loses_no_sample():
    stamps = np.arange(5000) / 250 - 60 * (np.arange(5000) >= 2000)
    numbers, times, _ = place(stamps, 250, 5)
    assert numbers.tolist() == list(range(5000))
    assert times == pytest.approx(stamps, abs=1e-6)


@pytest.mark.parametrize("stamps", [np.zeros(2000), np.random.default_rng(0).uniform(0, 100, 2000), -np.arange(2000.0)])
def test_senseless_stamps_lose_no_sample(stamps):
    numbers, times, _ = place(stamps, 250, 5)
    assert len(numbers) == 2000 and np.all(np.diff(numbers) > 0) and np.all(np.isfinite(times))
