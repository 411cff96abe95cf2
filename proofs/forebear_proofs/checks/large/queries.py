"""Give the decoder every type of scalar and array, what it must refuse, and work for threads."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forebear import ForebearError, Labeling, schemes
from forebear.arrays import Labels
from forebear_fuzz.failure import Failure
from forebear_proofs.checks.labels.answers import Pairs

# Odd, and more than two of NumPy's buffers.
_BUFFERED = 2 * 8192 + 3
_DTYPES = [np.dtype(each) for each in ("u1", "i2", "u2", "i4", "u4", "i8", "u8", ">i4", ">i8")]
_SCALAR_TYPES = list(dict.fromkeys(np.dtype(code).type for code in np.typecodes["AllInteger"]))
_LAYOUTS: dict[str, Callable[[Labels], ArrayLike]] = {
    "strided": lambda labels: np.repeat(labels, 3)[::3],
    "reversed": lambda labels: labels[::-1].copy()[::-1],
    "unaligned": lambda labels: np.frombuffer(b"\0" + labels.tobytes(), labels.dtype, offset=1),
    "listed": lambda labels: labels.tolist(),
}


def _cycled(values: NDArray[Any], length: int) -> NDArray[Any]:
    rows = np.empty((length // len(values) + 1, len(values)), values.dtype)
    rows[:] = values
    return rows.ravel()[:length]


def _require_cycled(pairs: Pairs, length: int, decoder: str, answers: NDArray[np.bool_]) -> None:
    """The nodes are repeated only to name a pair that is wrong."""
    expected = _cycled(pairs.expected, length)
    if answers.dtype != np.bool_ or not np.array_equal(answers.view(np.uint8), expected):
        Pairs(_cycled(pairs.u, length), _cycled(pairs.v, length), expected).require(
            decoder, answers
        )


def _each_side(
    labeling: Labeling, pairs: Pairs, kind: Any, other: Any
) -> Iterator[tuple[Any, ...]]:
    """`kind` on the left, the right and both: the two types, and the pairs that they hold."""
    labels = labeling.labels
    most = min(np.iinfo(kind).max, np.iinfo(labels.dtype).max)
    a, b = labels[pairs.u], labels[pairs.v]
    for left, right, values in (kind, other, a), (other, kind, b), (kind, kind, np.maximum(a, b)):
        if (held := values <= most).any():
            yield left, right, pairs.at(np.flatnonzero(held)), values[held]


def check_arrays(labeling: Labeling, pairs: Pairs) -> None:
    """Each side in each type that holds it, against the labels' own type; then in each layout."""
    labels, decode = labeling.labels, labeling.codec.is_ancestor
    for kind in _DTYPES:
        for left, right, some, _ in _each_side(labeling, pairs, kind, labels.dtype):
            a = _cycled(labels[some.u].astype(left), _BUFFERED)
            b = _cycled(labels[some.v].astype(right), _BUFFERED)
            decoder = f"the array decoder, given {left} and {right},"
            _require_cycled(some, _BUFFERED, decoder, decode(a, b))
    many = pairs.at(np.arange(_BUFFERED) % len(pairs.u))
    a, b = labels[many.u], labels[many.v]
    for name, laid_out in _LAYOUTS.items():
        many.require(f"the array decoder, given {name} labels first,", decode(laid_out(a), b))
        many.require(f"the array decoder, given {name} labels second,", decode(a, laid_out(b)))
    grid = many.at(np.arange(127 * 129).reshape(127, 129))
    a, b = np.asfortranarray(labels[grid.u]), labels[grid.v]
    grid.require("the array decoder, given columns and rows,", decode(a, b))
    grid.require("the array decoder, given columns,", decode(a, np.asfortranarray(b)))


def check_threads(labeling: Labeling, pairs: Pairs, length: int) -> None:
    """A pair that no thread takes keeps what memory held: zero, or the last query's answer.
    So the answers are all false, then all true."""
    labels, decode = labeling.labels, labeling.codec.is_ancestor
    decoder = f"the array decoder, in a query of {length:,} pairs,"
    for some in pairs.at(~pairs.expected), pairs.at(pairs.expected), pairs:
        a, b = _cycled(labels[some.u], length), _cycled(labels[some.v], length)
        _require_cycled(some, length, decoder, decode(a, b))
    # These are converted a buffer at a time.
    unsigned = b.astype(np.uint64)
    _require_cycled(pairs, length, f"{decoder} unsigned,", decode(a, unsigned))
    shape = length // len(pairs.u) + 1, len(pairs.u)
    answers = decode(np.broadcast_to(labels[pairs.u], shape), labels[pairs.v])
    wide = pairs._replace(expected=np.broadcast_to(pairs.expected, shape))
    wide.require(f"{decoder} broadcast,", answers)
    # One integer that is no label must be noticed, in whichever buffer or thread it lies.
    for place in 0, length // 2, length - 1:
        kept, unsigned[place] = unsigned[place], 1 << labeling.bits
        _require_refusal(
            labeling, unsigned, a, f"2^{labeling.bits}, in pair {place:,} of {length:,},"
        )
        unsigned[place] = kept


def _few(values: NDArray[Any]) -> NDArray[np.intp]:
    """The places of the three largest, where a sum would wrap, and of as many others."""
    by_value = np.argsort(values)
    return np.concatenate([by_value[-3:], by_value[:: 1 + len(values) // 3]])


def _has_ranges(labeling: Labeling) -> bool:
    return schemes.get(labeling.codec.scheme).descendant_range is not None


def check_scalars(labeling: Labeling, pairs: Pairs) -> None:
    """Each side in each type that holds it, against the same type and against Python's int."""
    labels, codec, ordered = labeling.labels, labeling.codec, np.sort(labeling.labels)
    for kind in _SCALAR_TYPES:
        for alike in pairs.at(pairs.expected), pairs.at(~pairs.expected):
            for left, right, held, values in _each_side(labeling, alike, kind, int):
                some = held.at(_few(values))
                ends = zip(labels[some.u].tolist(), labels[some.v].tolist(), strict=True)
                decoder = f"the scalar decoder, given {left.__name__} and {right.__name__},"
                some.require(decoder, [codec.is_ancestor(left(a), right(b)) for a, b in ends])
        held = ordered[ordered <= min(np.iinfo(kind).max, int(ordered[-1]))]
        for label in held[_few(held)].tolist() if _has_ranges(labeling) else ():
            found, expected = codec.descendant_range(kind(label)), codec.descendant_range(label)
            if found != expected or not all(type(end) is int for end in found):
                raise Failure(f"descendant_range of {kind(label)!r} is {found}, not {expected}")


def _non_labels(bits: int) -> Iterator[Any]:
    for value in -1, -(2**31), -(2**63), 2**bits, 2**bits + 2**32, 2**63, 2**64 - 1, 2**64:
        if value >> bits:
            yield value
            yield from (
                x(value) for x in _SCALAR_TYPES if np.iinfo(x).min <= value <= np.iinfo(x).max
            )
    yield from (0.0, np.float64(0), False, np.False_, None)


def check_refusals(labeling: Labeling) -> None:
    """What is no label must be refused: alone, among labels and against an array of them."""
    few = labeling.labels[:2]
    for bad in _non_labels(labeling.bits):
        for good in int(few[0]), few[0], few:
            _require_refusal(labeling, bad, good, repr(bad))
        if isinstance(bad, np.integer):
            _require_refusal(labeling, np.array([0, bad], bad.dtype), few, f"{bad!r} in an array")
        if _has_ranges(labeling):
            with contextlib.suppress(ForebearError):
                labeling.codec.descendant_range(bad)
                raise Failure(f"descendant_range takes {bad!r} for a label")


def _require_refusal(labeling: Labeling, bad: Any, good: Any, what: str) -> None:
    for side, pair in ("first", [bad, good]), ("second", [good, bad]):
        with contextlib.suppress(ForebearError):
            labeling.codec.is_ancestor(*pair)
            raise Failure(f"on its {side} side, the decoder takes {what} for a label")
