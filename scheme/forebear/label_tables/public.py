"""`forebear.to_table`, `write_labels` and `read_labels`."""

from __future__ import annotations

import contextlib
import os
from typing import Literal

import numpy as np
import pyarrow as pa

from forebear.certificate import certify
from forebear.codec import Codec
from forebear.comparing.labels import audit_labels
from forebear.errors import CertificateError, ForebearError
from forebear.ids import integers_if_plain
from forebear.label_tables import reading, writing
from forebear.label_tables.rows import AUDIT, LabelTable
from forebear.labeling import Labeling
from forebear.schemes.base import MAX_BITS
from forebear.storage import cells
from forebear.storage.options import MAX_BYTES, MAX_NODES, Options
from forebear.storage.outputs import Output
from forebear.tree import Tree, id_column, topology


def to_table(tree: Tree, labeling: Labeling) -> pa.Table:
    """An Arrow table with a row for each node: id, parent, label, codec, and name if there is one.

    Ids are integers if all are plain integers, and otherwise text. A root's parent is null.
    The labels are checked against the tree.
    """
    labeling = _checked(tree, labeling)
    return writing.label_rows(tree, labeling, integers_if_plain(id_column(tree)))


def write_labels(
    tree: Tree,
    labeling: Labeling,
    path: str | os.PathLike[str],
    *,
    table: str | None = None,
    ids: Literal["text", "integer"] = "text",
    raw: bool = False,
    side_effects: bool = False,
) -> None:
    """Write a label table, as `forebear label -o` does: whole or not at all.

    `path` is a database's URL, or ends in .csv or .tsv (each also with .gz), .parquet or .sqlite.
    `table` names the table in a database, and `side_effects` lets its triggers write elsewhere.
    `raw` leaves text that looks like a formula as it is.
    The labels are checked against the tree, for every pair of nodes; any that are right pass.
    """
    if ids not in ("text", "integer"):
        raise ForebearError(f"ids is {ids!r}, but must be 'text' or 'integer'")
    if not isinstance(path, str | os.PathLike):
        raise ForebearError(f"path is a {type(path).__name__}, but must be a path")
    to = Output.of(os.fsdecode(path))
    name, labeling = writing.table_name(to, table), _checked(tree, labeling)
    rows = writing.stored_rows(tree, labeling, ids == "integer", "keep them with ids='text'")
    with to.opened([], raw=raw, side_effects=side_effects) as target:
        writing.replaced_in(target, name)
        target.stage([writing.contents(target, name, rows, afresh=True)])
        target.publish()


def read_labels(
    source: object,
    *,
    table: str | None = None,
    max_nodes: int = MAX_NODES,
    max_bytes: int = MAX_BYTES,
) -> tuple[Tree, Labeling]:
    """The tree and the labels of a label table: a file, a database's URL or a data frame.

    The labels are checked against the parent column, so they are right for every pair.
    `table` picks among the label tables of a database.
    """
    options = Options(sheet=table, max_nodes=max_nodes, max_bytes=max_bytes)
    with reading.opened(source, options) as stored:
        whole = stored.whole
    return certified(whole)


def certified(whole: LabelTable) -> tuple[Tree, Labeling]:
    labeling = _narrowed(whole.labels().copy(), whole.codec)
    if fault := _fault(whole.tree, labeling):
        raise whole.context.error(f"its labels do not agree with its parents: {fault}; {AUDIT}")
    return whole.tree, labeling


def _checked(tree: Tree, labeling: Labeling) -> Labeling:
    """A copy, since the caller's array may be written to at any time."""
    topology(tree)
    if not isinstance(labeling, Labeling):
        raise ForebearError(
            f"labeling is a {type(labeling).__name__}, not a Labeling; make one with forebear.label"
        )
    labels, codec = np.array(labeling.labels), labeling.codec
    codec = Codec.parse(codec) if isinstance(codec, str) else codec
    if not isinstance(codec, Codec) or codec.bits > MAX_BITS:
        raise ForebearError(f"labeling's codec is {codec!r}, not a Codec of up to {MAX_BITS} bits")
    if labels.shape != (len(tree),) or labels.dtype.kind not in "iu":
        raise ForebearError(
            f"labeling's labels are {labels.dtype} {labels.shape}, but the tree's {len(tree):,} "
            "nodes need an integer each"
        )
    if fault := _fault(tree, labeling := _narrowed(labels.astype(np.int64, copy=False), codec)):
        raise ForebearError(
            f"labeling's labels are not this tree's: {fault}; they must be in the order of its "
            "nodes, as forebear.label gives them"
        )
    return labeling


def _narrowed(labels: np.ndarray, codec: Codec) -> Labeling:
    fits = codec.bits <= 31 and not (labels >> 31).any()
    return Labeling(labels.astype(np.int32) if fits else labels, codec)


def _fault(tree: Tree, labeling: Labeling) -> str | None:
    """The certificate is quick, but passes only labels that are laid out as a marker's are."""
    labels, codec = labeling.labels, labeling.codec
    with contextlib.suppress(CertificateError):
        certify(tree.parents, codec, labels, np.argsort(labels).astype(np.int32))
        return None

    def node(number: int) -> str:
        return cells.quoted(id_column(tree), number)

    found = audit_labels(tree, codec, labels.astype(np.int64), np.ones(len(tree), bool), node, 1)
    faults = [f"of {node(row)}, {bad.reason(row)}" for bad in found.bad for row in bad.rows[:1]]
    faults += [
        f"they say that {node(u)} is {'' if stored else 'not '}an ancestor of {node(v)}"
        for u, v, stored in found.pairs
    ]
    return next(iter(faults), None)
