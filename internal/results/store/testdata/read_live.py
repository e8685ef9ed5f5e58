"""Read a table again and again while it is written and compacted, and fail if a row comes twice."""

import sys

import duckdb
import pyarrow.parquet as pq

table = sys.argv[1]
readers = {
    "pyarrow": lambda: pq.read_table(table, columns=["sample"])["sample"].to_pylist(),
    "DuckDB": lambda: [row[0] for row in duckdb.sql(f"select sample from '{table}/**/*.parquet'").fetchall()],
}
print("started", flush=True)
for name, read in readers.items():
    reads, first, latest = 0, None, 0
    while reads < 20 or first is None or latest < first + 250:  # 50 commits
        try:
            samples = read()
        except (OSError, duckdb.IOException):  # a file that was listed has been merged since
            continue
        assert len(samples) == len(set(samples)), f"{name} counted a row twice"
        reads, latest = reads + 1, len(samples)
        first = latest if first is None else first
