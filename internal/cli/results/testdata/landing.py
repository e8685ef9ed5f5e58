"""Write recordings with planted spikes, then check that their exported events lie on the spikes in MNE and mne-bids.

python landing.py write FOLDER
python landing.py check FOLDER MANUAL
"""

import json
import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pyxdf

RATE, SECONDS, PAUSE_AT, PAUSE = 200, 60, 25, 13
NAMES = ["F3", "C3"]
mne.set_log_level("error")
step, folder = sys.argv[1], Path(sys.argv[2])


def spikes(seed, rate=RATE):
    """Noise of 3 µV with 58 troughs of 100 µV, none at the pause."""
    random = np.random.default_rng(seed)
    t = np.arange(SECONDS * rate) / rate
    times = np.arange(1, SECONDS - 1) + random.integers(30, 70, SECONDS - 2) / 100
    waves = sum(-100 * np.exp(-(((t - at) / 0.02) ** 2)) + 30 * np.exp(-(((t - at - 0.07) / 0.04) ** 2)) for at in times)
    return waves + random.normal(0, 3, len(t))


def write_brainvision(x):
    x.T.astype("<f4").tofile(folder / "pause.eeg")
    channels = "".join(f"Ch{i + 1}={name},,1,µV\n" for i, name in enumerate(NAMES))
    (folder / "pause.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile=pause.eeg\n"
        "MarkerFile=pause.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        f"SamplingInterval={1e6 / RATE:g}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    (folder / "pause.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=pause.eeg\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20240102030400000000\n"
        f"Mk2=New Segment,,{PAUSE_AT * RATE + 1},1,0,202401020304{PAUSE_AT + PAUSE}000000\n"
    )


def write_edf(signals):
    """EDF+D, with a channel at each of two rates, and so two models."""

    def fields(width, *values):
        return "".join(str(value).ljust(width) for value in values)

    header = fields(8, 0) + fields(80, "X X X X", "Startdate 02-JAN-2024 X X X") + fields(8, "02.01.24", "03.04.00", 1024)
    header += fields(44, "EDF+D") + fields(8, SECONDS, 1) + fields(4, 3) + fields(16, *NAMES, "EDF Annotations")
    header += fields(80, "", "", "") + fields(8, "uV", "uV", "") + 2 * fields(8, *[-32768] * 3, *[32767] * 3)
    header += fields(80, "", "", "") + fields(8, *(len(x) // SECONDS for x in signals), 8) + fields(32, "", "", "")
    records = [header.encode()]
    for second in range(SECONDS):
        records += [x.reshape(SECONDS, -1)[second].round().astype("<i2").tobytes() for x in signals]
        records.append(f"+{second + PAUSE * (second >= PAUSE_AT)}\x14\x14".encode().ljust(16, b"\0"))
    (folder / "gaps.edf").write_bytes(b"".join(records))


def write_xdf(x):
    """A stream with a pause, which starts 7 s after another."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    chunks = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    n = np.arange(x.shape[1])
    for i, stamps in enumerate([107 + n / RATE + PAUSE * (n >= PAUSE_AT * RATE), 100 + n / RATE]):
        info = (
            f"<info><name>s{i}</name><type>EEG</type><channel_count>1</channel_count><nominal_srate>{RATE}</nominal_srate>"
            "<channel_format>float32</channel_format>"
            f"<desc><channels><channel><label>{NAMES[i]}</label></channel></channels></desc></info>"
        )
        samples = b"".join(struct.pack("<Bdf", 8, *sample) for sample in zip(stamps, x[i], strict=True))
        chunks += [chunk(2, struct.pack("<I", i + 1) + info.encode()), chunk(3, struct.pack("<IBI", i + 1, 4, len(n)) + samples)]
    (folder / "late.xdf").write_bytes(b"".join(chunks))


def write_fif(x):
    """A first sample that is not 0, and a skip, which MNE fills in."""
    raw = mne.io.RawArray(x * 1e-6, mne.create_info(NAMES, RATE, "eeg"), first_samp=9 * RATE)
    raw.set_annotations(mne.Annotations(PAUSE_AT, 3, "BAD_ACQ_SKIP"))
    raw.save(folder / "skip_raw.fif", buffer_size_sec=1)


def depths(raw, onsets, channels):
    """Return the signal at each onset, in µV. A bipolar channel is the difference of two."""
    x = dict(zip(raw.ch_names, raw.get_data() * 1e6, strict=True))
    samples = raw.time_as_index(onsets - raw.first_time, use_rounding=True)
    return np.array([x[c[0]][n] - (x[c[1]][n] if len(c) > 1 else 0) for n, c in zip(samples, channels, strict=True)])


def check_landing(case, raw, channels_of, least):
    """Nearly every planted spike has an event within its deepest third, before the pause and after."""
    events = raw.annotations[[description.startswith("atom_") for description in raw.annotations.description]]
    landed = np.abs(depths(raw, events.onset, [channels_of(event) for event in events])) > 65
    assert landed.sum() >= least, f"{case}: {landed.sum()} of {len(events)} events lie on a spike"
    print(f"{case}: {landed.sum()} of {len(events)} events lie on a spike")


def check_mne(case, raw, least):
    snippet = Path(sys.argv[3]).read_text(encoding="utf-8").split("```python\n")[1].split("```")[0]
    names = {"mne": mne, "raw": raw}
    exec(snippet.split("\n", 1)[1].replace("results/", f"{(folder / case).as_posix()}/"), names)
    assert len(names["epochs"].events) > 0, case
    assert len(raw.annotations) == len(mne.read_annotations(folder / case / "export" / "annotations.txt")), case
    check_landing(case, raw, lambda event: event["ch_names"], least)
    missing = raw.annotations.duration[raw.annotations.description == "BAD_missing"]
    assert len(missing) > 0 and np.allclose(missing, 3 if case == "fif" else 0), (case, missing)


def check_bids(case, file, least):
    path = mne_bids.BIDSPath(subject=case, task="rest", datatype="eeg", root=folder / "bids")
    raw = mne.io.read_raw(folder / file)
    raw.set_annotations(None)
    path = mne_bids.write_raw_bids(raw, path)
    for extension in [".tsv", ".json"]:
        shutil.copy(folder / case / "export" / f"events{extension}", path.copy().update(suffix="events", extension=extension))
    check_landing(f"{case} in BIDS", mne_bids.read_raw_bids(path), lambda event: event["extras"]["channel"].split("-"), least)


def check_validator():
    program = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    environment = os.environ | {"DENO_DIR": str(folder / "deno"), "DENO_NO_UPDATE_CHECK": "1"}
    done = subprocess.run([program, folder / "bids", "--json"], capture_output=True, text=True, env=environment, timeout=300)
    assert done.stdout, done.stderr
    issues = json.loads(done.stdout)["issues"]["issues"]
    ours = [issue for issue in issues if "_events" in issue.get("location", "") and issue["code"] != "SIDECAR_KEY_RECOMMENDED"]
    assert done.returncode == 0 and not ours, ours or [issue for issue in issues if issue["severity"] == "error"]


if step == "write":
    both = np.array([spikes(0), spikes(1)])
    write_brainvision(np.array([both[0], np.random.default_rng(2).normal(0, 3, both.shape[1])]))
    write_edf([spikes(0, 2 * RATE), both[1]])
    write_xdf(both)
    write_fif(both)
else:
    stream = pyxdf.load_xdf(folder / "late.xdf", synchronize_clocks=False, dejitter_timestamps=False)[0][0]
    check_mne("xdf", mne.io.RawArray(stream["time_series"].T * 1e-6, mne.create_info(NAMES[:1], RATE, "eeg")), 54)
    check_mne("fif", mne.io.read_raw(folder / "skip_raw.fif"), 102)
    for name, given, count in [("pause", "pause.vhdr", 54), ("bipolar", "pause.vhdr", 54), ("edf", "gaps.edf", 108)]:
        check_mne(name, mne.io.read_raw(folder / given, preload=True), count)
        check_bids(name, given, count)
    check_validator()
