"""Read recordings with the field's Python libraries, for the Go tests to compare with.

Usage: peers.py OUT PATH...

Writes OUT/peers.json, and each recording's values, channel after channel, as float64.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import neo
import numpy as np
import pandas as pd
import pyxdf
import wfdb
from scipy.io import wavfile

# Name (empty if the file has none), rate in Hz (0 if the library does not say), unit, values.
Channel = tuple[str, float, str, Any]


def with_mne(path: Path) -> Iterator[Channel]:
    """MNE resamples slower channels to the fastest, unless they are read alone."""
    if path.suffix == ".vhdr":
        raw = mne.io.read_raw_brainvision(path, verbose="error")
        for name, values in zip(raw.ch_names, raw.get_data(), strict=True):
            yield name, raw.info["sfreq"], "SI", values
        return
    options = {"stim_channel": None, "exclude_after_unique": True, "verbose": "error"}
    names = mne.io.read_raw(path, **options).ch_names
    for name in names:
        raw = mne.io.read_raw(path, exclude=[n for n in names if n != name], **options)
        yield name, raw.info["sfreq"], "SI", raw.get_data()[0]


def with_wfdb(path: Path) -> Iterator[Channel]:
    record = wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False)
    for i, values in enumerate(record.e_p_signal):
        rate = record.fs * record.samps_per_frame[i]
        yield record.sig_name[i] or "", rate, record.units[i], values


def with_pyxdf(path: Path) -> Iterator[Channel]:
    """pyxdf joins a stream across its gaps, so only the values are compared."""
    for stream in pyxdf.load_xdf(path)[0]:
        rate = float(stream["info"]["nominal_srate"][0])
        if rate > 0 and stream["info"]["channel_format"] != ["string"]:
            for values in stream["time_series"].T:
                yield "", rate, "", values


def with_neo_spikeglx(path: Path) -> Iterator[Channel]:
    yield from with_neo(neo.rawio.SpikeGLXRawIO(str(path.parent)))


def with_neo_open_ephys(path: Path) -> Iterator[Channel]:
    """neo needs the GUI's folders, and every event folder that the header lists."""
    with tempfile.TemporaryDirectory() as top:
        folder = Path(top, "Record Node 101", "experiment1", "recording1")
        folder.mkdir(parents=True)
        (folder / "continuous").symlink_to(path.parent.resolve() / "continuous")
        header = json.loads(path.read_text()) | {"events": []}
        (folder / path.name).write_text(json.dumps(header))
        yield from with_neo(neo.rawio.OpenEphysBinaryRawIO(top))


def with_neo(reader: Any) -> Iterator[Channel]:
    """neo puts a sync channel in a stream of its own, after the signals."""
    reader.parse_header()
    counts = reader.get_analogsignal_chunk(stream_index=0)
    values = reader.rescale_signal_raw_to_float(counts, "float64", stream_index=0)
    for c, column in zip(reader.header["signal_channels"], values.T, strict=False):
        yield str(c["name"]), float(c["sampling_rate"]), str(c["units"]), column


def with_scipy(path: Path) -> Iterator[Channel]:
    rate, values = wavfile.read(path)
    for column in values.reshape(len(values), -1).T:
        yield "", rate, "", column


def with_pandas(path: Path) -> Iterator[Channel]:
    table = pd.read_csv(path, comment="%", skipinitialspace=True)
    is_openbci = "EXG Channel 0" in table
    for name in table.columns[1:9] if is_openbci else table.columns[1:-1]:
        yield name, 0, "uV" if is_openbci else "", table[name]


READERS = {
    ".edf": with_mne,
    ".bdf": with_mne,
    ".vhdr": with_mne,
    ".hea": with_wfdb,
    ".xdf": with_pyxdf,
    ".oebin": with_neo_open_ephys,
    ".meta": with_neo_spikeglx,
    ".wav": with_scipy,
    ".csv": with_pandas,
    ".txt": with_pandas,
}


def main(out: Path, paths: list[Path]) -> None:
    recordings = []
    for number, path in enumerate(paths):
        channels = []
        with (out / str(number)).open("wb") as file:
            for name, rate, unit, values in READERS[path.suffix](path):
                file.write(np.asarray(values, "<f8").tobytes())
                channels.append({"name": name, "rate": rate, "unit": unit, "samples": len(values)})
        recordings.append(channels)
    (out / "peers.json").write_text(json.dumps(recordings))


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(p) for p in sys.argv[2:]])
