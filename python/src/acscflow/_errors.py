"""What the package raises and warns of."""

import inspect
import warnings
from importlib import import_module
from typing import Any


class AcscflowError(RuntimeError):
    """The program failed. A wrong call raises ValueError or TypeError instead."""

    __module__ = "acscflow"
    code = "failed"  # its kind, as docs/messages.md lists them


class AcscflowWarning(UserWarning):
    """Something that the program, or the package, found worth saying."""

    __module__ = "acscflow"
    code = "python"  # unless it is the program's


def warn(text: str, code: str = AcscflowWarning.code) -> None:
    """Warn from the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == "acscflow":
        level, frame = level + 1, frame.f_back
    warning = AcscflowWarning(text)
    warning.code = code
    warnings.warn(warning, stacklevel=level)


def require(module: str, extra: str) -> Any:
    """Import a module that an extra brings."""
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        raise ImportError(f"this needs {package}, from acscflow's extra [{extra}]: pip install {package}", name=package) from None
