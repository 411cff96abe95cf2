"""Draw how lemmas lead to a theorem, in columns from left to right."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from rich.cells import cell_len

from forebear.explain.drawing import Drawing, svg
from forebear.explain.markup import Markup, join, tag
from forebear.explain.theme import CELL
from forebear_proofs.report.html.entries import Entry, anchor, sign, tone

_BOX, _LANE, _ROW_GAP, _COLUMN_GAP = 42, 4, 12, 44
_SWEEPS = 4


class _Slot(NamedTuple):
    """A claim's box, or a place where its arrows pass through a later column."""

    claim: str
    column: int


def theorems(claims: Mapping[str, Entry]) -> list[str]:
    """The proofs that rest on other claims, and that nothing rests on."""
    used = {lemma for claim in claims.values() for lemma in claim.get("uses", ())}
    return [
        name
        for name, claim in claims.items()
        if claim["method"] == "smt" and claim.get("uses") and name not in used
    ]


def render(theorem: str, claims: Mapping[str, Entry]) -> Markup:
    uses = _closure(theorem, claims)
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        return tag("p", f"Its lemmas form a cycle: {' → '.join(error.args[1])}.", class_="reason")
    # As late as possible, so that each lemma stands beside a claim that uses it.
    column = dict.fromkeys(order, 0)
    for name in reversed(order):
        for lemma in uses[name]:
            column[lemma] = min(column[lemma], column[name] - 1)
    routes = [
        [
            *(_Slot(lemma, at) for at in range(column[lemma], column[name])),
            _Slot(name, column[name]),
        ]
        for lemma, name in _direct_uses(order, uses)
    ]
    links = list(dict.fromkeys(link for route in routes for link in pairwise(route)))
    prefix = theorem.partition(".")[0] + "."
    drawing = _draw(_arrange(links), links, column, claims, prefix)
    return tag("div", svg(drawing, f"How lemmas lead to {theorem}", role="group"), class_="graph")


def _closure(theorem: str, claims: Mapping[str, Entry]) -> dict[str, list[str]]:
    uses: dict[str, list[str]] = {}
    waiting = [theorem]
    for name in waiting:
        if name not in uses:
            uses[name] = list(claims.get(name, {}).get("uses", ()))
            waiting += uses[name]
    return uses


def _direct_uses(order: list[str], uses: Mapping[str, list[str]]) -> Iterator[tuple[str, str]]:
    """Leave out an arrow that a chain of others implies."""
    below: dict[str, set[str]] = {}
    for name in order:
        implied = set().union(*(below[lemma] for lemma in uses[name]))
        below[name] = implied.union(uses[name])
        yield from ((lemma, name) for lemma in uses[name] if lemma not in implied)


def _arrange(links: list[tuple[_Slot, _Slot]]) -> list[list[_Slot]]:
    """Order each column by where its neighbours are, which removes most crossings."""
    before, after = defaultdict(list), defaultdict(list)
    for source, target in links:
        after[source].append(target)
        before[target].append(source)
    slots = list(dict.fromkeys(slot for link in links for slot in link))
    first = min(slot.column for slot in slots)
    columns = [[slot for slot in slots if slot.column == at] for at in range(first, 1)]
    place = dict.fromkeys(slots, 0.0)
    for sweep in range(2 * _SWEEPS + 1):
        neighbours, sequence = (before, columns) if sweep % 2 else (after, columns[::-1])
        for column in sequence:
            for slot in filter(neighbours.get, column):
                place[slot] = fmean(place[other] for other in neighbours[slot])
            column.sort(key=place.__getitem__)
            place.update((slot, (at + 0.5) / len(column)) for at, slot in enumerate(column))
    return columns


def _draw(
    columns: list[list[_Slot]],
    links: list[tuple[_Slot, _Slot]],
    column_of: Mapping[str, int],
    claims: Mapping[str, Entry],
    prefix: str,
) -> Drawing:
    def is_box(slot: _Slot) -> bool:
        return column_of[slot.claim] == slot.column

    def room(slot: _Slot) -> int:
        return (_BOX if is_box(slot) else _LANE) + _ROW_GAP

    height = max(sum(map(room, column)) for column in columns)
    ends: dict[_Slot, tuple[float, float, float]] = {}
    boxes, x = [], 2.0
    for column in columns:
        names = {slot: slot.claim.removeprefix(prefix) for slot in column if is_box(slot)}
        width = max(9, *map(cell_len, names.values())) * CELL + 22
        y = (height - sum(map(room, column))) / 2
        for slot in column:
            middle = y + room(slot) / 2
            ends[slot] = x, x + width, middle
            if is_box(slot):
                boxes.append(_box(slot, names[slot], claims.get(slot.claim), x, middle, width))
            y += room(slot)
        x += width + _COLUMN_GAP

    arrows = []
    for source, target in links:
        (_, x1, y1), (x2, far, y2) = ends[source], ends[target]
        bend = (x1 + x2 - 8) / 2
        line = f"M{x1:.0f} {y1:.0f}C{bend:.0f} {y1:.0f} {bend:.0f} {y2:.0f} {x2 - 8:.0f} {y2:.0f}"
        line += f"H{x2 - 1:.0f}m-6 -4l6 4l-6 4" if is_box(target) else f"H{far:.0f}"
        lemma = claims.get(source.claim)
        arrows.append(tag("path", d=line, class_=f"arrow {tone(lemma['status']) if lemma else ''}"))
    return Drawing(join(*arrows, *boxes), x - _COLUMN_GAP + 2, height)


def _box(slot: _Slot, name: str, claim: Entry | None, x: float, y: float, width: float) -> Markup:
    status = f"{sign(claim['status'])} {claim['status']}" if claim else "not run"
    parts = join(
        tag("rect", x=x, y=y - _BOX / 2, width=width, height=_BOX, rx=7),
        tag("text", name, x=x + 11, y=y - 3),
        tag("text", status, x=x + 11, y=y + 13, class_="status"),
    )
    if claim is None:
        return tag("g", parts, class_="lemma absent")
    classes = f"lemma {tone(claim['status'])}{' theorem' * (slot.column == 0)}"
    hint = tag("title", claim["statement"])
    return tag("a", parts, hint, href=f"#{anchor(slot.claim)}", class_=classes)
