"""A whole run of the pipeline, in one child process."""

import contextlib
import os
import tempfile
from pathlib import Path
from typing import Any, Unpack

from ._child import Child
from ._errors import AcscflowError, warn
from ._flags import checked, flags, in_python_words
from ._folder import Folder, save_layouts
from ._inputs import explain_missing, inputs_of
from ._progress import Progress
from ._result import Result
from ._source import Source
from .settings import RunSettings


def run(source: Any, rate: float | str | None = None, *, progress: bool | None = None, **settings: Unpack[RunSettings]) -> Result:
    """Find the waveforms that recur in a recording, and every time each occurs.

    source: a NumPy array, a DataFrame, a path, an MNE Raw or Epochs, a SpikeInterface recording, or a list of them;
        or a live stream from `acscflow.lsl.find`. It is read piece by piece, and never copied whole.
    rate: samples a second, for a source that states none.
    progress: whether to show a bar. By default there is one in terminals and notebooks.

    Without `out`, the result is held in memory, and nothing stays on disk.
    Ctrl-C returns the results so far, with `interrupted` set.
    """
    given = checked({"rate": rate, **settings}, RunSettings.__annotations__, "run")
    passed = dict(given)
    inputs = inputs_of(source, passed)
    with contextlib.ExitStack() as stack:
        temporary = "out" not in given
        out = stack.enter_context(tempfile.TemporaryDirectory(prefix="acscflow-")) if temporary else given["out"]
        path = Path(os.path.abspath(os.path.expanduser(out)))
        with Progress(progress) as bar, Child("run", flags(passed | {"out": path}), inputs) as child:
            child.progress = bar
            printed = child.finish()
        try:
            child.check()
        except AcscflowError as error:
            if error.code != "files_skipped":
                raise explain_missing(inputs, error) from None
            warn(str(error), error.code)
        if child.interrupted and not Folder(path).holds("recordings"):
            raise KeyboardInterrupt("interrupted before there were results")
        if layouts := {item.name: item.layout for item in inputs if isinstance(item, Source)}:
            save_layouts(path, layouts)
        summary = in_python_words(printed.partition("\nTables: ")[0].strip())
        result = Result(Folder(path, keep_in_memory=temporary), inputs, given, summary, child.interrupted)
    if child.interrupted and not summary:  # a live run ends so, and in full
        warn("interrupted: these are the results so far")
    return result


run.__doc__ = f"{run.__doc__}\n    {RunSettings.__doc__}"
