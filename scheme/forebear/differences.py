"""What was added, removed, moved and renamed between two versions of a hierarchy."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.hierarchy import read
from forebear.tree import Tree, id_index, name_column
from forebear.updating.matching import old_numbers, require_ids

CHANGES = ("added", "removed", "moved", "renamed")


class Differences:
    """`removed` lists old nodes. The other arrays have an entry for each new node."""

    def __init__(self, old: Tree, new: Tree) -> None:
        self.numbers = numbers = old_numbers(old, new)
        self.stays = numbers >= 0
        self.removed = np.delete(np.arange(len(old)), numbers[self.stays])
        # Each parent's old number. The last entry keeps a root's -1, and -2 is no node's parent.
        parents = np.append(np.where(self.stays, numbers, -2), -1)[new.parents]
        self.moved = self.stays & (parents != old.parents[numbers])
        self.renamed = np.zeros(len(new), np.bool_)
        if (was := name_column(old)) is not None and (now := name_column(new)) is not None:
            was = arrow.take(was, np.maximum(numbers, 0))
            self.renamed = self.stays & arrow.flags(pc.not_equal(was, now))


def diff(old: object, new: object) -> pa.Table:
    """An Arrow table of `id`, `change`, `old_parent` and `new_parent`, with a row for each change.

    Each version is a `Tree`, or anything that `read` takes. Nodes are matched by id. A node has
    `moved` if its parent's id differs, and is `renamed` if both versions have names and its name
    differs; one that is both has two rows. Ids are integers if all in both versions are.
    """
    before, after = (each if isinstance(each, Tree) else read(each) for each in (old, new))
    require_ids(before, "old")
    require_ids(after, "new")
    found = Differences(before, after)
    added, moved, renamed = map(np.flatnonzero, (~found.stays, found.moved, found.renamed))
    by_kind = added, np.full(len(found.removed), -1), moved, renamed
    rows = np.concatenate(by_kind)
    old_rows = found.numbers[rows]
    old_rows[rows < 0] = found.removed
    old_ids, ids, at = id_index(before).ids, id_index(after).ids, arrow.take_or_null
    if old_ids.type != ids.type:
        old_ids, ids = old_ids.cast(arrow.TEXT), ids.cast(arrow.TEXT)
    columns = [
        pc.coalesce(at(ids, rows), at(old_ids, old_rows)),
        arrow.take(arrow.from_strings(CHANGES), np.repeat(range(4), list(map(len, by_kind)))),
        at(old_ids, np.append(before.parents, -1)[old_rows]),
        at(ids, np.append(after.parents, -1)[rows]),
    ]
    return pa.Table.from_arrays(columns, ["id", "change", "old_parent", "new_parent"])
