"""Tables that may be healthy, but hold something other than one forest. They are not at fault."""

from __future__ import annotations

import numpy as np

from forebear import arrow
from forebear.comparing.findings import Mask
from forebear.hierarchy.closure import Closure
from forebear.hierarchy.holding import Holding
from forebear.hierarchy.parent import Parents
from forebear.storage import cells, headings
from forebear.storage.context import SEVERAL_PARENTS


def refuse_other_shapes(reference: Holding) -> None:
    if not reference.links.faults:
        return
    if isinstance(reference, Closure):
        _refuse_a_virtual_root(reference)
    elif isinstance(reference, Parents):
        ids = reference.table.text(reference.pair.id)
        if cells.filled(ids).all() and not cells.are_distinct(ids):
            codes = cells.codes(ids)
            repeated = np.bincount(codes)[codes] > 1
            _refuse_tenants(reference, repeated)
            _refuse_a_graph(reference, repeated)


def _refuse_a_virtual_root(closure: Closure) -> None:
    above, below = map(closure.table.text, closure.columns)
    virtual = arrow.among(above, ("0", "-1")) & ~arrow.contained(above, below)
    if closure.is_reflexive and virtual.any():
        row = int(virtual.argmax())
        raise closure.refusal(
            row,
            f"the ancestor {cells.quoted(above, row)} has no row of its own, so it may only mark "
            "the top, which is not read; leave out its rows, or if it is a node, add its own",
        )


def _refuse_tenants(parents: Parents, repeated: Mask) -> None:
    """A name tells any two rows apart. A tenant also keeps each row with its parent."""
    table, children = parents.table, parents.targets >= 0
    if repeated.sum() < 4 or not children.any():
        return
    ids = cells.codes(table.text(parents.pair.id)).astype(np.int64)
    for column, name in enumerate(table.names):
        if column in parents.pair or not table.is_text(column) or parents.library.maintains(name):
            continue
        tenants = cells.codes(table.text(column)).astype(np.int64)
        keys, wanted = tenants * len(ids) + ids, tenants * len(ids) + ids[parents.targets]
        if (
            (2 * np.bincount(tenants, repeated) > np.bincount(tenants).clip(2)).any()
            and len(np.unique(keys)) == len(keys)
            and np.isin(wanted[children], keys).all()
        ):
            raise table.context.error(
                f"the ids in {table.heading(parents.pair.id)} repeat, but not within one "
                f"{table.heading(column)}, and a key of two columns is not read; take the rows of "
                f"each {table.heading(column)} by themselves"
            )


def _refuse_a_graph(parents: Parents, repeated: Mask) -> None:
    """In a list of edges a row is a link, so only the same link twice is a repeat."""
    table = parents.table
    ids, above = map(table.text, parents.pair)
    if (
        headings.is_child(table.names[parents.pair.id])
        and not parents.forest.cyclic.any()
        and cells.are_distinct(cells.joined(ids, above, separator="\0"))
    ):
        row = int(repeated.argmax())
        raise parents.refusal(
            row, f"{cells.quoted(ids, row)} has more than one parent; {SEVERAL_PARENTS}"
        )
