"""A recording, with what must be read from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np


@dataclass
class Channel:
    """None leaves a property unchecked. Spans are starts and stops in turn, and one unbroken run by default."""

    values: Any
    rate: float
    name: str | None = None
    unit: str | None = None
    spans: Sequence[int] | None = None
    signal: bool | None = None


@dataclass
class Case:
    path: Path
    channels: list[Channel] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] | None = ()  # a part of each, in order
    refusal: str = ""  # a part of the error
    start: str | None = None
    annotations: list[dict[str, Any]] | None = None
    specimen: bool = False  # small enough to keep, for tests without Python and as a seed for fuzzing


def counts(*shape: int) -> Any:
    """Whole numbers that fit in 12 bits, the same on every run."""
    return np.random.default_rng(shape).integers(-2000, 2000, shape)


def rows(values: Any, rate: float, names: Sequence[str] | None = None, **shared: Any) -> list[Channel]:
    return [Channel(row, rate, names[i] if names else None, **shared) for i, row in enumerate(np.atleast_2d(values))]


def epochs(*lengths: int) -> list[int]:
    stops = np.cumsum(lengths)
    return [int(edge) for stop, length in zip(stops, lengths, strict=True) for edge in (stop - length, stop)]


def notes(*rows: tuple[float, float, str]) -> list[dict[str, Any]]:
    return [{"onset": onset, "duration": duration, "label": label} for onset, duration, label in rows]


def folder(path: Path) -> Path:
    path.mkdir()
    return path
