"""Choose among the sheets of a workbook, or the tables of a database."""

from forebear.errors import ForebearError, QuestionError
from forebear.storage.context import LimitError, listed, shown
from forebear.storage.table import Sheets, Table


def choose_table(sheets: Sheets) -> Table:
    """The one that holds a hierarchy. A label table is made from another, so it comes last."""
    found = hierarchies_in(sheets)
    best = [table for table in found if not table.is_label_table] or found
    if not best:
        raise none_found(sheets)
    titles = [table.sheet or "" for table in best]
    if len(best) > 1:
        doubt = f"the {sheets.noun}s {listed(titles)} each hold a hierarchy. Which is meant?"
        raise sheets.context.ask(doubt, *({"sheet": title} for title in titles))
    if labels := [table.sheet or "" for table in found if table is not best[0]]:
        best[0].context.notices.append(
            f"reading {shown(titles[0])}; for the label table {listed(labels)}, give --sheet"
        )
    return best[0]


def hierarchies_in(sheets: Sheets) -> list[Table]:
    """Broken ones too. Views count only if no table but a label table holds one."""
    found: list[Table] = []
    for title in sheets.titles:
        if title in sheets.views and any(
            not table.is_label_table and table.sheet not in sheets.views for table in found
        ):
            break
        try:
            table = sheets.load(title)
        except LimitError:
            raise
        except ForebearError:
            continue
        found += [table] if _holds_a_hierarchy(table) else []
    return found


def _holds_a_hierarchy(table: Table) -> bool:
    from forebear.hierarchy.recognition import recognise  # Slow to import, and seldom needed.
    from forebear.hierarchy.spec import NoHierarchyError

    try:
        recognise(table.quietly(), to_read=True)
    except LimitError:
        raise
    except ForebearError as error:
        return isinstance(error, QuestionError) and not isinstance(error, NoHierarchyError)
    return True


def none_found(sheets: Sheets) -> ForebearError:
    titles = listed(sheets.titles, 40)
    return sheets.context.error(f"none of {titles} shows a hierarchy; choose one with --sheet")
