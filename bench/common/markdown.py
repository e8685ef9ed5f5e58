"""Results as Markdown."""

import math
from collections.abc import Iterable


def row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def header(*cells: str) -> str:
    return row(*cells) + "\n" + "|---" * len(cells) + "|"


def table(titles: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    return "\n".join([header(*titles), *(row(*cells) for cells in rows)]) + "\n"


def print_header(*cells: str) -> None:
    print(header(*cells))


def print_row(*cells: object) -> None:
    print(row(*cells), flush=True)


def duration(seconds: float) -> str:
    if math.isinf(seconds):
        return "not reached"
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"
