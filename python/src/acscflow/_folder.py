"""A results folder, on disk or held in memory."""

import contextlib
import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ._source import Layout

TABLE_FORMAT = b"1"
LAYOUTS = "python.json"
LAYOUTS_FORMAT = 2  # the first had no spans
READ_ATTEMPTS = 20


class Folder:
    """The files of a folder. If it was temporary they are held in memory, so that nothing is left to clear away."""

    def __init__(self, path: Path, keep_in_memory: bool = False) -> None:
        self.path: Path | None = None if keep_in_memory else path
        self._files: dict[str, bytes] = {}
        if keep_in_memory:
            self._files = {file.relative_to(path).as_posix(): file.read_bytes() for file in path.rglob("*") if file.is_file()}

    def read(self, name: str) -> bytes | None:
        if self.path is None:
            return self._files.get(name)
        return (self.path / name).read_bytes() if (self.path / name).is_file() else None

    def _names(self, folder: str) -> list[str]:
        if self.path is None:
            return [name for name in self._files if name.startswith(folder + "/")]
        return [file.relative_to(self.path).as_posix() for file in (self.path / folder).rglob("*.parquet")]

    def _table_files(self, table: str) -> list[str]:
        """Return the files that hold each of a table's rows once, in order."""
        folders: dict[str, list[str]] = {}
        for name in self._names(table):
            if "/." not in name and "/_" not in name and name.endswith(".parquet"):
                folders.setdefault(name.rpartition("/")[0], []).append(name)
        # Where folders cannot be exchanged, a merge leaves one in the journal for a moment, or until a killed sink is back.
        waiting: dict[str, list[str]] = {}
        for name in self._names("_journal"):
            if found := re.fullmatch(rf"_journal/{table}\.(\d+)\.replaced/[^._][^/]*\.parquet", name):
                waiting.setdefault(f"{table}/{found[1]}", []).append(name)
        return [name for _, names in sorted((waiting | folders).items()) for name in self._without_replaced(names)]

    def _without_replaced(self, names: list[str]) -> list[str]:
        """Leave out the files of a sub-folder whose rows are in a merged one, as in a copy that was refreshed after a merge."""
        ours, others = [], []
        for name in sorted(names):
            if found := re.search(r"/(\d{8,})(?:-(\d{8,}))?\.parquet$", name):
                ours.append((int(found[1]), int(found[2] or found[1]), name))
            else:
                others.append(name)
        current: list[str] = []
        covered = -1
        for first, last, name in sorted(ours, key=lambda file: (file[0], -file[1])):
            if first > covered:
                current.append(name)
                covered = last
            elif last > covered:
                raise ValueError(
                    f"{self.path}/{current[-1]} and {name} share some of their rows: copy the folder into an empty place"
                )
        return current + others

    def holds(self, table: str) -> bool:
        return bool(self._table_files(table))

    def table(self, table: str) -> pa.Table | None:
        """Return a table, or None if there is none. Files of several releases may differ in their columns."""
        for _ in range(READ_ATTEMPTS):  # a running sink may merge files meanwhile
            with contextlib.suppress(FileNotFoundError):
                names = self._table_files(table)
                parts = [self._parquet(name) for name in names]
                if self._table_files(table)[: len(names) or None] == names:
                    return pa.concat_tables(parts, promote_options="default") if parts else None
        raise OSError(f"the files of {self.path}/{table} keep changing while they are read: try again")

    def _parquet(self, name: str) -> pa.Table:
        data = self._files[name] if self.path is None else (self.path / name).read_bytes()
        try:
            file = pq.ParquetFile(pa.BufferReader(data))
            if (file.metadata.metadata or {}).get(b"acscflow.format") == TABLE_FORMAT:
                return file.read()
        except (pa.ArrowException, OSError) as error:
            raise ValueError(f"{self.path}/{name} is damaged ({error}): copy it again") from None
        raise ValueError(f"{self.path}/{name} is not in format {TABLE_FORMAT.decode()} of acscflow's tables: upgrade acscflow")

    def layouts(self) -> dict[str, Layout]:
        """Return the layout of each recording that came from a Python object."""
        stored = json.loads(self.read(LAYOUTS) or "null")
        if stored is None:
            return {}
        if stored.get("format") not in (1, LAYOUTS_FORMAT):
            raise ValueError(f"{self.path}/{LAYOUTS} is not in format {LAYOUTS_FORMAT}: upgrade acscflow")
        return {name: Layout(**layout) for name, layout in stored["recordings"].items()}

    def source_path(self, recording: str) -> str | None:
        """Return the file that a recording was read from, if the folder says."""
        sources = json.loads(self.read("run.json") or "{}").get("Sources") or []
        return next((str(source["Path"]) for source in sources if source["Recording"] == recording), None)

    def copy_to(self, target: Path) -> None:
        if self.path is not None:
            shutil.copytree(self.path, target, dirs_exist_ok=True)
        for name, data in self._files.items():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (target / name).write_bytes(data)

    @contextlib.contextmanager
    def on_disk(self) -> Iterator[Path]:
        """Give a path for the program to read."""
        if self.path is not None:
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="acscflow-") as scratch:
            self.copy_to(Path(scratch))
            yield Path(scratch)


def save_layouts(folder: Path, layouts: Mapping[str, Layout]) -> None:
    stored = {"format": LAYOUTS_FORMAT, "recordings": {name: asdict(layout) for name, layout in layouts.items()}}
    (folder / LAYOUTS).write_text(json.dumps(stored) + "\n")
