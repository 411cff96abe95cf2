"""Match the nodes of two versions of a tree by id, and count what an update did to their labels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from forebear.arrays import Labels, Nodes
from forebear.errors import ForebearError
from forebear.tree import Tree, id_index, ids_are_positions, topology


class Tally(NamedTuple):
    kept: int
    changed: int
    added: int
    removed: int

    @classmethod
    def of(cls, old: Labels, new: Labels, numbers: Nodes) -> Tally:
        survives = numbers >= 0
        both, kept = np.count_nonzero(survives), np.count_nonzero(survives & (old[numbers] == new))
        return cls(*map(int, (kept, both - kept, len(new) - both, len(old) - both)))

    def __str__(self) -> str:
        return ", ".join(f"{count:,} {name}" for name, count in self._asdict().items())


def require_ids(tree: Tree, what: str) -> None:
    topology(tree)
    if ids_are_positions(tree):
        raise ForebearError(
            f"{what} has no ids: its nodes are numbered by position, which an edit shifts, so they "
            "cannot be matched between versions; export it as a table with id and parent columns, "
            "or label it afresh. If it is JSON or a table that does hold ids, name them with --id"
        )


def old_numbers(old: Tree, new: Tree) -> Nodes:
    """For each node of `new`, the number of the node of `old` that has its id, or -1."""
    return id_index(old).find(id_index(new).ids)
