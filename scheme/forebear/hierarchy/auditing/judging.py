"""Open a table, and give it the audit that suits it."""

from __future__ import annotations

from forebear.errors import ForebearError
from forebear.hierarchy import libraries, read_columns, survey
from forebear.hierarchy.auditing.hierarchy import Inspection, unchecked
from forebear.hierarchy.auditing.report import Report
from forebear.hierarchy.auditing.stored import Auditor
from forebear.hierarchy.nested_sets.ends import NestedSets
from forebear.hierarchy.parent import Parents
from forebear.storage import cells, databases, label_columns
from forebear.storage.context import Context
from forebear.storage.label_cells import require_labels
from forebear.storage.options import Options
from forebear.storage.source import database_path, is_file, name_of
from forebear.storage.table import Table


def judge(source: object, options: Options, limit: int) -> Report:
    if isinstance(limit, bool) or not isinstance(limit, int) or limit < 1:
        raise ForebearError(f"--limit is {limit!r}, but must be 1 or more")
    table = _open(source, options)
    left, right = options.left, options.right
    if left and right and not (options.path or options.levels or options.depth):
        if (parents := survey.parent_column(table)) is not None:
            return _pair_by_pair(parents, left, right, limit)
    elif is_meant_as_labels(table) and not options.names_a_way:
        parents = survey.parent_column(require_labels(table))
        assert parents is not None
        return Auditor(parents, limit).labels()
    inspection = Inspection(table)
    inspection.announce()
    return inspection.report(limit)


def _pair_by_pair(parents: Parents, left: str, right: str, limit: int) -> Report:
    table, scope = parents.table, parents.table.context.options.tree_id
    report = Auditor(parents, limit).nested_sets(left, right, scope)
    if not report.ok:
        return report
    library = libraries.of(table.names)
    if library.numbers_each_tree and library.is_whole(table.names):
        # The library needs more of its numbers than that they give the right pairs.
        inspection = Inspection(table.quietly())
        if any(
            faults for each, faults in inspection.faults.items() if isinstance(each, NestedSets)
        ):
            return inspection.report(limit)
    named = [table.find(left, "--left"), table.find(right, "--right")]
    named += table.find_all(scope, "--tree-id") if scope else ()
    return report.leaving(unchecked(table, (*parents.pair, *named)))


def is_meant_as_labels(table: Table) -> bool:
    """A label table that has lost a column must not pass as a mere list of parents."""
    names = table.names
    if table.is_label_table or label_columns.VERSION in names or {"label", "codec"} <= set(names):
        return True
    if not {"id", "parent"} <= set(names) <= set(label_columns.ALL):
        return False
    numbered = "label" in names and cells.integers(table.text("label"))[1].all()
    return "codec" in names or bool(numbered)


def _open(source: object, options: Options) -> Table:
    """In a database: the table with the nested sets named, or else a label table, or else any."""
    having: tuple[str, ...] = (
        (options.left, options.right) if options.left and options.right else ()
    )
    if not having and not options.names_a_way and not options.parent:
        having = label_columns.REQUIRED
    if having and not options.sheet and is_file(source) and database_path(source):
        context = Context(name_of(source), options)
        with databases.opened(source, context) as database:
            for name in database.tables() + database.tables(views=True):
                if {*map(str.lower, having)} <= {*map(str.lower, database.describe(name).names)}:
                    return database.read(name, context)
    return read_columns(source, **vars(options))
