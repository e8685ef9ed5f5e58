"""The data of ./check: a long recording to send, and what the results volume must hold afterwards."""

import json
import sys
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

CHANNELS, SAMPLES = 8, 250 * 3600 * 6


def lengthen(source: Path, target: Path) -> None:
    signal = np.load(source).ravel()
    np.save(target, np.resize(signal, (CHANNELS, SAMPLES)).astype(np.float32))


def check(recording: Path, results: Path, *subscribers: Path) -> None:
    tables = {path.name: pq.read_table(path) for path in sorted(results.iterdir()) if not path.name.startswith("_")}
    cores: dict[str, list[tuple[int, int]]] = {}
    for row in tables["weights"].select(["recording", "channel", "start", "samples"]).to_pylist():
        if row["recording"] == recording.stem:
            cores.setdefault(row["channel"], []).append((row["start"], row["start"] + row["samples"]))
    assert len(cores) == CHANNELS, f"{len(cores)} channels are stored"
    for channel, spans in cores.items():
        starts, stops = zip(*sorted(spans), strict=True)
        assert (*starts, SAMPLES) == (0, *stops), f"{channel} does not hold each sample once"

    stored = sorted(tables["events"]["id"].to_pylist())
    assert stored and len(set(stored)) == len(stored), "there is no event, or one twice"
    for subscriber in subscribers:
        received = sorted(json.loads(line)["id"] for line in subscriber.read_text().splitlines())
        assert received == stored, f"{subscriber.name} has {len(received)} events, and the table {len(stored)}"
    print("ok: pyarrow reads", ", ".join(f"{len(table)} {name}" for name, table in tables.items()))


if __name__ == "__main__":
    paths = [Path(argument) for argument in sys.argv[2:]]
    if sys.argv[1] == "lengthen":
        lengthen(*paths)
    else:
        check(*paths)
