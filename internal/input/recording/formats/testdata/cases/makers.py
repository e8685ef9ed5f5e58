"""The files of acquisition systems. What no library writes is packed by hand, and read by a library where one can."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import product
from pathlib import Path
from typing import Any

import mne
import neo
import numpy as np
import peers
import pyabf.abfWriter
import wfdb
from case import Case, Channel, counts, epochs, folder, notes, rows


def qt(text: str) -> bytes:
    return struct.pack("<I", 2 * len(text)) + text.encode("utf-16-le")


def rhd_header(version: tuple[int, int], mode: int, sensors: int = 0) -> bytes:
    names = {"A-000": 0, "A-001": 0, "A-AUX1": 1, "A-VDD1": 2, "ANALOG-IN-1": 3, "DIGITAL-IN-01": 4, "DIGITAL-IN-02": 4}
    b = struct.pack("<Ihhf36x", 0xC6912702, *version, 20000) + qt("note") + qt("") + b"\xff" * 4
    b += struct.pack("<h", sensors) * (version >= (1, 1)) + struct.pack("<h", mode) * (version >= (1, 3))
    b += qt("n/a") * (version >= (2, 0)) + struct.pack("<h", 2) + qt("Off") + qt("B") + struct.pack("<3h", 0, 32, 32)
    b += qt("Port") + qt("A") + struct.pack("<3h", 1, len(names) + 1, 2) + qt("off") * 2 + bytes(28)
    for name, kind in names.items():
        b += qt(name) * 2 + struct.pack("<4h20x", int(name[-1]), 0, kind, 1)
    return b


def rhd_blocks(numbers: Any, size: int) -> bytes:
    blocks = numbers.reshape(-1, size)
    words = (counts(len(blocks), 4 * size + size // 4 + 1) + 32768).astype("<u2")
    return b"".join(n.astype("<i4").tobytes() + w.tobytes() for n, w in zip(blocks, words, strict=True))


def intan(out: Path) -> Iterator[Case]:
    for version, mode, size in ((1, 0), 0, 60), ((1, 2), 0, 60), ((1, 5), 1, 60), ((2, 0), 13, 128), ((3, 3), 13, 128):
        path = out / f"v{version[0]}{version[1]}_240301_120000.rhd"
        path.write_bytes(rhd_header(version, mode) + rhd_blocks(np.arange(3 * size), size))
        yield Case(path, whole := peers.rhd(path), start="2024-03-01 12:00:00", specimen=version == (1, 5))
    path = out / "gap.rhd"
    path.write_bytes(rhd_header((3, 3), 13) + rhd_blocks(np.r_[0:256, 512:640] + 2**31 - 100, 128))
    yield Case(path, [replace(c, spans=[round(n * c.rate / 20000) for n in (0, 256, 512, 640)]) for c in whole])
    blocks = np.frombuffer(rhd_blocks(np.arange(384), 128), "<u2").reshape(3, -1)  # neo cannot read temperatures
    blocks = np.insert(blocks, 4 * 128 + 32 + 1, [3650, 3700, 3750], axis=1)
    (out / "sensor.rhd").write_bytes(rhd_header((3, 3), 13, 1) + blocks.tobytes())
    yield Case(out / "sensor.rhd", [*whole[:4], Channel([36.5, 37, 37.5], 20000 / 128, unit="°C"), *whole[4:]])
    x = counts(7, 100) + 2000
    for layout, files in {
        "types": {"amplifier": x[:2].T - 2000, "auxiliary": x[2], "supply": x[3], "analogin": x[4], "digitalin": x[5]},
        "channels": {"amp-A-000": x[0] - 2000, "amp-A-001": x[1] - 2000, "aux-A-AUX1": x[2], "vdd-A-VDD1": x[3]}
        | {"board-ANALOG-IN-1": x[4], "board-DIGITAL-IN-01": x[5] >> 1 & 1, "board-DIGITAL-IN-02": x[5] >> 2 & 1},
    }.items():
        own = folder(out / layout)
        (own / "info.rhd").write_bytes(rhd_header((3, 3), 13))
        np.r_[0:60, 70:110].astype("<i4").tofile(own / "time.dat")
        for name, values in files.items():
            values.astype("<i2").tofile(own / f"{name}.dat")
        scaled = [
            *(x[:2] - 2000) * 0.195,
            x[2] * 37.4e-6,
            x[3] * 74.8e-6,
            (x[4] - 32768) * 312.5e-6,
            x[5] >> 1 & 1,
            x[5] >> 2 & 1,
        ]
        for path in own, own / f"{next(iter(files))}.dat":
            yield Case(path, rows(scaled, 20000, spans=[0, 60, 70, 110]))


def intan_merged(out: Path) -> Iterator[Case]:
    """Auxiliary inputs in amplifier.dat, and the same folder where auxiliary.dat was merely lost."""
    x = counts(3, 768) // 10 + [[0], [900], [-30000]]
    scaled = [*x[:2] * 0.195, (x[2] + 32768) * 37.4e-6]
    for count, timed in product((2, 3), (True, False)):
        own = folder(out / f"{count}-{timed}")
        (own / "info.rhd").write_bytes(rhd_header((3, 3), 13))
        x[:count].T.astype("<i2").tofile(own / "amplifier.dat")
        if timed:
            np.arange(768, dtype="<i4").tofile(own / "time.dat")
        yield Case(own, [Channel(row, 20000, signal=i < 2) for i, row in enumerate(scaled[:count])], warnings=None)


def rhs(out: Path) -> Iterator[Case]:
    names = {"A-000": 0, "A-001": 0, "ANALOG-IN-1": 3, "ANALOG-OUT-1": 4, "DIGITAL-IN-01": 5, "DIGITAL-OUT-02": 6}
    head = struct.pack("<Ihhf48xf8x", 0xD69127AC, 3, 0, 30000, 1e-6) + qt("") * 3 + struct.pack("<2h", 1, 14) + qt("n/a")
    head += struct.pack("<h", 1) + qt("Port") + qt("A") + struct.pack("<3h", 1, len(names), 2)
    for name, kind in names.items():
        head += qt(name) * 2 + struct.pack("<4h22x", int(name[-1]), 0, kind, 1)
    words = (counts(10, 256) + 32768).astype("<u2")
    words[2:4] %= 1024
    blocks = (np.arange(i, i + 128, dtype="<i4").tobytes() + words[:, i : i + 128].tobytes() for i in (0, 128))
    (path := out / "a.rhs").write_bytes(head + b"".join(blocks))
    read = {c.name: c for c in peers.rhd(path)}
    order = [f"A-00{i}{kind}" for kind in ("", "_DC", "_STIM") for i in (0, 1)] + list(names)[2:]
    # Intan's own readers give the DC amplifiers a negative gain, and neo does not.
    channels = [replace(read[name], values=read[name].values * (-1 if "_DC" in name else 1)) for name in order]
    yield Case(path, channels, specimen=True)
    own = folder(out / "types")
    (own / "info.rhs").write_bytes(head)
    np.arange(256, dtype="<i4").tofile(own / "time.dat")
    words[:2] ^= 0x8000
    files = ["amplifier", "dcamplifier", "stim", "analogin", "analogout", "digitalin", "digitalout"]
    for name, part in zip(files, np.split(words, [2, 4, 6, 7, 8, 9]), strict=True):
        part.T.tofile(own / f"{name}.dat")
    yield Case(own / "amplifier.dat", channels)


def ncs(path: Path, stamps: Any, rate: int = 2000, name: str = "", valid: Any = 512, header: str = "") -> Any:
    header = header or f"-FileType NCS\r\n-FileVersion 3.4\r\n-AcqEntName {name or path.stem}\r\n-InputInverted True"
    header = f"######## Neuralynx Data File Header\r\n{header}\r\n-SamplingFrequency {rate}\r\n-ADBitVolts 5e-007\r\n"
    records = np.zeros(len(stamps), [("stamp", "<u8"), ("id", "<u4"), ("rate", "<u4"), ("valid", "<u4"), ("x", "<i2", 512)])
    records["stamp"], records["rate"], records["valid"] = stamps, rate, valid
    records["x"] = counts(len(stamps), 512) + len(path.name)
    path.write_bytes(header.encode().ljust(16384, b"\0") + records.tobytes())
    return np.concatenate([r["x"][: r["valid"]] for r in records] or [[]]) * -0.5


def neuralynx(out: Path) -> Iterator[Case]:
    own, step = folder(out / "cheetah"), 256_000
    two = [ncs(own / "CSC2.ncs", np.arange(3) * step), ncs(own / "CSC2_0001.ncs", np.arange(4, 6) * step, name="CSC2")]
    ten, slow = ncs(own / "CSC10.ncs", np.arange(1, 4) * step), ncs(own / "Slow.ncs", np.arange(2) * 2 * step, 1000)
    ncs(own / "Unused.ncs", [])
    channels = [Channel(np.concatenate(two), 2000, "CSC2", "uV", [0, 1536, 2048, 3072])]
    channels += [Channel(ten, 2000, "CSC10", spans=[512, 2048]), Channel(slow, 1000, "Slow")]
    yield Case(own, channels, warnings=['"Unused.ncs"'])
    x = ncs(out / "short.ncs", 1.7e15 + np.arange(3) * step, valid=[512, 511, 100])
    yield Case(out / "short.ncs", rows(x, 2000, spans=[0, 1023, 1024, 1124]), start="2023-11-14 22:13:20", specimen=True)
    opened = "## Time Opened (m/d/y): 8/29/2003  (h:m:s.ms) 15:59:27.906"
    x = ncs(out / "old.ncs", np.arange(20) * 512 * 31, 32000, header=opened)
    yield Case(out / "old.ncs", rows(-x, 1e6 / 31, ["old"]), warnings=["going by the stamps"], start="2003-08-29 15:59:27.906")
    x = ncs(out / "jitter.ncs", 1e6 + np.arange(99) * 16000 + counts(99) // 100, 32000)
    yield Case(out / "jitter.ncs", rows(x, 32000))
    x = ncs(out / "reset.ncs", np.r_[5:7, 0:2] * step)
    yield Case(out / "reset.ncs", rows(x, 2000, spans=epochs(1024, 1024)), warnings=["backwards"])
    ncs(out / "spikes.ntt", [0], header="-FileType Spike")
    yield Case(out / "spikes.ntt", refusal="no continuous signal")


def nsx(path: Path, version: tuple[int, int], packets: Sequence[tuple[int, Any]], ticks: int = 30000) -> Path:
    magic, head = (b"BRSMPGRP", "<BQI") if version[0] == 3 else (b"NEURALCD", "<BII")
    b = struct.pack("<8s2BI272x2I8HI", magic, *version, 314 + 2 * 66, 30, ticks, 2024, 3, 5, 1, 12, 0, 0, 250, 2)
    for i, limits in enumerate([(-32764, 32764, -8191, 8191), (-1000, 3000, 0, 5000)]):
        b += struct.pack("<2sH16s2x4h16s20x", b"CC", i + 1, b"elec%d" % i, *limits, b"uV")
    path.write_bytes(b + b"".join(struct.pack(head, 1, stamp, len(x)) + x.astype("<i2").tobytes() for stamp, x in packets))
    return path


def blackrock(out: Path) -> Iterator[Case]:
    x = counts(100, 2)
    for version in (2, 2), (2, 3), (3, 0):
        path = nsx(out / f"v{version[0]}{version[1]}.ns2", version, [(3000, x[:60]), (9000, x[60:])])
        yield Case(path, paused := peers.nsx(path), start="2024-03-01 12:00:00.35", specimen=True)
    stamps = 17 * 10**17 + np.r_[0:60, 200:240] * 10**6 + counts(100)
    yield Case(nsx(out / "ptp.ns2", (3, 0), [(stamp, x[i : i + 1]) for i, stamp in enumerate(stamps)], 10**9), paused)
    unbroken = [replace(c, spans=None) for c in paused]
    stamps = np.arange(100) * 10**6
    stamps[[20, 40, 60]] += [600_000, -600_000, 50 * 10**6]
    yield Case(nsx(out / "strays.ns2", (3, 0), [(stamp, x[i : i + 1]) for i, stamp in enumerate(stamps)], 10**9), unbroken)
    yield Case(nsx(out / "packets.ns2", (2, 3), [(0, x[:0]), (0, x[:1]), (30, x[1:50]), (1500, x[50:])]), unbroken)
    path = nsx(out / "crashed.ns2", (2, 3), [(0, x[:0])])
    path.write_bytes(path.read_bytes() + x.astype("<i2").tobytes())
    yield Case(path, unbroken, warnings=["holds 100"])
    (out / "v21.ns2").write_bytes(struct.pack("<24s4I", b"NEURALSG", 30, 2, 1, 129) + x.astype("<i2").tobytes())
    entries = b"".join(struct.pack("<8s3H18x", b"NEUEVWAV", *entry) for entry in [(1, 0, 250), (129, 0, 21516)])
    (out / "v21.nev").write_bytes(struct.pack("<28s8H288xI", b"NEURALEV", 2009, 3, 5, 1, 12, 0, 0, 0, 2) + entries)
    scaled = rows((x[:-1] * [0.25, 152.592547]).T, 1000, ["chan1", "ainp1"], unit="uV")
    yield Case(out / "v21.ns2", scaled, start="2009-03-01 12:00:00")


def abf(path: Path, version: int, mode: int, x: Any, synch: Sequence[tuple[int, int]] = (), floats: bool = False) -> Path:
    """Two inputs at 30 kHz, of which the second has a telegraphed gain and an offset. Sweeps hold 40 samples."""
    b, data = bytearray(6144), x.astype("<f4" if floats else "<i2").tobytes().ljust(1024, b"\0")
    fields: list[tuple[Any, ...]]
    if version == 1:
        fields = [(0, "4sfhihiii", b"ABF ", 1.83, mode, x.size, 0, 3, 20240301, 3600), (40, "i", 12), (366, "h", 500)]
        fields += [(92, "iih", 14, len(synch), floats), (120, "hfff", 2, 1e6 / 60000, 0, 10), (138, "i", 80), (178, "f", 0.02)]
        fields += [(244, "f4xi", 10, 32768), (410, "16h", 0, 3, *[-1] * 14), (442, "10s20x10s", b"Vm", b"Im")]
        fields += [(602, "8s16x8s", b"mV", b"pA"), (730, "16f", *[2] * 16), (922, "16f", *[0.01] * 16), (998, "f", 5)]
        fields += [(1050, "16f", *[1] * 16), (4518, "h", 1), (4588, "f", 20)]
    else:
        text = b"SSCH".ljust(44, b"\0") + b"Clampex\0Vm\0mV\0Im\0pA\0"
        fields = [(0, "4s4B4I", b"ABF2", 0, 0, 6, 2, 512, 3, 20240301, 3600500)]
        fields += [(30, "h", floats), (76, "IIqIIq", 1, 512, 1, 2, 128, 2), (220, "IIq", 3, len(text), 1)]
        fields += [(236, "IIq", 12, 4 if floats else 2, x.size), (316, "IIq", 14, 8, len(synch)), (1536, f"{len(text)}s", text)]
        fields += [(512, "hf8xf4xi", mode, 1e6 / 30000, 10, 80), (574, "f", 0.02), (622, "f4xi", 10, 32768)]
        for i in range(2):
            fields += [(1024 + 128 * i, "hh2xf18xf8xfff22xii", i, i, 20, 2, 0.01, 5 * i, 1, 2 + 2 * i, 3 + 2 * i)]
    for offset, form, *values in fields:
        struct.pack_into("<" + form, b, offset, *values)
    path.write_bytes(b + data + np.array(synch, "<i4").tobytes())
    return path


def axon(out: Path) -> Iterator[Case]:
    x = counts(120, 2)
    scaled = (x * 10 / 32768 / 0.02 / [1, 20] + [0, 5]).T

    def channels(values: Any, spans: list[int] | None) -> list[Channel]:
        return [Channel(v, 30000, n, u, spans) for v, n, u in zip(values, ["Vm", "Im"], ["mV", "pA"], strict=True)]

    for version in (1, 2):
        path = abf(out / f"episodic{version}.abf", version, 5, x, [(0, 80), (1000, 80), (2000, 80)])
        np.testing.assert_allclose([c.values for c in peers.with_neo(neo.rawio.AxonRawIO(path))], scaled, rtol=1e-6)
        yield Case(path, channels(scaled, [0, 40, 300, 340, 600, 640]), start="2024-03-01 01:00:00.5", specimen=True)
        yield Case(abf(out / f"unlisted{version}.abf", version, 5, x), channels(scaled, [0, 40, 600, 640, 1200, 1240]))
        yield Case(abf(out / f"free{version}.abf", version, 3, x), channels(scaled, None))
        yield Case(abf(out / f"floats{version}.abf", version, 3, x, floats=True), channels(x.T, None))
        synch = [(50_000, 60), (51_000, 180)]
        yield Case(abf(out / f"paused{version}.abf", version, 3, x, synch), channels(scaled, [0, 30, 300, 390]))
        yield Case(
            abf(out / f"events{version}.abf", version, 1, x, synch),
            channels(scaled, [0, 30, 300, 390]),
            start="2024-03-01 01:00:01",
        )
    pyabf.abfWriter.writeABF1(counts(3, 2000) / 7, str(out / "pyabf.abf"), 10000)
    yield Case(out / "pyabf.abf", [replace(c, name=None) for c in peers.abf(out / "pyabf.abf", timed=False)])


def continuous(path: Path, name: str, stamps: Sequence[int], takes: Any = 0) -> Any:
    fields = {
        "version": 0.4,
        "date_created": "'5-Oct-2018 143727'",
        "channel": f"'{name}'",
        "sampleRate": 30000,
        "bitVolts": 0.195,
    }
    records = np.zeros(len(stamps), [("stamp", "<i8"), ("n", "<u2"), ("take", "<u2"), ("x", ">i2", 1024), ("end", "u1", 10)])
    records["stamp"], records["n"], records["take"], records["end"] = stamps, 1024, takes, [*range(9), 255]
    records["x"] = counts(len(stamps), 1024) + len(path.name)
    header = "".join(f"header.{key} = {value};\n" for key, value in fields.items())
    path.write_bytes(header.encode().ljust(1024) + records.tobytes())
    return records["x"].ravel() * 0.195


def open_ephys(out: Path) -> Iterator[Case]:
    own, stamps = folder(out / "legacy"), [5000, 6024, 9000]
    units = {"CH2": "uV", "CH10": "uV", "AUX1": "V", "ADC1": "V"}
    spans = [0, 2048, 4000, 5024]
    channels = [
        Channel(continuous(own / f"100_{n}.continuous", n, stamps), 30000, n, u, spans, n != "AUX1") for n, u in units.items()
    ]
    second = continuous(own / "100_CH2_2.continuous", "CH2", [0, 1024], [0, 1])
    yield Case(own, channels, warnings=['"experiment2"'], start="2018-10-05 14:37:27")
    yield Case(own, rows(second, 30000, spans=epochs(1024, 1024)), {"Series": "experiment2"})
    yield Case(own / "100_CH2.continuous", channels[:1], specimen=True)


def fif(out: Path) -> Iterator[Case]:
    types = {
        "a name of more than 15 letters": "eeg",
        "MEG 001": "mag",
        "MEG 002": "grad",
        "STI 014": "stim",
        "x": "misc",
        "b:c": "eeg",
    }
    info = mne.create_info(list(types), 250.5, list(types.values()))
    raw = mne.io.RawArray(counts(6, 600) * 1.0, info, first_samp=501).set_meas_date(datetime(2024, 3, 1, tzinfo=UTC))
    raw.info["bads"] = ["b:c"]

    def read(path: Path) -> list[Channel]:
        return [replace(c, signal=i < 3) for i, c in enumerate(peers.fif(path))]

    for form in ("short", "int", "single", "double"):
        raw.save(path := out / f"{form}_raw.fif", fmt=form, buffer_size_sec=0.4)
        yield Case(path, read(path), warnings=['"b:c"'], start="2024-03-01 00:00:02", specimen=form == "short")
    raw.annotations.append(raw.first_time + 200 / 250.5, 200 / 250.5, "BAD_ACQ_SKIP")
    raw.save(path := out / "skip_raw.fif", buffer_size_sec=100 / 250.5)
    skipped = [replace(c, values=np.delete(c.values, np.s_[200:400]), spans=[0, 200, 400, 600]) for c in read(path)]
    yield Case(path, skipped, warnings=None)
    cut = mne.Epochs(raw, np.array([[520, 0, 1], [530, 0, 1], [1000, 0, 2]]), tmin=-0.02, tmax=0.1, preload=True)
    cut.info["chs"][0].update(cal=0.25, range=3.0)
    for form in "single", "double":
        cut.save(path := out / f"{form}-epo.fif", fmt=form)
        joined = rows(np.hstack(mne.read_epochs(path).get_data()), 250.5, list(types), spans=epochs(31, 31, 31))
        yield Case(path, joined, warnings=['"b:c"'], start="", specimen=form == "single")
    cut.average().save(out / "a-ave.fif")
    yield Case(out / "a-ave.fif", refusal="averages")
    long = mne.io.RawArray(counts(2, 100_000) * 1.0, mne.create_info(2, 1000))
    for naming in ("neuromag", "bids"):
        parts = long.save(folder(out / naming) / "a_meg.fif", split_size=2**20 + 300_000, split_naming=naming)
        assert len(parts) == 3
        yield Case(out / naming, [replace(c, signal=True) for c in peers.fif(parts[0])], start="")
    mne.make_fixed_length_epochs(long, 10, preload=True).save(path := out / "split-epo.fif", split_size=2**20 + 500_000)
    assert (out / "split-epo-1.fif").exists()
    yield Case(path, rows(long.get_data(), 1000, spans=epochs(*[10_000] * 10)))
    long.save(path := out / "packed_raw.fif.gz")
    yield Case(path, peers.fif(path))
    parts = long.save(folder(out / "partial") / "a_meg.fif", split_size=2**20 + 300_000)
    first = long.n_times - mne.io.read_raw_fif(parts[1]).n_times
    parts[1].unlink()
    yield Case(parts[0], rows(long.get_data()[:, :first], 1000), warnings=['"a_meg-1.fif", which is missing'])


def fif_annotations(out: Path) -> Iterator[Case]:
    x, names = counts(2, 400) * 1.0, ["Left Hippocampus 1", "Left Hippocampus 2"]
    blanked = x.copy()
    blanked[:, :25] = blanked[1, 300:350] = np.nan
    for date in None, datetime(2024, 3, 1, tzinfo=UTC):
        halves = [mne.io.RawArray(half, mne.create_info(names, 100, "eeg"), 700).set_meas_date(date) for half in np.hsplit(x, 2)]
        raw = mne.concatenate_raws(halves)
        raw.annotations.append([7, 8, 10], [0.25, 0, 0.5], ["BAD_blink", "tone:1", "bad"], [[], [], names[1:]])
        raw.info["bads"] = names[1:]
        raw.save(path := out / f"{'dated' if date else 'undated'}_raw.fif")
        read = mne.io.read_raw(path).annotations
        listed = notes(*zip(read.onset - raw.first_time, read.duration, read.description, strict=True))
        channels = [Channel(row, 100, spans=epochs(200, 200), signal=i == 0) for i, row in enumerate(blanked)]
        yield Case(path, channels, warnings=[names[1], "annotated as bad"], annotations=listed, specimen=bool(date))


def flac(out: Path) -> Iterator[Case]:
    for form, signals, length in ("508", 1, 9000), ("516", 2, 300), ("516", 8, 40_000), ("524", 2, 9000):
        x = np.cumsum(counts(length, signals), axis=0) // 50 % 200 - 100
        x = x * {"508": 1, "516": 30, "524": 9000}[form]
        x[5, 0] = -(2 ** (int(form) - 501))
        names, name = [f"s{i}" for i in range(signals)], f"flac{form}x{signals}"
        each = {"fmt": [form] * signals, "adc_gain": [200] * signals, "baseline": [3] * signals}
        wfdb.wrsamp(name, 250, ["mV"] * signals, names, d_signal=x, write_dir=str(out), **each)
        yield Case(out / f"{name}.hea", channels := peers.hea(out / f"{name}.hea"), specimen=length == 300)
    data = out / f"{name}.dat"
    (out / "cut.dat").write_bytes(data.read_bytes()[:-9])
    (out / "cut.hea").write_text((out / f"{name}.hea").read_text().replace(name, "cut"))
    yield Case(out / "cut.hea", [replace(c, values=c.values[:8192]) for c in channels], warnings=["holds 8192"])


def cases(out: Path) -> Iterator[Case]:
    for write in (intan, intan_merged, rhs, neuralynx, blackrock, axon, open_ephys, fif, fif_annotations, flac):
        yield from write(folder(out / write.__name__))
