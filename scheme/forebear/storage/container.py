"""The steps of every write: write aside, read back and compare, and only then publish."""

import abc
import bz2
import contextlib
import gzip
import lzma
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from forebear import arrow, atomic
from forebear.arrays import Mask, Rows
from forebear.errors import ForebearError
from forebear.storage import cells
from forebear.storage.plan import Change, Plan
from forebear.storage.table import Table

Save = Callable[[bytes], None]
COMPRESSIONS: dict[str, tuple[Callable[[bytes], bytes], ...]] = {
    ".gz": (lambda data: gzip.compress(data, 4, mtime=0), gzip.decompress),
    ".bz2": (bz2.compress, bz2.decompress),
    ".xz": (lzma.compress, lzma.decompress),
}


class Container(abc.ABC):
    """One table, open for one repair. Whatever opens it discards all that is not published."""

    table: Table

    @abc.abstractmethod
    def write(self, plan: Plan) -> None:
        """Where nobody else sees it yet: in memory, a scratch file or a transaction."""

    @abc.abstractmethod
    def read_back(self, plan: Plan) -> Table | None:
        """Raise unless what was planned is stored as planned, and all else is as it was.

        Compare what is stored, in its own types, and by other means than `write` used.
        Return the stored table if it may differ from the planned one, as after a trigger.
        """

    @abc.abstractmethod
    def publish(self) -> None:
        """Not called in a dry run. It may be called with nothing written."""

    def stage(self, plan: Plan, audit: Callable[[Table], None]) -> None:
        """Every step but publishing. Nothing is written that would fail the audit."""
        audit(plan.result)
        self.write(plan)
        if (stored := self.read_back(plan)) is not None:
            audit(stored)

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        """For the record of changes: the text that was stored, with null where that was."""
        texts = arrow.take(self.table.stored(column), rows)
        return nulled(texts, ~cells.filled(texts))

    def new_blank(self, plan: Plan, column: int) -> str | None:
        """What a blank is written as: None or "", as the column's other blanks are."""
        return "" if self.spells_blank_empty(plan, column) else None

    def texts_to_write(self, plan: Plan, change: Change) -> pa.Array:
        """The change's texts, with null where that is how a blank is written."""
        is_blank = ~cells.filled(change.texts)
        is_null = is_blank.any() and self.new_blank(plan, change.column) is None
        return nulled(change.texts, is_blank) if is_null else change.texts

    def spells_blank_empty(self, plan: Plan, column: int) -> bool | None:
        """None if the column has no blank to tell by."""
        if not len(blanks := np.flatnonzero(~cells.filled(self.table.text(column)))):
            return None
        is_empty = arrow.flags(self.old_cells(column, blanks).is_valid())
        right = is_empty[~plan.planned(column)[blanks]]
        # Among stale cells, a null may be one that was never filled in, but "" is no accident.
        return bool(right.mean() >= 0.5 if len(right) else is_empty.any())

    def addresses(self, plan: Plan, rows: Rows) -> pa.Array:
        """For that record: text that finds each row. Added rows count on from the last one read."""
        return cells.numerals(rows + 1 - len(plan.dropped) * (rows >= len(self.table)))


class Document(Container):
    """A file. Its new `data` is made and compared in memory, so a pipe too gets it checked."""

    def __init__(self, original: bytes, table: Table, save: Save) -> None:
        self.original, self.data, self.table, self._save = original, original, table, save

    def publish(self) -> None:
        self._save(self.data)


def path_to_write(output: str) -> Path | None:
    """None for standard output."""
    path = Path(output)
    if output != "-" and (path.is_dir() or not path.parent.is_dir()):
        cause = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise ForebearError(f"cannot write {path}: {cause}")
    return None if output == "-" else path


@contextlib.contextmanager
def saving(path: Path | None, sources: Sequence[str], compression: str) -> Iterator[Save]:
    """What is saved takes the file's place when the block ends, unless the file has changed."""
    stamp = None if path is None else atomic.stamp_of(path)
    pack, unpack = COMPRESSIONS.get(compression, (bytes, bytes))

    def save(data: bytes) -> None:
        if path is None:
            sys.stdout.buffer.write(data)
            sys.stdout.flush()
            return
        scratch = held.enter_context(atomic.replacing(path, sources, stamp))
        scratch.write_bytes(pack(data))
        if scratch.is_file() and unpack(scratch.read_bytes()) != data:
            raise ForebearError(f"cannot write {path}: it does not read back as it was written")

    with contextlib.ExitStack() as held:
        yield save


def nulled(texts: pa.Array, is_null: Mask) -> pa.Array:
    return cells.where(is_null, pa.nulls(len(texts), texts.type), texts)


def not_kept(table: Table, what: str, row: int | None = None) -> ForebearError:
    place = None if row is None else table.row_name(int(row))
    return table.context.error(f"{what}, so nothing was written", place)


def altered(table: Table, column: int, row: int | None = None) -> ForebearError:
    """Of a cell that was to stay."""
    return not_kept(table, f"column {table.heading(column)} would not be kept as it is", row)


def require_as_planned(plan: Plan, stored: Table, columns: Iterable[int] | None = None) -> None:
    """`stored`, whose rows are in the order of `plan.result`, must read as that does.

    Only those `columns` are compared, if the others have been compared in another way.
    """
    result = plan.result
    if stored.names != result.names:
        raise not_kept(result, "the headings would not be kept as they are")
    if len(stored) != len(result):
        raise not_kept(result, f"the table would have {len(stored):,} rows, not {len(result):,}")
    for column in range(len(result.names)) if columns is None else columns:
        if result.is_text(column):
            if not stored.is_text(column):
                raise altered(result, column)
            require_texts(result, column, stored.text(column), result.text(column))


def require_texts(table: Table, column: int, stored: pa.Array, wanted: pa.Array) -> None:
    if not stored.equals(wanted):
        row = int(np.argmin(cells.equal(stored, wanted)))
        held = f"{cells.quoted(stored, row)} in place of {cells.quoted(wanted, row)}"
        raise not_kept(table, f"column {table.heading(column)} would hold {held}", row)
