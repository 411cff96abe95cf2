"""A proved marker: forebear verify --scheme examples/nested_sets.py:NestedSets --profile quick"""

from typing import Any

from forebear_proofs import WalkScheme


class NestedSets(WalkScheme):
    state = ("next",)
    fields = ("lo", "hi")

    def widths(self, L: int) -> Any:
        return L, L

    def enter(self, L: int, s: Any) -> Any:
        return (s.next + 1,)

    def leave(self, L: int, before: Any, s: Any) -> Any:
        return (s.next,), (before.next, s.next - 1)

    def decode(self, L: int, u: Any, v: Any) -> Any:
        return (u.lo < v.lo) & (v.lo <= u.hi)
