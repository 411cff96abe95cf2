"""Draw a small tree as SVG: a pill for each node, and a pair marked u and v."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from rich.cells import cell_len

from forebear.explain.markup import Markup, join, tag
from forebear.explain.theme import CELL

STYLE = """
svg text { font: $mono_size $mono; fill: $ink }
svg .middle { text-anchor: middle }
svg .end { text-anchor: end }
svg .muted { fill: $muted }
.edge { fill: none; stroke: $faint; stroke-width: 1.2 }
.edge.heavy { stroke: $ink; stroke-width: 2.4 }
.edge.ghost { stroke-dasharray: 3 3 }
.band { fill: $band; stroke: $band; stroke-linecap: round; stroke-linejoin: round }
.pill { fill: $paper; stroke: $ink; stroke-width: 1.3 }
.heavy .pill { fill: $ink }
.node.heavy .name { fill: $paper }
.ghost .pill { stroke: $faint; stroke-dasharray: 3 3 }
.node.ghost .name { fill: $muted }
.ring { fill: none; stroke-width: 2.5 }
.ring.u { stroke: $u }
.ring.v { stroke: $v }
.badge.u circle { fill: $u }
.badge.v circle { fill: $v }
svg .badge text { fill: $paper; font-weight: 700 }
"""

_PILL = 24
_MARGIN = 16


class Node(NamedTuple):
    parent: int
    text: str
    # A ghost stands for something that is not drawn. Heavy paths get a band.
    kind: Literal["light", "heavy", "ghost"] = "light"
    # "u", "v", "uv" or nothing.
    marks: str = ""
    tooltip: str = ""


class Drawing(NamedTuple):
    markup: Markup
    width: float
    height: float


def draw_tree(nodes: Sequence[Node]) -> Drawing:
    """Node 0 is the root, and parents come before their children."""
    widths = [_pill_width(node.text) for node in nodes]
    room = [width + 16 * bool(node.marks) for node, width in zip(nodes, widths, strict=True)]
    gap = 26 if len(nodes) <= 20 else 12
    parents = [node.parent for node in nodes]
    xs, depths = [_MARGIN + x for x in tidy(parents, room, gap)], depths_of(parents)
    step = 58 if max(depths) < 10 else 44
    ys = [_MARGIN + _PILL / 2 + step * depth for depth in depths]

    bands, edges = [], []
    for index, node in enumerate(nodes[1:], 1):
        above = node.parent
        top, bottom = ys[above] + _PILL / 2, ys[index] - _PILL / 2
        line = f"M{xs[above]:.1f} {top:g}L{xs[index]:.1f} {bottom:g}"
        edges.append(tag("path", d=line, class_=f"edge {node.kind}"))
        if node.kind == "heavy":
            bands.append(tag("path", d=line, class_="band", stroke_width=16))
            bands += [_box(xs[end], ys[end], widths[end], 4.5, "band") for end in (above, index)]
    return Drawing(
        join(*bands, *edges, *map(draw_node, nodes, xs, ys)),
        max(x + width / 2 for x, width in zip(xs, room, strict=True)) + _MARGIN,
        max(ys) + _PILL / 2 + _MARGIN,
    )


def depths_of(parents: Sequence[int]) -> list[int]:
    depths = [0]
    for parent in parents[1:]:
        depths.append(depths[parent] + 1)
    return depths


def tidy(parents: Sequence[int], widths: Sequence[float], gap: float) -> list[float]:
    """Each node's centre, with subtrees in order and as close as their outlines allow."""
    depths, centres = depths_of(parents), np.zeros(len(parents))
    # Each subtree's edges at each depth, from its root's centre.
    left = np.full((len(parents), max(depths) + 1), np.inf)
    right = -left
    for node in reversed(range(len(parents))):
        children = [child for child in range(1, len(parents)) if parents[child] == node]
        for child in children:
            centres[child] = shift = max(0, (right[node] + gap - left[child]).max())
            left[node] = np.minimum(left[node], left[child] + shift)
            right[node] = np.maximum(right[node], right[child] + shift)
        middle = centres[children].max(initial=0) / 2
        centres[children] -= middle
        left[node], right[node] = left[node] - middle, right[node] - middle
        left[node, depths[node]], right[node, depths[node]] = -widths[node] / 2, widths[node] / 2
    centres[0] = -left[0].min()
    for node in range(1, len(parents)):
        centres[node] += centres[parents[node]]
    return list(map(float, centres))


def draw_node(node: Node, x: float, y: float) -> Markup:
    width = _pill_width(node.text)
    parts = [
        _box(x, y, width, 0, "pill"),
        tag("text", node.text, x=x, y=y + 4, class_="name middle"),
    ]
    for mark in node.marks:
        side = -1 if mark == "u" else 1
        parts.append(_box(x, y, width, 3.5, f"ring {mark}"))
        parts.append(badge(mark, x + side * (width / 2 + 3), y - _PILL / 2 - 1))
    if node.tooltip:
        parts.append(tag("title", node.tooltip))
    return tag("g", *parts, class_=f"node {node.kind}")


def badge(mark: str, x: float, y: float) -> Markup:
    letter = tag("text", mark, x=x, y=y + 3.5, class_="middle")
    return tag("g", tag("circle", cx=x, cy=y, r=8), letter, class_=f"badge {mark}")


def svg(drawing: Drawing, description: str, *, role: str = "img", **attributes: str) -> Markup:
    width, height = round(drawing.width), round(drawing.height)
    size = {"viewBox": f"0 0 {width} {height}", "width": str(width), "height": str(height)}
    return tag("svg", drawing.markup, **attributes, **size, role=role, aria_label=description)


def _pill_width(text: str) -> float:
    return max(_PILL, cell_len(text) * CELL + 14 * (cell_len(text) > 2))


def _box(x: float, y: float, width: float, grown: float, classes: str) -> Markup:
    width, height = width + 2 * grown, _PILL + 2 * grown
    left, top = x - width / 2, y - height / 2
    return tag("rect", x=left, y=top, width=width, height=height, rx=height / 2, class_=classes)
