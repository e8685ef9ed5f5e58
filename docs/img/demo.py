"""Draw the README's picture from the demo's results.

acscflow demo --out acscflow-demo && python docs/img/demo.py acscflow-demo
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from PIL import Image

COLOURS = ["#0072b2", "#d55e00", "#009e73"]
SECONDS = 12

folder, picture = Path(sys.argv[1]), Path(__file__).with_suffix(".png")
signal = np.load(folder / "demo.npy").ravel()
events = pd.read_parquet(folder / "events")
atoms = pd.read_parquet(folder / "atoms").query("dictionary_version == dictionary_version.max()")
trials = pd.read_parquet(folder / "weights").sort_values("start")
rate = trials.rate_hz.iloc[0]
weights = np.concatenate([np.repeat(t.weights, t.stride)[: t.samples] for t in trials.itertuples()])
start = max(int(weights.argmin() - 0.6 * SECONDS * rate), 0)
shown = np.arange(start, min(start + int(SECONDS * rate), len(signal)))

plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "font.size": 9, "axes.titlelocation": "left"})
figure = plt.figure(figsize=(10, 3.1), layout="constrained")
left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[4, 1])[0]
trace, weight = left.subplots(2, sharex=True, height_ratios=[4, 1])
trace.plot(shown / rate, signal[shown], color="#9aa3ae", linewidth=0.6)
trace.set(title="A recording, and the events found in it", ylabel="µV", ylim=(-220, 220), xlim=shown[[0, -1]] / rate)
weight.plot(shown / rate, weights[shown], color="#c0392b")
weight.set(xlabel="time (s)", ylabel="weight", ylim=(0, 1.1))

panels = right.subplots(len(atoms), sharex=True, squeeze=False)[:, 0]
for atom, panel, colour in zip(atoms.itertuples(), panels, COLOURS, strict=False):
    lags, shape = (np.arange(len(atom.waveform)) - atom.peak_index) / rate, atom.waveform / atom.waveform[atom.peak_index]
    own = events[events.atom == atom.atom]
    for event in own[own["sample"].isin(shown)].itertuples():
        trace.plot(event.time_s + lags, event.amplitude * shape, color=colour, linewidth=1.2)
        trace.plot(event.time_s, 190, "v", color=colour, markersize=5)
    panel.plot(1000 * lags, own.amplitude.median() * shape, color=colour, linewidth=1.8)
    panel.set_title(f"Atom {atom.atom}: {len(own)} events", fontsize=9)
    panel.set(ylabel="µV")
panels[-1].set(xlabel="time from peak (ms)")

figure.savefig(picture, dpi=150)
Image.open(picture).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(picture, optimize=True)
