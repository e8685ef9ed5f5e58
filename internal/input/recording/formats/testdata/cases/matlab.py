"""MAT-files, with FieldTrip's and EEGLAB's structures, and NPZ files."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np
import peers
import scipy.io
import scipy.sparse
from case import Case, Channel, counts, epochs, folder, notes, rows


def cell(*members: Any) -> Any:
    array = np.empty((1, len(members)), object)
    for i, member in enumerate(members):
        array[0, i] = member
    return array


def structs(**fields: list[Any]) -> Any:
    return np.array([list(zip(*fields.values(), strict=True))], [(name, object) for name in fields])


def store_73(group: Any, name: str, value: Any) -> Any:
    """As MATLAB does: axes in reverse, text as UTF-16, and cells as references."""

    def references(members: Any) -> Any:
        held = group.file.require_group("#refs#")
        return np.array([[store_73(held, str(len(held)), member).ref] for member in members.ravel()], h5py.ref_dtype)

    if isinstance(value, dict):
        stored, kind = group.create_group(name), "struct"
        for key, member in value.items():
            store_73(stored, key, member)
    elif isinstance(value, str):
        stored, kind = group.create_dataset(name, data=np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]), "char"
    elif (array := np.atleast_2d(value)).dtype.names:
        stored, kind = group.create_group(name), "struct"
        stored.update({key: references(array[key]) for key in array.dtype.names})
    elif array.dtype == object:
        stored, kind = group.create_dataset(name, data=references(array)), "cell"
    elif array.size == 0:
        stored, kind = group.create_dataset(name, data=np.zeros(2, "u8")), "double"
        stored.attrs["MATLAB_empty"] = np.uint8(1)
    else:
        packing = {"compression": "gzip", "chunks": tuple(min(n, 32) for n in array.T.shape)} if array.size > 99 else {}
        stored, kind = group.create_dataset(name, data=array.T.astype(float), **packing), "double"
    stored.attrs["MATLAB_class"] = np.bytes_(kind)
    return stored


def save(path: Path, version: str, variables: dict[str, Any]) -> Path:
    if version != "7.3":
        scipy.io.savemat(path, variables, appendmat=False, format="4" if version == "4" else "5", do_compression=version == "7")
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store_73(file, name, value)
    with path.open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def plain(out: Path, version: str) -> Iterator[Case]:
    x, trials = counts(3, 200), counts(2, 40, 3)
    variables = {"eeg": x * 0.5, "Fs": 256, "labels": cell("Fz", "Cé", "Pz"), "empty": [], "gains": [1, 2, 3]}
    yield Case(save(out / "plain.mat", version, variables), rows(x * 0.5, 256, ["Fz", "Cé", "Pz"]))
    variables = {"s": {"lfp": x.T.astype("i2"), "lfp_fs": 1000, "fs": 30000, "more": cell("a", x[0])}, "trials": trials}
    path = save(out / "nested.mat", version, variables)
    yield Case(path, rows(x, 1000), warnings=['"trials", "s.more{2}"'])
    yield Case(path, rows(x[0], 30000), {"Series": "s.more{2}"})
    yield Case(path, rows(x, 500), {"Series": "lfp", "Rate": 500}, warnings=["as --rate says"])
    joined = rows(trials.reshape(2, -1, order="F"), 9, spans=epochs(40, 40, 40))
    yield Case(path, joined, {"Series": "trials", "Epochs": True, "Rate": 9})
    yield Case(path, options={"Series": "trials"}, refusal="--epochs")
    yield Case(save(out / "bare.mat", version, {"x": x}), refusal="--rate")


def fieldtrip(out: Path, version: str) -> Iterator[Case]:
    first, second = counts(2, 70), counts(2, 30)
    data = {"label": cell("C3", "C4"), "trial": cell(first, second), "time": cell(np.arange(70) / 512, np.arange(30) / 512)}
    data["hdr"] = {"label": cell("Fz", "C4", "C3"), "chanunit": cell("V", "uV", "uV")}
    channels = rows(np.hstack([first, second]), 512, ["C3", "C4"], unit="uV", spans=epochs(70, 30))
    yield Case(save(out / "trials.mat", version, {"data": data}), channels, specimen=True)
    yield Case(save(out / "unpacked.mat", version, data | {"fsample": 1024}), channels, warnings=["going by the time axis"])
    yield Case(save(out / "wrong.mat", version, data | {"label": cell("C3")}), refusal="not a row for each")


def eeglab(out: Path, version: str) -> Iterator[Case]:
    x, trials, names = counts(2, 90).astype("f4"), counts(2, 30, 3).astype("f4"), ["Fz", "Cz"]
    events = structs(type=["boundary", 7, "boundary"], latency=[0.5, 20, 40.5])
    eeg = {"nbchan": 2, "pnts": 90, "trials": 1, "srate": 128, "chanlocs": structs(labels=names), "event": events}
    eeg["etc"] = {"T0": [2020, 1, 2, 3, 4, 5.5]}
    cut = rows(x, 128, names, unit="uV", spans=epochs(40, 50))
    yield Case(save(out / "whole.set", version, eeg | {"data": x}), cut, start="2020-01-02 03:04:05.5", specimen=version != "7.3")
    numbered = eeg | {"data": x, "event": structs(type=[7, -99], latency=[33, 40.5], duration=[64, 500])}
    numbered["chanlocs"] = structs(labels=names, type=["EEG", "STIM"])
    typed = [replace(c, signal=c.name == "Fz") for c in cut]
    yield Case(save(out / "erplab.set", version, numbered), typed, annotations=notes((0.25, 0.5, "7"), (39.5 / 128, 0, "-99")))
    if version != "7.3":
        odd = eeg | {"data": x, "event": structs(type=[1j, "boundary"], latency=[3, 40.5])}
        yield Case(save(out / "odd.set", version, odd), cut)
    x.T.tofile(out / "pair.fdt")
    save(out / "pair.set", version, {"EEG": eeg | {"data": "C:\\old\\before.fdt"}})
    yield Case(out / "pair.fdt", cut, warnings=['"before.fdt" is missing'])
    x.tofile(out / "old.dat")
    yield Case(save(out / "old.set", version, {"EEG": eeg | {"data": "old.dat"}}), cut)
    x.T.ravel()[:-3].tofile(out / "short.fdt")
    short = rows(x[:, :88], 128, spans=epochs(40, 48))
    yield Case(save(out / "short.set", version, eeg | {"data": "short.fdt"}), short, warnings=["holds 88"])
    yield Case(save(out / "lost.set", version, eeg | {"data": "lost.fdt"}), refusal='"lost.fdt", which is missing')
    yield Case(save(out / "other.set", version, eeg | {"data": "pair.fdt", "nbchan": 1}), refusal="another set")
    trials.T.tofile(out / "epochs.fdt")
    for name, data in ("inside", trials), ("outside", "epochs.fdt"):
        path = save(out / f"{name}.set", version, eeg | {"data": data, "pnts": 30, "trials": 3})
        yield Case(path, rows(trials.reshape(2, -1, order="F"), 128, names, spans=epochs(30, 30, 30)))


def three_axes(out: Path, version: str) -> Iterator[Case]:
    x, names, time = counts(4, 3, 50), ["C3", "C4", "Cz"], np.arange(50) / 250 - 0.1
    channels = rows(np.hstack(x), 250, names, spans=epochs(*[50] * 4))
    for i, order in enumerate(permutations(range(3))):
        yield Case(save(out / f"told{i}.mat", version, {"x": x.transpose(order), "time": time, "label": cell(*names)}), channels)
    square = {"trial": x[:3], "fsample": 250, "label": cell(*names), "dimord": "rpt_chan_time"}
    yield Case(save(out / "dimord.mat", version, {"s": square}), rows(np.hstack(x[:3]), 250, names, spans=epochs(50, 50, 50)))
    yield Case(save(out / "power.mat", version, square | {"dimord": "chan_freq_time"}), refusal="no signal in time")


def labchart(out: Path) -> Iterator[Case]:
    """Two blocks 10 s apart, in 16 bits. The slower channel is off in the first."""
    x = counts(50).astype("i2")
    tables = {"datastart": [[1, 21], [-1, 41]], "dataend": [[20, 40], [-1, 50]], "samplerate": [[100, 100], [0, 50]]}
    tables |= {"unittextmap": [[1, 1], [-1, 2]], "scaleunits": [[2, 4], [0, 3]], "scaleoffset": [[0, 0], [0, 7]]}
    tables |= {"tickrate": [[100], [100]], "com": [[-1, 2, 5, 1, 1]]}
    variables = {"data": x, "comtext": "drug"} | {key: np.array(table, float) for key, table in tables.items()}
    variables |= {"titles": ["ECG", "Pulse"], "unittext": ["V", "mmHg"], "blocktimes": 739_312.5 + np.array([0, 10]) / 86400}
    channels = [Channel(np.r_[2 * x[:20], 4 * x[20:40]], 100, "ECG", "V", [0, 20, 1000, 1020])]
    channels += [Channel(3 * (x[40:] + 7), 50, "Pulse", "mmHg", [500, 510])]
    for version in "4", "6":
        path = save(out / f"labchart{version}.mat", version, variables)
        yield Case(path, channels, start="2024-03-01 12:00:00", annotations=notes((10.05, 0, "drug")), specimen=version == "4")
    yield Case(path, channels, {"Rate": 100})
    yield Case(save(out / "lying.mat", "6", variables | {"data": x[:45]}), refusal="holds 45 samples")


def oddities(out: Path) -> Iterator[Case]:
    x = counts(2, 300)
    raw = mne.io.RawArray(x * 1e-6, mne.create_info(["A", "B"], 100, "eeg"))
    raw.export(out / "exported.set")
    yield Case(out / "exported.set", peers.eeglab(out / "exported.set"))
    for name, value in ("complex", x * 1j), ("sparse", scipy.sparse.csc_array(x * 1.0)):
        yield Case(save(out / f"{name}.mat", "7", {"x": value, "fs": 1}), refusal=name)
    (out / "junk.mat").write_bytes(x.tobytes())
    yield Case(out / "junk.mat", refusal="-v7")
    head = struct.pack(">4I4I", 6, 8, 6, 0, 5, 8, *x.shape) + struct.pack(">HH4s", 1, 1, b"x")
    body = head + struct.pack(">II", 3, x.size * 2) + x.T.astype(">i2").tobytes()
    lead = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI"
    (out / "big-endian.mat").write_bytes(lead + struct.pack(">II", 14, len(body)) + body)
    yield Case(out / "big-endian.mat", rows(scipy.io.loadmat(out / "big-endian.mat")["x"], 5), {"Rate": 5})
    bomb = zlib.compress(struct.pack(">II", 14, 1 << 31) + body)
    (out / "bomb.mat").write_bytes(lead + struct.pack(">II", 15, len(bomb)) + bomb)
    yield Case(out / "bomb.mat", options={"Rate": 5}, refusal="500 times")


def npz(out: Path) -> Iterator[Case]:
    x, names = counts(3, 50), ["LOC", "Réf", "EMG"]
    for write in (np.savez, np.savez_compressed):
        path = out / f"{write.__name__}.npz"
        write(path, data=np.asfortranarray(x, ">i2"), sfreq=200, ch_names=names, units=np.bytes_("uV"))
        yield Case(path, rows(x, 200, names, unit="uV"), specimen=True)
    for name, arrays, channels, warnings, refusal in [
        ("wide", {"x": x[:, :2], "fs": 1, "chan": ["a", "b"]}, rows(x[:, :2].T, 1), [], ""),
        ("short", {"x": x[:, :2], "fs": 1, "chan": names}, rows(x[:, :2], 1, names), [], ""),
        ("seconds", {"x": x, "t": np.r_[0:20, 30:60] / 250}, rows(x, 250, spans=[0, 20, 30, 60]), [], ""),
        ("named-ms", {"x": x, "time_ms": np.arange(50) * 4}, rows(x, 250), [], ""),
        ("rate-and-ms", {"x": x, "fs": 250, "times": np.r_[0:20, 30:60] * 4}, rows(x, 250, spans=[0, 20, 30, 60]), [], ""),
        ("at-odds", {"x": x, "fs": 250, "t": np.arange(50) / 100}, rows(x, 250), ["show 100 Hz"], ""),
        ("scaled", {"x": x, "fs": 1, "unit": "uV", "gain": 0.195}, rows(x, 1, unit=""), ['without "gain"'], ""),
        ("biopac", {"x": x, "isi": 0.5, "isi_units": "ms"}, rows(x, 2000), [], ""),
        ("interval", {"x": x, "sample_interval_us": np.float32(100 / 3)}, rows(x, 30000), [], ""),
        ("stimuli", {"x": x, "isi_ms": 500, "t": np.arange(50) / 250}, rows(x, 250), [], ""),
        ("kilohertz", {"x": x, "fs": 2.5, "fs_unit": "kHz"}, rows(x, 2500), [], ""),
        ("spike2", {"x": x, "interval": 1e-4}, rows(x, 10000), ["taken as the seconds"], ""),
        ("neuron", {"x": x, "dt": 0.025}, [], [], "40000 if milliseconds"),
        ("doubtful", {"x": x, "times": np.arange(50) * 4}, [], [], "250 if they count milliseconds"),
        ("two-rates", {"x": x, "fs": 1, "rate": 2}, [], [], "different sample rates"),
        ("pickled", {"x": np.array([{}, {}]), "fs": 1}, [], [], "never unpickled"),
    ]:
        np.savez(out / f"{name}.npz", **arrays)
        yield Case(out / f"{name}.npz", channels, warnings=warnings, refusal=refusal)


def cases(out: Path) -> Iterator[Case]:
    for version in ("6", "7", "7.3"):
        own = folder(out / f"matlab-{version}")
        for write in (plain, fieldtrip, eeglab, three_axes):
            yield from write(own, version)
    yield from oddities(out)
    yield from labchart(out)
    yield from npz(out)
