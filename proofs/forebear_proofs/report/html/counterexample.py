"""Draw a counterexample: a tree and its wrong pair, a store's edits, or a race."""

from collections.abc import Iterable, Sequence

from forebear.explain.drawing import Node, draw_tree, svg
from forebear.explain.markup import Markup, join, tag
from forebear_fuzz.oracle import Oracle
from forebear_proofs.claims import Counterexample, Rows
from forebear_proofs.report import words

# A tree is drawn whole if it has no more nodes and levels than these.
_WHOLE, _LEVELS = 48, 8
# The most that are drawn side by side: the trees of a forest, or the items of an answer.
_ABREAST = 12


def render(found: Counterexample) -> Markup:
    picture = _race if "race" in found else _edits if "script" in found else _tree
    details = {"parents": words.parents_of(found)} if "parents" in found else {}
    details |= words.details_of(found)
    terms = (join(tag("dt", name), tag("dd", tag("pre", x))) for name, x in details.items())
    return join(tag("p", found["reason"], class_="reason"), picture(found), tag("dl", *terms))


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
    if "parents" not in found and "nodes" not in found:
        return Markup()
    caption, pair, trees = words.tree_of(found), found.get("pair", []), []
    if "parents" not in found:
        caption, shown = f"{caption}, too many to draw", sorted({*pair})
    else:
        nodes, shown = excerpt(found["parents"], pair)
        if not nodes:
            return tag("p", "The parents below do not form a tree, so there is none to draw.")
        trees, is_part = [nodes], len(shown) < len(found["parents"])
        caption += f", {len(shown)} of them drawn; dashed ones count the rest" * is_part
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
        own = tag("td", words.brief(step), class_="note" if "note" in step else "statement")
        cells = (own if name == step["session"] else tag("td") for name in race["sessions"])
        rows.append(tag("tr", *cells))
    figures = [
        _figure("Before.", _forest(found["before"])),
        _figure("The database holds this.", [], "wrong", race["holds"]),
    ]
    for place, expected in enumerate(race["expected"]):
        said = words.should_hold(expected, place).replace("hold", "hold this")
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
        nodes, _ = excerpt(parents, [names.index(node) for node in pair if node in names], names)
        trees.append([node._replace(marks="") for node in nodes])
    if len(roots) > _ABREAST:
        trees.append([Node(-1, f"+{len(roots) - _ABREAST:,} trees", "ghost")])
    return trees or [[Node(-1, "empty", "ghost")]]


def excerpt(
    parents: Sequence[int], pair: Sequence[int], names: Sequence[int] | None = None
) -> tuple[list[Node], list[int]]:
    """What to draw, and which nodes that shows; nothing, if it is no forest.

    A small tree is drawn whole. Of another, the paths to the pair or to the deepest node are, with
    long chains folded. Every other node is counted in one ghost. `names` replace the numbers.
    """
    count, roots = len(parents), [node for node, parent in enumerate(parents) if parent == -1]
    if not roots or not all(-1 <= parent < count for parent in parents):
        return [], []
    weights, depths = (oracle := Oracle(parents)).weights, oracle.depths
    if weights[roots].sum() < count:
        return [], []
    paths = [[node] for node in pair if 0 <= node < count] or [[int(depths.argmax())]]
    for path in paths:
        while parents[path[-1]] >= 0:
            path.append(parents[path[-1]])
        path.reverse()
    fork = len(set.intersection(*map(set, paths)))
    if max(map(len, paths)) > _LEVELS:
        paths = [[path[0], *path[max(0, fork - 1) : fork + 1], *path[-2:]] for path in paths]
    is_small = count <= _WHOLE and depths.max() < _LEVELS
    shown = list(range(count)) if is_small else sorted({node for path in paths for node in path})
    nodes = [Node(-1, "unseen root", "ghost")] * (len(roots) > 1)
    # For each node that is drawn: its place in `nodes`, and how many below it are yet to count.
    places, rest = {-1: len(nodes) - 1}, {-1: count}
    for node in sorted(shown, key=depths.__getitem__):
        top = node
        while parents[top] not in places:
            top = parents[top]
        above = places[parents[top]]
        rest[parents[top]] -= weights[top]
        if top != node:
            nodes.append(Node(above, f"{weights[top] - weights[node]:,} between", "ghost"))
            above = len(nodes) - 1
        places[node], rest[node] = len(nodes), weights[node] - 1
        marks = words.marks_of({"pair": list(pair)}, node)
        nodes.append(Node(above, str(names[node] if names else node), marks=marks))
    nodes += [Node(places[node], f"+{left:,}", "ghost") for node, left in rest.items() if left]
    return nodes, shown
