"""A store's counterexample: the calls, the forest before and after, and what the store answered."""

from __future__ import annotations

from collections.abc import Sequence

from forebear.explain.drawing import Node, draw_tree, svg
from forebear.explain.markup import Markup, tag
from forebear_proofs.claims import Counterexample
from forebear_proofs.report import words
from forebear_proofs.report.html.excerpt import excerpt

# The most that are drawn side by side: the trees of a forest, or the items of an answer.
_ABREAST = 12


def render(found: Counterexample) -> Markup:
    pair = found.get("pair", [])
    figures = [
        _figure(_trees(found["before"], pair), f"Before {found.get('edit', 'the last edit')}."),
        _figure(_trees(found["after"], pair), "After it, as it should be.", "right"),
    ]
    if "answer" in found:
        query, *items = found["answer"]
        if "answered" in found:
            caption = f"As the store has it, by {query.partition('(')[0]}."
            figures.append(_figure(_trees(found["answered"], pair), caption, "wrong"))
        else:
            figures.append(_figure([_answer(query, items)], "What the store answered.", "wrong"))
    script = tag("pre", "\n".join(words.script_of(found)), class_="script")
    return tag("div", script, tag("div", *figures, class_="forests"), class_="evidence")


def forest_of(edges: Sequence[Sequence[int]], caption: str) -> Markup:
    return _pictures(_trees(edges, []), caption)


def _pictures(trees: Sequence[Sequence[Node]], caption: str) -> Markup:
    return tag("div", *(svg(draw_tree(tree), caption) for tree in trees), class_="forest")


def _figure(trees: Sequence[Sequence[Node]], caption: str, verdict: str = "") -> Markup:
    return tag("figure", _pictures(trees, caption), tag("figcaption", caption), class_=verdict)


def _answer(query: str, items: Sequence[str]) -> list[Node]:
    nodes = [Node(-1, query, "ghost"), *(Node(0, item) for item in items[:_ABREAST])]
    if len(items) > _ABREAST:
        nodes.append(Node(0, f"+{len(items) - _ABREAST:,}", "ghost"))
    return nodes if items else [*nodes, Node(0, "nothing", "ghost")]


def _trees(edges: Sequence[Sequence[int]], pair: Sequence[int]) -> list[list[Node]]:
    """Of a large tree, the paths to `pair` are drawn."""
    children: dict[int, list[int]] = {}
    for node, parent in edges:
        children.setdefault(parent, []).append(node)
    roots, parents = children.get(-1, []), {edge[0]: edge[1] for edge in edges}
    trees = []
    for root in roots[:_ABREAST]:
        names = [root]
        for node in names:
            names += children.get(node, ())
        places = {node: place for place, node in enumerate(names)}
        ends = [places[node] for node in pair if node in places]
        if part := excerpt([places.get(parents[node], -1) for node in names], ends, names):
            trees.append([Node(node.parent, node.text, node.kind) for node in part.nodes])
    if len(roots) > _ABREAST:
        trees.append([Node(-1, f"+{len(roots) - _ABREAST:,} trees", "ghost")])
    return trees or [[Node(-1, "empty", "ghost")]]
