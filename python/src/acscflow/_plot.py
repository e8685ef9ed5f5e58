"""A first look at a result."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ._errors import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ATOMS = 8
MOST_POINTS = 20_000  # for each atom


def plot(events: pd.DataFrame, atoms: pd.DataFrame, patterns: pd.DataFrame, recordings: pd.DataFrame) -> "Figure":
    pyplot = require("matplotlib.pyplot", "plot")
    counts = events.groupby(["model", "atom"]).size().rename("events").reset_index()
    shown = atoms.merge(counts).nlargest(MOST_ATOMS, "events").sort_values(["model", "atom"]).to_dict("records")
    figure: Figure = pyplot.figure(figsize=(10, 0.6 + 1.8 * max(len(shown), 1)), layout="constrained")
    if not shown:
        figure.suptitle("No events")
        return figure
    if len(counts) > len(shown):
        figure.suptitle(f"The {len(shown)} of {len(counts)} atoms with the most events")
    axes = figure.subplots(len(shown), 2, squeeze=False, sharex="col", width_ratios=[1, 3])
    for (shape, times), atom in zip(axes, shown, strict=True):
        lags = (np.arange(len(atom["waveform"])) - atom["peak_index"]) / atom["rate_hz"]
        for waveform in patterns.waveform[(patterns.model == atom["model"]) & (patterns.atom == atom["atom"])]:
            shape.plot(lags, waveform, color="0.75", linewidth=0.7)
        shape.plot(lags, atom["waveform"])
        model = f" of {atom['model']}" if atoms.model.nunique() > 1 else ""
        shape.set_title(f"atom {atom['atom']}{model}", loc="left", parse_math=False)
        own = events[(events.model == atom["model"]) & (events.atom == atom["atom"])]
        drawn = own.iloc[:: len(own) // MOST_POINTS + 1]
        times.plot(drawn.time_s, drawn.amplitude, ".", markersize=3)
        times.set_title(f"{len(own):,} events", loc="left")
        units = own[["recording", "channel"]].drop_duplicates().merge(recordings).unit.unique()
        times.set_ylabel(f"amplitude ({', '.join(units)})" if all(units) else "amplitude", parse_math=False)
    axes[-1, 0].set_xlabel("time from the peak (s)")
    axes[-1, 1].set_xlabel("time (s)")
    return figure
