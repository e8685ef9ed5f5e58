"""Validates the Arrow IPC streams that lie back to back on standard input, and prints the first column of each."""

import sys

import pyarrow as pa

data = sys.stdin.buffer.read()
source = pa.BufferReader(data)
while source.tell() < len(data):
    table = pa.ipc.open_stream(source).read_all()
    table.validate(full=True)
    print(table.schema.metadata[b"acscflow.kind"].decode(), table.column(0).to_pylist())
