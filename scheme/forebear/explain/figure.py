"""The explanation as one SVG: the tree, its intervals on a number line, and a pair decoded."""

import re

from rich.cells import cell_len

from forebear.explain import drawing
from forebear.explain.decoding import Pair, Side
from forebear.explain.drawing import Drawing, Node, badge, draw_node, draw_tree, svg
from forebear.explain.facts import Facts
from forebear.explain.markup import Markup, clipped, join, tag
from forebear.explain.theme import CELL, stylesheet

_STYLE = """
.sheet { fill: $paper; stroke: $rule }
svg .title { font: 600 17px $sans }
svg .note { font: 12px $sans; fill: $muted }
svg .strong { font-weight: 700 }
.rule { stroke: $rule }
.stripe { fill: $panel }
.bar { fill: $paper; stroke: $ink; stroke-width: 1.2 }
.bar.heavy { fill: $ink }
.bar.u { stroke: $u; stroke-width: 2 }
.bar.v { stroke: $v; stroke-width: 2 }
.bar.heavy.u { fill: $u }
.bar.heavy.v { fill: $v }
.wash.u { fill: $u_wash }
.wash.v { fill: $v_wash }
.guide { stroke: $u; stroke-dasharray: 4 3 }
svg text.u { fill: $u }
rect.holds { fill: $good_wash }
rect.fails { fill: $bad_wash }
svg text.holds { fill: $good }
svg text.fails { fill: $bad }
"""

_WIDTH = 880
# A tree that its names would make wider than this is drawn with DFS numbers.
_WIDEST = 1200
_EDGE = 24
_ROW = 21


def render(facts: Facts, pair: Pair | None) -> str:
    tree, note = _tree(facts, pair, numbered=False), facts.headline
    if tree.width > _WIDEST:
        note += "; the tree shows the DFS numbers of the table below"
        tree = _tree(facts, pair, numbered=True)
    width = max(_WIDTH, tree.width + 2 * _EDGE)
    inner = width - 2 * _EDGE
    title = pair.conclusion if pair else f"The {facts.codec.scheme} scheme on this tree"
    heading = Drawing(join(_text(title, 0, 14, "title"), _text(note, 0, 34, "note")), 0, 30)
    blocks = [heading, tree, *[_legend()] * facts.supervised, _number_line(facts, pair, inner)]
    if pair:
        blocks += [_label(pair.u, inner), _label(pair.v, inner), _conditions(pair, inner)]
    parts, y = [], float(_EDGE)
    for block in blocks:
        x = (width - block.width) / 2 if block.width else _EDGE
        parts.append(tag("g", block.markup, transform=f"translate({x:.0f} {y:.0f})"))
        y += block.height + 14
    height = y + 10
    sheet = tag("rect", x=0.5, y=0.5, width=width - 1, height=height - 1, rx=10, class_="sheet")
    whole = join(tag("title", title), stylesheet(drawing.STYLE, _STYLE), sheet, *parts)
    return svg(Drawing(whole, width, height), title, xmlns="http://www.w3.org/2000/svg") + "\n"


def _text(text: str, x: float, y: float, classes: str = "") -> Markup:
    return tag("text", text, x=x, y=y, class_=classes)


def _tree(facts: Facts, pair: Pair | None, *, numbered: bool) -> Drawing:
    nodes = []
    for row in facts.rows:
        text = str(row.dfs) if numbered else clipped(row.name, 16)
        tooltip = f"{row.name}: weight {row.weight}, interval {row.interval}, label {row.label}"
        marks = pair.marks(row) if pair else ""
        node = Node(row.parent, text, "heavy" if row.heavy else "light", marks, tooltip)
        nodes.append(node._replace(text="unseen root", kind="ghost") if row.node is None else node)
    return draw_tree(nodes)


def _legend() -> Drawing:
    parts = [
        draw_node(Node(-1, ""), 12, 12),
        _text("light", 32, 16, "note"),
        draw_node(Node(-1, "", "heavy"), 94, 12),
        _text("heavy: the child with the largest subtree", 114, 16, "note"),
        tag("path", d="M392 12h24", class_="band", stroke_width=16),
        _text("one supervisor: the light node at the band's top", 432, 16, "note"),
    ]
    return Drawing(join(*parts), 720, 30)


def _number_line(facts: Facts, pair: Pair | None, width: float) -> Drawing:
    rows = facts.rows
    name_cells = max(10, *(cell_len(row.short_name) for row in rows))
    name_at = 56.0
    about, notes = facts.notes
    note_at = name_at + (name_cells + 2) * CELL
    interval_at = note_at + (min(name_cells, 16) + 2) * CELL
    left = interval_at + (max(8, *(len(str(row.interval)) for row in rows)) + 3) * CELL
    end = facts.span.hi
    top, bottom = 24, 24 + _ROW * len(rows)

    def x_of(point: int) -> float:
        return left + (width - 16 - left) * point / end

    back = [tag("line", x1=0, x2=width, y1=y, y2=y, class_="rule") for y in (top, bottom)]
    grid = [_text("dfs", name_at - 12, 16, "note end")]
    for heading, x in ("node", name_at), (about, note_at), ("interval", interval_at):
        grid.append(_text(heading, x, 16, "note"))
    for point in range(0, end + 1, 1 << max(0, end.bit_length() - 3)):
        x = x_of(point)
        grid.append(tag("line", x1=x, x2=x, y1=top - 4, y2=bottom, class_="rule"))
        grid.append(_text(str(point), x, 16, "note middle"))
    front = []
    for row in rows:
        y, marks = top + _ROW * row.dfs, pair.marks(row) if pair else ""
        if marks or row.dfs % 2:
            shade = f"wash {marks[0]}" if marks else "stripe"
            back.insert(0, tag("rect", y=y, width=width, height=_ROW, class_=shade))
        lo, hi = map(x_of, row.interval)
        kind = f"bar {'heavy' if row.heavy else 'light'} {marks[:1]}".strip()
        front += [
            *(badge(mark, 11 - 16 * at, y + _ROW / 2) for at, mark in enumerate(marks[::-1])),
            _text(str(row.dfs), name_at - 12, y + 15, "muted end"),
            _text(row.short_name, name_at, y + 15),
            _text(notes[row.dfs], note_at, y + 15, "muted"),
            _text(str(row.interval), interval_at, y + 15),
            tag("rect", x=lo, y=y + 6, width=max(hi - lo, 1), height=9, rx=1.5, class_=kind),
        ]
    if pair:
        lo, hi = map(x_of, pair.outer.interval)
        start = top + _ROW * pair.outer.dfs + 6
        outline = f"M{lo:.1f} {start}V{bottom + 6}H{hi:.1f}V{start}"
        grid.append(tag("path", d=outline, class_="guide", fill="none"))
        grid.append(_text(pair.outer_name, min((lo + hi) / 2, width - 36), bottom + 20, "u middle"))
    return Drawing(join(*back, *grid, *front), width, bottom + 24 * bool(pair))


def _label(side: Side, width: float) -> Drawing:
    name = tag("tspan", side.row.short_name, class_="strong")
    label = tag("tspan", f" has label {side.row.label}", class_="muted")
    parts = [badge(side.mark, 11, 9), _text(join(name, label), 26, 13)]
    x = 26.0
    for field in side.fields:
        room = max(map(len, field)) * CELL + 10
        middle = x + room / 2
        parts += [
            _text(field.stored, middle, 34, "muted middle"),
            tag("rect", x=x, y=40, width=room - 2, height=22, rx=3, class_=f"wash {side.mark}"),
            _text(field.bits, middle - 1, 55, "middle"),
            _text(field.meaning, middle, 77, "middle"),
        ]
        x += room
    first = 55 - 10.5 * (len(side.steps) - 1)
    parts += [_text(_raised(step), 360, first + 21 * at) for at, step in enumerate(side.steps)]
    return Drawing(join(*parts), width, 80)


def _raised(formula: str) -> Markup:
    """Set ^i and ^i′ as exponents."""
    first, *rest = re.split(r"\^(i′?)", formula)
    spans = [
        tag("tspan", text, dy=4) if at % 2 else tag("tspan", text, dy=-4, font_size=10)
        for at, text in enumerate(rest)
    ]
    return join(first, *spans)


def _conditions(pair: Pair, width: float) -> Drawing:
    parts = []
    for at, condition in enumerate(pair.conditions):
        y, outcome = 34 * at, "holds" if condition.holds else "fails"
        parts += [
            tag("rect", y=y, width=width, height=30, rx=6, class_=outcome),
            _text(condition.verdict, 12, y + 19, f"strong {outcome}"),
            _text(condition.rule, 92, y + 19),
            _text(condition.why, 360, y + 19),
        ]
    return Drawing(join(*parts), width, 64)
