"""Write one chunk in the many ways that pyarrow, pandas and polars lay a table out, into the folder given."""

import decimal
import sys
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa

METADATA = {"acscflow.format": "1", "acscflow.kind": "chunk", "recording": "bed", "rate_hz": "250", "first_sample": "0"}
CHANNELS = ["C3", "a name too long to lie inside its view"]
UNITS = ["uV", None]
SAMPLES = [[1, 2, None], [4, 5, 6]]


def table(text: pa.DataType, samples: pa.DataType) -> pa.Table:
    return pa.table({"channel": pa.array(CHANNELS, text), "unit": pa.array(UNITS, text), "samples": pa.array(SAMPLES, samples)})


def with_extras(plain: pa.Table) -> pa.Table:
    extras = {
        "bool": pa.array([True, None]),
        "null": pa.nulls(2),
        "time": pa.array([datetime.now(UTC)] * 2),
        "bytes": pa.array([b"a" * 20, b""], pa.binary_view()),
        "struct": pa.array([{"x": 1.5, "y": ["a"]}, None]),
        "map": pa.array([[("k", 1)], []], pa.map_(pa.string(), pa.int8())),
        "category": pa.array(["x", "y"]).dictionary_encode(),
        "decimal": pa.array([decimal.Decimal("1.5")] * 2, pa.decimal32(5, 1)),
        "uuid": pa.array([b"0" * 16] * 2, pa.uuid()),
        "runs": pa.RunEndEncodedArray.from_arrays([2], ["z"]),
        "union": pa.UnionArray.from_sparse(pa.array([0, 1], pa.int8()), [pa.array([1, 2]), pa.array(["a", "b"])]),
    }
    return pa.table(extras | {name: plain[name] for name in plain.column_names})


def tables() -> dict[str, pa.Table]:
    columns = {"channel": CHANNELS, "unit": UNITS, "samples": SAMPLES}
    plain = table(pa.string(), pa.list_(pa.float32()))
    return {
        "pandas": pa.Table.from_pandas(pd.DataFrame(columns, index=["x", "y"])),
        "categories": pa.Table.from_pandas(pd.DataFrame(columns).astype({"channel": "category", "unit": "category"})),
        "polars": pl.DataFrame(columns).to_arrow(),
        "polars_newest": pl.DataFrame(columns).to_arrow(compat_level=pl.CompatLevel.newest()),
        "large": table(pa.large_string(), pa.large_list(pa.float64())),
        "views": table(pa.string_view(), pa.list_view(pa.int16())),
        "large_views": table(pa.string_view(), pa.large_list_view(pa.float32())),
        "fixed": table(pa.string(), pa.list_(pa.uint8(), 3)),
        "half": table(pa.string(), pa.list_(pa.float16())),
        "extras": with_extras(plain),
        "batches": pa.concat_tables([plain.slice(0, 1), plain.slice(1, 0), plain.slice(1, 1)]),
    }


if __name__ == "__main__":
    for name, made in tables().items():
        chunk = made.replace_schema_metadata((made.schema.metadata or {}) | METADATA)
        with pa.ipc.new_stream(Path(sys.argv[1]) / f"{name}.arrows", chunk.schema) as writer:
            writer.write_table(chunk)
