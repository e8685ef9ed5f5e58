"""Where the Go program lies."""

import os
from pathlib import Path

from ._errors import AcscflowError


def program() -> str:
    path = Path(__file__).parent / "bin" / ("acscflow.exe" if os.name == "nt" else "acscflow")
    if not path.is_file():
        raise AcscflowError(f"the program is missing from {path.parent}: install the package again, with pip")
    return str(path)
