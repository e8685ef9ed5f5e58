"""The paper's experiments on real local field potentials."""

from pathlib import Path

import numpy as np
from common.markdown import print_header, print_row
from common.places import HIPPOCAMPUS
from common.recordings import filtered
from common.scores import Array
from matplotlib.figure import Figure
from scipy import signal
from workspace import Unmet, fit, save

SPIKE_RATE, COUPLING_RATE = 125, 1000
# Atoms agree with the comodulogram if they lie within its bands: half of each band's width.
PHASE_SLACK, AMPLITUDE_SLACK = 1, 20


def load(path: Path) -> Array:
    if not path.exists():
        raise Unmet(f"{path} is missing: docs/paper.md says where it comes from; pass its folder as --data")
    return np.asarray(np.load(path), dtype=float)


def prepare(x: Array, rate: float, length: int) -> Array:
    """High-pass at 1 Hz, cut into trials and taper, as the paper does."""
    return np.asarray(filtered(x, rate, "highpass", 1, order=2).reshape(-1, length) * signal.windows.tukey(length, 0.1))


def spikes(data: Path) -> None:
    """Epileptiform spikes in a rat's cortex, one in each epoch."""
    trials = prepare(load(data / "lfp_cortex_awl/awl_epochs_169x1000_125Hz.npy"), SPIKE_RATE, 1000)
    figure = Figure(figsize=(9, 2.6), layout="constrained")
    epochs, shapes, uses = figure.subplots(1, 3)
    print_header(
        "Fit", "Spike widths at half height (ms)", "Epochs with an activation", "Epoch's match with its best atom: median (worst)"
    )
    for name, flags in {"α = 2, as in the paper": "--alpha 2", "Default": ""}.items():
        found = fit(trials, f"--rate {SPIKE_RATE} --atoms 3 --atom-length 1s {flags}")
        widths = np.array(
            [signal.peak_widths(-atom, [atom.argmin()], prominence_data=from_zero(atom))[0][0] for atom in found.atoms]
        )
        matches = [max(best_match(trial, atom) for atom in found.atoms) for trial in trials]
        print_row(
            name,
            ", ".join(f"{1000 * width / SPIKE_RATE:.0f}" for width in sorted(widths)),
            f"{len(np.unique(found.activations[:, 0]))} of {len(trials)}",
            f"{np.median(matches):.3f} ({min(matches):.3f})",
        )
    for k in np.argsort(widths):
        atom, own = found.atoms[k], found.activations[found.activations[:, 1] == k]
        shapes.plot((np.arange(len(atom)) - atom.argmin()) / SPIKE_RATE, atom)
        uses.plot(np.bincount(own[:, 0].astype(int), own[:, 3], len(trials)), ".", markersize=3)
    for trial in trials[::8]:
        epochs.plot(np.arange(-62, 63) / SPIKE_RATE, trial[trial.argmin() - 62 :][:125], color="0.4", linewidth=0.4)
    epochs.set(title="Every eighth epoch", xlabel="Seconds from the peak")
    shapes.set(title="Atoms of the default fit", xlabel="Seconds from the peak")
    uses.set(title="Sum of each atom's activations", xlabel="Epoch")
    save(figure, "spikes")
    if np.median(matches) < 0.95:
        raise Unmet("the atoms do not resemble the spikes")


def from_zero(atom: Array) -> tuple[Array, Array, Array]:
    """Make `peak_widths` measure a trough's depth from zero."""
    return np.array([-atom.min()]), np.array([0]), np.array([len(atom) - 1])


def best_match(trial: Array, atom: Array) -> float:
    """Return the normalised correlation where the atom's product with the trial is largest."""
    products = np.correlate(trial, atom)
    return float(products.max() / np.linalg.norm(trial[products.argmax() :][: len(atom)]))


def coupling(data: Path) -> None:
    """Fast oscillations that ride on hippocampal theta."""
    trials = prepare(load(data / HIPPOCAMPUS), COUPLING_RATE, 2500)
    found = fit(trials, f"--rate {COUPLING_RATE} --atoms 3 --atom-length 250ms --comodulogram")
    phase, amplitude, index = found.comodulogram[found.comodulogram[:, 2].argmax()]
    slow, fast = filtered(found.atoms, COUPLING_RATE, "lowpass", 30), filtered(found.atoms, COUPLING_RATE, "highpass", 30)
    print_header("", "Slow (Hz)", "Fast (Hz)", "Fast energy in the slow wave's negative half")
    print_row(f"Comodulogram's peak (index {index:.3f})", f"{phase:g}", f"{amplitude:g}", "")
    agree = 0
    for k in range(len(found.atoms)):
        slow_hz, fast_hz = dominant_frequency(slow[k]), dominant_frequency(fast[k])
        in_trough = np.sum(fast[k][slow[k] < 0] ** 2) / np.sum(fast[k] ** 2)
        print_row(f"Atom {k}", f"{slow_hz:.1f}", f"{fast_hz:.0f}", f"{in_trough:.0%}")
        agree += abs(slow_hz - phase) <= PHASE_SLACK and abs(fast_hz - amplitude) <= AMPLITUDE_SLACK

    figure = Figure(figsize=(9, 3), layout="constrained")
    shapes, bursts, grid = figure.subplots(1, 3)
    phases, amplitudes = np.unique(found.comodulogram[:, 0]), np.unique(found.comodulogram[:, 1])
    mesh = grid.pcolormesh(phases, amplitudes, found.comodulogram[:, 2].reshape(len(phases), -1).T, cmap="Greys")
    figure.colorbar(mesh, label="Modulation index")
    for k, atom in enumerate(found.atoms):
        shapes.plot(atom - 0.25 * k, linewidth=1)
        bursts.plot(fast[k] - 0.06 * k, linewidth=1)
        grid.plot(dominant_frequency(slow[k]), dominant_frequency(fast[k]), "o", markersize=5)
    shapes.set(title="Atoms", xlabel="ms", yticks=[])
    bursts.set(title="Their part above 30 Hz, enlarged", xlabel="ms", yticks=[])
    grid.set(title="Comodulogram, and the atoms' frequencies", xlabel="Phase (Hz)", ylabel="Amplitude (Hz)")
    save(figure, "coupling")
    if 2 * agree < len(found.atoms):
        raise Unmet("most atoms disagree with the comodulogram")


def dominant_frequency(x: Array) -> float:
    frequencies, power = signal.periodogram(x, COUPLING_RATE, ("tukey", 0.25), nfft=10 * COUPLING_RATE)
    return float(frequencies[power.argmax()])
