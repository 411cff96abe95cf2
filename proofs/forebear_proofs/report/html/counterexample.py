"""A counterexample: its tree with the wrong pair marked, and whatever else it holds."""

from __future__ import annotations

from collections.abc import Sequence

from forebear.explain.drawing import Node, draw_tree, svg
from forebear.explain.markup import Markup, join, tag
from forebear_proofs.claims import Counterexample
from forebear_proofs.report import words
from forebear_proofs.report.html import edits, races
from forebear_proofs.report.html.excerpt import excerpt
from forebear_proofs.report.words import counted

# Longer lists start folded.
_OPEN_ROWS = 24


def render(found: Counterexample) -> Markup:
    parts = [tag("p", found.get("reason", ""), class_="reason")]
    if "race" in found:
        parts.append(races.render(found))
    elif "script" in found:
        parts.append(edits.render(found))
    elif "parents" in found:
        parts.append(_tree(found))
    elif "nodes" in found:
        pair = found.get("pair", [])
        caption = tag("p", f"{words.tree_of(found)}, too many to draw.{_pair(found, pair)}")
        parts.append(tag("div", caption, _by_node(found, sorted({*pair}), pair), class_="evidence"))
    facts = {
        "Obligation": found.get("obligation"),
        "Decoder": found.get("decoding"),
        "Codec": found.get("codec"),
        "Parents": words.listed(found["parents"]) if "parents" in found else None,
        "Replay": found.get("replay"),
    }
    if values := found.get("values"):
        model = (tag("code", f"{name} = {value}") for name, value in values.items())
        summary = tag("summary", f"The solver's model: {counted(len(values), 'value')}")
        listing = tag("div", *model, class_="model")
        parts.append(tag("details", summary, listing, open="open" * (len(values) <= _OPEN_ROWS)))
    terms = (
        join(tag("dt", name), tag("dd", tag("pre", text))) for name, text in facts.items() if text
    )
    return join(*parts, tag("dl", *terms))


def _tree(found: Counterexample) -> Markup:
    parents, pair = found["parents"], found.get("pair", [])
    if len(pair) != 2 or not all(0 <= node < len(parents) for node in pair):
        pair = []
    part = excerpt(parents, pair)
    if part is None:
        return tag("p", "The parents below do not form a tree, so there is none to draw.")
    caption = words.tree_of(found)
    if len(part.shown) < len(parents):
        caption += f", {len(part.shown)} of them drawn; dashed ones count the rest"
    figure = _figure(part.nodes, f"{caption}.{_pair(found, pair)}")
    return tag("div", figure, _by_node(found, part.shown, pair), class_="evidence")


def _pair(found: Counterexample, pair: Sequence[int]) -> str:
    if not pair:
        return ""
    truth = f"; in the tree, u {'is' if found.get('expected') else 'is not'} an ancestor of v"
    return f" The pair is u = {pair[0]}, v = {pair[1]}{truth * ('expected' in found)}."


def _figure(nodes: Sequence[Node], caption: str) -> Markup:
    picture = tag("div", svg(draw_tree(nodes), caption), class_="scroll")
    return tag("figure", picture, tag("figcaption", caption))


def _by_node(found: Counterexample, nodes: Sequence[int], pair: Sequence[int]) -> Markup:
    known = {node: facts for node in nodes if (facts := words.about(found, node))}
    if not known:
        return Markup()
    columns = list(dict.fromkeys(name for facts in known.values() for name in facts))
    rows = [tag("tr", *(tag("th", heading) for heading in ["", "node", *columns]))]
    for node, facts in known.items():
        marks = [mark for mark, end in zip("uv", pair, strict=False) if end == node]
        cells = [" ".join(marks), str(node), *(str(facts.get(name, "")) for name in columns)]
        rows.append(tag("tr", *(tag("td", cell) for cell in cells), class_=" ".join(marks)))
    return tag("div", tag("table", *rows, class_="nodes"), class_="scroll")
