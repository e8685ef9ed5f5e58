"""Write a large NWB file of 64 channels, for a benchmark. Usage: bulk.py PATH MEGABYTES contiguous|chunked|gzip"""

import sys
from datetime import UTC, datetime

import h5py
import numpy as np
import pynwb
from hdmf.backends.hdf5 import H5DataIO

CHANNELS, BLOCK = 64, 1 << 16
SETTINGS = {"contiguous": {}, "chunked": {"chunks": (8192, 16)}, "gzip": {"chunks": (8192, 16), "compression": "gzip"}}

if __name__ == "__main__":
    path, blocks = sys.argv[1], -(-int(sys.argv[2]) * 10**6 // (2 * CHANNELS * BLOCK))
    file = pynwb.NWBFile("bulk", "id", datetime(2024, 1, 1, tzinfo=UTC))
    data = H5DataIO(shape=(blocks * BLOCK, CHANNELS), dtype=np.dtype("i2"), **SETTINGS[sys.argv[3]])
    file.add_acquisition(pynwb.TimeSeries(name="raw", data=data, unit="volts", conversion=1.95e-7, rate=30000.0))
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(file)
    block = np.random.default_rng(1).normal(0, 100, (BLOCK, CHANNELS)).astype("i2")
    with h5py.File(path, "r+") as stored:
        for i in range(blocks):
            stored["acquisition/raw/data"][i * BLOCK : (i + 1) * BLOCK] = block
