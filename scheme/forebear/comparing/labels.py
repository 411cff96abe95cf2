"""Check the labels of any scheme against a tree, whoever made them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from forebear.arrays import Labels, Mask, Words
from forebear.backends.jit import compiled
from forebear.certificate import certify
from forebear.codec import Codec, kernels_of
from forebear.comparing.dominance import Geometry
from forebear.comparing.findings import Findings, earlier_holders, flagged, wrong_pairs
from forebear.errors import CertificateError, ForebearError
from forebear.labeling import Labeling
from forebear.schemes.base import MAX_BITS, Layout, Scheme
from forebear.tree import Tree, id_column, topology


def checked(tree: Tree, labeling: Labeling) -> Labeling:
    """A caller's labeling, if it is right. It is a copy, since theirs may be written to."""
    topology(tree)
    if not isinstance(labeling, Labeling):
        raise ForebearError(
            f"labeling is a {type(labeling).__name__}, not a Labeling; make one with forebear.label"
        )
    labels, codec = np.asarray(labeling.labels), labeling.codec
    codec = Codec.parse(codec) if isinstance(codec, str) else codec
    if not isinstance(codec, Codec) or codec.bits > MAX_BITS:
        raise ForebearError(f"labeling's codec is {codec!r}, not a Codec of up to {MAX_BITS} bits")
    if labels.shape != (len(tree),) or labels.dtype.kind not in "iu":
        raise ForebearError(
            f"labeling's labels are {labels.dtype} {labels.shape}, but the tree's {len(tree):,} "
            "nodes need an integer each"
        )
    advice = "they must be in the order of its nodes, as forebear.label gives them"
    return right_labeling(tree, codec, labels, "labeling's labels are not this tree's", advice)


def right_labeling(tree: Tree, codec: Codec, given: Labels, wrong: str, advice: str) -> Labeling:
    """A copy of the labels; or an error that has their first fault between `wrong` and `advice`."""
    is_narrow = codec.bits <= 31 and not (given >> 31).any()
    labels: Labels = given.astype(np.int32) if is_narrow else given.astype(np.int64)

    def node(number: int) -> str:
        return repr(id_column(tree)[number].as_py())

    try:  # The certificate is quick, but passes only labels that are laid out as a marker's are.
        certify(tree.parents, codec, labels, np.argsort(labels).astype(np.int32))
    except CertificateError:
        words, present = labels.astype(np.int64), np.ones(len(tree), bool)
        found = audit_labels(tree, codec, words, present, node, 1)
        faults = [f"of {node(at)}, {bad.reason(at)}" for bad in found.bad for at in bad.rows[:1]]
        for u, v, stored in found.pairs:
            verb = "is" if stored else "is not"
            faults.append(f"they say that {node(u)} {verb} an ancestor of {node(v)}")
        if faults:
            raise ForebearError(f"{wrong}: {faults[0]}; {advice}") from None
    return Labeling(labels, codec)


def audit_labels(
    tree: Tree, codec: Codec, labels: Words, present: Mask, ident: Callable[[int], str], limit: int
) -> Findings:
    """Judge the rows that are `present`. `ident` names a row's node. Faults are in column 0."""
    scheme, layout = kernels_of(codec)
    in_range = present & (labels >> codec.bits == 0)
    usable = in_range.copy()
    planes = np.zeros((len(Geometry._fields), len(labels)), np.int64)
    _projection(scheme)(layout, labels, usable, planes)
    twins = earlier_holders(labels, usable)
    outside = f"is outside {codec}'s 0 to 2**{codec.bits} - 1"
    bad = [
        *flagged(0, present & ~in_range, lambda row: f"label {labels[row]} {outside}"),
        *flagged(0, in_range & ~usable, lambda row: f"{labels[row]} is not a label of {codec}"),
        *flagged(0, twins >= 0, lambda row: f"label {labels[row]} is also on {ident(twins[row])}"),
    ]
    count, pairs = wrong_pairs(
        topology(tree),
        Geometry(*planes),
        usable,
        lambda u, others: codec.is_ancestor(labels[u : u + 1], labels[others]),
        limit,
    )
    return Findings(bad, count, pairs)


@functools.cache
def _projection(scheme: Scheme[Any]) -> Callable[[Layout, Words, Mask, Words], None]:
    well_formed, point, region = scheme.well_formed, scheme.point, scheme.region

    def project(layout: Layout, labels: Words, usable: Mask, planes: Words) -> None:
        for row in range(len(labels)):
            usable[row] = usable[row] and well_formed(layout, labels[row])
            if usable[row]:
                planes[0, row], planes[1, row] = point(layout, labels[row])
                planes[2, row], planes[3, row], planes[4, row] = region(layout, labels[row])

    return compiled(project)
