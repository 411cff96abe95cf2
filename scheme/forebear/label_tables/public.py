"""`forebear.write_labels`. Importing this loads no Arrow."""

from __future__ import annotations

import os
from typing import Literal

import numpy as np

from forebear.codec import Codec
from forebear.errors import ForebearError
from forebear.labeling import Labeling
from forebear.schemes.base import MAX_BITS
from forebear.tree import Tree, id_column, topology


def write_labels(
    tree: Tree,
    labeling: Labeling,
    path: str | os.PathLike[str],
    *,
    table: str | None = None,
    ids: Literal["text", "integer"] = "text",
    raw: bool = False,
) -> None:
    """Write a label table, as `forebear label -o` does: whole or not at all.

    The extension picks the container: .csv or .tsv (each also with .gz), .parquet or .sqlite.
    `table` names the table in SQLite. `raw` leaves text that looks like a formula as it is.
    The labels are checked against the tree, for every pair of nodes; any that are right pass.
    """
    from forebear.label_tables.writing import Destination, write

    topology(tree)
    if not isinstance(labeling, Labeling):
        raise ForebearError(
            f"labeling is a {type(labeling).__name__}, not a Labeling; make one with forebear.label"
        )
    if ids not in ("text", "integer"):
        raise ForebearError(f"ids is {ids!r}, but must be 'text' or 'integer'")
    if not isinstance(path, str | os.PathLike):
        raise ForebearError(f"path is a {type(path).__name__}, but must be a path")
    to = Destination.of(os.fsdecode(path), table=table)
    write(tree, _checked(tree, labeling), to, raw=raw, integer_ids=ids == "integer")


def _checked(tree: Tree, labeling: Labeling) -> Labeling:
    """A copy, since the caller's array may be written to at any time."""
    from forebear.comparing.labels import audit_labels
    from forebear.storage.context import shown

    labels, codec = np.array(labeling.labels), labeling.codec
    codec = Codec.parse(codec) if isinstance(codec, str) else codec
    if not isinstance(codec, Codec) or codec.bits > MAX_BITS:
        raise ForebearError(f"labeling's codec is {codec!r}, not a Codec of up to {MAX_BITS} bits")
    if labels.ndim != 1 or labels.dtype.kind not in "iu":
        raise ForebearError(
            f"labeling's labels are {labels.dtype} {labels.shape}, not a row of integers"
        )
    if len(labels) != len(tree):
        raise ForebearError(
            f"labeling has {len(labels):,} labels, but the tree has {len(tree):,} nodes"
        )

    def node(number: int) -> str:
        return shown(id_column(tree)[int(number)].as_py())

    labels = labels.astype(np.int64, copy=False)
    found = audit_labels(tree, codec, labels, np.ones(len(labels), np.bool_), node, 1)
    faults = [f"of {node(row)}, {bad.reason(row)}" for bad in found.bad for row in bad.rows[:1]]
    faults += [
        f"they say that {node(u)} is {'' if stored else 'not '}an ancestor of {node(v)}"
        for u, v, stored in found.pairs
    ]
    if faults:
        raise ForebearError(
            f"labeling's labels are not this tree's: {faults[0]}; they must be in the order of its "
            "nodes, as forebear.label gives them"
        )
    return Labeling(labels.astype(np.int32) if codec.bits <= 31 else labels, codec)
