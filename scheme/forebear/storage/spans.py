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


def _cut(data: bytes, starts: Words, ends: Words) -> pa.Array:
    """With no copy: the text before the first span, that span, the text before the next, ..."""
    cuts = np.empty(2 * len(starts) + 2, np.int64)
    cuts[0], cuts[1:-1:2], cuts[2:-1:2], cuts[-1] = 0, starts, ends, len(data)
    return arrow.from_offsets(cuts, data)


def texts(data: bytes, starts: Words, ends: Words) -> pa.Array:
    """The spans are in order, and do not overlap."""
    return arrow.take(_cut(data, starts, ends), np.arange(1, 2 * len(starts), 2))


def spliced(data: bytes, pieces: list[Piece]) -> bytes:
    """The spans do not overlap."""
    starts, ends, order = _sorted([piece[:2] for piece in pieces])
    old = _cut(data, starts, ends)
    places = np.arange(len(old))
    places[1::2] = len(old) + order
    return joined(arrow.take(pa.concat_arrays([old, *(piece.texts for piece in pieces)]), places))


def outside(data: bytes, spans: list[Spans]) -> bytes:
    """The bytes that are in none of the spans, which may overlap."""
    edges = np.maximum.accumulate(np.column_stack(_sorted(spans)[:2]).ravel())
    return joined(texts(data, np.append(0, edges[1::2]), np.append(edges[::2], len(data))))


def _sorted(spans: list[Spans]) -> tuple[Words, Words, Words]:
    starts, ends = (np.concatenate(side) for side in zip(*spans, strict=True))
    order = np.argsort(starts, kind="stable")
    return starts[order], ends[order], order


def joined(parts: pa.Array) -> bytes:
    """Of an array that is no slice of another."""
    return bytes(memoryview(parts.buffers()[2])[: int(arrow.lengths(parts).sum())])
