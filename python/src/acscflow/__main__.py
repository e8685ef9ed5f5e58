"""The acscflow command: the Go program, and `acscflow lsl`, which needs Python."""

import os
import signal
import subprocess
import sys

from ._program import program


def main() -> int:
    arguments = sys.argv[1:]
    if arguments[:1] == ["lsl"]:
        from ._lsl_command import main as lsl

        return lsl(arguments[1:])
    if arguments in ([], ["-h"], ["--help"], ["help"]):
        status = subprocess.call([program(), *arguments])
        print("`acscflow lsl` lists Lab Streaming Layer streams, and sends one into a run or a pipeline.")
        return status
    if sys.platform == "win32":  # which has no exec; the console interrupts the program too
        signal.signal(signal.SIGINT, lambda *_: None)
        return subprocess.call([program(), *arguments])
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the program would inherit that
    os.execv(program(), ["acscflow", *arguments])


if __name__ == "__main__":
    sys.exit(main())
