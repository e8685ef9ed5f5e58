"""HDF5 and NWB files, as h5py and PyNWB write them."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, timezone
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pynwb
from case import Case, Channel, counts, epochs, notes, rows
from h5py import h5d, h5f, h5p, h5s, h5t
from hdmf.backends.hdf5 import H5DataIO

VERSIONS = {"earliest": "earliest", "v108": ("v108", "v108"), "v110": ("v110", "v110"), "latest": "latest"}
SHAPES: dict[str, dict[str, Any]] = {  # from version 1.10 on, each has its own kind of index
    "single": {"chunks": (600, 5)},
    "fixed": {"chunks": (64, 2)},
    "roomy": {"chunks": (64, 2), "maxshape": (900, 9)},
    "paged": {"chunks": (1, 2)},
    "growing": {"chunks": (3, 2), "maxshape": (None, 7)},
    "widening": {"chunks": (7, 2), "maxshape": (700, None)},
    "unlimited": {"chunks": (1, 1), "maxshape": (None, None)},
}
FILTERS: dict[str, dict[str, Any]] = {
    "plain": {},
    "gzip": {"compression": "gzip"},
    "all": {"compression": "gzip", "shuffle": True, "fletcher32": True},
    "lzf": {"compression": "lzf", "shuffle": True},
    "fletcher": {"fletcher32": True},
}
TYPES = ["i1", "u1", "<i2", ">i2", "<u2", ">u4", "<i4", "<i8", ">u8", "<f2", ">f4", "<f4", "<f8", ">f8"]


def layouts(out: Path) -> Iterator[Case]:
    x = counts(600, 5)
    for version, libver in VERSIONS.items():
        path = out / f"layouts-{version}.h5"
        with h5py.File(path, "w", libver=libver) as file:
            file.attrs["fs"] = 250
            for shape, kind in product(SHAPES, FILTERS):
                file.create_dataset(f"{shape}-{kind}", data=x.astype("i2"), **SHAPES[shape], **FILTERS[kind])
            for shape in SHAPES:
                sparse = file.create_dataset(f"{shape}-sparse", x.shape, "f4", fillvalue=7, **SHAPES[shape])
                sparse[590:] = x[590:]
            for dtype in TYPES:
                file[dtype] = (x % 100).astype(dtype)
            file["type"] = np.dtype(">i4")
            file.create_dataset("named-type", data=x, dtype=file["type"])
            file.create_dataset("by-channel", data=x.T, chunks=(2, 100), compression="gzip")
            for name in ("compact", "implicit"):
                settings = h5p.create(h5p.DATASET_CREATE)
                settings.set_layout(h5d.COMPACT) if name == "compact" else settings.set_chunk((64, 2))
                settings.set_alloc_time(h5d.ALLOC_TIME_EARLY)
                h5py.Dataset(h5d.create(file.id, name.encode(), h5t.STD_I16LE, h5s.create_simple(x.shape), settings))[:] = x
            for name, stored in file.items():
                if name != "type":
                    yield Case(path, rows(stored[:] if name == "by-channel" else stored[:].T, 250), {"Series": name})


def large(out: Path) -> Iterator[Case]:
    """Enough chunks for an extensible array's pages, and chunks large enough to be read in place."""
    path, x, wide = out / "large.h5", counts(140_000), counts(70_000, 3)
    with h5py.File(path, "w", libver="latest") as file:
        paged = file.create_dataset("paged", x.shape, "i2", chunks=(1,), maxshape=(None,))
        for first in (0, 131_000, 133_000, 139_000):
            paged[first : first + 300] = x[first : first + 300]
        yield Case(path, rows(paged[:], 1), {"Series": "paged", "Rate": 1})
        for name, data, chunks in ("rows", wide, (30_000, 2)), ("columns", wide.T, (2, 30_000)):
            file.create_dataset(name, data=data, chunks=chunks)
            yield Case(path, rows(wide.T, 1), {"Series": name, "Rate": 1})


def groups(out: Path) -> Iterator[Case]:
    """So many links and attributes that their heaps and trees have several levels."""
    x = counts(40)
    for version, tracked in ("earliest", False), ("latest", False), ("latest", True):
        path = out / f"groups-{version}-{tracked}.hdf5"
        with h5py.File(path, "w", libver=version, track_order=tracked, userblock_size=1024) as file:
            file["first"] = [1]
            for i in range(2500):
                file[f"{i} {'long ' * 50}"] = file["first"]
            signal = file.create_dataset("séance/signal", data=x, track_order=tracked)
            signal.attrs.update({f"note {i}": "text" * i for i in range(60)} | {"large": np.zeros(2000)})
            signal.attrs.update({"Sampling Rate": np.float32(512), "units": "µV"})
            file["alias"], file["circle"] = h5py.SoftLink("/séance/signal"), file["/"]
        yield Case(path, rows(x, 512, unit="uV"))
    settings = h5p.create(h5p.FILE_CREATE)
    settings.set_sizes(4, 4)
    with h5py.File(h5f.create(bytes(out / "short-addresses.h5"), fcpl=settings)) as file:
        file.create_dataset("a/x", data=x, chunks=(7,)).attrs.update({"fs": 5, "unit": "mV"})
    yield Case(out / "short-addresses.h5", rows(x, 5, unit="mV"))


def described(out: Path) -> Iterator[Case]:
    x, trials = counts(3, 200), counts(4, 3, 20)
    for version in ("earliest", "latest"):
        path = out / f"described-{version}.h5"
        with h5py.File(path, "w", libver=version) as file:
            signal = file.create_dataset("eeg/data", data=x.astype("i2"), chunks=(2, 40), maxshape=(3, None), **FILTERS["all"])
            signal.attrs.update({f"a{i}": i for i in range(9)})
            file.create_dataset("eeg/time", data=np.r_[0:120, 150:230] / 100, chunks=(64,), compression="lzf")
            file.create_dataset("eeg/labels", data=["Fz", "Cz", "Trigger"], chunks=(2,), maxshape=(None,))
            file.create_dataset("trials", data=trials.astype("i2"), chunks=(3, 2, 8), maxshape=(None, None, 20))
            file.update({f"n{i}": h5py.SoftLink("trials") for i in range(9)} | {"unit": np.bytes_("mV")})
        channels = rows(x, 100, ["Fz", "Cz", "Trigger"], unit="mV", spans=[0, 120, 150, 230])
        yield Case(path, channels, warnings=['"trials"'], specimen=True)
        yield Case(path, rows(np.hstack(trials), 9, spans=epochs(*[20] * 4)), {"Series": "trials", "Epochs": True, "Rate": 9})
    yield Case(path, options={"Series": "absent"}, refusal='"eeg/data", "trials"')


def refused(out: Path) -> Iterator[Case]:
    x = counts(50)
    with h5py.File(out / "other.h5", "w") as file:
        file["x"] = x
    virtual = h5py.VirtualLayout(x.shape, x.dtype)
    virtual[:] = h5py.VirtualSource(out / "other.h5", "x", x.shape)
    makers: dict[str, Any] = {
        "a link to another file": lambda f: f.update(x=h5py.ExternalLink(out / "other.h5", "x")),
        "virtual dataset": lambda f: f.create_virtual_dataset("x", virtual),
        "external storage": lambda f: f.create_dataset("x", data=x, external=[(out / "outside.bin", 0, x.nbytes)]),
        "scale-offset": lambda f: f.create_dataset("x", data=x, scaleoffset=0),
        "SZIP": lambda f: f.create_dataset("x", data=x, compression="szip"),
        "complex": lambda f: f.update(x=x * 1j),
        "compound": lambda f: f.update(x=np.zeros(9, "i2,f4")),
        "never written": lambda f: f.create_dataset("x", (50,), "f4"),
        "500 times": lambda f: f.create_dataset("x", (1 << 40,), "f4", chunks=(1000,), compression="gzip"),
        "circle of links": lambda f: f.update(x=h5py.SoftLink("x")),
    }
    for i, (refusal, make) in enumerate(makers.items()):
        with h5py.File(out / f"refused-{i}.h5", "w") as file:
            make(file)
            file.update(fs=100, time=np.arange(50) / 100, band=[1, 40])
        yield Case(out / f"refused-{i}.h5", refusal=refusal)


def nwb(out: Path) -> Iterator[Case]:
    x, path = counts(3000, 3).astype("i2"), out / "session.nwb"
    file = pynwb.NWBFile("test", "id", datetime(2024, 3, 1, 12, tzinfo=timezone(timedelta(hours=2))))
    device = file.create_device("device")
    group = file.create_electrode_group("shank", "test", "CA1", device)
    file.add_electrode_column("channel_name", "test")
    for i in range(5):
        file.add_electrode(group=group, location="CA1", channel_name=f"E{i}")

    def series(name: str, data: Any, **settings: Any) -> Any:
        region = file.create_electrode_table_region([4, 1, 2], "test")
        return pynwb.ecephys.ElectricalSeries(name=name, data=data, electrodes=region, **settings)

    gapped = 7 + np.r_[0:1000, 1500:3500] / 2500
    packed = H5DataIO(x, chunks=(700, 2), maxshape=(None, 3), **FILTERS["all"])
    scaled = {"conversion": 2e-6, "offset": 1e-3, "channel_conversion": [1.0, 2.0, 4.0]}
    file.add_acquisition(pynwb.TimeSeries(name="Breath", data=x[:, 0], unit="L/s", rate=20.0, starting_time=1.7e9))
    file.add_acquisition(series("Raw", packed, rate=30000.0, starting_time=1.5, **scaled))
    file.add_acquisition(stamped := series("Stamped", x, timestamps=H5DataIO(gapped, compression="gzip")))
    file.add_acquisition(series("TwoRates", x, timestamps=np.r_[np.arange(2000) / 1000, 2 + np.arange(1000) / 2000]))
    file.add_acquisition(series("Unplugged", x, rate=1000.0, channel_conversion=[1.0, 0.0, 2.0]))
    lfp = file.create_processing_module("ecephys", "test").add(pynwb.ecephys.LFP())
    lfp.add_electrical_series(series("Linked", x * 2, timestamps=stamped))
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(file)
    names = ["E4", "E1", "E2"]
    volts = rows((x * 2e-6 * [1, 2, 4] + 1e-3).T, 30000, names, unit="V")
    yield Case(path, volts, warnings=["of 6 series"], start="2024-03-01 10:00:01.5")
    yield Case(path, rows(x[:, 0], 20, ["Breath"], unit="L/s"), {"Series": "breath"}, start="2023-11-14 22:13:20")
    for name, values in ("acquisition/Stamped", x), ("LFP", x * 2):
        yield Case(path, rows(values.T, 2500, names, spans=[0, 1000, 1500, 3500]), {"Series": name}, start="2024-03-01 10:00:07")
    yield Case(path, rows((x * [1, 0, 2]).T, 1000), {"Series": "Unplugged"}, warnings=['index "1"'])
    yield Case(path, options={"Series": "TwoRates"}, refusal="from about 1000 Hz to 2000 Hz")


def nwb_intervals(out: Path) -> Iterator[Case]:
    x, file = counts(100) * 1.0, pynwb.NWBFile("test", "id", datetime(2024, 3, 1, tzinfo=UTC))
    file.add_acquisition(pynwb.TimeSeries(name="lfp", data=x.copy(), unit="V", rate=10.0, starting_time=5.0))
    file.add_epoch(5.0, 9.0, ["rest", "dark"])
    file.add_epoch(9.0, 12.0, ["bad weather"])
    file.add_trial(6.0, 6.5)
    file.add_trial(99.0, 100.0)
    file.add_invalid_time_interval(13.0, 14.0)
    with pynwb.NWBHDF5IO(out / "intervals.nwb", "w") as io:
        io.write(file)
    x[80:90] = np.nan
    listed = notes((0, 4, "rest"), (0, 4, "dark"), (1, 0.5, "trials"), (4, 3, "bad weather"), (8, 1, "invalid_times"))
    yield Case(out / "intervals.nwb", rows(x, 10), warnings=['"invalid_times" at 8 s'], annotations=listed)


def nwb_sweeps(out: Path) -> Iterator[Case]:
    """Two cells, of which one is also held in voltage clamp. Names do not sort by time."""
    x, file = counts(4, 30) * 1.0, pynwb.NWBFile("test", "id", datetime(2024, 3, 1, tzinfo=UTC))
    device = file.create_device("amplifier")
    a, b = (file.create_icephys_electrode(name=name, description=name, device=device) for name in "ab")
    current, voltage = pynwb.icephys.CurrentClampSeries, pynwb.icephys.VoltageClampSeries
    for i, (kind, electrode, start) in enumerate([(current, a, 7.0), (current, a, 5.0), (current, b, 5.0), (voltage, a, 9.0)]):
        fields = {"electrode": electrode, "conversion": i + 1.0, "starting_time": start}
        file.add_acquisition(kind(name=f"data_{i}", data=x[i], gain=1.0, rate=100.0, **fields))
    with pynwb.NWBHDF5IO(path := out / "pynwb-sweeps.nwb", "w") as io:
        io.write(file)
    channels = [Channel(np.r_[2 * x[1], x[0]], 100, "a (V 100 Hz)", "V", [0, 30, 200, 230]), Channel(3 * x[2], 100, "b")]
    yield Case(path, [*channels, Channel(4 * x[3], 100, spans=[400, 430])], start="2024-03-01 00:00:05")
    yield Case(path, rows(2 * x[1], 100), {"Series": "data_1"})
    with h5py.File(path := out / "sweeps.nwb", "w") as small:
        small.attrs["nwb_version"] = "2.0"
        small.create_group("intervals/epochs").update(start_time=[0.1], stop_time=[0.2], tags=[b"a"], tags_index=[1])
        for name, values in ("s10", x[1]), ("s2", x[0]):
            series = small.create_group(name)
            series.update(data=values, starting_time=0.0 if name == "s2" else np.nan)
            series.attrs["neurodata_type"], series["starting_time"].attrs["rate"] = "IZeroClampSeries", 100
    yield Case(path, rows(x[:2].ravel(), 100, spans=epochs(30, 30)), warnings=["state no start"], specimen=True)
    with h5py.File(path := out / "allen.nwb", "w") as old:
        old["nwb_version"] = "NWB-1.0.5"
        for i in range(2):
            series = old.create_group(f"acquisition/timeseries/Sweep_{i}")
            series.update(data=x[i], starting_time=i, electrode_name="Electrode 1")
            series.attrs.update(neurodata_type="TimeSeries", ancestry=["TimeSeries", "PatchClampSeries", "CurrentClampSeries"])
            series["starting_time"].attrs["rate"] = 100
    yield Case(path, rows(x[:2].ravel(), 100, ["Electrode 1"], spans=[0, 30, 100, 130]))


def mcs(out: Path) -> Iterator[Case]:
    x = counts(2, 50).astype("i4")
    for version, label in ("earliest", "S8"), ("v108", h5py.string_dtype()), ("latest", "S3"):
        columns = [("RowIndex", "i4"), ("Label", label), ("Unit", label), ("Exponent", "i4"), ("ADZero", "i4"), ("Tick", "i8")]
        table = np.array([(1, "47", "V", -6, 0, 40, 3), (0, "F7", "V", -9, 5, 40, 2)], [*columns, ("ConversionFactor", "i8")])
        with h5py.File(path := out / f"mcs-{version}.h5", "w", libver=VERSIONS[version]) as file:
            stream = file.create_group("Data/Recording_0/AnalogStream/Stream_0")
            stream.update(ChannelData=x, InfoChannel=table, ChannelDataTimeStamps=[[4000, 0, 19], [8000, 20, 49]])
        channels = rows([(x[0] - 5) * 2e-9, x[1] * 3e-6], 25000, ["F7", "47"], unit="V", spans=[0, 20, 100, 130])
        yield Case(path, channels, specimen=version == "v108")


def nwb_by_hand(out: Path) -> Iterator[Case]:
    """Version 1, a series stored the wrong way round, and one whose samples are in another file."""
    x, path = counts(2, 60), out / "first.nwb"
    with h5py.File(path, "w") as file:
        file.update(nwb_version="NWB-1.0.6", session_start_time="2016-05-04T03:02:01", ids=[7, 8])
        series = file.create_group("acquisition/timeseries/a")
        series.update(data=x.astype("i2"), electrodes=[1, 0], starting_time=0.0)
        series["data"].attrs.update(conversion=0.5, unit="Volts")
        series["starting_time"].attrs["rate"] = 50
        file["table/id"] = file["ids"]
        series["electrodes"].attrs["table"] = file["table"].ref
        file.create_group("acquisition/timeseries/b").update(data=h5py.ExternalLink("other.h5", "x"), timestamps=[0.0, 1.0])
    channels = rows(x / 2, 50, ["ch8", "ch7"], unit="V")
    yield Case(path, channels, warnings=["of 2 series", "channels × time"], start="2016-05-04 03:02:01", specimen=True)
    yield Case(path, options={"Series": "b"}, refusal="a link to another file")


def cases(out: Path) -> Iterator[Case]:
    for write in (layouts, large, groups, described, refused, nwb, nwb_intervals, nwb_sweeps, nwb_by_hand, mcs):
        yield from write(out)
