"""The arrays that compiled loops pass around."""

from __future__ import annotations

from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Nodes: TypeAlias = NDArray[np.int32]
Words: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = NDArray[np.intp]
Labels: TypeAlias = NDArray[np.signedinteger[Any]]
# One record per node, so that a random visit costs one cache miss. NumPy cannot type the fields.
Records: TypeAlias = NDArray[Any]


def unsigned(nodes: Nodes) -> Nodes:
    """The same array for a compiled loop, which then need not test each index for a sign."""
    return cast(Nodes, nodes.view(np.uint32))


def mask_of(values: object) -> NDArray[np.bool_]:
    """What a masked array hides, or else False. Loading `numpy.ma` would slow every command."""
    return np.asarray(isinstance(values, np.ndarray) and getattr(values, "mask", False))
