"""Send simulated signal to a pipeline as an amplifier's own program would, without ingest.

pip install nats-py pyarrow numpy
python publish.py --nats nats://127.0.0.1:4222 --recording "bed 4"
"""

import argparse
import asyncio
import re
import sys
import uuid
import zlib
from datetime import UTC, datetime

import nats
import numpy as np
import pyarrow as pa

RATE_HZ = 250
CHANNELS = ["C3", "C4"]
RUN = str(uuid.uuid4())  # tells this count of samples from others under the same name


def escape(name: str) -> str:
    """Make a name one token of a subject."""
    return re.sub(rb"[^A-Za-z0-9_-]", lambda m: b"%%%02X" % m[0][0], name.encode()).decode()


def encode(recording: str, start: datetime, first_sample: int, samples: np.ndarray, last: bool) -> bytes:
    """Return channels x samples as a chunk: an Arrow IPC stream of one batch, with a row for each channel."""
    batch = pa.record_batch(
        {
            "channel": CHANNELS,
            "unit": ["uV"] * len(CHANNELS),
            "samples": pa.array(list(samples), pa.list_(pa.float64())),
        },
        metadata={
            "acscflow.format": "1",
            "acscflow.kind": "chunk",
            "recording": recording,
            "run": RUN,
            "rate_hz": str(RATE_HZ),
            "first_sample": str(first_sample),
            "start_time": start.isoformat(),
            "boundary": "end" if last else "",
        },
    )
    out = pa.BufferOutputStream()
    with pa.ipc.new_stream(out, batch.schema) as writer:
        writer.write_batch(batch)
    return out.getvalue().to_pybytes()


def acquire(second: int) -> np.ndarray:
    """Stand in for the amplifier: a second of noise, with a spike in every third."""
    time = np.arange(RATE_HZ) / RATE_HZ - 0.5
    spike = -100 * np.exp(-((time / 0.02) ** 2)) * (second % 3 == 1)
    return np.random.default_rng(second).normal(spike, 8, (len(CHANNELS), RATE_HZ))


async def publish(url: str, recording: str, seconds: int) -> None:
    connection = await nats.connect(url, max_reconnect_attempts=-1)
    jetstream = connection.jetstream()
    start = datetime.now(UTC)
    for second in range(seconds):
        data = encode(recording, start, second * RATE_HZ, acquire(second), last=second == seconds - 1)
        headers = {"Acsc-Crc32": f"{zlib.crc32(data):08x}"}
        while True:  # The queue may be full, or the broker away. The pipeline drops repeats.
            try:
                await jetstream.publish(f"acsc.raw.{escape(recording)}", data, headers=headers)
                break
            except nats.errors.Error as error:
                print("trying again:", error, file=sys.stderr)
                await asyncio.sleep(0.5)
    await connection.close()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nats", default="nats://127.0.0.1:4222")
    parser.add_argument("--recording", required=True, help="its name; a second run of it is stored as NAME#2")
    parser.add_argument("--seconds", type=int, default=120)
    args = parser.parse_args()
    asyncio.run(publish(args.nats, args.recording, args.seconds))
