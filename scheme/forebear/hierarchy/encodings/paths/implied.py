"""The tree of paths of names, in which an ancestor need not have a row of its own."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.hierarchy.encodings.base import Encoding, Links, refuse
from forebear.hierarchy.encodings.paths.spelling import Spelling
from forebear.hierarchy.forest import ROOT
from forebear.storage import cells
from forebear.storage.context import counted
from forebear.storage.records import note_twins
from forebear.tree import Tree, with_text


def are_mentions(links: Links) -> bool:
    """Whether so many rows repeat or lack a parent row that it is by design, not by damage."""
    return links.faulty > links.linked or 2 * links.faulty > len(links.parents)


def implied_tree(
    encoding: Encoding, bodies: pa.Array, spelling: Spelling, shown: Callable[[pa.Array], pa.Array]
) -> Tree:
    """A node for each distinct path and each start of one. `shown` makes ids of paths."""
    table, context = encoding.table, encoding.table.context
    paths = bodies.unique().to_pylist()
    numbers = {path: node for node, path in enumerate(paths)}
    top, listed, parents, room = numbers.get("", ROOT), len(paths), [], context.options.max_bytes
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

    note_twins(np.array(parents), names, context)
    if listed == len(bodies):
        if encoding.spec.name is not None:
            names = pa.concat_arrays([table.text(encoding.spec.name), names[listed:]])
        if encoding.id_column is not None:
            refuse(table, encoding.id_faults())
            ids = pa.concat_arrays([table.text(encoding.id_column), ids[listed:]])
    elif encoding.id_column in encoding.spec.flagged:
        repeats = encoding.repeats(encoding.column, bodies, cells.filled(bodies))
        refuse(table, repeats, ", so it has no id of its own")
    else:
        context.notices.append(
            f"{counted(len(bodies), 'row')} hold only {listed:,} different paths, "
            "so the nodes are the paths and not the rows"
        )
    if extra := len(paths) - listed:
        context.notices.append(f"ancestors that have no row are added, {extra:,} in all")
        if not cells.are_distinct(ids):
            raise context.error("an ancestor that has no row would get the id of another node")
    return with_text(Tree(parents), ids=ids, names=names)
