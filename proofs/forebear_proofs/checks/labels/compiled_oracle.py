"""An oracle for the largest trees: linear in time and space, and still from parents alone."""

from __future__ import annotations

import numpy as np

from forebear.arrays import Nodes
from forebear.backends.jit import compiled
from forebear_fuzz.oracle import Numbers, Oracle


class CompiledOracle(Oracle):
    """Each node has one long jump upwards, in skew binary (Myers, 1983): any climb takes O(lg n).

    A root jumps to itself, and an only child is its own sibling. It takes flat arrays only.
    """

    def __init__(self, parents: Nodes) -> None:
        count = len(parents)
        self.parents, self.nodes = parents, np.arange(count, dtype=np.int32)
        self.depths, self.weights = np.full(count, -1, np.int32), np.ones(count, np.int32)
        self.jumps, self.siblings = self.nodes.copy(), self.nodes.copy()
        scratch = np.empty(count + 1, np.int32)
        compiled(_survey)(parents, scratch, self.depths, self.jumps, self.weights)
        scratch.fill(-1)
        compiled(_ring_siblings)(parents, scratch, self.siblings)

    def climb(self, nodes: Numbers, steps: Numbers) -> Numbers:
        reached, goals = nodes.astype(np.int32), (self.depths[nodes] - steps).astype(np.int32)
        compiled(_climb)(self.parents, self.depths, self.jumps, reached, goals)
        return reached


def _survey(parents: Nodes, settled: Nodes, depths: Nodes, jumps: Nodes, weights: Nodes) -> None:
    """From each node, climb to one that is settled, and settle those on the way from the top."""
    done = 0
    for start in range(len(parents)):
        top, steps = start, 0
        while top >= 0 and depths[top] < 0:
            top, steps = parents[top], steps + 1
        node = start
        for step in range(steps):
            settled[done + steps - 1 - step] = node
            node = parents[node]
        for place in range(done, done + steps):
            node = settled[place]
            up = parents[node]
            if up < 0:
                depths[node] = 0
                continue
            depths[node] = depths[up] + 1
            far = jumps[up]
            is_even = depths[up] - depths[far] == depths[far] - depths[jumps[far]]
            jumps[node] = jumps[far] if is_even else up
        done += steps
    for place in range(done - 1, -1, -1):
        node = settled[place]
        if parents[node] >= 0:
            weights[parents[node]] += weights[node]


def _ring_siblings(parents: Nodes, eldest: Nodes, siblings: Nodes) -> None:
    """Link each node's children in a ring, and the roots in another."""
    for node in range(len(parents)):
        first = eldest[parents[node] + 1]
        if first < 0:
            eldest[parents[node] + 1] = node
        else:
            siblings[node] = siblings[first]
            siblings[first] = node


def _climb(parents: Nodes, depths: Nodes, jumps: Nodes, nodes: Nodes, goals: Nodes) -> None:
    for index in range(len(nodes)):
        node, goal = nodes[index], goals[index]
        while depths[node] > goal:
            node = jumps[node] if depths[jumps[node]] >= goal else parents[node]
        nodes[index] = node
