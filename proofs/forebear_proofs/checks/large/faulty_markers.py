"""`<scheme>.faults`: no public call skips the certificate, at any size.

The marker and the updater are not trusted. Here each gives two nodes one label, and the public
call that used it must raise.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any
from unittest import mock

import numpy as np

import forebear
from forebear import Labeling, Tree, labeling, schemes
from forebear.arrays import Labels, Nodes
from forebear.codec import kernels_of
from forebear.errors import CertificateError
from forebear.schemes.marking import run_marker
from forebear.tree import topology
from forebear_fuzz.shapes import FIXED
from forebear_proofs.claims import Claim, Counterexample, Outcome

_EDITABLE = "containment"
# By name: the other schemes must not load the updater, or an edit to it would run them again.
_MARKER, _UPDATER = "forebear.labeling.run_marker", "forebear.updating.labels.draft_with_room"
# Larger trees are a part of their own, and are not tried as forests too.
_SMALL = 2**17


def claim_for(scheme: str, sizes: Sequence[int]) -> Claim:
    calls = (
        "label, with and without editable=True, and update raise"
        if scheme == _EDITABLE
        else "label raises"
    )
    parts = [size for size in sizes if size <= _SMALL], [size for size in sizes if size > _SMALL]
    return Claim(
        f"{scheme}.faults",
        "fuzz",
        f"Given one wrong label by a faulty worker, {calls} and no labeling is returned.",
        f"each of the {len(sizes)} sizes of {scheme}.large, up to {max(sizes):,} nodes",
        {"sizes": len(sizes), "nodes": max(sizes)},
        lambda: [functools.partial(_run, scheme, part) for part in parts],
    )


def _with_twins(labels: Labels) -> Labels:
    labels[-1] = labels[-2]
    return labels


def _returns(call: Callable[[], Labeling], worker: str, faulty: Callable[..., object]) -> bool:
    with mock.patch(worker, faulty), contextlib.suppress(CertificateError):
        call()
        return True
    return False


def _marked(scheme: str, tree: Tree) -> Iterator[tuple[str, bool]]:
    """Each call, and whether it returned."""

    def faulty(*given: Any, **named: Any) -> tuple[Any, ...]:
        labels, *rest = run_marker(*given, **named)
        return _with_twins(labels), *rest

    room = len(tree) + int(tree.parents[-1] < 0)
    choices: list[dict[str, Any]] = [{}, {"capacity": room}]
    if schemes.get(scheme).uses_depth and len(tree) <= _SMALL:
        choices.append({"capacity": room, "max_depth": 1})
    for options in choices:
        given = "".join(f", {name}={value}" for name, value in options.items())
        call = functools.partial(forebear.label, tree, scheme, **options)
        yield f"label(tree{given})", _returns(call, _MARKER, faulty)
    if scheme == _EDITABLE:
        yield from _updated(tree)


def _updated(tree: Tree) -> Iterator[tuple[str, bool]]:
    """The plain marker's labels stand in for the updater's, which cost far more."""
    codec = labeling.editable_codec(None)

    def faulty(tree: Tree, *_: object, **__: object) -> tuple[Labels, Nodes]:
        labels, order, _witnesses = run_marker(*kernels_of(codec), topology(tree), len(tree))
        return _with_twins(labels), order

    call = functools.partial(forebear.label, tree, editable=True)
    yield "label(tree, editable=True)", _returns(call, _UPDATER, faulty)
    old, parents, last = labeling.label_with(tree, codec), tree.parents, len(tree) - 1
    edits = {"moved": np.append(parents[:-1], -1 if parents[last] >= 0 else 0)}
    if len(tree) <= _SMALL:
        edits["added"] = np.append(parents, last)
        edits |= {"removed": parents[:-1]} if len(tree) > 2 else {}
    for edit, new in edits.items():
        call = functools.partial(forebear.update, tree, old, Tree.from_parents(new))
        yield f"update, with a node {edit},", _returns(call, _UPDATER, faulty)


def _run(scheme: str, sizes: Sequence[int]) -> Outcome:
    cases = calls = 0
    for size in sizes:
        for shape in ["star", "forest of single nodes"] if size <= _SMALL else ["star"]:
            for call, returned in _marked(scheme, Tree.from_parents(FIXED[shape](size))):
                if returned:
                    reason = f"{call} returns, though its worker gave two nodes the same label"
                    found = Counterexample(reason=reason, shape=f"a {shape}", nodes=size)
                    return Outcome("refuted", cases, found)
                calls += 1
            cases += 1
    return Outcome("tested", cases, findings={"counts": {"calls": calls}})
