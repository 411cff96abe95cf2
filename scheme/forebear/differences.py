"""What was added, removed, moved and renamed between two versions of a hierarchy."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forebear import arrow
from forebear.hierarchy import read
from forebear.tree import Tree, id_index, name_column
from forebear.updating.matching import old_numbers, require_ids

CHANGES = ("added", "removed", "moved", "renamed")


def diff(old: object, new: object) -> pa.Table:
    """An Arrow table of `id`, `change`, `old_parent` and `new_parent`, with a row for each change.

    Each version is a `Tree`, or anything that `read` takes. Nodes are matched by id. A node has
    `moved` if its parent's id differs, and is `renamed` if both versions have names and its name
    differs; one that is both has two rows. Ids are integers if all in both versions are.
    """
    before, after = (each if isinstance(each, Tree) else read(each) for each in (old, new))
    require_ids(before, "old")
    require_ids(after, "new")
    numbers = old_numbers(before, after)
    added, kept = np.flatnonzero(numbers < 0), np.flatnonzero(numbers >= 0)
    was = numbers[kept]
    # Each old node's new number. The last entry keeps a root's -1, and -2 is no node's parent.
    new_numbers = np.append(np.full(len(before), -2), -1)
    new_numbers[was] = kept
    removed = np.flatnonzero(new_numbers == -2)
    moved = kept[new_numbers[before.parents[was]] != after.parents[kept]]
    renamed = kept[:0]
    old_names, names = name_column(before), name_column(after)
    if old_names is not None and names is not None:
        renamed = kept[
            arrow.flags(pc.not_equal(arrow.take(old_names, was), arrow.take(names, kept)))
        ]

    old_ids, ids = id_index(before).ids, id_index(after).ids
    if old_ids.type != ids.type:
        old_ids, ids = old_ids.cast(arrow.TEXT), ids.cast(arrow.TEXT)
    old_rows = np.concatenate([numbers[added], removed, numbers[moved], numbers[renamed]])
    rows = np.concatenate([added, np.full(len(removed), -1), moved, renamed])
    kinds = np.repeat(range(len(CHANGES)), [len(each) for each in (added, removed, moved, renamed)])
    columns = {
        "id": pc.coalesce(_at(ids, rows), _at(old_ids, old_rows)),
        "change": arrow.take(arrow.from_strings(CHANGES), kinds),
        "old_parent": _at(old_ids, np.where(old_rows < 0, -1, before.parents[old_rows])),
        "new_parent": _at(ids, np.where(rows < 0, -1, after.parents[rows])),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _at(ids: pa.Array, nodes: NDArray[Any]) -> pa.Array:
    """Null for a node of -1."""
    return arrow.take(pa.concat_arrays([pa.nulls(1, ids.type), ids]), nodes + 1)
