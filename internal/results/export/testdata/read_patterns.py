"""Check the export of the groups in patterns_test.go with MNE."""

import sys
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd

warnings.simplefilter("error", RuntimeWarning)
folder = Path(sys.argv[1])
names = [["Fz", "Cz", "Pz", "tilt"], ["EEG Fp1-Ref, the left one", "EEG Fp1-Ref, the other", "µ&amp;", "电极"]]

for i, channels in enumerate(names):
    (atom,) = mne.read_evokeds(folder / f"atoms_{i}-ave.fif")
    assert (atom.comment, atom.nave, atom.ch_names) == ("atom_3", 2, channels), atom
    assert atom.get_channel_types() == ["eeg", "eeg", "eeg", "misc"]
    np.testing.assert_allclose(atom.times, [-0.01, 0, 0.01], atol=1e-9)
    np.testing.assert_allclose(atom.data * 1e6, np.outer([10, -80, 40, 0], [-0.5, 1, 0]), atol=1e-4)

assert list(pd.read_csv(folder / "events.csv").group) == ["all"] * 4
