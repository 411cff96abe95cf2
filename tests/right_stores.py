"""Right stores, which share nothing with the gate's model. Each sandbox imports this afresh."""

import itertools

from forebear_proofs import Store


class Outline(Store):
    """A list of [depth, node] in preorder."""

    ordered = True
    refusals = (ValueError,)

    def reset(self):
        self._rows = []

    def _span(self, node):
        """Its depth, and where its subtree starts and ends."""
        if node is None:
            return -1, -1, len(self._rows)
        start = [each for _, each in self._rows].index(node)
        depth, end = self._rows[start][0], start + 1
        while end < len(self._rows) and self._rows[end][0] > depth:
            end += 1
        return depth, start, end

    def _cut(self, node, towards=None):
        depth, start, end = self._span(node)
        if any(each == towards for _, each in self._rows[start:end]):
            raise ValueError("a cycle")
        rows, self._rows[start:end] = self._rows[start:end], []
        return [[level - depth, each] for level, each in rows]

    def _put(self, rows, parent):
        depth, _, end = self._span(parent)
        self._rows[end:end] = [[level + depth + 1, each] for level, each in rows]

    def _put_beside(self, rows, sibling, after):
        depth, start, end = self._span(sibling)
        place = end if after else start
        self._rows[place:place] = [[level + depth, each] for level, each in rows]

    def add(self, node, parent):
        self._put([[0, node]], parent)

    def move(self, node, parent):
        self._put(self._cut(node, parent), parent)

    def remove(self, node):
        self._cut(node)

    def add_beside(self, node, sibling, after):
        self._put_beside([[0, node]], sibling, after)

    def move_beside(self, node, sibling, after):
        self._put_beside(self._cut(node, sibling), sibling, after)

    def dissolve(self, node):
        _, start, end = self._span(node)
        self._rows[start:end] = [[level - 1, each] for level, each in self._rows[start + 1 : end]]

    def load(self, parents):
        below = {}
        for node, parent in enumerate(parents):
            below.setdefault(parent, []).append(node)
        self._rows, stack = [], [[-1, -1]]
        while stack:
            self._rows.append(row := stack.pop())
            stack += [[row[0] + 1, each] for each in reversed(below.get(row[1], []))]
        del self._rows[0]

    def descendants(self, node):
        _, start, end = self._span(node)
        return [each for _, each in self._rows[start + 1 : end]]

    def children(self, node):
        depth, start, end = self._span(node)
        return [each for level, each in self._rows[start + 1 : end] if level == depth + 1]

    def ancestors(self, node):
        depth, start, _ = self._span(node)
        latest = dict(self._rows[:start])
        return [latest[level] for level in range(depth)]

    def parent(self, node):
        return [None, *Outline.ancestors(self, node)][-1]

    def depth(self, node):
        return self._span(node)[0]

    def nodes(self):
        return [each for _, each in self._rows]

    def check(self):
        depths = [-1, *(level for level, _ in self._rows)]
        assert all(0 <= low <= high + 1 for high, low in itertools.pairwise(depths))


class Keyed(Outline):
    """Ties go to the greater number."""

    def reset(self):
        self._rows, self._keys = [], {}

    def load(self, parents):
        super().load(parents)
        self._keys = {}

    def add(self, node, parent):
        super().add(node, parent)
        self._keys.pop(node, None)

    def add_beside(self, node, sibling, after):
        super().add_beside(node, sibling, after)
        self._keys.pop(node, None)

    def rekey(self, node, key):
        self._keys[node] = key

    def children(self, node):
        return sorted(super().children(node), key=lambda v: (self._keys.get(v, v), -v))
