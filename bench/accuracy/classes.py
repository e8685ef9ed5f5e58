"""Whether atoms keep their meaning: MIT-BIH's ventricular beats, record by record and in a cohort under one model."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow.parquet as pq
from common.markdown import table
from common.measure import measured
from common.recordings import BEAT_TOLERANCE, beat_times
from common.scores import Array, Tally, match

VENTRICULAR_SYMBOLS = list("VE")
COHORT = ["100", "106", "109", "116", "118", "119", "124", "208", "215", "223"]
RARE_EVENTS = 2

METHOD = f"""\
Ventricular beats are those of the first lead, with `--preset ecg`. The labels name each atom, by the majority of its beats.
The cohort is the records {", ".join(COHORT)} under one `--model`, where an atom has one name in all of them.
"""


@dataclass(frozen=True)
class Beat:
    """An event, with its atom and whether the labels have a ventricular beat there."""

    record: str
    time: float
    atom: Hashable
    ventricular: bool


def near(times: Array, time: float) -> bool:
    return bool(np.searchsorted(times, time - BEAT_TOLERANCE) < np.searchsorted(times, time + BEAT_TOLERANCE))


def beats_of(program: Path, headers: list[Path], flags: list[object], out: Path) -> list[Beat]:
    measured(program, "run", *headers, "--channels", 0, *flags, "--no-report", "--out", out)
    truth = {header.stem: beat_times(header, symbols=VENTRICULAR_SYMBOLS) for header in headers}
    parts = [pq.ParquetFile(part).read(["recording", "time_s", "model", "atom"]) for part in (out / "events").rglob("*.parquet")]
    rows = [row for part in parts for row in part.to_pylist()]
    return [Beat(r["recording"], r["time_s"], (r["model"], r["atom"]), near(truth[r["recording"]], r["time_s"])) for r in rows]


def row_of(title: str, beats: list[Beat], headers: list[Path]) -> list[str]:
    events, votes = Counter(beat.atom for beat in beats), Counter(beat.atom for beat in beats if beat.ventricular)
    pooled = Tally()
    for header in headers:
        called = [beat.time for beat in beats if beat.record == header.stem and 2 * votes[beat.atom] > events[beat.atom]]
        pooled += match(np.array(called), beat_times(header, symbols=VENTRICULAR_SYMBOLS), BEAT_TOLERANCE)
    used = len({(beat.record, beat.atom) for beat in beats}) / len(headers)
    rare = sum(count <= RARE_EVENTS for count in events.values())
    return [title, f"{pooled.found + pooled.missed:,}", f"{pooled.f1:.3f}", f"{used:.1f}", f"{rare} of {len(events)}"]


def kept_share(first: list[Beat], again: list[Beat]) -> float:
    """Give the share of the first events that are found again under the same atom."""
    trains: dict[Hashable, tuple[list[float], list[float]]] = {}
    for side, beats in enumerate((first, again)):
        for beat in beats:
            trains.setdefault((beat.record, beat.atom), ([], []))[side].append(beat.time)
    return sum(match(np.array(later), np.array(earlier), BEAT_TOLERANCE).found for earlier, later in trains.values()) / len(first)


def scored(program: Path, shared: Path, flags: list[str]) -> str:
    headers = sorted((shared / "data/signals/ecg_mitdb").glob("*.hea"))
    cohort = [header for header in headers if header.stem in COHORT]
    with TemporaryDirectory() as name:
        folder = Path(name)
        apart = beats_of(program, headers, ["--preset", "ecg", *flags], folder / "apart")
        together = beats_of(program, cohort, ["--preset", "ecg", "--model", "c", *flags], folder / "together")
        frozen = beats_of(program, cohort, ["--dictionary", folder / "together", "--model", "c", "--freeze"], folder / "frozen")
    rows = [row_of("Each record by itself", apart, headers), row_of("The cohort", together, cohort)]
    columns = ["MIT-BIH", "Ventricular beats", "F1", "Atoms a record", "Atoms of one or two events"]
    share = kept_share(together, frozen)
    kept = f"\nWhen the cohort's dictionary is run again with `--freeze`, {share:.1%} of the events keep their atom.\n"
    return METHOD + "\n" + table(columns, rows) + kept
