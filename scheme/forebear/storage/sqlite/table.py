"""One table of a database, mended within a transaction."""

from __future__ import annotations

import contextlib
import sqlite3
import sys
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.comparing.findings import Rows
from forebear.storage import cells
from forebear.storage.container import Container, altered, not_kept, nulled, require_texts
from forebear.storage.context import Context, listed, shown
from forebear.storage.plan import Change, Plan
from forebear.storage.sqlite import guards
from forebear.storage.sqlite.comparing import Copy, gathered, key_of, temporary
from forebear.storage.sqlite.database import as_text, columns_of, quote, read_table, select
from forebear.storage.sqlite.editing import Editor, Edits
from forebear.storage.sqlite.values import Column
from forebear.storage.table import Table, counted_row

_SCHEMA = "SELECT type, name, tbl_name, sql FROM sqlite_master ORDER BY type, name"
# The column that is another name for the rowid.
_ROWID = "SELECT name FROM pragma_table_info(?1) WHERE pk AND NOT EXISTS "
_ROWID += "(SELECT 1 FROM pragma_index_list(?1) WHERE origin = 'pk')"


class SqliteTable(Container):
    """It is read inside the transaction, so that no edit falls between reading and writing."""

    def __init__(self, database: sqlite3.Connection, title: str, context: Context) -> None:
        self._database, self._title = database, title
        names, most = columns_of(database, title), min(context.options.max_nodes + 1, sys.maxsize)
        self._copy = copy = Copy(database, title, key_of(database, title), names, most)
        texts = select(database, copy.columns, f"{copy.name} ORDER BY rowid", context)
        self.table = Table(names, len(texts), texts.column, counted_row, context)
        self.table.serial = {names.index(name) for (name,) in database.execute(_ROWID, [title])}
        plain = columns_of(database, title, generated=False)
        self._generated = [column for column, name in enumerate(names) if name not in plain]
        self._schema = database.execute(_SCHEMA).fetchall()
        self._columns: dict[int, Column] = {}
        self._may_write = {title}
        self._writes: set[guards.Write] = set()
        self._new_addresses = arrow.from_strings([])

    def publish(self) -> None:
        self._database.execute("COMMIT")

    def _column(self, column: int) -> Column:
        if column not in self._columns:
            place = self._title, self.table.names[column], self._copy.name, f"c{column}"
            self._columns[column] = Column.of(self._database, *place)
        return self._columns[column]

    def _of_copy(self, cell: str) -> pa.Array:
        rowids, texts = gathered(self._database, ["rowid", cell], self._copy.name)
        return arrow.take(texts, np.argsort(arrow.integers(rowids), kind="stable"))

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        is_null = cells.equal(self._of_copy(f"c{column} IS NULL"), "1")
        return nulled(arrow.take(self.table.stored(column).combine_chunks(), rows), is_null[rows])

    def new_blank(self, plan: Plan, column: int) -> str | None:
        return "" if self._column(column).is_required else super().new_blank(plan, column)

    def _address(self, keys: list[str]) -> str:
        """SQL for a condition that finds a row, given the SQL for its key."""
        names = (quote(name).replace("'", "''") for name in self._copy.key)
        pairs = zip(names, keys, strict=True)
        return " || ' AND ' || ".join(f"'{name} = ' || quote({key})" for name, key in pairs)

    def addresses(self, plan: Plan, rows: Rows) -> pa.Array:
        old = self._of_copy(self._address(self._copy.keys))
        return arrow.take(pa.concat_arrays([old, self._new_addresses]), rows)

    def write(self, plan: Plan) -> None:
        database, title, names = self._database, self._title, self.table.names
        changing = [names[column] for column in (*plan.written_columns, *self._generated)]
        edits, triggers = self._edits(plan), guards.Triggers(database, title)
        firing = triggers.keeping_copies()
        with (
            guards.keeping_references(database, title),
            guards.keeping_text_indexes(
                database, title, None if plan.resizes else changing
            ) as made,
            triggers.only(firing),
            guards.watching(database) as self._writes,
            self._followed(plan, changing),
        ):
            Editor(database, title).apply(edits)
        fired = {write.trigger for write in self._writes}
        for what, which in (
            ("these triggers fire, since they keep other tables in step", fired & {*firing}),
            ("these triggers do not fire", triggers.statements.keys() - firing),
            ("these tables follow, by ON UPDATE CASCADE", self._may_write - {title}),
            ("these text indexes are rebuilt", made),
        ):
            if which:
                self.table.context.notices.append(f"{what}: {listed(sorted(map(str, which)))}")

    def _edits(self, plan: Plan) -> list[Edits]:
        """A statement sets only what changes, so that no trigger takes another column to have."""
        copy, names = self._copy, self.table.names
        editor = Editor(self._database, self._title, copy.key)
        changes = [change for change in plan.changes if change.column not in self._generated]
        fixed = {at for at, name in enumerate(names) if name in copy.key} | self.table.serial
        for column in {change.column for change in changes} & fixed:
            cause = f"{self.table.heading(column)} is of the primary key, which is not changed"
            raise not_kept(self.table, cause)
        keys = list(map(copy.values, copy.keys))
        edits = [editor.deletes([*zip(*(key[plan.dropped] for key in keys), strict=True)])]
        values = np.empty((len(changes), len(self.table)), object)
        kinds = np.zeros(len(self.table), np.int64)
        for row, change in zip(values, changes, strict=True):
            row[change.rows] = self._values(plan, change)
            kinds = np.unique(2 * kinds + plan.planned(change.column), return_inverse=True)[1]
        for kind in range(kinds.max() + 1):
            rows = np.flatnonzero(kinds == kind)
            some = [at for at, each in enumerate(changes) if plan.planned(each.column)[rows[0]]]
            if assigned := [names[changes[at].column] for at in some]:
                columns = (each[rows].tolist() for each in (*keys, *(values[at] for at in some)))
                spare = dict.fromkeys(assigned, "random()")
                edits.append(editor.updates(assigned, [*zip(*columns, strict=True)], spare))
        if given := [column for column in plan.added if column not in self._generated]:
            new = zip(*(self._values(plan, plan.addition(column)) for column in given), strict=True)
            edits.append(editor.inserts([names[column] for column in given], [*new]))
        return edits

    def _values(self, plan: Plan, change: Change) -> list[object]:
        column = self._column(change.column)
        blank = None if cells.filled(change.texts).all() else self.new_blank(plan, change.column)
        values = column.values(change, blank)
        if plan.holds_ids(change) and not column.is_for_text:
            sources = plan.id_sources(change.column)
            found = plan.found_in(sources, change.texts)
            pool = np.concatenate([self._copy.values(f"c{source}") for source in sources])
            is_own = found < len(self.table) if column.kinds else cells.filled(change.texts)
            for at in np.flatnonzero((found >= 0) & is_own & cells.filled(change.texts)):
                values[at] = pool[found[at]]
        return values

    @contextlib.contextmanager
    def _followed(self, plan: Plan, changing: list[str]) -> Iterator[None]:
        """Rows that refer to a row of the table must refer to that same row afterwards."""
        changed = set(map(str.lower, changing))
        with contextlib.ExitStack() as followed:
            for reference in guards.references_to(self._database, self._title):
                if len(plan.dropped) or changed & set(map(str.lower, reference.targets)):
                    followed.enter_context(self._following(plan, reference))
            yield

    @contextlib.contextmanager
    def _following(self, plan: Plan, reference: guards.Reference) -> Iterator[None]:
        database, copy, child = self._database, self._copy, reference.child
        key = key_of(database, child)
        own = [f"child.{quote(name)}" for name in key]
        targets = [f"now.{quote(name)}" for name in reference.targets]
        pairs = zip(targets, reference.columns, strict=True)
        refers = " AND ".join(f"{target} = +child.{quote(column)}" for target, column in pairs)
        links = temporary(
            database,
            ["place", *(f"k{at}" for at in range(len(key)))],
            f"SELECT was.rowid, {', '.join(own)} FROM {copy.joined} JOIN {quote(child)} child "
            f"ON {refers}",
        )
        places = arrow.integers(gathered(database, ["place - 1"], links)[0])
        if np.isin(places, plan.dropped).any():
            raise guards.dangling(child, self._title)
        yield
        same = " AND ".join(f"{name} = link.k{at}" for at, name in enumerate(own))
        strays = (
            f"SELECT {', '.join([*own, *targets])} FROM {links} link CROSS JOIN {copy.joined} "
            f"CROSS JOIN {quote(child)} child "
            f"WHERE was.rowid = link.place AND {same} AND ({refers}) IS NOT 1"
        )
        cascades = reference.cascades and child != self._title
        if cascades and (rows := database.execute(strays).fetchall()):
            self._may_write.add(child)
            editor, spare = (
                Editor(database, child, key),
                dict.fromkeys(reference.columns, "random()"),
            )
            with (
                guards.keeping_references(database, child),
                guards.keeping_text_indexes(database, child, reference.columns),
            ):
                editor.apply([editor.updates(reference.columns, rows, spare)])
        if database.execute(strays).fetchone():
            raise guards.dangling(child, self._title)

    def read_back(self, plan: Plan) -> Table:
        self._compare_the_rest()
        reads_as_planned = self._compare_old_rows(plan)
        if plan.resizes:
            reads_as_planned &= self._compare_new_rows(plan)
        [(count,)] = self._database.execute(f"SELECT count(*) FROM {quote(self._title)}")
        if count != len(plan.result):
            raise not_kept(self.table, f"it would have {count:,} rows, not {len(plan.result):,}")
        if reads_as_planned:
            return plan.result
        return read_table(self._database, self._title, plan.result.context)

    def _compare_the_rest(self) -> None:
        if self._database.execute(_SCHEMA).fetchall() != self._schema:
            raise not_kept(self.table, "the database's schema would not be kept as it is")
        # A virtual table keeps its data in tables that are named after it.
        indexes = tuple(guards.virtual_tables(self._database))
        for _, table, trigger in self._writes:
            if not trigger and table not in self._may_write and not table.startswith(indexes):
                raise not_kept(self.table, f"the table {shown(table)} would change too")

    def _compare_old_rows(self, plan: Plan) -> bool:
        """Say whether they read just as planned: a generated cell may follow the others."""
        copy, table = self._copy, self.table
        watched = sorted({*(change.column for change in plan.changes), *self._generated})
        others = copy.first_altered([at for at in range(len(table.names)) if at not in watched])
        wanted, same = ["was.rowid - 1", copy.is_gone, others], list(map(copy.is_same, watched))
        for column, is_same in zip(watched, same, strict=True):
            wanted.append(f"CASE WHEN {is_same} THEN '' ELSE {_tagged(copy.now(column))} END")
        differs = " OR ".join([copy.is_gone, *(f"NOT {each}" for each in same), f"{others} >= 0"])
        found = gathered(self._database, wanted, f"{copy.joined} WHERE {differs}")
        rows, gone, bystanders = map(arrow.integers, found[:3])
        # A new row may have taken the rowid of one that was dropped.
        stays = ~np.isin(rows, plan.dropped)
        for row in rows[stays & (gone > 0)][:1]:
            raise not_kept(table, "this row would be lost", row)
        for at in np.flatnonzero(stays & (bystanders >= 0))[:1]:
            raise altered(table, int(bystanders[at]), rows[at])
        exact = True
        for column, tagged in zip(watched, found[3:], strict=True):
            places = np.full(len(table), -1)
            places[rows] = np.where(stays & cells.filled(tagged), np.arange(len(rows)), -1)
            for row in np.flatnonzero((places >= 0) & ~plan.planned(column))[:1]:
                if column not in self._generated:
                    raise altered(table, column, row)
                exact = False
            if change := plan.change_of(column):
                for row in change.rows[places[change.rows] < 0][:1]:
                    why = "is generated, and " if column in self._generated else ""
                    raise not_kept(table, f"{table.heading(column)} {why}would stay wrong", row)
                exact &= self._compare_cells(plan, change, arrow.take(tagged, places[change.rows]))
        return exact

    def _compare_new_rows(self, plan: Plan) -> bool:
        """Rows whose keys no row that stays has: they must be those that were added."""
        database, copy, given = self._database, self._copy, list(plan.added)
        gone = temporary(database, ["place INTEGER PRIMARY KEY"], "SELECT 0")
        database.executemany(f"INSERT INTO {gone} VALUES (?)", zip((plan.dropped + 1).tolist()))
        database.execute(f"CREATE INDEX temp.{gone}_keys ON {copy.name} ({', '.join(copy.keys)})")
        address, *found = gathered(
            database,
            [self._address([*map(quote, copy.key)]), *(_tagged(copy.now(each)) for each in given)],
            f"{quote(self._title)} now WHERE NOT EXISTS "
            f"(SELECT 1 FROM {copy.name} was WHERE {copy.same_key} AND was.rowid NOT IN {gone})",
        )
        if len(address) != plan.added_count:
            cause = f"it would have {len(address):,} new rows, not {plan.added_count:,}"
            raise not_kept(self.table, cause)
        if not given:
            return True
        stored = [cells.without_point_zero(_untagged(each)) for each in found]
        planned = [cells.without_point_zero(plan.added[column]) for column in given]
        order = _order(stored)[np.argsort(_order(planned))]
        self._new_addresses = arrow.take(address, order)
        exact = [
            self._compare_cells(plan, plan.addition(column), arrow.take(tagged, order))
            for column, tagged in zip(given, found, strict=True)
        ]
        return all(exact) and len(given) == len(self.table.names)

    def _compare_cells(self, plan: Plan, change: Change, tagged: pa.Array) -> bool:
        """Say whether they read just as planned: a column of reals gives 2 back as 2.0."""
        table = self.table if change is plan.change_of(change.column) else plan.result
        texts, tags = _untagged(tagged), pc.binary_slice(tagged.cast(pa.large_binary()), 0, 1)
        tags = tags.cast(arrow.TEXT)
        exact = bool(texts.equals(change.texts))
        if not exact and not change.is_text:
            reals = cells.equal(tags, "r") & change.numerals
            texts = cells.where(reals, cells.without_point_zero(texts), texts)
        require_texts(table, change.column, texts, change.texts, change.rows)
        allowed = [kind[0] for kind in self._column(change.column).allowed_kinds(change)]
        for row in change.rows[cells.filled(texts) & ~arrow.among(tags, allowed)][:1]:
            cause = f"column {table.heading(change.column)} would get a value of another type"
            raise not_kept(table, cause, row)
        return exact


def _tagged(cell: str) -> str:
    """SQL for the first letter of its type, and then its text."""
    return f"substr(typeof({cell}), 1, 1) || {as_text(cell)}"


def _untagged(tagged: pa.Array) -> pa.Array:
    return arrow.trimmed(pc.utf8_replace_slice(tagged, 0, 1, ""))


def _order(columns: list[pa.Array]) -> Rows:
    return arrow.integers(pc.sort_indices(cells.joined(*columns, separator="\0")))
