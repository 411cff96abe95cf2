"""JSON objects as a table: a row for each, and a column for each key."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Words
from forebear.storage import cells
from forebear.storage.context import listed, place_in
from forebear.storage.json.values import ARRAY, OBJECT, Values
from forebear.storage.table import MOST_COLUMNS, Table, may_list_steps


class Objects:
    """`holders` has each record's object; or its "fields", in a Django fixture."""

    def __init__(self, values: Values, objects: Words) -> None:
        context = values.context
        if len(objects) == 0:
            raise context.error("the array is empty: a tree has at least one node")
        for item in objects[values.kinds[objects] != OBJECT][:1]:
            raise values.error(item, "expected an object, {...}, for a node")
        self.values, self.holders = values, objects
        self.fields = fields = values.by_key(values.inside(objects))
        if fields.keys() == {"model", "pk", "fields"} and len(fields["fields"]) == len(objects):
            if len(models := values.texts(fields["model"]).unique().to_pylist()) > 1:
                raise context.error(f"the fixture holds {listed(models, 4)}; dump just one model")
            self.holders = fields["fields"]
            self.fields = values.by_key(values.inside(np.append(objects, self.holders)))
        if len(self.fields) > MOST_COLUMNS:
            raise context.error(f"the objects have more than {MOST_COLUMNS:,} different keys")
        self._columns = list(self.fields.values())
        self._row_of = np.empty_like(values.holders)
        self._row_of[objects] = self._row_of[self.holders] = np.arange(len(objects))

        def row_name(row: int) -> str:
            return place_in(values.data, int(values.starts[objects[row]]))

        names = arrow.trimmed(arrow.from_strings(list(self.fields))).to_pylist()
        self.table = Table(names, len(objects), self._fetch, row_name, context, self)

    def with_parents(self, id: int, parents: Words) -> Table:
        """The table with one more column, that gives each row the id of that one, or none."""
        table, ids = self.table, arrow.take_or_null(self.table.text(id), parents)
        options = replace(table.context.options, id=table.names[id], parent="(parent)")
        names, context = [*table.names, "(parent)"], replace(table.context, options=options)

        def fetch(column: int) -> pa.Array:
            return self._fetch(column) if column < len(table.names) else ids

        self.table = Table(names, len(table), fetch, table.row_name, context, self)
        self.table.listed = table.listed
        return self.table

    def rows(self, fields: Words) -> Words:
        rows: Words = self._row_of[self.values.holders[fields]]
        return rows

    def items(self, column: int) -> Words:
        """Each record's value in that column; -1 if it lacks the key."""
        found = np.full(len(self.table), -1)
        found[self.rows(self._columns[column])] = self._columns[column]
        return found

    def _fetch(self, column: int) -> pa.Array:
        values, chosen = self.values, self._columns[column]
        texts = values.texts(chosen)
        if len(nested := np.flatnonzero(values.kinds[chosen] <= ARRAY)):
            steps = values.inside(lists := chosen[nested])
            are_flat = (values.kinds[lists] == ARRAY).all() and (values.kinds[steps] > ARRAY).all()
            if not are_flat or not may_list_steps(self.table.names[column], values.context):
                raise ValueError("it holds objects or arrays")
            offsets = arrow.from_numpy(np.append(np.searchsorted(steps, lists), len(steps)))
            paths = pa.LargeListArray.from_arrays(offsets, values.texts(steps))
            texts = cells.replaced(texts, nested, arrow.lists_as_text(paths))
            self.table.listed.add(column)
        blanks = pa.repeat(cells.scalar(""), len(self.table))
        return cells.replaced(blanks, self.rows(chosen), texts)
