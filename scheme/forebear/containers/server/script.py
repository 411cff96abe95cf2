"""A repair as an SQL script, for a table that was read from a server or from an export of it."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow, atomic
from forebear.comparing.findings import Rows
from forebear.containers.container import Container, not_kept
from forebear.containers.plan import Plan
from forebear.containers.server.edits import Edits
from forebear.containers.server.live import Reading
from forebear.readers.columns import Columns
from forebear.readers.formats.tabular.server import Snapshot, name_parts
from forebear.readers.hierarchies import cells, survey
from forebear.readers.hierarchies.paths.column import Paths
from forebear.servers.catalog import Column, Kind, Name, Table
from forebear.servers.syntax import Syntax

# As the servers' own programs export it.
_NULLS = ("NULL", "\\N")


class Script(Container):
    """Nothing is read back here: the script does that itself, before it commits."""

    def __init__(self, source: Container, syntax: Syntax, title: str, output: str | None) -> None:
        self._source, self._syntax, self._title, self._output = source, syntax, title, output
        self.table = source.table
        self._text: Iterable[str] = ["-- forebear found nothing to repair.\n"]

    def write(self, plan: Plan) -> None:
        if plan.changes_nothing:
            return
        if isinstance(self._source, Reading):
            before, edits = self._source.before, self._source.edits(plan)
            guarded = list(range(len(before.columns)))
        else:
            before, guarded = self._as_on_the_server(plan)
            edits = Edits(
                self._syntax, before, _with_blanks(plan), lambda c: self.new_blank(plan, c)
            )
        self._text = self._statements(plan, before.table, edits, guarded)

    def _statements(
        self, plan: Plan, table: Table, edits: Edits, guarded: list[int]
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
        steps = (each for part in (edits.deletes, edits.updates, edits.inserts) for each in part())
        for statement in self._syntax.script(table, before, steps, after):
            yield f"{statement};\n"

    def _as_on_the_server(self, plan: Plan) -> tuple[Snapshot, list[int]]:
        """What an export tells of its table, and the columns that the repair follows from.

        Others, such as dates, may have been spelled otherwise by the program that exported them.
        """
        table = plan.table
        reference = survey.reference(table.quietly())
        ways = [reference, *survey.derived(reference)]
        rebuilt = {change.column for change in plan.changes} | plan.added.keys()
        guarded = {column for each in ways for column in each.columns} | rebuilt
        guarded |= {each.steps.source for each in ways if isinstance(each, Paths)} - {None}
        if reference.noun == "closure table":
            keys = [reference.columns, tuple(sorted(guarded))]
        elif plan.id_column is None:
            raise not_kept(table, "a script finds each row by its id, and there is none; give --id")
        else:
            keys = [(plan.id_column,)]
            guarded.add(plan.id_column)
        if any(table.names[column] == str(column + 1) for column in guarded):
            raise not_kept(table, "a script needs the columns' names, and there are no headings")
        everything = np.arange(len(table))
        stored = [
            _as_exported(self._source.old_cells(column, everything))
            if column in guarded
            else pa.nulls(len(table), arrow.TEXT)
            for column in range(len(table.names))
        ]
        columns = [
            Column(name, self._kind(texts)) for name, texts in zip(table.names, stored, strict=True)
        ]
        *schema, title = name_parts(self._title)
        named_keys = tuple(tuple(table.names[part] for part in key) for key in keys)
        described = Table(Name("".join(schema), title), tuple(columns), named_keys)
        return Snapshot(described, columns, stored, table.context), sorted(guarded)

    def _kind(self, texts: pa.Array) -> Kind:
        """Parquet and JSON hold an array as a list."""
        known = texts.drop_null()
        is_typed = self.table.format in ("parquet", "json") and self._syntax.title == "PostgreSQL"
        is_list = is_typed and len(known) and arrow.matching(known, r'^\[(".*")?\]$').all()
        return "list" if is_list else "text"

    def read_back(self, plan: Plan) -> Columns:
        return plan.result

    def publish(self) -> None:
        if self._output == "-":
            sys.stdout.buffer.write("".join(self._text).encode())
        elif self._output is not None:
            with atomic.replacing(Path(self._output)) as scratch, scratch.open("wb") as file:
                file.writelines(map(str.encode, self._text))

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        return self._source.old_cells(column, rows)

    def new_blank(self, plan: Plan, column: int) -> str | None:
        return self._source.new_blank(plan, column)

    def addresses(self, plan: Plan, rows: Rows) -> pa.Array:
        return self._source.addresses(plan, rows)


def _as_exported(texts: pa.Array) -> pa.Array:
    """Undo what exports do to NULL, and pandas to a column of integers that has one."""
    filled = arrow.as_text(texts)
    is_null = arrow.among(filled, _NULLS)
    if (cells.integers(filled)[1] | is_null | ~cells.filled(filled)).all():
        texts = cells.without_point_zero(texts)
    return pc.if_else(arrow.from_numpy(is_null.view(np.uint8)).cast(pa.bool_()), None, texts)


def _with_blanks(plan: Plan) -> Plan:
    changes = [
        dataclasses.replace(
            each, texts=cells.where(arrow.among(each.texts, _NULLS), "", each.texts)
        )
        for each in plan.changes
    ]
    return dataclasses.replace(plan, changes=changes)
