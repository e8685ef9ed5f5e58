"""Checks a fresh installation, with no extras and no Go. .ci/python runs it."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import acscflow

from support import simulate

assert shutil.which("go") is None
assert Path(acscflow.__file__).is_relative_to(sys.prefix)
assert Path(acscflow.__file__).with_name("py.typed").exists()

array, peaks = simulate()
np.save("array.npy", array)
subprocess.run(["acscflow", "run", "array.npy", "--rate", "300", "--out", "out"], check=True, stdout=subprocess.DEVNULL)
events = acscflow.run(array, rate=300).events
stored = pd.read_parquet("out/events").sort_values(["time_s", "channel", "atom"], ignore_index=True)
pd.testing.assert_frame_equal(events[stored.columns], stored, check_exact=True)
assert len(events) >= len(array) * len(peaks)

refused = subprocess.run(["acscflow", "lsl"], capture_output=True, text=True)
assert refused.returncode == 1 and "pip install pylsl" in refused.stderr
print(f"acscflow {acscflow.__version__} gives the command's {len(events)} events")
