"""Print a pipeline's events, from the oldest that the broker has kept.

pip install nats-py
python subscribe.py --nats nats://127.0.0.1:4222 --channel C3
"""

import argparse
import asyncio
import json
import re
from collections import OrderedDict

import nats

REMEMBERED = 1 << 17  # A repeat follows its original closely.


def token(name: str) -> str:
    """Make a name one token of a subject. An empty name matches any."""
    return re.sub(rb"[^A-Za-z0-9_-]", lambda m: b"%%%02X" % m[0][0], name.encode()).decode() or "*"


async def subscribe(url: str, recording: str, channel: str) -> None:
    connection = await nats.connect(url, max_reconnect_attempts=-1)
    subject = f"acsc.events.{token(recording)}.{token(channel)}"
    # An ordered consumer finds its place again after the broker restarts.
    subscription = await connection.jetstream().subscribe(subject, stream="ACSC_EVENTS", ordered_consumer=True)
    seen: OrderedDict[str, None] = OrderedDict()
    async for message in subscription.messages:
        event = json.loads(message.data)
        if event["id"] in seen:
            continue
        seen[event["id"]] = None
        if len(seen) > REMEMBERED:
            seen.popitem(last=False)
        print(
            "{id} {recording!r} {channel!r} atom {atom} at {time_s:.3f} s, score {score:.1f}".format(**event),
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nats", default="nats://127.0.0.1:4222")
    parser.add_argument("--recording", default="", help="only this recording")
    parser.add_argument("--channel", default="", help="only this channel")
    args = parser.parse_args()
    asyncio.run(subscribe(args.nats, args.recording, args.channel))
