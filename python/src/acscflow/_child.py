"""The Go program as a child process. internal/driver describes the other end of the link."""

import contextlib
import json
import logging
import os
import queue
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, Self, cast

from ._errors import AcscflowError, AcscflowWarning, warn
from ._flags import in_python_words
from ._live import LiveSource
from ._program import program
from ._progress import Progress
from ._source import Source

QUESTION = b"\x05"
SERVED = "acscflow-served-"
STOP_SECONDS = 10  # for the child to end by itself, once nobody waits for its results

logger = logging.getLogger("acscflow")


class Child:
    """One command of the program. Leaving the `with` block ends it.

    Threads answer its questions and read its output, so that Ctrl-C in the main thread never cuts an answer short.
    """

    def __init__(
        self,
        command: str,
        flags: Sequence[str],
        inputs: Sequence[str | Source] = (),
        *,
        serving: Sequence[str | Source] = (),
        reword: Callable[[str], str] = in_python_words,
    ) -> None:
        """Start a command on some inputs. `serving` are those of an earlier run, which its run.json names."""
        paths = [item if isinstance(item, str) else f"{SERVED}{i}" for i, item in enumerate(inputs)]
        self.sources = {f"{SERVED}{i}": item for i, item in enumerate(serving or inputs) if isinstance(item, Source)}
        self.interrupted = False
        self.connected = False  # to a broker
        self.progress: Progress | None = None
        self._failure: BaseException | None = None
        self._errors: list[str] = []
        self._code = AcscflowError.code  # of the last error
        self._messages: queue.Queue[bytes | dict[str, Any] | None] = queue.Queue(maxsize=4096)
        self._open_pipes = 2
        self._reword = reword
        self._live = [item for item in inputs if isinstance(item, LiveSource)]
        for source in self._live:
            source.warn = lambda text: self._messages.put({"level": "warn", "message": text})
        self._scratch = tempfile.TemporaryDirectory(prefix="acscflow-")  # a child that is killed cannot clear up
        # Away from the terminal, the child is interrupted only from here, by a file: Windows has no signal without a console.
        self._stop_file = Path(self._scratch.name, "stop")
        self._process = subprocess.Popen(
            [program(), command, *flags, *(["--follow"] if self._live else []), "--log-level=info", "--", *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"ACSCFLOW_DRIVER": str(self._stop_file), "TMPDIR": self._scratch.name, "TMP": self._scratch.name},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._answers = cast(IO[bytes], self._process.stdin)
        if sys.platform == "linux":
            import fcntl

            with contextlib.suppress(OSError):  # a wider pipe only saves time
                fcntl.fcntl(self._answers, fcntl.F_SETPIPE_SZ, 1 << 20)
        for pipe, take in (self._process.stdout, self._take_output), (self._process.stderr, self._take_log):
            threading.Thread(target=self._read, args=(pipe, take), daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _read(self, pipe: IO[bytes], take: Callable[[bytes], None]) -> None:
        try:
            with pipe:
                for line in pipe:
                    take(line)
        finally:
            self._messages.put(None)

    def _take_output(self, line: bytes) -> None:
        if not line.startswith(QUESTION):
            self._messages.put(line)
            return
        try:
            question = json.loads(line[1:])
            source = self.sources.get(question["source"])
            answer = b"" if source is None else source.answer(question)
        except Exception as error:
            self._failure = error
            self._hang_up()
            return
        with contextlib.suppress(OSError, ValueError):  # the child has ended, and its log says why
            self._answers.write(struct.pack("<Q", len(answer)))
            self._answers.write(answer)
            self._answers.flush()

    def _take_log(self, line: bytes) -> None:
        try:
            self._messages.put(dict(json.loads(line)))
        except (ValueError, TypeError):  # such as the trace of a crash
            self._messages.put({"level": "error", "message": line.decode(errors="replace").rstrip()})

    def _hang_up(self) -> None:
        with contextlib.suppress(OSError):
            self._answers.close()

    def lines(self, seconds: float | None = None) -> Iterator[bytes]:
        """Yield what the child prints, and pass on its log, until it ends or, after so many seconds, nothing is waiting."""
        deadline = time.monotonic() + (float("inf") if seconds is None else seconds)
        while self._open_pipes:
            try:  # on Windows, Ctrl-C cannot end a wait
                message = self._messages.get(timeout=min(max(deadline - time.monotonic(), 0), 0.2))
            except queue.Empty:
                if time.monotonic() >= deadline:
                    return
                continue
            if message is None:
                self._open_pipes -= 1
            elif isinstance(message, bytes):
                yield message
            else:
                self._pass_on(message)

    @property
    def ended(self) -> bool:
        return self._open_pipes == 0

    def _pass_on(self, entry: dict[str, Any]) -> None:
        text = entry.get("message", "")
        for path, source in self.sources.items():
            text = text.replace(path, source.title)
        text = self._reword(text)
        details = ", ".join(f"{key}: {value}" for key, value in entry.items() if key not in ("level", "time", "message", "code"))
        code = entry.get("code")
        self.connected |= code == "connected"
        if code == "awaiting_broker":
            advice = self._reword("start one with `acscflow broker`, or pass --nats URL")
            raise ConnectionError(f"no broker answers at {entry.get('broker')}: {advice}")
        if code == "progress":
            if self.progress:
                self.progress.show(entry)
        elif entry.get("level") == "warn":
            if self.progress:
                self.progress.make_way()
            warn(f"{text} ({details})" if details else text, code or AcscflowWarning.code)
        elif entry.get("level") in ("error", "fatal", "panic"):
            self._errors.append(text)
            self._code = code or AcscflowError.code
        else:
            logger.info("%s (%s)", text, details)

    def interrupt(self) -> None:
        """Ask the child to store what it has, and end."""
        if self.interrupted:
            return
        self.interrupted = True
        if self._live and all(source.flowing for source in self._live):  # a stop would lose the samples that they hold
            for source in self._live:
                source.end()
        else:
            with contextlib.suppress(FileNotFoundError):  # it has ended, and its folder is gone
                self._stop_file.touch()

    def finish(self) -> str:
        """Wait for the child's end, and return what it printed. A first Ctrl-C interrupts it, and a second is raised."""
        printed: list[bytes] = []
        while not self.ended:
            try:
                printed.extend(self.lines())
            except KeyboardInterrupt:
                if self.interrupted:
                    self._process.kill()
                    raise
                self.interrupt()
        self._process.wait()
        return b"".join(printed).decode(errors="replace")

    def complete(self) -> None:
        """Wait for a command that is of no use in part."""
        self.finish()
        if self.interrupted:
            raise KeyboardInterrupt
        self.check()

    def check(self) -> None:
        """Raise what the child failed of, unless that was the interrupt."""
        status = self._process.wait()
        text = "\n".join(self._errors[:40]) or f"the program ended with status {status}"
        if self._failure is not None:
            raise self._failure
        if status == 0 or (self.interrupted and self._code == "interrupted"):
            return
        if self._code == "wrong_call":
            raise ValueError(text)
        if self._code == "no_broker":
            raise ConnectionError(text)
        error = AcscflowError(text)
        error.code = self._code
        raise error

    def close(self) -> None:
        try:
            if self._process.poll() is None:
                self.interrupt()
            deadline = time.monotonic() + STOP_SECONDS
            while self._process.poll() is None and time.monotonic() < deadline:
                self._discard(0.02)
        finally:
            self._process.kill()
            self._process.wait()
            self._scratch.cleanup()
            while not self._messages.empty():  # which frees a thread that waits for room
                self._discard(0)
            self._hang_up()
            for source in self._live:
                source.close()

    def _discard(self, seconds: float) -> None:
        with contextlib.suppress(queue.Empty):
            self._messages.get(timeout=seconds)
