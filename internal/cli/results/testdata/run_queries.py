"""Run a page's SQL blocks on ./results, and check that the page names every stored column."""

import re
import sys
from pathlib import Path

import duckdb

page = Path(sys.argv[1]).read_text(encoding="utf-8")
queries = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
assert queries
for query in queries:
    rows = duckdb.sql(query).fetchall()
    assert rows and None not in rows[-1], query

for table in Path("results").glob("[a-z]*/"):
    section = page.split(f"\n## {table.name}\n")[1].split("\n## ")[0]
    for column in duckdb.sql(f"FROM '{table}/**/*.parquet'").columns:
        assert f"`{column}`" in section, f"{table.name}.{column} is not described"
