"""From a table to its tree."""

import numpy as np

from forebear import arrow
from forebear.arrays import Rows
from forebear.errors import ForebearError, QuestionError
from forebear.hierarchy import suggestions
from forebear.hierarchy.encodings import readings
from forebear.hierarchy.encodings.base import Encoding
from forebear.hierarchy.recognition import recognise
from forebear.hierarchy.spec import Spec, ask
from forebear.storage import cells
from forebear.storage.context import shown
from forebear.storage.table import Table
from forebear.tree import Tree, id_column, with_text


def tree_of(table: Table) -> Tree:
    """One node for each row, in order, and then any that the rows imply."""
    try:
        return _tree_of(table)
    except QuestionError as question:
        raise suggestions.tried(question, _tree_of, table) from None


def _tree_of(table: Table) -> Tree:
    table = without_deleted(table)[0]
    found = reference_of(table, recognise(table, to_read=True))
    if found.links.faults and (
        question := suggestions.about_scope(found) or suggestions.about_levels(found)
    ):
        raise question
    announce(found)
    try:
        return _with_exact_ids(found.tree(), table, found.id_column)
    except ForebearError as error:
        if (top := found.missing_top) is None or top == found.spec.root:
            raise
        raise QuestionError(
            f"{error}. Or does {shown(top)} mark the roots?", {"root": top}
        ) from None


def _with_exact_ids(tree: Tree, table: Table, column: int | None) -> Tree:
    """Rows are linked by trimmed ids. Give a database's ids their spaces back."""
    if column is None or not table.has_exact_ids:
        return tree
    exact, trimmed = arrow.as_text(table.stored(column)), table.text(column)
    if exact.equals(trimmed):
        return tree
    rows = cells.rows_of(ids := id_column(tree), trimmed, -1)
    return with_text(tree, ids=cells.where(rows < 0, ids, arrow.take_or_null(exact, rows)))


def without_deleted(table: Table) -> tuple[Table, Rows]:
    """The rows that are part of the tree, and where each is in the table."""
    if (deleted := table.context.options.deleted) is None:
        return table, np.arange(len(table))
    rows = np.flatnonzero(~cells.is_set(table.text(deleted, "--deleted")))
    if not len(rows):
        raise table.context.error(f"--deleted is {deleted!r}, but that is set in every row")
    return table.only(rows), rows


def reference_of(table: Table, spec: Spec) -> Encoding:
    """The columns that hold the tree."""
    found, *rivals = readings(table, spec, spec.roles[0])
    if found.must_be_declared:
        choices = ({"convention": each.convention[0]} for each in (found, *rivals))
        doubt = f"the {found} have blank cells. Do they mean the same as above, or no such level?"
        raise ask(table, doubt, *choices)
    for about in suggestions.about_parents, suggestions.about_outline, suggestions.about_codes:
        if question := about(found):
            raise question
    return found


def announce(found: Encoding) -> None:
    """Say which columns were chosen, unless flags chose them all."""
    table, id, name = found.table, found.id_column, found.spec.name
    parts = [] if id is None or not found.has_a_row_per_node else [f"id column {table.heading(id)}"]
    parts += [str(found)] if name is None else [str(found), f"name column {table.heading(name)}"]
    chosen = {id, *found.columns, None if table.context.options.name else name} - {None}
    if not chosen <= found.spec.flagged:
        table.context.notices.insert(0, ", ".join(parts))
