"""Write recordings in many formats, and what must be read from them, for the Go tests.

main.py written OUT          files from h5py, PyNWB, SciPy, MNE and others
main.py vendor OUT FOLDER    what the field's libraries read from the real files in FOLDER
main.py specimens OUT        the small ones of "written", which testdata/specimens keeps

OUT/cases.json describes them, and OUT/values holds each channel's samples as float64.
"""

import json
import logging
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import hdf
import makers
import matlab
import mne
import numpy as np
import peers
from case import Case


def written(out: Path) -> Iterator[Case]:
    for module in (hdf, matlab, makers):
        yield from module.cases(out)


def specimens(out: Path) -> Iterator[Case]:
    with tempfile.TemporaryDirectory() as scratch:
        for case in [case for case in written(Path(scratch)) if case.specimen]:
            own = out / case.path.parent.relative_to(scratch)
            own.mkdir(parents=True, exist_ok=True)
            for path in case.path.parent.glob(case.path.stem + ".*"):
                shutil.copy(path, own)
            yield replace(case, path=own / case.path.name)


def describe(out: Path, cases: Iterable[Case]) -> None:
    described = []
    with (out / "values").open("wb") as file:
        for case in cases:
            channels = []
            for c in case.channels:
                channels.append(vars(c) | {"values": None, "offset": file.tell(), "samples": len(c.values)})
                file.write(np.asarray(c.values, "<f8").tobytes())
            path = case.path.relative_to(out) if case.path.is_relative_to(out) else case.path
            described.append(json.dumps(vars(case) | {"path": path.as_posix(), "channels": channels}, default=lambda n: n.item()))
    (out / "cases.json").write_text("[\n" + ",\n".join(described) + "\n]\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    mne.set_log_level("error")
    mode, target = sys.argv[1], Path(sys.argv[2])
    describe(
        target, peers.cases(Path(sys.argv[3])) if mode == "vendor" else {"written": written, "specimens": specimens}[mode](target)
    )
