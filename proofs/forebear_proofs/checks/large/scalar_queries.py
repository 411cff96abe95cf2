"""Give the decoder each of NumPy's scalar types, and values that it must refuse."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forebear import ForebearError, Labeling
from forebear_fuzz.failure import Failure
from forebear_proofs.checks.labels.answers import Pairs

_TYPES = list(dict.fromkeys(np.dtype(code).type for code in np.typecodes["AllInteger"]))
# For each type: the largest labels that it holds, where a sum would wrap, and as many others.
_FEW = 3


def _few(values: NDArray[Any]) -> NDArray[np.intp]:
    by_value = np.argsort(values, kind="stable")
    return np.concatenate([by_value[-_FEW:], by_value[:: 1 + len(values) // _FEW]])


def check_types(labeling: Labeling, pairs: Pairs, has_ranges: bool) -> None:
    """Each side in each type that holds it, against the same type and against Python's int."""
    labels, codec = labeling.labels, labeling.codec
    ordered = np.sort(labels, kind="stable")
    for kind in _TYPES:
        most = min(np.iinfo(kind).max, int(ordered[-1]))
        a, b = labels[pairs.u], labels[pairs.v]
        for left, right, largest in (kind, int, a), (int, kind, b), (kind, kind, np.maximum(a, b)):
            for truth in pairs.expected, ~pairs.expected:
                held = np.flatnonzero(truth & (largest <= most))
                if len(some := held[_few(largest[held])]):
                    ends = zip(a[some].tolist(), b[some].tolist(), strict=True)
                    answers = [codec.is_ancestor(left(u), right(v)) for u, v in ends]
                    given = f"given {left.__name__} and {right.__name__}"
                    pairs.at(some).require(f"the scalar decoder, {given},", answers)
        held = ordered[ordered <= most]
        for label in held[_few(held)].tolist() if has_ranges else ():
            found, expected = codec.descendant_range(kind(label)), codec.descendant_range(label)
            if found != expected or not all(type(end) is int for end in found):
                raise Failure(f"descendant_range of {kind(label)!r} is {found}, not {expected}")


def _non_labels(bits: int) -> Iterator[Any]:
    for value in -1, -(2**31), -(2**63), 2**bits, 2**bits + 2**32, 2**63, 2**64 - 1, 2**64:
        if value >> bits:
            yield value
            fitting = (each for each in _TYPES if np.iinfo(each).min <= value <= np.iinfo(each).max)
            yield from (kind(value) for kind in fitting)
    yield from (0.0, np.float64(0), False, np.False_, None)


def check_refusals(labeling: Labeling, has_ranges: bool) -> None:
    """Alone, among labels and against an array of them."""
    few = labeling.labels[:2]
    for bad in _non_labels(labeling.bits):
        for good in int(few[0]), few[0], few:
            require_refusal_on_either_side(labeling, bad, good, repr(bad))
        if isinstance(bad, np.integer):
            among = np.array([0, bad], bad.dtype)
            require_refusal_on_either_side(labeling, among, few, f"{bad!r} in an array")
        if has_ranges:
            _require_refusal(
                labeling.codec.descendant_range, [bad], f"descendant_range takes {bad!r}"
            )


def require_refusal_on_either_side(labeling: Labeling, bad: Any, good: Any, what: str) -> None:
    for side, pair in ("first", [bad, good]), ("second", [good, bad]):
        _require_refusal(
            labeling.codec.is_ancestor, pair, f"on its {side} side, the decoder takes {what}"
        )


def _require_refusal(call: Callable[..., object], arguments: list[Any], otherwise: str) -> None:
    try:
        call(*arguments)
    except ForebearError:
        return
    raise Failure(f"{otherwise} for a label")
