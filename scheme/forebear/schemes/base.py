"""What the rest of forebear needs from a scheme."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from forebear.arrays import Labels, Nodes, Records
from forebear.backends.words import Truth
from forebear.errors import ForebearError
from forebear.schemes.rules import Rules
from forebear.topology import Topology

Parameters: TypeAlias = tuple[int, ...]
MAX_BITS = 63


class Layout(Protocol):
    """A named tuple of the constants that a codec's parameters stand for."""

    @property
    def bits(self) -> int: ...


LayoutT = TypeVar("LayoutT", bound=Layout)


class Fit(NamedTuple):
    """The shortest codec for one tree, and the marker's arrays from the search for it.

    Nodes are numbered by the tree's order. `place`, the marker's last pass, is all that is left.
    """

    parameters: Parameters
    order: Nodes
    work: Records
    ranks: Nodes
    place: Callable[[Nodes, Nodes, Any, Records, Labels], None]


def no_hint(node: int, parent: int, layout: Layout, work: Records) -> tuple[bool, int]:
    return False, 0


@dataclass(frozen=True)
class Scheme(Generic[LayoutT]):
    """The kernels among these fields take any back end's words, hence `Any`."""

    name: str
    # The codec's integers, by name, and their layout. Raises ForebearError for bad ones.
    parameter_names: tuple[str, ...]
    layout: Callable[..., LayoutT]
    # (L, depth) -> parameters that serve every tree of up to 2^L nodes and at most that depth.
    for_capacity: Callable[[int, int], Parameters]
    # mark(parents, order, layout, work, labels) -> whether the tree fits the layout.
    # The tree has one root, `order` is any order with parents first, and `work` has one
    # `record` per node, in any state.
    mark: Callable[[Nodes, Nodes, LayoutT, Records, Labels], bool]
    record: np.dtype[np.void]
    # What `label` checks of the marker's result.
    rules: Rules
    # How the marker lays siblings out: by their numbers, as `order` has them, or against it.
    siblings: Literal["by number", "in order", "reversed"]
    # (layout, a, b) -> whether a is an ancestor of b.
    is_ancestor: Callable[[LayoutT, Any, Any], Truth]
    # The decoder as geometry, for audits. With (x, y) = point(b) and (left, top, corner) =
    # region(a): a is an ancestor of b iff y <= top and (x > left or x == left and y < corner).
    point: Callable[[LayoutT, Any], tuple[Any, Any]]
    region: Callable[[LayoutT, Any], tuple[Any, Any, Any]]
    # Whether an integer below 2^bits is one for which the decoder and its geometry are proved.
    well_formed: Callable[[LayoutT, Any], Truth]
    # Where labels sort in preorder: the half-open range of a label's strict descendants.
    descendant_range: Callable[[LayoutT, Any], tuple[Any, Any]] | None = None
    # Parameters for this one tree, where they can beat `for_capacity`.
    fit: Callable[[Topology], Fit] | None = None
    uses_depth: bool = False
    # hint(node, parent, layout, work), after `mark` -> whether it moved the node past all its
    # siblings, and the node's witness. The root is given as its own parent. Nothing trusts it.
    # It runs at the same time as `Fit.place`, so it must not depend on that.
    hint: Callable[[int, int, LayoutT, Records], tuple[bool, int]] = no_hint
    # Whether `work` needs records only for the branches, where those are numbered first.
    leaves_need_no_record: bool = False


def require_between(name: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise ForebearError(f"{name} is {value}, but must be from {low} to {high}")


def any_label(layout: Layout, label: Any) -> Truth:
    """`well_formed` for a scheme whose decoder is proved on every integer below 2^bits."""
    return label >= 0
