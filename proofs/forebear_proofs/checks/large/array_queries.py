"""Give the array decoder every type and layout of array, and queries that threads share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forebear import Labeling
from forebear.arrays import Labels
from forebear_proofs.checks.labels.answers import Pairs
from forebear_proofs.checks.large.scalar_queries import require_refusal_on_either_side

# Odd, and more than two of NumPy's buffers.
_BUFFERED = 2 * 8192 + 3
_TYPES = [np.dtype(each) for each in ("u1", "i2", "u2", "i4", "u4", "i8", "u8", ">i4", ">i8")]


def _unaligned(labels: Labels) -> Labels:
    return np.frombuffer(b"\0" + labels.tobytes(), labels.dtype, offset=1)


_LAYOUTS: dict[str, Callable[[Labels], ArrayLike]] = {
    "strided": lambda labels: np.repeat(labels, 3)[::3],
    "reversed": lambda labels: labels[::-1].copy()[::-1],
    "unaligned": _unaligned,
    "listed": lambda labels: labels.tolist(),
}


def _repeated(pairs: Pairs, length: int) -> Pairs:
    return Pairs(*(_cycled(each, length) for each in pairs))


def _cycled(values: NDArray[Any], length: int) -> NDArray[Any]:
    rows = np.empty((length // len(values) + 1, len(values)), values.dtype)
    rows[:] = values
    return rows.ravel()[:length]


def _require_cycle(pairs: Pairs, length: int, decoder: str, answers: NDArray[np.bool_]) -> None:
    """The pairs are repeated only to name one that is wrong."""
    expected = _cycled(pairs.expected, length)
    if answers.dtype != np.bool_ or not np.array_equal(answers.view(np.uint8), expected):
        _repeated(pairs, length).require(decoder, answers)


def check_types(labeling: Labeling, pairs: Pairs) -> None:
    """Each side in each type that holds it, against the other in its own type, wider or not."""
    labels, decode = labeling.labels, labeling.codec.is_ancestor
    for kind in _TYPES:
        fits = labels <= min(np.iinfo(kind).max, np.iinfo(labels.dtype).max)
        own = labels.dtype
        for left, right, held in (
            (kind, own, fits[pairs.u]),
            (own, kind, fits[pairs.v]),
            (kind, kind, fits[pairs.u] & fits[pairs.v]),
        ):
            if held.any():
                some = pairs if held.all() else pairs.at(held)
                a = _cycled(labels.take(some.u).astype(left), _BUFFERED)
                b = _cycled(labels.take(some.v).astype(right), _BUFFERED)
                decoder = f"the array decoder, given {left} and {right},"
                _require_cycle(some, _BUFFERED, decoder, decode(a, b))


def check_layouts(labeling: Labeling, pairs: Pairs) -> None:
    decode = labeling.codec.is_ancestor
    many = _repeated(pairs, _BUFFERED)
    a, b = labeling.labels[many.u], labeling.labels[many.v]
    for name, laid_out in _LAYOUTS.items():
        many.require(f"the array decoder, given {name} labels first,", decode(laid_out(a), b))
        many.require(f"the array decoder, given {name} labels second,", decode(a, laid_out(b)))
    grid = many.at(np.arange(127 * 129).reshape(127, 129))
    a, b = np.asfortranarray(labeling.labels[grid.u]), labeling.labels[grid.v]
    grid.require("the array decoder, given columns and rows,", decode(a, b))
    grid.require("the array decoder, given columns,", decode(a, np.asfortranarray(b)))


def check_threads(labeling: Labeling, pairs: Pairs, length: int) -> None:
    """A pair that no thread takes keeps what memory held: zero, or the last query's answer.
    So the answers are all false, then all true."""
    decode = labeling.codec.is_ancestor
    decoder = f"the array decoder, in a query of {length:,} pairs,"
    for some in pairs.at(~pairs.expected), pairs.at(pairs.expected), pairs:
        a, b = (_cycled(labeling.labels[each], length) for each in (some.u, some.v))
        _require_cycle(some, length, decoder, decode(a, b))
    # These are converted a buffer at a time.
    unsigned = b.astype(np.uint64)
    _require_cycle(pairs, length, f"{decoder} unsigned,", decode(a, unsigned))
    rows = length // len(pairs.u) + 1
    wide = Pairs(pairs.u, pairs.v, np.broadcast_to(pairs.expected, (rows, len(pairs.u))))
    a_rows = np.broadcast_to(labeling.labels[pairs.u], wide.expected.shape)
    wide.require(f"{decoder} broadcast,", decode(a_rows, labeling.labels[pairs.v]))
    # One integer that is no label must be noticed, in whichever buffer or thread it lies.
    for place in 0, length // 2, length - 1:
        kept, unsigned[place] = unsigned[place], 1 << labeling.bits
        what = f"2^{labeling.bits}, in pair {place:,} of {length:,},"
        require_refusal_on_either_side(labeling, unsigned, a, what)
        unsigned[place] = kept
