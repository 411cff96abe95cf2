"""Find the columns that give a table's nodes their ids and names."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Nodes, Words
from forebear.comparing.findings import earlier_holders
from forebear.storage import cells, headings
from forebear.storage.context import SEVERAL_PARENTS, Context, listed, shown
from forebear.storage.table import Table


def id_column(table: Table, taken: Collection[int], *, by_heading: bool = False) -> int | None:
    """Where no parent column points to it: the best-named column of distinct cells.

    Failing that, the first column, unless only a heading will do.
    """
    if given := table.context.options.id:
        return table.find(given, "--id")
    free = [column for column in range(len(table.names)) if column not in taken]
    ranks = {column: headings.id_rank(table.names[column]) for column in free}
    for column in sorted(filter(ranks.__getitem__, free), key=lambda column: -ranks[column]):
        # A repeat in the column called `id` is a fault, not a reason to try another.
        plainly = headings.words(table.names[column]) == ["id"]
        if table.is_text(column) and (plainly or cells.are_distinct(table.text(column))):
            return column
    for column in free[:1]:
        heading = table.names[column]
        if headings.is_measure(heading) or (by_heading and heading != "1"):
            break
        if table.is_text(column) and cells.are_distinct(table.text(column)):
            return column
    return None


def ids(table: Table, column: int) -> pa.Array:
    """The column's cells, if they can be ids."""
    text = table.text(column)
    if not (present := cells.filled(text)).all():
        raise table.context.error("the id is blank", table.row_name(int(present.argmin())))
    first = cells.rows_of(text, text, -1)
    for row in np.flatnonzero(first != np.arange(len(text)))[:1].tolist():
        raise table.context.error(
            f"id {shown(text[row].as_py())} is repeated; it is first on "
            f"{table.row_name(int(first[row]))}, and {SEVERAL_PARENTS}",
            table.row_name(row),
        )
    return text


def warn_of_twins(parents: Nodes | Words, names: pa.Array, context: Context) -> None:
    """Where names make the nodes, `Tools` and `tools` are two, which is seldom meant."""
    encoded = names.dictionary_encode()
    spellings, folded = encoded.dictionary, pc.ascii_lower(encoded.dictionary)
    others = np.flatnonzero(~arrow.flags(pc.string_is_ascii(spellings)))
    texts = arrow.take(spellings, others).to_pylist()
    plain = [
        unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", x).casefold()) for x in texts
    ]
    groups = cells.codes(cells.replaced(folded, others, arrow.from_strings(plain)))
    if groups.max() + 1 == len(spellings):
        return
    keys = (parents.astype(np.int64) + 1) * len(spellings) + groups[arrow.integers(encoded.indices)]
    twins = earlier_holders(keys, np.ones(len(keys), np.bool_))
    later = np.flatnonzero(twins >= 0)

    def both(node: int) -> str:
        one, other = names[int(twins[node])].as_py(), names[node].as_py()
        alike = unicodedata.normalize("NFC", one) == unicodedata.normalize("NFC", other)
        return " and ".join(ascii(x[:60]) if alike else shown(x) for x in (one, other))

    if len(later):
        more = f"; and {len(later) - 5:,} more" if len(later) > 5 else ""
        context.warn(
            "siblings that differ only in case or Unicode form are separate nodes: "
            + "; ".join(map(both, later[:5].tolist()))
            + more
        )


def name_column(table: Table, taken: Collection[int]) -> tuple[int | None, str]:
    """The column, if any; and if several would do, a remark that says so."""
    names, given = table.names, table.context.options.name
    if given is not None:
        return table.find(given, "--name"), ""
    if table.is_label_table:
        return names.index("name") if "name" in names else None, ""
    ranks = [0 if i in taken else headings.name_rank(name) for i, name in enumerate(names)]
    best = [column for column, rank in enumerate(ranks) if rank == max(ranks) > 0]
    if len(best) > 1:
        return None, f"; for names, choose from {listed(names[i] for i in best)} with --name"
    return best[0] if best and table.is_text(best[0]) else None, ""
