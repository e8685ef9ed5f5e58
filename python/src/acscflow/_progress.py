"""A progress bar for terminals and notebooks."""

import html
import sys
from collections.abc import Mapping
from typing import Any, Self

BAR_WIDTH = 30


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class Progress:
    """Shows the program's reports of progress. Unless told, it does so only where a person is watching."""

    def __init__(self, wanted: bool | None) -> None:
        self._notebook = in_notebook()
        watched = self._notebook or (sys.stderr is not None and sys.stderr.isatty())
        self._shown = watched if wanted is None else wanted
        self._display: Any = None
        self._line = ""

    def __enter__(self) -> Self:
        self._draw(None, "learning")
        return self

    def __exit__(self, *_: object) -> None:
        self.make_way()
        if self._display is not None:
            self._display.update({"text/plain": "", "text/html": ""}, raw=True)

    def show(self, entry: Mapping[str, Any]) -> None:
        if "percent" in entry:
            percent = min(entry["percent"], 100)
            self._draw(percent, f"coding: {percent}%, {entry.get('left')} left")
        else:
            self._draw(None, f"coded {entry.get('channel_seconds')} s of signal")

    def make_way(self) -> None:
        """Clear the terminal's line for other text."""
        if self._line:
            print("\r" + " " * len(self._line), end="\r", file=sys.stderr, flush=True)
            self._line = ""

    def _draw(self, percent: int | None, text: str) -> None:
        if not self._shown:
            return
        if not self._notebook:
            bar = "" if percent is None else f"[{'#' * (percent * BAR_WIDTH // 100):<{BAR_WIDTH}}] "
            self._line = (bar + text).ljust(len(self._line))
            print("\r" + self._line, end="", file=sys.stderr, flush=True)
            return
        value = "" if percent is None else f' value="{percent}"'
        bundle = {"text/plain": text, "text/html": f'<progress max="100"{value}></progress> {html.escape(text)}'}
        if self._display is None:
            from IPython.display import display

            self._display = display(bundle, raw=True, display_id=True)
        else:
            self._display.update(bundle, raw=True)
