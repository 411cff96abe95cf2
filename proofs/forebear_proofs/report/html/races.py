"""A failing schedule: a column for each session, the forests, and the rows."""

from __future__ import annotations

from collections.abc import Sequence

from forebear.explain.markup import Markup, join, tag
from forebear_proofs.claims import Counterexample, Rows
from forebear_proofs.report.html.edits import forest_of
from forebear_proofs.report.races import brief, should_hold


def render(found: Counterexample) -> Markup:
    race = found["race"]
    rows = [tag("tr", *(tag("th", f"{name}: {edit}") for name, edit in race["sessions"].items()))]
    for step in race["steps"]:
        own = tag("td", brief(step), class_="note" if "note" in step else "statement")
        cells = (own if name == step["session"] else tag("td") for name in race["sessions"])
        rows.append(tag("tr", *cells))
    figures = [
        _figure(forest_of(found["before"], "Before."), "Before."),
        _figure(_tables(race["holds"]), "The database holds this.", "wrong"),
    ]
    for place, expected in enumerate(race["expected"]):
        caption = should_hold(expected, place).replace("hold", "hold this")
        caption = f"{caption[0].upper()}{caption[1:]}."
        both = join(forest_of(expected["forest"], caption), _tables(expected["tables"]))
        figures.append(_figure(both, caption, "right"))
    return join(tag("table", *rows, class_="sessions"), tag("div", *figures, class_="forests"))


def _figure(content: Markup, caption: str, verdict: str = "") -> Markup:
    return tag("figure", content, tag("figcaption", caption), class_=verdict)


def _tables(tables: Sequence[Rows]) -> Markup:
    drawn = []
    for table in tables:
        head = tag("tr", *(tag("th", column) for column in table["columns"]))
        rows = (tag("tr", *(tag("td", cell or "") for cell in row)) for row in table["rows"])
        drawn.append(tag("table", tag("caption", table["title"]), head, *rows, class_="nodes"))
    return tag("div", *drawn, class_="scroll")
