"""From a results folder to a plot of its atoms, and to MNE epochs around one atom's events.

    acscflow run night.edf --out results
    python examples/python/epochs.py results night.edf

Needs pandas, pyarrow, matplotlib and mne. The folder must hold one recording.
If that has pauses, run `acscflow export results` first.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd


def read_events(results: Path) -> pd.DataFrame:
    """Return the events, with onsets as MNE counts them: it closes up pauses, as the BIDS export does."""
    if not (pd.read_parquet(results / "gaps").reason == "missing").any():
        return pd.read_parquet(results / "events").rename(columns={"time_s": "onset"})
    exported = results / "export" / "events.tsv"
    if not exported.exists():
        raise SystemExit(f"the recording has gaps: run `acscflow export {results}` first")
    events = pd.read_csv(exported, sep="\t", dtype={"channel": str}, keep_default_na=False)
    return events.assign(
        atom=events.trial_type.str.extract(r"atom_(\d+)", expand=False).astype(int),
        channel=events.channel.str.replace(r"^'(?=[=+@-])", "", regex=True),
    )


def newest_atoms(results: Path) -> pd.DataFrame:
    """Return the last version of each atom."""
    atoms = pd.read_parquet(results / "atoms").sort_values("dictionary_version")
    return atoms.drop_duplicates(["model", "atom"], keep="last").set_index(["model", "atom"]).sort_index()


def lags(atom: pd.Series) -> np.ndarray:
    """Return the times of an atom's samples, in seconds from its peak."""
    return (np.arange(len(atom.waveform)) - atom.peak_index) / atom.rate_hz


def epochs_around(raw: mne.io.BaseRaw, events: pd.DataFrame, times: np.ndarray) -> mne.Epochs:
    """Cut epochs from every channel, with time 0 at each event's peak."""
    samples = np.unique(raw.time_as_index(events.onset, use_rounding=True)) + raw.first_samp
    markers = np.column_stack([samples, np.zeros_like(samples), np.ones_like(samples)])
    return mne.Epochs(raw, markers, tmin=times[0], tmax=times[-1], baseline=(None, None), preload=True)


def traces_of(epochs: mne.Epochs, channel: str) -> np.ndarray:
    """Return one channel of each epoch. A bipolar channel, A-B, is the difference of two."""
    traces = dict(zip(epochs.ch_names, epochs.get_data().swapaxes(0, 1), strict=True))
    if channel in traces:
        return traces[channel]
    return next(traces[a] - traces[b] for a in traces for b in traces if f"{a}-{b}" == channel)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", type=Path, help="the folder that acscflow wrote")
    parser.add_argument("recording", type=Path, help="the file that it read")
    parser.add_argument("--atom", type=int, help="default: the one with the most events")
    args = parser.parse_args()

    events = read_events(args.results)
    if args.atom is not None:
        events = events[events.atom == args.atom]
    if events.empty:
        raise SystemExit("no such events: choose another --atom")
    (number, channel), chosen = max(events.groupby(["atom", "channel"]), key=lambda group: len(group[1]))

    model = pd.read_parquet(args.results / "recordings").set_index("channel").model[channel]
    atoms = newest_atoms(args.results).loc[model]
    epochs = epochs_around(mne.io.read_raw(args.recording), chosen, lags(atoms.loc[number]))
    epochs.save(args.results / "atom-epo.fif", overwrite=True)

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for label, atom in atoms.iterrows():
        left.plot(lags(atom), atom.waveform, label=f"atom {label}")
    left.set(title="Atoms", xlabel="time from peak (s)", ylabel="unit norm")
    left.legend()
    traces = traces_of(epochs, channel) * 1e6
    right.plot(epochs.times, traces[:50].T, color="grey", alpha=0.2, linewidth=0.5)
    right.plot(epochs.times, traces.mean(axis=0), color="black")
    right.set(title=f"{len(epochs)} epochs of atom {number} on {channel}", xlabel="time from peak (s)", ylabel="µV")
    figure.savefig(args.results / "atoms.png")
    print(f"wrote {args.results / 'atom-epo.fif'} and {args.results / 'atoms.png'}")


if __name__ == "__main__":
    main()
