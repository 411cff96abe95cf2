"""The tree of paths of names, in which an ancestor need not have a row of its own."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.hierarchy import naming
from forebear.hierarchy.forest import ROOT
from forebear.hierarchy.holding import Holding, Links
from forebear.hierarchy.paths.spelling import Spelling
from forebear.storage import cells
from forebear.storage.context import counted
from forebear.tree import Tree, with_text


def are_mentions(links: Links) -> bool:
    """Whether so many rows repeat or lack a parent row that it is by design, not by damage."""
    return links.faulty > links.linked or 2 * links.faulty > len(links.parents)


def implied_tree(
    holding: Holding, bodies: pa.Array, spelling: Spelling, shown: Callable[[pa.Array], pa.Array]
) -> Tree:
    """A node for each distinct path and each start of one. `shown` makes ids of paths."""
    table, context = holding.table, holding.table.context
    known = bodies.dictionary_encode().dictionary
    one_each = len(known) == len(bodies)
    numbers = {path: node for node, path in enumerate(known.to_pylist())}
    top = numbers.get("", ROOT)
    paths, parents, room = list(numbers), [], context.options.max_bytes
    for path in paths:  # It grows as ancestors are found.
        above = path.rpartition(spelling.separator)[0]
        if above and above not in numbers:
            numbers[above] = len(paths)
            paths.append(above)
            context.check_nodes(len(paths))
            if (room := room - len(above)) < 0:
                raise context.too_large("its nodes' ids, which are whole paths, are together")
        parents.append(numbers[above] if above else top if path else ROOT)
    whole = arrow.from_strings(paths)
    ids, names = shown(whole), spelling.split(whole)[1]

    naming.warn_of_twins(np.array(parents), names, context)
    if one_each:
        if (given := holding.announce()) is not None:
            names = pa.concat_arrays([given, names[len(known) :]])
        if holding.id_column is not None:
            ids = pa.concat_arrays([naming.ids(table, holding.id_column), ids[len(known) :]])
    elif context.options.id:
        first = cells.rows_of(bodies, bodies, ROOT)
        row = int(np.argmax(first != np.arange(len(bodies))))
        raise holding.refusal(
            row,
            f"its path is also on {table.row_name(int(first[row]))}, so it has no id of its own",
        )
    else:
        context.notices.append(str(holding))
        context.warn(
            f"{counted(len(bodies), 'row')} hold only {len(known):,} different paths, "
            "so the nodes are the paths and not the rows"
        )
    if len(paths) > len(known):
        extra = len(paths) - len(known)
        context.notices.append(f"ancestors that have no row are added, {extra:,} in all")
        if not cells.are_distinct(ids):
            raise context.error("an ancestor that has no row would get the id of another node")
    return with_text(Tree(parents), ids=ids, names=names)
