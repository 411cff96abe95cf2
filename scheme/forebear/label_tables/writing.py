"""Write a label table, whole or not at all."""

from __future__ import annotations

import contextlib
import sqlite3
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from forebear import arrow, atomic
from forebear.errors import BugError, ForebearError
from forebear.label_tables import delimited, sqlite
from forebear.labeling import Labeling
from forebear.progress import progress
from forebear.storage import label_columns, whole
from forebear.storage.context import shown
from forebear.storage.label_cells import is_plain_integer
from forebear.storage.servers.urls import is_url
from forebear.storage.sqlite.database import is_database
from forebear.tree import Tree, id_column, name_column

_BATCH = 1 << 17
_CONTAINERS = {
    ".tsv": "tsv",
    ".tab": "tsv",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".sqlite": "sqlite",
    ".sqlite3": "sqlite",
    ".db": "sqlite",
}
# CSV under one of these names would mislead whoever opens it.
_NOT_WRITTEN = {
    *(".xlsx", ".xls", ".ods", ".json", ".jsonl", ".xml", ".sql", ".duckdb"),
    *(".arrow", ".feather", ".orc", ".zip", ".bz2", ".xz", ".zst"),
}


@dataclass(frozen=True)
class Destination:
    """Where a table goes: a file, or stdout if `path` is None."""

    path: Path | None
    container: str = "csv"
    gzipped: bool = False
    table: str = sqlite.DEFAULT_TABLE

    @classmethod
    def of(cls, output: str, *, table: str | None = None) -> Destination:
        """Refuse now, before any long work, whatever would mislead or lose data."""
        if is_url(output):
            raise ForebearError(
                f"cannot write {output}: only a repair is written to a server; "
                "write CSV, and load that as docs/database.md shows"
            )
        found = cls(None) if output == "-" else cls._of_file(Path(output))
        if table is None:
            return found
        if not table:
            raise ForebearError("--table is empty, and an SQL name cannot be empty")
        if found.container != "sqlite":
            raise ForebearError(
                "--table is for SQLite, but the output is not a .sqlite or .db file"
            )
        return cls(found.path, "sqlite", table=table)

    @classmethod
    def _of_file(cls, path: Path) -> Destination:
        if path.is_dir() or not path.parent.is_dir():
            cause = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
            raise ForebearError(f"cannot write {path}: {cause}")
        gzipped = path.suffix.lower() == ".gz"
        suffix = Path(path.stem if gzipped else path.name).suffix.lower()
        container = _CONTAINERS.get(suffix, "csv")
        if suffix in _NOT_WRITTEN or (gzipped and container not in {"csv", "tsv"}):
            raise ForebearError(
                f"cannot write {path}: a label table is .csv or .tsv (each also with .gz), "
                ".parquet or .sqlite"
            )
        if is_database(path):
            return cls(path, "sqlite")
        head = b""
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(12)
        if head[8:12] == b"DUCK" or (head and container == "sqlite"):
            raise ForebearError(
                f"cannot write {path}: it is not a SQLite database, and replacing it "
                "would lose what it holds; choose another name"
            )
        return cls(path, container, gzipped)

    @property
    def name(self) -> str:
        if self.container == "sqlite":
            return f"table {self.table} of {self.path}"
        return str(self.path or "standard output")

    def as_it_is(self) -> Destination:
        """An existing table stays Parquet, or gzipped, whatever its name."""
        if self.path is None or self.container == "sqlite":
            return self
        with self.path.open("rb") as file:
            head = file.read(4)
        if head == b"PAR1":
            return Destination(self.path, "parquet")
        container = "tsv" if self.container == "tsv" else "csv"
        return Destination(self.path, container, head.startswith(b"\x1f\x8b"))


def write(
    tree: Tree,
    labeling: Labeling,
    to: Destination,
    *,
    raw: bool = False,
    integer_ids: bool = False,
    within: sqlite3.Connection | None = None,
) -> None:
    """`within` is a transaction on the destination, if the caller has begun one."""
    write_rows(label_rows(tree, labeling, integer_ids=integer_ids), to, raw=raw, within=within)


def write_rows(
    rows: pa.Table, to: Destination, *, raw: bool, within: sqlite3.Connection | None
) -> None:
    with _progress(to, len(rows)) as advance:

        def batches(table: pa.Table) -> Iterator[pa.RecordBatch]:
            for batch in table.to_batches(_BATCH):
                yield batch
                advance(len(batch))

        if to.path is None:
            write_file(rows, to, None, raw=raw, batches=batches)
        elif within is not None:
            sqlite.replace(within, to.table, rows, batches)
        elif to.container == "sqlite":
            sqlite.write(to.path, to.table, rows, batches)
        else:
            with atomic.replacing(to.path) as path:
                write_file(rows, to, path, raw=raw, batches=batches)


def write_file(
    rows: pa.Table,
    to: Destination,
    path: Path | None,
    *,
    raw: bool,
    batches: sqlite.Batches = pa.Table.to_batches,
) -> None:
    """In the container of `to`, which is not SQLite: to its scratch file, or to stdout."""
    try:
        if to.container == "parquet" and path is not None:
            repeating = ["parent", "codec", label_columns.VERSION, "action", "column"]
            whole.write_parquet(path, rows, batches(rows), repeating)
            return
        rows, header = delimited.for_spreadsheets(rows, raw=raw)
        # In the record of a repair, null and empty text are different values.
        dialect = whole.Dialect(header, "\t" if to.container == "tsv" else ",", "old" in header)
        whole.write_csv(path or sys.stdout.buffer, rows, batches(rows), dialect, gzipped=to.gzipped)
    except whole.NotKeptError as error:
        raise BugError(f"cannot write {to.name}: {error}") from None


def _progress(
    to: Destination, total: int
) -> contextlib.AbstractContextManager[Callable[[int], None]]:
    if to.path is None and sys.stdout.isatty():
        # The rows themselves scroll by.
        return contextlib.nullcontext(lambda amount: None)
    return progress("writing labels", total)


def label_rows(tree: Tree, labeling: Labeling, *, integer_ids: bool = False) -> pa.Table:
    """The table as it is stored: in format 1, or with `integer_ids` in format 2."""
    ids, names = id_column(tree), name_column(tree)
    if integer_ids:
        ids = as_integers(ids)
    has_parent = pa.py_buffer(np.packbits(tree.parents >= 0, bitorder="little"))
    parents = pa.Array.from_buffers(pa.int32(), len(tree), [has_parent, pa.py_buffer(tree.parents)])
    cells = {
        "id": ids,
        "parent": ids.take(parents),
        "label": arrow.from_numpy(labeling.labels),
        "codec": pa.repeat(arrow.from_strings([str(labeling.codec)])[0], len(tree)),
    }
    if names is not None:
        cells["name"] = names
    if integer_ids:
        version = np.full(len(tree), int(label_columns.INTEGER_IDS), np.int32)
        cells[label_columns.VERSION] = arrow.from_numpy(version)
    return pa.Table.from_arrays(list(cells.values()), list(cells))


def as_integers(ids: pa.Array) -> pa.Array:
    if len(bad := np.flatnonzero(~is_plain_integer(ids))):
        others = f" ({len(bad):,} ids would not)" if len(bad) > 1 else ""
        raise ForebearError(
            f"the id {shown(ids[int(bad[0])].as_py())} would not come back the same from a "
            f"64-bit integer{others}; keep the ids as text with --ids text"
        )
    return ids.cast(pa.int64())
