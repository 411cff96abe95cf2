"""Proofs for every tree: forebear verify --scheme examples/rules.py:NestedSets --profile quick

`NestedSets`, `Overhanging`, `Lpo` and `Rational` are proved, and `Careless` is refuted.
"""

from typing import Any


class NestedSets:
    fields = ("lo", "hi")

    def root(self, r: Any) -> Any:
        return r.lo < r.hi

    def child(self, p: Any, c: Any) -> Any:
        return (p.lo < c.lo) & (c.lo < c.hi) & (c.hi < p.hi)

    def follows(self, a: Any, b: Any) -> Any:
        return a.hi < b.lo

    def decode(self, u: Any, v: Any) -> Any:
        return (u.lo < v.lo) & (v.hi < u.hi)

    def assign(self, parents: list[int]) -> list[tuple[int, ...]]:
        """Number each node on the way in and on the way out."""
        numbers: list[list[int]] = [[] for _ in parents]
        children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
        for node, parent in enumerate(parents):
            children[parent].append(node)
        pending = children[-1]
        for number in range(2 * len(parents)):
            node = pending.pop()
            if not numbers[node]:
                pending += [node, *children[node]]
            numbers[node].append(number)
        return [tuple(each) for each in numbers]


class Overhanging:
    """Spans that are rounded up, so that a child's may reach past its parent's.

    The decoder reads only `lo` and `hi`. `last` is the subtree's last start, and `far` its
    furthest end: they are witnesses, which no label stores.
    """

    fields = ("lo", "hi", "last", "far")

    def root(self, r: Any) -> Any:
        return (r.lo <= r.last) & (r.last <= r.hi) & (r.hi <= r.far)

    def child(self, p: Any, c: Any) -> Any:
        return self.root(c) & (p.lo < c.lo) & (c.last <= p.last) & (c.far <= p.far)

    def follows(self, a: Any, b: Any) -> Any:
        return a.far < b.lo

    def decode(self, u: Any, v: Any) -> Any:
        return (u.lo < v.lo) & (v.lo <= u.hi)


class Careless(Overhanging):
    """Wrong: a sibling keeps clear of the span before it, but not of that span's overhang."""

    def follows(self, a: Any, b: Any) -> Any:
        return a.hi < b.lo


class Lpo:
    """Fraigniaud and Korman's Claim 2. A node has its interval and its supervisor's."""

    fields = ("lo", "hi", "sup_lo", "sup_hi")

    def light(self, u: Any) -> Any:
        return (u.lo == u.sup_lo) & (u.hi == u.sup_hi)

    def inside(self, u: Any, v: Any) -> Any:
        """I(v) is a proper part of I(sup(u))."""
        proper = (u.sup_lo != v.lo) | (u.sup_hi != v.hi)
        return (u.sup_lo <= v.lo) & (v.hi <= u.sup_hi) & proper

    def root(self, r: Any) -> Any:
        return (r.lo <= r.hi) & self.light(r)

    def child(self, p: Any, c: Any) -> Any:
        supervised = self.light(c) | ((c.sup_lo == p.sup_lo) & (c.sup_hi == p.sup_hi))
        return (c.lo <= c.hi) & supervised & self.inside(p, c) & (self.light(p) | (p.hi < c.lo))

    def follows(self, a: Any, b: Any) -> Any:
        return self.light(a) & (a.hi < b.lo)

    def decode(self, u: Any, v: Any) -> Any:
        return self.inside(u, v) & (self.light(u) | (u.hi < v.lo))


class Rational:
    """Nested intervals with rational ends: from a / b to c / d.

    To compare fractions is to multiply fields, and the solver then finds no invariants. So the
    class states its own, as `above` and `apart`.
    """

    fields = ("a", "b", "c", "d")

    def root(self, r: Any) -> Any:
        return (r.b > 0) & (r.d > 0) & (r.a * r.d < r.c * r.b)

    def child(self, p: Any, c: Any) -> Any:
        return self.root(c) & self.decode(p, c)

    def follows(self, a: Any, b: Any) -> Any:
        return a.c * b.b <= b.a * a.d

    def decode(self, u: Any, v: Any) -> Any:
        return (u.a * v.b < v.a * u.b) & (v.c * u.d <= u.c * v.d)

    def above(self, u: Any, v: Any) -> Any:
        return self.decode(u, v)

    def apart(self, u: Any, v: Any) -> Any:
        return self.follows(u, v)
