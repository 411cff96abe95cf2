"""Draw how lemmas lead to a theorem: a row for each claim, to the right of all that it uses."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from rich.cells import cell_len

from forebear.explain.drawing import Drawing, svg
from forebear.explain.markup import Markup, join, tag
from forebear.explain.theme import CELL
from forebear_proofs.report.html.legend import SIGNS, anchor, tone
from forebear_proofs.report.results import Entry

_BOX, _ROW, _GAP = 38, 44, 36


def render(theorem: str, claims: Mapping[str, Entry]) -> Markup:
    uses, needed = {}, [theorem]
    for name in needed:
        uses[name] = claims[name]["uses"] if name in claims else []
        needed += [lemma for lemma in uses[name] if lemma not in needed]
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        return tag("p", f"Its lemmas form a cycle: {' → '.join(error.args[1])}.", class_="reason")
    texts = {name: name.removeprefix(theorem.partition(".")[0] + ".") for name in order}
    width = max(9, *map(cell_len, texts.values())) * CELL + 22
    left: dict[str, float] = {}
    middle = {name: (row + 0.5) * _ROW for row, name in enumerate(order)}
    below: dict[str, set[str]] = {}
    arrows, boxes = [], []
    for name in order:
        implied = set().union(*(below[lemma] for lemma in uses[name]))
        below[name] = implied.union(uses[name])
        x = left[name] = max((left[lemma] + width + _GAP for lemma in uses[name]), default=2)
        y, bend = middle[name], x - _GAP / 2
        for lemma in (each for each in uses[name] if each not in implied):
            # Along the lemma's own row, and then down the gap, so that it meets no other box.
            line = f"M{left[lemma] + width:g} {middle[lemma]:g}H{x - _GAP:g}"
            line += f"C{bend:g} {middle[lemma]:g} {bend - 10:g} {y:g} {x - 8:g} {y:g}"
            colour = tone(claims[lemma]["status"]) if lemma in claims else ""
            arrows.append(tag("path", d=f"{line}h7m-6 -4l6 4l-6 4", class_=f"arrow {colour}"))
        boxes.append(_box(texts[name], claims.get(name), x, y, width, name == theorem))
    drawing = Drawing(join(*arrows, *boxes), left[theorem] + width + 2, len(order) * _ROW)
    return tag("div", svg(drawing, f"How lemmas lead to {theorem}", role="group"), class_="graph")


def _box(text: str, claim: Entry | None, x: float, y: float, width: float, last: bool) -> Markup:
    status = f"{SIGNS[tone(claim['status'])]} {claim['status']}" if claim else "not run"
    parts = [tag("rect", x=x, y=y - _BOX / 2, width=width, height=_BOX, rx=7)]
    parts.append(tag("text", text, x=x + 11, y=y - 3))
    parts.append(tag("text", status, x=x + 11, y=y + 12, class_="status"))
    if claim is None:
        return tag("g", *parts, class_="lemma absent")
    classes = f"lemma {tone(claim['status'])}{' theorem' * last}"
    hint = tag("title", claim["statement"])
    return tag("a", *parts, hint, href=f"#{anchor(claim['id'])}", class_=classes)
