"""Run a byte scanner: compiled on a large input, as plain Python on a small one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from forebear.backends.jit import BYTES_A_TURN, compiled

T = TypeVar("T")
Bytes: TypeAlias = NDArray[np.uint8]

TAB, LF, CR, SPACE, QUOTE, APOSTROPHE, COMMA, COLON, SEMICOLON = b"\t\n\r \"',:;"
OPEN_PAREN, CLOSE_PAREN, OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE = b"()[]{}"
BACKSLASH = ord("\\")


def byte_set(members: bytes) -> Bytes:
    """A table to index by byte: 1 for a member."""
    table = np.zeros(256, np.uint8)
    table[list(members)] = 1
    return table


def scan(scanner: Callable[..., T], first: Any, *rest: Any) -> T:
    """`first` is bytes or an array, and its length decides whether the scanner is compiled."""
    array = np.frombuffer(first, np.uint8) if isinstance(first, bytes) else first
    return compiled(scanner, turns=len(first) // BYTES_A_TURN)(array, *rest)
