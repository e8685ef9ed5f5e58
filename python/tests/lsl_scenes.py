"""Real LSL outlets. test_lsl.py runs each scene inside a network namespace."""

import fcntl
import json
import os
import signal
import socket
import struct
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pylsl
import pytest

import acscflow

from support import COMMAND, RATE, Pipeline, assert_found, command, simulate, until

SAMPLES, PEAKS = simulate(seconds=90)
PACKET = 10
SPEED = 20  # times real time: only the stamps tell the time
DRIFT = 1.0005  # 45 ms by the end, if times were only counted


def raise_loopback():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "this must run in a network namespace of its own"
    set_flags, up = 0x8914, 1
    with socket.socket() as handle:
        fcntl.ioctl(handle, set_flags, struct.pack("16sH22x", b"lo", up))


def open_outlet(source_id, name="Amp 'A'"):
    info = pylsl.StreamInfo(name, "EEG", 3, RATE, "float32", source_id)
    info.set_channel_labels(["C3", "C4", "code"])
    info.set_channel_units("microvolts")
    info.set_channel_types(["EEG", "EEG", "stim"])
    return pylsl.StreamOutlet(info)


def push(outlet, zero, start, stop):
    """Send some seconds in packets, whose stamps jitter by 3 ms."""
    assert outlet.wait_for_consumers(30)
    random = np.random.default_rng(start)
    for first in range(start * RATE, stop * RATE, PACKET):
        packet = np.vstack([SAMPLES[:, first : first + PACKET], np.arange(PACKET)]).T.astype(np.float32, order="C")
        outlet.push_chunk(packet, zero + (first + PACKET - 1) / RATE * DRIFT + random.normal(0, 0.003))
        time.sleep(PACKET / RATE / SPEED)
    time.sleep(1)


def check(result, zero, *stretches):
    sent = np.concatenate([PEAKS[(PEAKS > start * RATE) & (PEAKS < stop * RATE)] for start, stop in stretches])
    assert result.recordings[["channel", "unit", "rate_hz"]].values.tolist() == [["C3", "uV", RATE], ["C4", "uV", RATE]]
    times = acscflow.lsl.local_clock_of(result.events.timestamp)
    truth = np.repeat(zero + sent / RATE * DRIFT, 2)
    assert_found(times, truth, within=0.005)
    print(f"{len(times)} events, the worst {np.abs(np.sort(times) - truth).max() * 1000:.2f} ms from its true time")


def trouble_in_a_local_run(folder):
    zero = pylsl.local_clock()
    twin = []

    def amplifier():
        try:
            outlet = open_outlet("first")
            push(outlet, zero, 0, 30)
            twin.append(open_outlet("another amplifier of that name"))
            time.sleep(1.5)
            push(outlet, zero, 34, 60)
            del outlet
            push(open_outlet("first"), zero, 66, 90)
        finally:
            os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=amplifier, daemon=True).start()
    with pytest.warns(acscflow.AcscflowWarning, match="lost the stream"):
        result = acscflow.run(acscflow.lsl.find("Amp 'A'", wait=20), atoms=1, warm_up=20)
    check(result, zero, (0, 30), (34, 60), (66, 90))
    assert not twin[0].have_consumers()
    gaps = result.gaps[result.gaps.channel == "C3"]
    np.testing.assert_allclose(gaps[["start", "stop"]].to_numpy() / RATE, [[30, 34], [60, 66]], atol=0.02)


def a_suspend_stops_lsls_clock(folder):
    zero, unix_time = pylsl.local_clock(), time.time
    unix_zero = unix_time()

    def amplifier():
        try:
            outlet = open_outlet("laptop")
            push(outlet, zero, 0, 20)
            time.time = lambda: unix_time() + 100
            push(outlet, zero, 20, 40)
        finally:
            os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=amplifier, daemon=True).start()
    result = acscflow.run(acscflow.lsl.find("Amp 'A'", wait=20), atoms=1, atom_length=0.3, warm_up=20, channels="C3")
    sent = PEAKS[PEAKS < 40 * RATE] / RATE
    times = result.events.timestamp.map(lambda stamp: stamp.timestamp())
    assert_found(times, unix_zero + sent * DRIFT + 100 * (sent > 20), within=0.05)


def one_command_into_a_pipeline(folder):
    zero = pylsl.local_clock()
    with Pipeline(folder) as pipeline:
        outlet = open_outlet("made at the first start")
        sender = pipeline.start("lsl", "EEG", "--wait=20", "--nats", pipeline.url, "--recording", "bed", "--stop", "50")
        push(outlet, zero, 0, 20)
        del outlet
        push(open_outlet("made at the second"), zero, 24, 52)
        assert sender.wait(30) == 0
        count = 2 * np.sum((PEAKS < 20 * RATE) | (PEAKS > 24 * RATE) & (PEAKS < 50 * RATE))
        check(pipeline.stored(lambda result: len(result.events) >= count), zero, (0, 20), (24, 50))


def listing_and_refusals(folder):
    with pytest.raises(LookupError, match="start its outlet"):
        acscflow.lsl.find("Amp", wait=0)
    outlets = [open_outlet("a"), open_outlet("b"), pylsl.StreamOutlet(pylsl.StreamInfo("Keys", "Markers", 1, 0, "string", "c"))]
    until(lambda: len(acscflow.lsl.streams()) == len(outlets))
    assert command("lsl").stdout.splitlines()[1].split()[:6] == ["Amp", "'A'", "EEG", "3", "300", "a"]
    with pytest.raises(LookupError, match=r"by its source id, from \['a', 'b'\]"):
        acscflow.lsl.find("EEG")
    with pytest.raises(ValueError, match="no regular rate"):
        acscflow.run(acscflow.lsl.find("Keys"))
    refused = subprocess.run([*COMMAND, "lsl", "Amp", "--wait=0.1", "--out", folder / "out"], capture_output=True, text=True)
    assert refused.returncode == 1 and "no LSL stream 'Amp': choose from" in refused.stderr

    with subprocess.Popen([*COMMAND, "lsl", "b", "--out", folder / "out", "--atoms=1"], stdout=subprocess.PIPE, text=True) as run:
        zero = pylsl.local_clock()
        try:
            push(outlets[1], zero, 0, 30)
        finally:
            run.send_signal(signal.SIGINT)
        assert "Report: " in run.communicate(timeout=60)[0] and run.returncode == 0
    check(acscflow.load(folder / "out"), zero, (0, 30))


def a_trigger_sends_markers(folder):
    learnt = acscflow.run(simulate(seed=1)[0], RATE, unit="uV", atom_length=0.5, group="all")
    info = pylsl.StreamInfo("Amp", "EEG", 2, RATE, "float32", "amp")
    info.set_channel_labels(["ch0", "ch1"])
    info.set_channel_units("millivolts")
    outlet = pylsl.StreamOutlet(info)
    with acscflow.trigger(acscflow.lsl.find("Amp"), learnt, markers="Spikes", max_delay="1h", timeout=60) as firings:
        inlet = pylsl.StreamInlet(acscflow.lsl.find("Spikes").info)
        inlet.open_stream(30)
        assert outlet.wait_for_consumers(30)
        zero, sent, delays = pylsl.local_clock(), 0, []
        for peak in PEAKS[:20]:  # each marker must come without a sample beyond its waveform's peak
            stop = peak + 3
            outlet.push_chunk((SAMPLES[:, sent:stop].T / 1000).astype(np.float32, order="C"), zero + (stop - 1) / RATE)
            sent, pushed = stop, time.monotonic()
            (text,), stamp = inlet.pull_sample(60)
            delays.append(time.monotonic() - pushed)
            firing = next(firings)
            assert json.loads(text)["sample"] == firing["sample"] > peak - 8
            assert stamp == pytest.approx(zero + firing["sample"] / RATE, abs=0.01)
    print(f"from a push to its marker: a median of {1000 * np.median(delays):.1f} ms")


if __name__ == "__main__":
    raise_loopback()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts with it ignored
    globals()[sys.argv[1]](Path(sys.argv[2]))
