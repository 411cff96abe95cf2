"""The subcommands that ask a label table: `query`, `descendants`, `ancestors` and `sql`.

Nothing is printed while the table is open: a slow reader would keep a database locked.
"""

import contextlib
from argparse import Namespace
from collections.abc import Iterator

from forebear import arrow
from forebear.arrays import Words
from forebear.cli.shared import label_table_options, notify, print_exactly
from forebear.errors import ForebearError
from forebear.label_tables.reading import InDatabase, Stored, opened
from forebear.label_tables.rows import LabelTable
from forebear.storage import cells

_BATCH = 1 << 16


@contextlib.contextmanager
def _found(arguments: Namespace, nodes: list[str]) -> Iterator[tuple[Stored, LabelTable, Words]]:
    """The table, a part of it that has those nodes, and their rows in that."""
    with opened(arguments.file, label_table_options(arguments)) as stored:
        named = stored.named(texts := arrow.from_strings(nodes))
        yield stored, named, named.rows(texts, arguments.prefer)


def query(arguments: Namespace) -> int:
    nodes = [node for node in (arguments.u, arguments.v) if node is not None]
    if len(nodes) != (2 if arguments.pairs is None else 0):
        raise ForebearError("give either U and V, or --pairs FILE")
    if arguments.pairs == arguments.file == "-":
        raise ForebearError("TABLE and --pairs cannot both be standard input")
    if nodes:
        with _found(arguments, nodes) as (stored, named, rows):
            answers = stored.ask_above(LabelTable.each_pair, named, rows)
    else:
        from forebear.label_tables.pairs import answer_pairs

        with opened(arguments.file, label_table_options(arguments)) as stored:
            answers = answer_pairs(stored, arguments.pairs, arguments.prefer)
    print("\n".join("true" if answer else "false" for answer in answers.tolist()))
    return 0


def descendants(arguments: Namespace) -> int:
    def below(table: LabelTable, row: Words) -> tuple[LabelTable, Words]:
        return table, table.descendants(row, arguments.with_self)

    with _found(arguments, arguments.nodes) as (stored, named, row):
        table, rows = stored.ask_below(below, named, row)
    _print_nodes(table, rows, arguments.names)
    return 0


def ancestors(arguments: Namespace) -> int:
    def above(table: LabelTable, rows: Words) -> tuple[LabelTable, Words]:
        return table, table.ancestors(rows, arguments.with_self or arguments.lowest)

    with _found(arguments, arguments.nodes) as (stored, named, rows):
        table, rows = stored.ask_above(above, named, rows)
    _print_nodes(table, rows[-1:] if arguments.lowest else rows, arguments.names)
    if arguments.lowest and not len(rows):
        notify("the nodes are not all in one tree")
    return 0


def _print_nodes(table: LabelTable, rows: Words, names: bool) -> None:
    from forebear.storage.delimited.writing import quoted

    if names and table.names is None:
        raise ForebearError("--names was given, but the table has no name column")
    for start in range(0, len(rows), _BATCH):
        columns = [table.ids, table.names] if names else [table.ids]
        texts = (arrow.take(column, rows[start : start + _BATCH]) for column in columns)
        lines = cells.joined(*(quoted(each, r'^"|[\t\r\n]') for each in texts), separator="\t")
        print_exactly("\n".join(lines.to_pylist()))


def sql(arguments: Namespace) -> int:
    from forebear.sql import dialects, to_sql

    dialect, function, label = arguments.dialect, arguments.function, None
    with _found(arguments, [] if arguments.under is None else [arguments.under]) as found:
        stored, named, row = found
        if len(row):  # Its ancestors are checked; and its descendants, where all rows are at hand.
            stored.ask_above(LabelTable.ancestors, named, row)
            if not isinstance(stored, InDatabase):
                named.descendants(row)
            label = named.labels(row)[0]
    if label is None and function is None and not arguments.inline:
        if dialects.DIALECTS[dialect].function is None:
            notify(
                f"{dialect} has no functions in SQL; this condition holds where a row of the table "
                "aliased a is an ancestor of a row of b"
            )
        else:
            function = "is_ancestor_or_self" if arguments.with_self else "is_ancestor"
    if function is not None and arguments.column is not None:
        raise ForebearError("--column needs --under or --inline: a function takes any column")
    given = {"column": arguments.column, "with_self": arguments.with_self}
    print_exactly(to_sql(named.codec, dialect, under=label, function=function, **given))
    return 0
