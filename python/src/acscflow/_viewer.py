"""The program's viewer, served while Python goes on."""

import html
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from ._child import Child
from ._flags import flags
from ._source import Source


class Viewer:
    """A running viewer. It ends with `close`, a `with` block, its result, or Python.

    url: its address, with the token that lets a browser in.
    """

    def __init__(self, folder: Path, inputs: Sequence[str | Source], listen: str | int) -> None:
        self._child = Child("view", flags({"listen": str(listen)}), [str(folder)], serving=inputs)
        self._release = weakref.finalize(self, self._child.close)
        try:
            line = next(self._child.lines(), b"")
            if not line:
                self._child.check()
        except BaseException:
            self.close()
            raise
        self.url = line.decode().strip()

    def wait(self) -> None:
        """Serve until Ctrl-C, as a script must if it has nothing else to do."""
        if self._release.alive:
            self._child.finish()
        self.close()

    def close(self) -> None:
        self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<acscflow viewer at {self.url}>"

    def _repr_html_(self) -> str:
        return f'<a href="{html.escape(self.url)}" target="_blank" rel="noreferrer">Open the acscflow viewer</a>'
