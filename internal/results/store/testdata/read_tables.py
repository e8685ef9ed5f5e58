"""Print, as JSON, what pyarrow, DuckDB and polars each read from a results folder."""

import json
import sys
from pathlib import Path

import duckdb
import polars
import pyarrow.parquet as pq

folder = Path(sys.argv[1])
for path in folder.glob("**/*.parquet"):
    assert pq.read_metadata(path).metadata[b"acscflow.format"] == b"1", path

tables = {}
for name in sys.argv[2:]:
    rows = pq.read_table(folder / name).to_pylist()
    by_duckdb = duckdb.sql(f"from '{folder / name}/**/*.parquet'").arrow()
    if hasattr(by_duckdb, "read_all"):
        by_duckdb = by_duckdb.read_all()
    assert by_duckdb.to_pylist() == rows, f"DuckDB reads {name} differently"
    assert polars.read_parquet(folder / name).to_dicts() == rows, f"polars reads {name} differently"
    tables[name] = rows
json.dump(tables, sys.stdout, default=lambda time: time.isoformat().replace("+00:00", "Z"))
