"""Draw a counterexample: a tree and its wrong pair, a store's edits, or a race."""

from collections.abc import Iterable, Sequence

from forebear.explain.drawing import Node, draw_tree, svg
from forebear.explain.markup import Markup, join, tag
from forebear_proofs.claims import Counterexample, Rows
from forebear_proofs.report import races, words
from forebear_proofs.report.html.excerpt import excerpt

# Longer lists start folded.
_OPEN_ROWS = 24
# The most that are drawn side by side: the trees of a forest, or the items of an answer.
_ABREAST = 12


def render(found: Counterexample) -> Markup:
    parts = [tag("p", found["reason"], class_="reason")]
    if "race" in found:
        parts.append(_race(found))
    elif "script" in found:
        parts.append(_edits(found))
    elif "parents" in found or "nodes" in found:
        parts.append(_tree(found))
    if values := found.get("values"):
        model = (tag("code", f"{name} = {value}") for name, value in values.items())
        summary = tag("summary", f"The solver's model: {words.counted(len(values), 'value')}")
        listing = tag("div", *model, class_="model")
        parts.append(tag("details", summary, listing, open="open" * (len(values) <= _OPEN_ROWS)))
    facts = {
        "Obligation": found.get("obligation"),
        "Decoder": found.get("decoding"),
        "Codec": found.get("codec"),
        "Parents": words.parents_of(found) if "parents" in found else None,
        "Replay": found.get("replay"),
    }
    terms = (join(tag("dt", name), tag("dd", tag("pre", x))) for name, x in facts.items() if x)
    return join(*parts, tag("dl", *terms))


def _row(kind: str, cells: Iterable[str | None], classes: str = "") -> Markup:
    return tag("tr", *(tag(kind, cell or "") for cell in cells), class_=classes)


def _figure(
    caption: str, trees: Sequence[Sequence[Node]], verdict: str = "", tables: Sequence[Rows] = ()
) -> Markup:
    pictures = tag("div", *(svg(draw_tree(tree), caption) for tree in trees), class_="forest")
    drawn = []
    for table in tables:
        rows = [_row("th", table["columns"]), *(_row("td", row) for row in table["rows"])]
        drawn.append(tag("table", tag("caption", table["title"]), *rows, class_="nodes"))
    content = pictures, tag("div", *drawn, class_="scroll"), tag("figcaption", caption)
    return tag("figure", *content, class_=verdict)


def _tree(found: Counterexample) -> Markup:
    """With a table of the labels of the nodes that are drawn."""
    caption, pair, trees = words.tree_of(found), found.get("pair", []), []
    if "parents" not in found:
        caption, shown = f"{caption}, too many to draw", sorted({*pair})
    elif part := excerpt(found["parents"], pair):
        trees, shown = [part.nodes], part.shown
        if len(shown) < len(found["parents"]):
            caption += f", {len(shown)} of them drawn; dashed ones count the rest"
    else:
        return tag("p", "The parents below do not form a tree, so there is none to draw.")
    if len(pair) == 2:
        caption += f". The pair is u = {pair[0]}, v = {pair[1]}"
        if "expected" in found:
            verb = "is" if found["expected"] else "is not"
            caption += f"; in the tree, u {verb} an ancestor of v"
    known = {node: facts for node in shown if (facts := words.facts_of(found, node))}
    columns = list(dict.fromkeys(name for facts in known.values() for name in facts))
    rows = [_row("th", ["", "node", *columns])]
    for node, facts in known.items():
        marks = " ".join(words.marks_of(found, node))
        cells = (str(facts.get(name, "")) for name in columns)
        rows.append(_row("td", [marks, str(node), *cells], marks))
    table = tag("div", tag("table", *rows, class_="nodes"), class_="scroll") if known else ""
    return tag("div", _figure(f"{caption}.", trees), table, class_="evidence")


def _edits(found: Counterexample) -> Markup:
    """The calls, the forest before and after the last one, and what the store answered."""
    pair = found.get("pair", [])
    figures = [
        _figure(f"Before {found.get('edit', 'the last edit')}.", _forest(found["before"], pair)),
        _figure("After it, as it should be.", _forest(found["after"], pair), "right"),
    ]
    if "answered" in found:
        caption = f"As the store has it, by {found['answer'][0].partition('(')[0]}."
        figures.append(_figure(caption, _forest(found["answered"], pair), "wrong"))
    elif "answer" in found:
        query, *items = found["answer"]
        nodes = [Node(-1, query, "ghost"), *(Node(0, item) for item in items[:_ABREAST])]
        if not 0 < len(items) <= _ABREAST:
            nodes.append(Node(0, f"+{len(items) - _ABREAST:,}" if items else "nothing", "ghost"))
        figures.append(_figure("What the store answered.", [nodes], "wrong"))
    script = tag("pre", words.script_of(found), class_="script")
    return tag("div", script, tag("div", *figures, class_="forests"), class_="evidence")


def _race(found: Counterexample) -> Markup:
    """A column for each session, then the forests and the rows."""
    race = found["race"]
    rows = [_row("th", (f"{name}: {edit}" for name, edit in race["sessions"].items()))]
    for step in race["steps"]:
        own = tag("td", races.brief(step), class_="note" if "note" in step else "statement")
        cells = (own if name == step["session"] else tag("td") for name in race["sessions"])
        rows.append(tag("tr", *cells))
    figures = [
        _figure("Before.", _forest(found["before"])),
        _figure("The database holds this.", [], "wrong", race["holds"]),
    ]
    for place, expected in enumerate(race["expected"]):
        said = races.should_hold(expected, place).replace("hold", "hold this")
        caption = f"{said[0].upper()}{said[1:]}."
        figures.append(_figure(caption, _forest(expected["forest"]), "right", expected["tables"]))
    return join(tag("table", *rows, class_="sessions"), tag("div", *figures, class_="forests"))


def _forest(edges: Sequence[Sequence[int]], pair: Sequence[int] = ()) -> list[list[Node]]:
    """From a [node, parent] for each node. Of a large tree, the paths to `pair` are drawn."""
    children: dict[int, list[int]] = {}
    for node, parent in edges:
        children.setdefault(parent, []).append(node)
    roots, trees = children.get(-1, []), []
    for root in roots[:_ABREAST]:
        names, parents = [root], [-1]
        for place, node in enumerate(names):
            names += children.get(node, ())
            parents += [place] * (len(names) - len(parents))
        if part := excerpt(parents, [names.index(node) for node in pair if node in names], names):
            trees.append([Node(node.parent, node.text, node.kind) for node in part.nodes])
    if len(roots) > _ABREAST:
        trees.append([Node(-1, f"+{len(roots) - _ABREAST:,} trees", "ghost")])
    return trees or [[Node(-1, "empty", "ghost")]]
