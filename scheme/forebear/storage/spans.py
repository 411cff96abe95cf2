"""Stretches of a file's bytes, each from a start to an end: find them, read them, replace them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from forebear import arrow
from forebear.arrays import Words
from forebear.backends.jit import BYTES_A_TURN, compiled

T = TypeVar("T")
Bytes: TypeAlias = NDArray[np.uint8]
Spans: TypeAlias = tuple[Words, Words]


class Piece(NamedTuple):
    """New text for each span."""

    starts: Words
    ends: Words
    texts: pa.Array


def byte_set(members: bytes) -> Bytes:
    """A table to index by byte: 1 for a member."""
    return np.isin(np.arange(256), list(members)).astype(np.uint8)


def scan(scanner: Callable[..., T], data: bytes, *rest: Any) -> T:
    """Run a loop over `data`: compiled if that is large, and otherwise as plain Python."""
    return compiled(scanner, turns=len(data) // BYTES_A_TURN)(np.frombuffer(data, np.uint8), *rest)


def texts(data: bytes, starts: Words, ends: Words) -> pa.Array:
    """The spans are in order, and do not overlap."""
    cuts = np.empty(2 * len(starts) + 2, np.int64)
    cuts[0], cuts[1:-1:2], cuts[2:-1:2], cuts[-1] = 0, starts, ends, len(data)
    return arrow.take(arrow.from_offsets(cuts, data), np.arange(1, 2 * len(starts), 2))


def joined(parts: pa.Array) -> bytes:
    """Of an array that is no slice of another."""
    return bytes(memoryview(parts.buffers()[2])[: int(arrow.lengths(parts).sum())])


def spliced(data: bytes, pieces: list[Piece]) -> bytes:
    """The spans do not overlap."""
    starts, ends, order = _together([piece[:2] for piece in pieces])
    new = pa.concat_arrays([piece.texts for piece in pieces])
    offsets, letters = (
        np.frombuffer(new.buffers()[1], np.int64),
        np.frombuffer(new.buffers()[2], np.uint8),
    )
    result = np.empty(len(data) + offsets[len(new)] - (ends.sum() - starts.sum()), np.uint8)
    scan(_splice, data, starts, ends, order, offsets, letters, result)
    return result.tobytes()


def _splice(
    old: Bytes, starts: Words, ends: Words, order: Words, offsets: Words, new: Bytes, result: Bytes
) -> None:
    read = written = 0
    for turn in range(len(order) + 1):
        span = order[turn] if turn < len(order) else -1
        for at in range(read, starts[span] if span >= 0 else len(old)):
            result[written] = old[at]
            written += 1
        if span >= 0:
            for at in range(offsets[span], offsets[span + 1]):
                result[written] = new[at]
                written += 1
            read = ends[span]


def outside(data: bytes, spans: list[Spans]) -> bytes:
    """The bytes that are in none of the spans, which may overlap. Shares no loop with `spliced`."""
    starts, ends, order = _together(spans)
    resumes = np.maximum.accumulate(np.append(0, ends[order]))
    return joined(texts(data, resumes, np.maximum(resumes, np.append(starts[order], len(data)))))


def _together(spans: list[Spans]) -> tuple[Words, Words, Words]:
    starts, ends = (np.concatenate(side) for side in zip(*spans, strict=True))
    return starts, ends, np.argsort(starts, kind="stable")
