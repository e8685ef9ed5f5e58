"""The small labelled sets of other animals, organs and sensors, judged by their own scorer."""

import json
from concurrent.futures import Executor
from pathlib import Path
from statistics import mean

import cases
from common.markdown import table

METHOD = """\
The sets of `../shared/data/labelled` are scored by `score_sets.py`, as pooled F1. In those marked *, the labels choose the atom.
Where labels mark another point of the waveform, each record is allowed one lag. The peers' figures are those that come with
the sets, and are for the whole of each source, of which a set may hold a part.
"""


def f1(program: Path, shared: Path, folder: Path, with_preset: bool) -> float:
    return float(cases.module(shared, "score_sets").score(program, folder, with_preset)[0])


def scored(pool: Executor, program: Path, shared: Path) -> str:
    folders = sorted(path.parent for path in (shared / "data/labelled").glob("*/truth.json"))
    pending = [[pool.submit(f1, program, shared, folder, with_preset) for with_preset in (False, True)] for folder in folders]
    rows, figures = [], []
    for folder, pair in zip(folders, pending, strict=True):
        about, (plain, preset) = json.loads((folder / "truth.json").read_text()), (future.result() for future in pair)
        print(f"{folder.name:18} no flags {plain:.3f}  --preset {about['preset']} {preset:.3f}", flush=True)
        name = f"`{folder.name}`" + " *" * about["one_source"]
        ours = [f"{plain:.3f}", f"{preset:.3f} (`{about['preset']}`)"]
        rows.append([name, str(len(about["records"])), *ours, about["peer"], about["credit"]])
        figures.append((plain, preset))
    rows.append(["Mean", "", *(f"{mean(column):.3f}" for column in zip(*figures, strict=True)), "", ""])
    return METHOD + "\n" + table(["Set", "Records", "No flags", "Nearest preset", "Peer", "Data and labels"], rows)
