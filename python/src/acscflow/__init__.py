"""Find the waveforms that recur in a recording, and every time each one occurs.

>>> result = acscflow.run(raw, preset="spindles")
>>> result.events
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._errors import AcscflowError, AcscflowWarning

__all__ = [
    "AcscflowError",
    "AcscflowWarning",
    "Publisher",
    "Result",
    "load",
    "lsl",
    "publish",
    "run",
    "settings",
    "subscribe",
    "trigger",
]

if TYPE_CHECKING:
    from . import lsl, settings
    from ._pipeline import Publisher, publish, subscribe
    from ._result import Result, load
    from ._run import run
    from ._trigger import trigger

    __version__: str
else:
    # Names load on first use, so that the acscflow command does not wait for pandas.
    _MODULES = {"run": "_run", "trigger": "_trigger", "load": "_result", "Result": "_result"}
    _MODULES |= dict.fromkeys(["Publisher", "publish", "subscribe"], "_pipeline")

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name in _MODULES:
            return getattr(import_module(f".{_MODULES[name]}", __name__), name)
        if name in __all__:
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
