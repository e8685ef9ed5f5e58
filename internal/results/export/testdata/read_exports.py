"""Check a full export and an empty one, as export_test.go makes them, with the tools that users would."""

import json
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd

full, empty = map(Path, sys.argv[1:])
script, awkward = "<script>alert(1)</script>", 'a,"b"\t#µ'

annotations = mne.read_annotations(full / "annotations.txt")
found = [(a["onset"], a["duration"], a["description"], a["ch_names"]) for a in annotations]
assert found == [
    (1, 0, "atom_0", ("C3:A2",)),
    (2, 0, "atom_1/a%2C%22b%22%09%23%C2%B5", ()),
    (3, 0, "atom_0", (script,)),
    (3, 1.5, "BAD_artifact", ("Cz",)),
    (4, 0, "atom_1", ("=1+1",)),
    (5, 0, "atom_0", ("Cz",)),
    (5.85, 1.15, "BAD_flat", ("Cz",)),
], found

raw = mne.io.RawArray(np.zeros((4, 1600)), mne.create_info(["Cz", "=1+1", script, "C3:A2"], 200, "eeg"))
events, ids = mne.events_from_annotations(raw.set_annotations(annotations))
epochs = mne.Epochs(raw, events, ids, tmin=-0.2, tmax=0.2, preload=True)
assert list(epochs.events[:, 0]) == [200, 400, 1000], "those in the artifact are dropped"
assert len(epochs["atom_1"]) == 1

table = pd.read_csv(full / "events.csv", parse_dates=["timestamp"])
bids = pd.read_csv(full / "events.tsv", sep="\t")
assert list(table.channel) == list(bids.channel) == ["C3:A2", awkward, script, "'=1+1", "Cz"]
assert table.timestamp[0] == pd.Timestamp("2024-05-06T22:00:01Z")
assert list(bids.columns[:2]) == ["onset", "duration"]
assert list(bids.onset) == list(table.time_s) == [1, 2, 3, 4, 5]
assert set(bids.columns) - set(json.loads((full / "events.json").read_text())) == {"onset", "duration"}

assert np.load(full / "atoms.npy").tolist() == [[0.6, -0.8], [0.8, 0.6]]
assert list(pd.read_csv(full / "atoms.csv").peak_index) == [1, 0]

assert len(mne.read_annotations(empty / "annotations.txt")) == 0
assert len(pd.read_csv(empty / "events.csv")) == 0
