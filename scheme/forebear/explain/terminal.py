"""The explanation as text."""

from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size

from forebear.explain.decoding import Pair, Side
from forebear.explain.drawing import depths_of
from forebear.explain.facts import Facts, Interval, Row

_LEGEND = "○ light   ● heavy   a node's supervisor is the nearest light node at or above it"
_SHORTEST_LINE, _LONGEST_LINE = 16, 64
# Deeper than this, a last child is drawn straight below its parent, to save width.
_INDENTED_DEPTH = 10


def render(facts: Facts, pair: Pair | None, *, columns: int) -> str:
    about, notes = facts.notes
    table = [["", "node", "weight", about, "interval"]]
    for row, branch, note in zip(facts.rows, _branches(facts.rows), notes, strict=True):
        node = f"{branch}{'●' if row.heavy else '○'} {row.short_name}"
        marks = pair.marks(row) if pair else ""
        table.append([marks, node, f"{row.weight:6}", note, str(row.interval)])
    heading, *lines = _aligned(table)
    room = min(max(columns - cell_len(heading) - 3, _SHORTEST_LINE), _LONGEST_LINE)
    span = facts.span
    text = [facts.headline, *[_LEGEND] * facts.supervised, "", f"{heading}  {span.lo:<{room // 2}}"]
    text[-1] += f"{span.hi:>{room - room // 2}}"
    for line, row in zip(lines, facts.rows, strict=True):
        text.append(f"{line}  {_bar(row.interval, span, room)}")
    if pair:
        text += [*_side(pair.u), *_side(pair.v), ""]
        for condition in pair.conditions:
            text += [f"{condition.verdict}  {condition.rule}", f"{'':10}{condition.why}"]
        text += ["", f"So {pair.conclusion}."]
    return "".join(f"{line.rstrip()}\n" for line in text)


def _branches(rows: Sequence[Row]) -> list[str]:
    """What goes before each node."""
    is_shallow = max(depths_of([row.parent for row in rows])) <= _INDENTED_DEPTH
    last, below_last = ("└─", "  ") if is_shallow else ("", "")
    last_children = {row.parent: row for row in rows}
    branches, margins = [""], [""]
    for row in rows[1:]:
        is_last = last_children[row.parent] is row
        branches.append(margins[row.parent] + (last if is_last else "├─"))
        margins.append(margins[row.parent] + (below_last if is_last else "│ "))
    return branches


def _bar(interval: Interval, span: Interval, room: int) -> str:
    first, last = ((end - span.lo) * (room - 1) // (span.hi - span.lo) for end in interval)
    return "·" * first + "━" * (last - first + 1) + "·" * (room - 1 - last)


def _side(side: Side) -> list[str]:
    fields = _aligned(list(zip(*side.fields, strict=True)))
    heading = f"{side.mark} = {side.row.short_name}, label {side.row.label}"
    return ["", heading, *(f"  {line}" for line in [*fields, *side.steps])]


def _aligned(table: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    padded = (map(set_cell_size, row, widths) for row in table)
    return ["  ".join(filter(None, row)) for row in padded]
