"""What the field's own libraries read from a file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import mne
import neo
import numpy as np
import pyabf
import scipy.io
import wfdb
from case import Case, Channel, epochs, rows
from mne.io.constants import FIFF
from neo.rawio.openephysrawio import continuous_dtype, read_file_header


def with_neo(reader: Any) -> list[Channel]:
    reader.parse_header()
    channels = []
    for index, stream in enumerate(reader.header["signal_streams"]):
        parts, spans, rate = [], [], reader.get_signal_sampling_rate(index)
        for segment in range(reader.segment_count(0)):
            stored = reader.get_analogsignal_chunk(seg_index=segment, stream_index=index)
            parts.append(reader.rescale_signal_raw_to_float(stored, "float64", stream_index=index))
            start = round((reader.get_signal_t_start(0, segment, index) - reader.get_signal_t_start(0, 0, index)) * rate)
            spans += [start, start + len(stored)]
        listed = reader.header["signal_channels"]
        for c, values in zip(listed[listed["stream_id"] == stream["id"]], np.concatenate(parts).T, strict=True):
            channels.append(Channel(values, rate, str(c["name"]), str(c["units"]).replace("a.u.", ""), spans))
    return channels


def ncs(path: Path) -> list[Channel]:
    named = {"include_filenames": [path.name]} if path.is_file() else {}
    return with_neo(neo.rawio.NeuralynxRawIO(str(path.parent if named else path), gap_tolerance_ms=1, **named))


def nsx(path: Path) -> list[Channel]:
    return with_neo(neo.rawio.BlackrockRawIO(str(path), gap_tolerance_ms=1))


def rhd(path: Path) -> list[Channel]:
    return with_neo(neo.rawio.IntanRawIO(str(path)))


def continuous(path: Path) -> list[Channel]:
    """neo's reader wants a whole folder, so only its header and record are used."""
    header, records = read_file_header(path), np.fromfile(path, continuous_dtype, offset=1024)
    stamps = records["timestamp"] - records["timestamp"][0]
    runs = np.split(stamps, np.flatnonzero(np.diff(stamps) != 1024) + 1)
    spans = [edge for run in runs for edge in (run[0], run[-1] + 1024)]
    return rows(records["samples"].ravel() * header["bitVolts"], header["sampleRate"], unit="uV", spans=spans)


def abf(path: Path, timed: bool = True) -> list[Channel]:
    """pyABF lays sweeps end to end, and neo knows their times."""
    file = pyabf.ABF(path)
    spans = with_neo(neo.rawio.AxonRawIO(path))[0].spans if timed else epochs(*[file.sweepPointCount] * file.sweepCount)
    return [Channel(v, file.dataRate, n, u, spans) for v, n, u in zip(file.data, file.adcNames, file.adcUnits, strict=True)]


def fif(path: Path) -> list[Channel]:
    raw = mne.io.read_raw_fif(path)
    units = {FIFF.FIFF_UNIT_V: "V", FIFF.FIFF_UNIT_T: "T", FIFF.FIFF_UNIT_T_M: "T/m"}
    described = zip(raw.get_data(), raw.info["chs"], strict=True)
    return [Channel(values, raw.info["sfreq"], c["ch_name"], units.get(c["unit"])) for values, c in described]


def eeglab(path: Path) -> list[Channel]:
    if h5py.is_hdf5(path):  # for which MNE needs a further package
        with h5py.File(path) as file:
            count, rate = int(file["EEG/nbchan"][0, 0]), file["EEG/srate"][0, 0]
            name = "".join(map(chr, file["EEG/data"][:, 0]))
        return rows(np.fromfile(path.with_name(name), "<f4").reshape(-1, count).T, rate, unit="uV")
    raw = mne.io.read_raw_eeglab(path)
    return rows(raw.get_data() * 1e6, raw.info["sfreq"], raw.ch_names, unit="uV")


def mat(path: Path) -> list[Channel]:
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            names = ["".join(map(chr, file[label][:, 0])) for label in file["data/label"][:].ravel()]
            return rows(file[file["data/trial"][0, 0]][:].T, file["data/fsample"][0, 0], names)
    variables = scipy.io.loadmat(path, simplify_cells=True)
    if "Samples" in variables:
        return rows(variables["Samples"].ravel("F"), variables["SampleFrequencies"][0])
    return rows(variables["data"]["trial"], variables["data"]["fsample"], list(variables["data"]["label"]))


def npz(path: Path) -> list[Channel]:
    archive = np.load(path)
    return rows(archive["data"], archive["sf"].item(), list(archive["chan"]))


def hea(path: Path) -> list[Channel]:
    record = wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False)
    described = zip(record.e_p_signal, record.samps_per_frame, record.sig_name, record.units, strict=True)
    return [Channel(values, record.fs * each, name, unit) for values, each, name, unit in described]


def nwb(path: Path) -> Iterator[Case]:
    with h5py.File(path) as file:
        names: list[str] = []
        file.visit(names.append)
        sweeps = {}
        for series in (file[name].parent for name in names if name.endswith("/starting_time")):
            data = series["data"]
            values = data[:].astype(float).T * data.attrs["conversion"] + data.attrs.get("offset", 0)
            yield Case(path, rows(values, series["starting_time"].attrs["rate"]), {"Series": series.name})
            if series.attrs["neurodata_type"] == "CurrentClampSeries":
                rate = series["starting_time"].attrs["rate"]
                sweeps[round(series["starting_time"][()] * rate)] = values
        if sweeps:
            starts = sorted(sweeps)
            spans = [edge for start in starts for edge in (start, start + len(sweeps[start]))]
            yield Case(path, rows(np.concatenate([sweeps[start] for start in starts]), rate, spans=spans))


READERS = {".ncs": ncs, ".ns2": nsx, ".ns3": nsx, ".rhd": rhd, ".continuous": continuous, ".abf": abf, ".fif": fif}
READERS |= {".set": eeglab, ".mat": mat, ".npz": npz, ".hea": hea}


def cases(vendor: Path) -> Iterator[Case]:
    for path in sorted(vendor.glob("*/*")):
        if path.suffix == ".nwb":
            yield from nwb(path)
        elif path.suffix in READERS:
            yield Case(path, READERS[path.suffix](path), warnings=None)
