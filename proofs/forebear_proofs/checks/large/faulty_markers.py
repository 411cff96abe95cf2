"""`<scheme>.faults`: no public call skips the certificate, at any size.

The marker and the updater are not trusted. Here each gives two nodes one label, and the public
call that used it must raise.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import forebear
from forebear import Tree, labeling, schemes
from forebear.codec import kernels_of
from forebear.errors import CertificateError
from forebear.schemes.marking import run_marker
from forebear.tree import topology
from forebear_fuzz.failure import Failure
from forebear_fuzz.shapes import FIXED
from forebear_proofs.checks.fuzzing import outcome_of
from forebear_proofs.claims import Claim, Outcome

_EDITABLE = "containment"
# By name: the other schemes must not load the updater, or an edit to it would run them again.
_MARKER, _UPDATER = "forebear.labeling.run_marker", "forebear.updating.labels.draft_with_room"
# Larger trees are a part of their own, and are not tried as forests too.
_SMALL = 2**17


def claim_for(scheme: str, sizes: Sequence[int]) -> Claim:
    both = "label, with and without editable=True, and update raise"
    calls = both if scheme == _EDITABLE else "label raises"
    parts = [size for size in sizes if size <= _SMALL], [size for size in sizes if size > _SMALL]
    return Claim(
        f"{scheme}.faults",
        "fuzz",
        f"Given one wrong label by faulty code, {calls} and no labeling is returned.",
        f"each of the {len(sizes)} sizes of {scheme}.large, up to {max(sizes):,} nodes",
        {"sizes": len(sizes), "nodes": max(sizes)},
        lambda: [partial(_run, scheme, part) for part in parts],
    )


def _faulty_marker(*given: Any, **named: Any) -> tuple[Any, ...]:
    labels, *rest = run_marker(*given, **named)
    labels[-1] = labels[-2]
    return labels, *rest


def _faulty_updater(tree: Tree, *_: object, **__: object) -> tuple[Any, ...]:
    """The plain marker's labels stand in for the updater's, which cost far more."""
    kernels = kernels_of(labeling.editable_codec(None))
    return _faulty_marker(*kernels, topology(tree), len(tree))[:2]


def _calls(scheme: str, tree: Tree) -> Iterator[tuple[str, str, Callable[[], object]]]:
    """Each public call in words, the function that is made faulty for it, and the call."""
    parents, is_small = tree.parents, len(tree) <= _SMALL
    room = len(tree) + int(parents[-1] < 0)
    choices: list[dict[str, Any]] = [{}, {"capacity": room}]
    if schemes.get(scheme).uses_depth and is_small:
        choices.append({"capacity": room, "max_depth": 1})
    for options in choices:
        given = "".join(f", {name}={value}" for name, value in options.items())
        yield f"label(tree{given})", _MARKER, partial(forebear.label, tree, scheme, **options)
    if scheme == _EDITABLE:
        yield "label(tree, editable=True)", _UPDATER, partial(forebear.label, tree, editable=True)
        old = labeling.label_with(tree, labeling.editable_codec(None))
        edits = {"moved": np.append(parents[:-1], -1 if parents[-1] >= 0 else 0)}
        if is_small:
            edits["added"] = np.append(parents, len(tree) - 1)
            edits |= {"removed": parents[:-1]} if len(tree) > 2 else {}
        for edit, new in edits.items():
            update = partial(forebear.update, tree, old, Tree.from_parents(new))
            yield f"update, with a node {edit},", _UPDATER, update


def _run(scheme: str, sizes: Sequence[int]) -> Outcome:
    cases = calls = 0
    for size in sizes:
        for shape in ["star", "forest of single nodes"] if size <= _SMALL else ["star"]:
            for text, target, call in _calls(scheme, Tree.from_parents(FIXED[shape](size))):
                faulty = _faulty_marker if target == _MARKER else _faulty_updater
                with mock.patch(target, faulty), contextlib.suppress(CertificateError):
                    call()
                    reason = f"{text} returns, though two nodes were given the same label"
                    return outcome_of(cases, Failure(reason, shape=f"a {shape}", nodes=size))
                calls += 1
            cases += 1
    return Outcome("tested", cases, findings={"counts": {"calls": calls}})
