"""Prefetching and paging: on a large tree, waiting for memory takes longer than the arithmetic.

A random access misses the cache, and the processor overlaps only a few such misses by itself. So a
loop prefetches what it will read `AHEAD` iterations later. No result depends on this.
"""

from __future__ import annotations

import mmap
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from forebear.backends.threads import in_parts

ArrayT = TypeVar("ArrayT", bound=NDArray[Any])

# Enough turns for an entry to arrive, and too few for it to be evicted again.
AHEAD = 64
# An array of less than twice this is mostly made of pages that the process has already.
_BYTES_PER_THREAD = 1 << 24


def paged_in(blank: ArrayT) -> ArrayT:
    """A new array, empty or of zeros, whose pages all the cores have touched if it is large.

    The system supplies each page at its first touch, and in a virtual machine may have to get it
    from the host. Left to a loop, that is all done on one core.
    """
    if blank.nbytes >= 2 * _BYTES_PER_THREAD:
        pages = blank.view(np.uint8)[:: mmap.PAGESIZE]
        fewest = _BYTES_PER_THREAD // mmap.PAGESIZE
        in_parts(lambda start, stop: pages[start:stop].fill(0), len(pages), fewest)
    return blank
