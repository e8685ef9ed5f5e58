"""The command `acscflow lsl`."""

import argparse
import os
import signal
import sys
import warnings

from . import lsl
from ._child import Child
from ._errors import AcscflowError
from ._lsl_source import StreamSource
from ._progress import Progress

USAGE = """
  acscflow lsl                            list the streams
  acscflow lsl STREAM --out DIR [flags]   run on one, with the flags of `acscflow run`
  acscflow lsl STREAM [flags]             send one to a running pipeline, with the flags of `acscflow ingest`"""


def printable(text: object) -> str:
    return "".join(character if character.isprintable() else "?" for character in str(text))


def list_streams(wait: float) -> None:
    rows = [
        (s.name, s.type, s.channel_count, f"{s.rate:g}" if s.rate else "irregular", s.source_id, s.host)
        for s in lsl.streams(wait)
    ]
    if not rows:
        print("No stream answers: start an outlet, and check the firewall.")
        return
    table = [[printable(cell) for cell in row] for row in [("NAME", "TYPE", "CHANNELS", "HZ", "SOURCE ID", "HOST"), *rows]]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def send(stream: lsl.Stream, flags: list[str]) -> None:
    local = any(flag.partition("=")[0] == "--out" for flag in flags) or bool(os.environ.get("ACSCFLOW_OUT"))
    print(
        printable(f"Reading {stream.name}: {stream.channel_count} channels at {stream.rate:g} Hz. Ctrl-C ends it."),
        file=sys.stderr,
    )
    with Child("run" if local else "ingest", flags, [StreamSource(stream)], reword=str) as child:
        with Progress(None if local else False) as child.progress:
            printed = child.finish()
        child.check()
    print(printed, end="")


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser("acscflow lsl", USAGE, "Read live signal from Lab Streaming Layer.", allow_abbrev=False)
    parser.add_argument("--wait", type=float, metavar="SECONDS", help="how long to look for streams")
    name = arguments[0] if arguments and not arguments[0].startswith("-") else None
    options, flags = parser.parse_known_args(arguments if name is None else arguments[1:])
    if name is None and flags:
        parser.error("name the stream first, by its name, source id or type")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.simplefilter("always", UserWarning)
    warnings.showwarning = lambda message, *_, **__: print("warning:", printable(message), file=sys.stderr)
    try:
        if name is None:
            list_streams(options.wait or lsl.ALL_ANSWER_SECONDS)
        else:
            send(lsl.find(name, options.wait) if options.wait else lsl.find(name), flags)
    except (AcscflowError, ConnectionError, ImportError, LookupError, ValueError) as error:
        print("error:", printable(error), file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    except KeyboardInterrupt:
        return 1
    return 0
