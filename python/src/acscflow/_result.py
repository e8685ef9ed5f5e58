"""What a run found."""

import html
import json
import os
import shutil
import tempfile
import weakref
import webbrowser
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

import numpy as np
import pandas as pd

from . import _fitted, _names, _spikeinterface, _study, _subtract, _to_mne
from ._child import Child
from ._errors import warn
from ._folder import Folder
from ._source import Samples, Source
from ._tables import newest, read_table, with_segments
from ._viewer import Viewer
from .settings import Duration, RunSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# `apply` passes on what a dictionary does not carry: how channels meet atoms, and how a source of the same kind is read.
STORED_SETTINGS = ("per_channel", "model", "reference")
READING_SETTINGS = ("rate", "unit", "series", "channels", "time_axis", "epochs", "dtype", "n_channels", "series")

Atoms: TypeAlias = int | str | Sequence[int | str] | None


@dataclass(frozen=True)
class Report:
    """The report, as one page that loads nothing from elsewhere. A notebook shows it."""

    html: str = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        Path(path).write_text(self.html, "utf-8")

    def _repr_html_(self) -> str:
        # Without a base of its own, the page's links to its sections would lead to the notebook.
        page = self.html.replace("<meta", '<base href="about:srcdoc"><meta', 1)
        style = "width:100%;height:48em;border:0;background:white"
        return f'<iframe title="acscflow report" sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(page)}"></iframe>'


class Result:
    """The tables of a results folder, as DataFrames. `run` and `load` return one, and a notebook shows its report.

    events: a row for each occurrence of an atom, in order of time. From epochs or segments, also `segment` and `segment_time_s`.
    atoms: the newest version of each atom, with its `waveform` as an array. Here and in `events`, `label` is its name.
    patterns: the same on each channel of a group.
    gaps: the stretches without usable signal.
    annotations: the labelled spans and moments, on the events' time line.
    weights: how far each stretch was trusted, from 0 to 1.
    recordings: a row for each channel, with its rate and unit.
    folder: where the tables lie, or None if they are held in memory.
    interrupted: whether Ctrl-C ended the run.
    unfinished: the recordings of which the tables lack some or all. `resume=True` completes them.
    skipped: the reason for each file that `keep_going` left out, by its path.
    """

    __module__ = "acscflow"

    def __init__(
        self,
        files: Folder,
        inputs: Sequence[str | Source] = (),
        settings: Mapping[str, Any] | None = None,
        summary: str = "",
        interrupted: bool = False,
    ) -> None:
        self._files = files
        self._inputs = inputs
        self._settings = settings or {}
        self._summary = summary
        self._layouts = files.layouts()
        self.folder = files.path
        self.interrupted = interrupted
        self.unfinished, self.skipped = _study.shortfalls(files)  # before the tables, which then hold all that is finished
        # In this order, a folder that is still being written has every row that an event refers to.
        events = self.table("events").sort_values(["recording", "time_s", "channel", "atom"], ignore_index=True)
        self.recordings = self.table("recordings")
        self._events = with_segments(events, self._layouts, self.recordings)
        self._atoms = newest(self.table("atoms"))
        self.patterns = newest(self.table("patterns"))
        self.gaps = self.table("gaps")
        self.annotations = self.table("annotations").sort_values(["recording", "onset_s"], kind="stable", ignore_index=True)
        self._named: _names.Names | None = None
        self._viewers: list[Viewer] = []
        self._update_labels()

    @property
    def events(self) -> pd.DataFrame:
        self._update_labels()
        return self._events

    @events.setter
    def events(self, table: pd.DataFrame) -> None:
        self._events = table

    @property
    def atoms(self) -> pd.DataFrame:
        self._update_labels()
        return self._atoms

    @atoms.setter
    def atoms(self, table: pd.DataFrame) -> None:
        self._atoms = table

    def _update_labels(self) -> None:
        """Follow the folder's names, which a viewer may change at any time. A folder that is gone changes none."""
        if self._named is not None and self._files.read(_names.FILE) is None:
            return
        named = _names.read_names(self._files)
        if named == self._named:
            return
        if self._named is not None:
            self._summary = ""  # it has the old names
        self._named = named
        for table in self._events, self._atoms:
            if {"model", "atom"} <= set(table.columns):
                table["label"] = _names.labels(table, named)

    def _writable_folder(self) -> Path:
        """Return where the program can save names. Tables in memory move to a folder that lasts as long as this result."""
        if self._files.path is not None:
            return self._files.path
        path = Path(tempfile.mkdtemp(prefix="acscflow-"))
        weakref.finalize(self, shutil.rmtree, path, ignore_errors=True)
        self._files.copy_to(path)
        self._files = Folder(path)
        return path

    def name(self, names: Mapping[int, str | None], *, model: str | None = None) -> None:
        """Name atoms by their numbers, as in `result.name({0: "normal", 1: "ventricular"})`. None takes a name away.

        A name is the `label` of the atom's events, here, in exports and after `apply`. Atoms with one name are one class,
        and the name "ignore" leaves an atom out of summaries, exports and conversions.

        model: whose atoms are meant, where there are several models: a model's or a recording's name.
        """
        _names.assign(self._writable_folder(), names, model)

    def view(self, *, listen: str | int = 0, browser: bool = True) -> Viewer:
        """Serve the viewer, which shows any moment of any recording and names atoms, and return at once.

        listen: "HOST:PORT", or a port on loopback; by default a free one.
        browser: whether to open it in the default browser.
        """
        viewer = Viewer(self._writable_folder(), self._inputs, listen)
        self._viewers.append(viewer)
        if browser:
            webbrowser.open(viewer.url)
        return viewer

    @cached_property
    def weights(self) -> pd.DataFrame:
        return self.table("weights").sort_values(["recording", "channel", "start"], ignore_index=True)

    def table(self, name: str) -> pd.DataFrame:
        """Return a table as it is stored, such as "activations", or "atoms" with every version."""
        return read_table(self._files, name)

    def __repr__(self) -> str:
        counts = f"{len(self.events):,} events of {len(self.atoms)} atoms on {len(self.recordings)} channels"
        lacking = f"; {len(self.unfinished)} recordings unfinished" if self.unfinished else ""
        return self._summary or f"<acscflow.Result: {counts}{lacking}>"

    def _repr_html_(self) -> str | None:
        page = self._files.read("report.html")
        return None if page is None else self.report()._repr_html_()

    def report(self) -> Report:
        """Return the report. If the folder has none, or atoms were named since, it is written first."""
        page = self._files.read("report.html")
        if page is None or _names.named_since_report(self._files):
            with self._files.on_disk() as path, Child("report", [], [str(path)], serving=self._inputs) as child:
                child.complete()
                page = (path / "report.html").read_bytes()
        return Report(page.decode())

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the results to a new folder, for `load` and for the program's commands."""
        path = Path(folder).expanduser()
        if path.exists() and any(path.iterdir()):
            raise FileExistsError(f"{path} is not empty: choose another folder, or remove it")
        self._files.copy_to(path)

    def plot(self) -> "Figure":
        """Draw each atom beside the times and amplitudes of its events."""
        from ._plot import plot

        return plot(self.events, self.atoms, self.patterns, self.recordings)

    def apply(
        self, other: Any, rate: float | str | None = None, *, progress: bool | None = None, **settings: Unpack[RunSettings]
    ) -> "Result":
        """Find the same atoms, under the same numbers, in another recording.

        The filters and the reference carry over. To a source of the same kind, so do `rate`, `unit` and `channels`.
        """
        from ._run import run

        if self.atoms.empty:
            raise ValueError("this result has no atoms to apply: nothing recurred in its recording")
        stored = json.loads(self.recordings.settings.iloc[0] or "{}")
        used = {name: self._settings.get(name, stored.get(name.replace("_", "-"))) for name in STORED_SETTINGS}
        carried = {name: value for name, value in used.items() if value}
        originals = [item if isinstance(item, str) else item.original for item in self._inputs]
        if any(same_kind(original, other) for original in originals):
            carried |= {name: self._settings.get(name) for name in READING_SETTINGS}
        if rate is not None:
            carried["rate"] = rate
        with self._files.on_disk() as path:
            passed: dict[str, Any] = {**carried, "dictionary": path, "freeze": True, **settings}
            return run(other, progress=progress, **passed)

    def summary(
        self,
        annotations: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
        *,
        hypnogram_epoch: Duration | None = None,
    ) -> pd.DataFrame:
        """Return rates, median measures and intervals, with a row for each recording, channel, atom and annotation.

        The annotation "" is the whole recording. Atoms with one name share their rows.

        annotations, hypnogram_epoch: as for `run`. They count beside the stored annotations, which stay as they are.
        """
        return _study.summary(self._files, {"annotations": annotations, "hypnogram_epoch": hypnogram_epoch}, self._inputs)

    def fitted(self, *, atom: Atoms = None, channel: str | None = None, recording: str | None = None) -> Samples:
        """Return what the events explain of the filtered signal, at their full amplitudes and the source's rate.

        It has a row for each channel, in the order of `recordings`, or one dimension for one channel. Epochs lie end to end.

        atom: numbers or names. By default, all but those named "ignore".
        """
        name, events, channels = self._events_on(atom, channel, recording)
        if channels.rate_hz.nunique() > 1:
            raise ValueError(f"the channels have several rates: pass channel= with one of {list(channels.channel)[:40]}")
        length = _study.length(self._files, name, self.weights, float(channels.rate_hz.iloc[0]))
        signal = _fitted.fitted(events, self.table("atoms"), self.table("patterns"), channels, length)
        return signal[0] if len(signal) == 1 else signal

    def subtract(
        self,
        source: Any = None,
        *,
        atom: Atoms = None,
        channel: str | None = None,
        picks: str | Sequence[str] | None = None,
        recording: str | None = None,
    ) -> Any:
        """Return a copy of the source's own, unfiltered signal without some events. Samples away from them do not change.

        source: an array, a Raw or Epochs; by default the one that was run. A Raw may have been cropped or resampled since.
        atom: numbers or names. By default, all but those named "ignore".
        channel: take only the events of this channel, or of its group.
        picks: the source's channels to clean. By default, an event leaves its own channel or group.
        """
        name, events, _ = self._events_on(atom, channel, recording)
        channels = self.recordings[self.recordings.recording == name]
        given = self._original(name) if source is None else source
        target = _subtract.target_of(given, events, channels, self._origin(name), self._settings.get("time_axis"))
        rows = _subtract.rows_of(events, channels, target.names, [picks] if isinstance(picks, str) else picks)
        return _subtract.subtract(target, events, self.atoms, rows)

    def _events_on(self, atom: Atoms, channel: str | None, recording: str | None) -> tuple[str, pd.DataFrame, pd.DataFrame]:
        """Return a recording's name, the events of some atoms that reach a channel or any, and those channels."""
        name, _ = self._choose(None, channel, recording)
        channels = self.recordings[self.recordings.recording == name]
        if channel is not None:
            channels = channels[channels.channel == channel]
        events = self.events[self.events.recording == name]
        events = events[_subtract.places_of(events).isin(_subtract.places_of(channels))]
        if atom is None:
            return name, events[events.label != _names.IGNORE], channels
        wanted = [atom] if isinstance(atom, str | int | np.integer) else list(atom)
        atoms = self.atoms[self.atoms.model.isin(channels.model)]
        known = sorted(set(atoms.atom)) + sorted(set(atoms.label) - {""})
        if unknown := [one for one in wanted if one not in known]:
            raise ValueError(f"there is no atom {unknown[0]!r}: choose from {known[:40]}")
        return name, events[events.atom.isin(wanted) | events.label.isin(wanted)], channels

    def to_annotations(
        self,
        raw: Any = None,
        *,
        atom: int | None = None,
        channel: str | None = None,
        recording: str | None = None,
        spans: bool = False,
    ) -> Any:
        """Return the events as mne.Annotations, named by their labels or else atom_0 and so on, for `raw.set_annotations`.

        raw: the Raw or Epochs to align with; by default the one that was run. It may have been cropped or resampled since.
        spans: whether each lasts from the event's measured onset to its end. By default it marks the peak.
        """
        name, events = self._choose(atom, channel, recording)
        target = self._mne_object(name) if raw is None else raw
        return _to_mne.annotations(events, self._labels(name, events), target, self._origin(name), spans)

    def to_epochs(
        self,
        raw: Any = None,
        *,
        atom: int | None = None,
        channel: str | None = None,
        recording: str | None = None,
        **options: Any,
    ) -> Any:
        """Return mne.Epochs with time 0 at each event's peak, and the events as their metadata.

        raw: as for `to_annotations`; a filtered copy will do.
        options: for mne.Epochs. By default `tmin` and `tmax` are the atoms' ends, and there is no baseline.
        """
        name, events = self._choose(atom, channel, recording)
        if events.empty:
            raise ValueError("there are no such events to cut epochs around: see result.events")
        atoms = self.atoms.merge(events[["model", "atom"]].drop_duplicates())
        window = {
            "tmin": -(atoms.peak_index / atoms.rate_hz).max(),
            "tmax": ((atoms.waveform.map(len) - 1 - atoms.peak_index) / atoms.rate_hz).max(),
        }
        target = self._mne_object(name) if raw is None else raw
        return _to_mne.epochs(events, self._labels(name, events), target, self._origin(name), window | options)

    def to_sorting(self, *, recording: str | None = None) -> Any:
        """Return a SpikeInterface sorting, with a unit for each atom in each group, or on each channel that stands alone."""
        name, events = self._choose(None, None, recording)
        rates = self.recordings.rate_hz[self.recordings.recording == name].unique()
        if len(rates) != 1:
            raise ValueError(f"a sorting has one rate, and {name!r} has {len(rates)}: run it with channels of one rate")
        return _spikeinterface.sorting(events, float(rates[0]), self._layouts.get(name), self._original(name))

    def _choose(self, atom: int | None, channel: str | None, recording: str | None) -> tuple[str, pd.DataFrame]:
        names = list(self.recordings.recording.unique())
        if recording is None and len(names) != 1:
            raise ValueError(f"there are {len(names)} recordings: pass recording= with one of {names[:20]}")
        events = self.events
        choices = [("recording", recording, self.recordings), ("channel", channel, self.recordings), ("atom", atom, self.atoms)]
        for column, value, table in choices:
            if value is None:
                continue
            if value not in (known := table[column].drop_duplicates().tolist()):
                raise ValueError(f"there is no {column} {value!r}: choose from {known[:40]}")
            events = events[events[column] == value]
        kept = events[events.label != _names.IGNORE]
        if atom is not None and kept.empty and not events.empty:
            raise ValueError(f"atom {atom} is named {_names.IGNORE}: give it another name with result.name")
        return recording or names[0], kept

    def _labels(self, name: str, events: pd.DataFrame) -> list[str]:
        return _to_mne.labels_of(events, self.recordings.model[self.recordings.recording == name].nunique() > 1)

    def _origin(self, name: str) -> _to_mne.Origin:
        start = self.recordings.start_time[self.recordings.recording == name].iloc[0]
        atoms = self.atoms.atom[self.atoms.model.isin(self.recordings.model[self.recordings.recording == name])]
        return _to_mne.origin_of(self._files, name, None if pd.isna(start) else start, atoms.unique().tolist())

    def _original(self, name: str) -> Any:
        return next((item.original for item in self._inputs if isinstance(item, Source) and item.name == name), None)

    def _mne_object(self, name: str) -> Any:
        original = self._original(name)
        return original if hasattr(original, "set_annotations") else None


def same_kind(original: Any, other: Any) -> bool:
    if isinstance(original, str):
        return isinstance(other, str | os.PathLike) and Path(other).suffix.lower() == Path(original).suffix.lower()
    return isinstance(other, type(original)) or isinstance(original, type(other))


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a folder that `run` or `sink` wrote, in this release or an earlier one. It may still be growing."""
    path = Path(os.path.abspath(os.path.expanduser(folder)))
    files = Folder(path)
    if not files.holds("events"):
        raise FileNotFoundError(f"{path} holds no events table: pass the folder that `out` or --out named, of run or sink")
    result = Result(files)
    if result.unfinished:
        warn(f"the run is unfinished: the tables lack some or all of {len(result.unfinished)} recordings: see result.unfinished")
    if result.skipped:
        warn(f"the run skipped {len(result.skipped)} files: see result.skipped")
    return result
