"""CPU time and memory, of this process and of the programs that it runs."""

import os
import platform
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

# A child's peak memory starts from its parent's, so a bare interpreter stands between it and this process's arrays.
LAUNCHER = """
import os, sys, time
began = time.monotonic()
_, status, used = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\n", time.monotonic() - began, used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(status != 0)
"""


class Failed(Exception):
    """A program gave no result."""


class TimedOut(Failed):
    """A program was ended at its time limit."""


@dataclass(frozen=True)
class Cost:
    """What one run of a program took."""

    wall: float
    cpu: float
    megabytes: float


def measured(*command: object, stdin: bytes = b"", timeout: float | None = None) -> Cost:
    """Run a program that must succeed."""
    arguments = [sys.executable, "-I", "-S", "-c", LAUNCHER, *map(str, command)]
    pipe = subprocess.PIPE
    with subprocess.Popen(arguments, stdin=pipe, stdout=pipe, stderr=pipe, process_group=0) as child:
        try:
            printed, complaints = child.communicate(stdin, timeout)
        except subprocess.TimeoutExpired:
            raise TimedOut(f"no result in {timeout:.0f} s") from None
        finally:
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)
    if child.returncode != 0:
        raise Failed(" ".join(complaints.decode(errors="replace").strip().splitlines()[-2:]))
    wall, cpu, peak = map(float, printed.split()[-3:])
    return Cost(wall, cpu, peak / (2**20 if sys.platform == "darwin" else 2**10))


class Stopwatch:
    """Counts this process's CPU time from its creation, less the pauses."""

    def __init__(self) -> None:
        self._start = time.process_time()

    def seconds(self) -> float:
        return time.process_time() - self._start

    @contextmanager
    def paused(self) -> Iterator[None]:
        before = time.process_time()
        try:
            yield
        finally:
            self._start += time.process_time() - before


def machine() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{found[1] if found else platform.processor()}, {os.cpu_count()} cores"
