"""A repair as an SQL script, for a table that was read from a server or from an export of it."""

from __future__ import annotations

import dataclasses
import itertools
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from forebear import arrow, atomic
from forebear.comparing.findings import Rows
from forebear.storage import cells
from forebear.storage.container import Container, not_kept, nulled
from forebear.storage.context import Context
from forebear.storage.plan import Plan
from forebear.storage.servers.catalog import Column, Kind, Name, ServerTable
from forebear.storage.servers.edits import Edits
from forebear.storage.servers.live import Served
from forebear.storage.servers.reading import Snapshot, name_parts
from forebear.storage.servers.session import Session
from forebear.storage.servers.syntax import Syntax
from forebear.storage.table import Table

# As the servers' own programs export it.
_NULLS = ("NULL", "\\N")


class _Script(Container):
    """Nothing is read back here: the script does that itself, before it commits."""

    _syntax: Syntax
    _output: str | None
    _text: Iterable[str] = ("-- forebear found nothing to repair.\n",)

    def _compose(
        self, plan: Plan, table: ServerTable, edits: Edits, guarded: Sequence[int]
    ) -> Iterator[str]:
        # No name or cell goes in a comment, where it could not be quoted.
        yield (
            f"-- A repair by forebear, for {self._syntax.title}. Of {len(plan.table):,} rows it "
            f"changes {len(plan.changed_rows):,} and removes {len(plan.dropped):,}; it adds "
            f"{plan.added_count:,}.\n"
            "-- It is one transaction. It writes nothing unless the table is as it was read, and\n"
            "-- then reads back as planned. A row whose old value another row is to take, under\n"
            "-- an index that may be unique, first gets a spare value.\n"
            f"-- Run it with: {self._syntax.command}\n"
        )
        before, after = edits.states(guarded)
        steps = itertools.chain(edits.deletes(), edits.updates(), edits.inserts())
        for statement in self._syntax.script(table, before, steps, after):
            yield f"{statement};\n"

    def read_back(self, plan: Plan) -> Table:
        return plan.result

    def publish(self) -> None:
        if self._output == "-":
            sys.stdout.buffer.write("".join(self._text).encode())
        elif self._output is not None:
            with atomic.replacing(Path(self._output)) as scratch, scratch.open("wb") as file:
                file.writelines(map(str.encode, self._text))


class ServerScript(_Script, Served):
    def __init__(self, session: Session, context: Context, output: str | None) -> None:
        super().__init__(session, context, locked=False)
        self._syntax, self._output = session.syntax, output
        # Planning and writing may take long, and need hold no snapshot.
        session.run("ROLLBACK")

    def write(self, plan: Plan) -> None:
        guarded = range(len(self._before.columns))
        self._text = self._compose(plan, self._before.table, self._edits_for(plan), guarded)


class ExportScript(_Script):
    """`title` is the table's name on the server."""

    def __init__(self, export: Container, syntax: Syntax, title: str, output: str | None) -> None:
        self._export, self._syntax, self._title, self._output = export, syntax, title, output
        self.table = export.table

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        return self._export.old_cells(column, rows)

    def new_blank(self, plan: Plan, column: int) -> str | None:
        return self._export.new_blank(plan, column)

    def write(self, plan: Plan) -> None:
        before, guarded = self._as_on_the_server(plan)
        changes = [
            dataclasses.replace(each, texts=_without_null_words(each.texts))
            for each in plan.changes
        ]
        edits = Edits(
            self._syntax,
            before,
            dataclasses.replace(plan, changes=changes),
            lambda column: self.new_blank(plan, column),
        )
        self._text = self._compose(plan, before.table, edits, guarded)

    def _as_on_the_server(self, plan: Plan) -> tuple[Snapshot, list[int]]:
        """What an export tells of its table, and the columns that the repair follows from.

        Others, such as dates, may have been spelled otherwise by the program that exported them.
        """
        table = plan.table
        guarded = {*plan.involved, *plan.written_columns}
        if plan.depths is None:
            keys = [plan.reference, tuple(sorted(guarded))]
        elif plan.id_column is None:
            raise not_kept(table, "a script finds each row by its id, and there is none; give --id")
        else:
            keys = [(plan.id_column,)]
            guarded.add(plan.id_column)
        if any(table.names[column] == str(column + 1) for column in guarded):
            raise not_kept(table, "a script needs the columns' names, and there are no headings")
        everything = np.arange(len(table))
        stored = [
            _as_exported(self.old_cells(column, everything))
            if column in guarded
            else pa.nulls(len(table), arrow.TEXT)
            for column in range(len(table.names))
        ]
        columns = [
            Column(name, self._kind(texts)) for name, texts in zip(table.names, stored, strict=True)
        ]
        *schema, title = name_parts(self._title)
        named_keys = tuple(tuple(table.names[part] for part in key) for key in keys)
        described = ServerTable(Name("".join(schema), title), tuple(columns), named_keys)
        return Snapshot(described, columns, stored, table.context), sorted(guarded)

    def _kind(self, texts: pa.Array) -> Kind:
        """Parquet and JSON hold an array as a list."""
        known = texts.drop_null()
        is_typed = self.table.format in ("parquet", "json") and self._syntax.title == "PostgreSQL"
        is_list = is_typed and len(known) and arrow.matching(known, r'^\[(".*")?\]$').all()
        return "list" if is_list else "text"


def _without_null_words(texts: pa.Array) -> pa.Array:
    return nulled(texts, arrow.among(texts, _NULLS))


def _as_exported(texts: pa.Array) -> pa.Array:
    """Undo what exports do to NULL, and pandas to a column of integers that has one."""
    texts = _without_null_words(texts)
    filled = arrow.as_text(texts)
    is_whole = cells.integers(filled)[1] | ~cells.filled(filled)
    return cells.without_point_zero(texts) if is_whole.all() else texts
