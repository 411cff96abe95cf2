"""Choose among the sheets of a workbook, or the tables of a database."""

from __future__ import annotations

from forebear.errors import ForebearError
from forebear.hierarchy.survey import reference
from forebear.storage import headings
from forebear.storage.context import LimitError, listed, shown
from forebear.storage.sheets import Sheets
from forebear.storage.table import Table


def choose_table(sheets: Sheets) -> Table:
    found: dict[str, tuple[tuple[int, ...], Table]] = {}
    for title in sheets.titles:
        if title in sheets.views and any(rank[:2] == (True, True) for rank, _ in found.values()):
            break
        try:
            table = sheets.load(title)
        except LimitError:
            raise
        except ForebearError:
            continue
        if plainness := _plainness(table):
            found[title] = (not table.is_label_table, title not in sheets.views, plainness), table
    plainest = max((plainness for plainness, _ in found.values()), default=())
    best = [title for title in found if found[title][0] == plainest]
    if len(best) != 1:
        what = (
            f"the {sheets.noun}s {listed(best)} each hold"
            if best
            else f"none of {listed(sheets.titles)} shows"
        )
        raise sheets.context.error(f"{what} a hierarchy; choose one with --sheet")
    table = found.pop(best[0])[1]
    if labels := [title for title in found if found[title][1].is_label_table]:
        table.context.notices.append(
            f"reading {shown(best[0])}; for the label table {listed(labels)}, give --sheet"
        )
    if others := [title for title in found if found[title][0][:2] == plainest[:2]]:
        table.context.warn(f"{listed(others)} may hold a hierarchy too; choose with --sheet")
    return table


def _plainness(columns: Table) -> int:
    """From 0, no hierarchy, to 3, a parent column. A broken one counts, so that its fault shows."""
    options = columns.context.options
    try:
        if options.parent:
            columns.find(options.parent, "--parent")
            return 3
        for flag in "path", "left", "ancestor", "levels", "depth":
            if names := getattr(options, flag):
                columns.find_all(names, f"--{flag}")
        if any(headings.parent_rank(name) > 1 for name in columns.names):
            return 3
        return 2 if reference(columns.quietly()).links.linked else 1
    except LimitError:
        raise
    except ForebearError:
        return 0
