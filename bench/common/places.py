"""Where the benchmarks find their inputs and keep their files."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
OUT = ROOT / "bench" / "out"
SHARED = ROOT.parent / "shared"
SIGNALS = SHARED / "data" / "signals"
HIPPOCAMPUS = Path("lfp_hippocampus_tort/lfpHFO_1000Hz.npy")  # within SIGNALS
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "acscflow-bench"
