"""Check that the example's epochs, and those from the exported annotations, peak at 0 as the planted spikes do."""

import sys
from pathlib import Path

import mne

results, recording, manual = map(Path, sys.argv[1:])


def check(epochs, channel):
    mean = epochs.get_data(picks=[channel])[:, 0].mean(axis=0)
    assert 75 <= len(epochs) <= 80, len(epochs)
    assert epochs.times[mean.argmin()] == 0 and -90e-6 < mean.min() < -70e-6, mean


assert (results / "atoms.png").stat().st_size > 10_000
saved = mne.read_epochs(results / "atom-epo.fif")
check(saved, saved.get_data().mean(axis=0).min(axis=1).argmin())

snippet = manual.read_text(encoding="utf-8").split("```python\n")[1].split("```")[0]
names = {"mne": mne}
exec(snippet.replace('"night.edf"', repr(str(recording))).replace("results/", f"{results.as_posix()}/"), names)
assert len(names["epochs"].events) > 150

raw = mne.io.read_raw(recording)
annotations = mne.read_annotations(results / "export" / "annotations.txt")
for channel, name in enumerate(raw.ch_names):
    raw.set_annotations(annotations[[channels == (name,) for channels in annotations.ch_names]])
    check(mne.Epochs(raw, tmin=-0.1, tmax=0.3, baseline=None, preload=True), channel)
