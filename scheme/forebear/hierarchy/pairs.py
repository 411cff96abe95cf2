"""Audit a label table, or nested sets, on every pair of nodes."""

from dataclasses import replace

import numpy as np

from forebear import arrow
from forebear.arrays import Mask, Rows, Words
from forebear.comparing.dominance import Geometry
from forebear.comparing.findings import Fault, Findings, flagged, wrong_pairs
from forebear.comparing.labels import audit_labels
from forebear.hierarchy.encodings.base import Encoding, rows_with
from forebear.hierarchy.encodings.nested_sets import NestedSets
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.report import Entry, Report, described, first_entries
from forebear.hierarchy.spec import Origin, Role
from forebear.storage import cells, label_cells, label_columns
from forebear.storage.context import counted, shown
from forebear.storage.table import Table
from forebear.tree import Tree, topology


def is_meant_as_labels(table: Table) -> bool:
    """A label table that has lost a column must not pass as a mere list of parents."""
    names = set(table.names)
    if label_columns.VERSION in names or {"label", "codec"} <= names:
        return True
    if not {"id", "parent"} <= names <= set(label_columns.ALL):
        return False
    are_numbers = "label" in names and cells.integers(table.text("label"))[1].all()
    return "codec" in names or bool(are_numbers)


def audit_label_table(parents: Encoding, limit: int) -> Report:
    table, tree = parents.table, _tree(parents)
    label, column = map(table.names.index, ("label", "codec"))
    codecs = arrow.trimmed(table.text(column)).dictionary_encode()
    numbers = arrow.integers(codecs.indices)
    usual = int((np.bincount(numbers) * cells.filled(codecs.dictionary)).argmax())
    codec = label_cells.stored_codec(codecs.dictionary[usual].as_py(), table.context)
    labels, present = cells.integers(table.text(label))
    unread = _unreadable(table, "label", label, present) + flagged(
        column,
        present & (numbers != usual),
        lambda row: f"codec is {shown(codecs[row].as_py())}, but the table's is {codec}",
    )
    judged = present & (numbers == usual)
    found = audit_labels(tree, codec, labels, judged, lambda row: described(parents, row)[1], limit)
    found = found._replace(bad=unread + [each._replace(column=label) for each in found.bad])
    version = [x for x, name in enumerate(table.names) if name == label_columns.VERSION]
    said = _said(parents, f"{codec} labels", found, limit)
    return Report.of([parents], *said, [label, column, *version])


def audit_nested_sets(parents: Encoding, ends: tuple[int, ...], limit: int) -> Report:
    """With no scope but that of --tree-id, and none of a library's rules."""
    table, tree = parents.table, _tree(parents)
    scope = table.find_all(table.context.options.tree_id, "--tree-id")
    sets = NestedSets(table, parents.spec, Role("left", ends + scope, Origin.FLAG), parents.forest)
    found = judge_sets(sets, parents.forest, limit)
    report = Report.of([parents, sets], *_said(parents, "nested sets", found, limit))
    roots = sets.left[tree.parents < 0]
    if report.ok or scope or len(np.unique(roots)) == len(roots):
        return report
    return replace(report, advice="if each tree is numbered on its own, give --tree-id")


def judge_sets(sets: NestedSets, forest: Forest, limit: int) -> Findings:
    """The links settle whether any pair is wrong. Only then are the pairs looked for."""
    table, (left, right, *scope) = sets.table, sets.columns
    bad = _unreadable(table, "left", left, table.integers(left)[1])
    bad += _unreadable(table, "right", right, table.integers(right)[1])
    if len(scope) == 1:  # Of several columns, some may well be blank.
        blank = ~cells.filled(table.text(scope[0]))
        bad += flagged(scope[0], blank, lambda row: "the tree id is blank")
    present = ~rows_with(bad, len(table))
    bad, judged = bad + sets.unusable(present & ~sets.usable), present & sets.usable
    if not (misplaced := sets.misplaced(forest.parents, judged)) and not bad:
        sets.note_gaps(forest)
        return Findings([], 0, [])
    # The ends, renumbered densely in their order, with one tree after another.
    ranks = np.unique(np.append(sets.left, sets.right), return_inverse=True)[1].reshape(2, -1)
    low, high = np.unique(sets.trees * ranks.size + ranks, return_inverse=True)[1].reshape(2, -1)
    last = high - 1 + sets.closed

    def judge(end: Words) -> Findings:
        def answers(u: int, v: Rows) -> Mask:
            inside: Mask = (low[u] < low[v]) & (end[v] <= last[u])
            return inside

        geometry = Geometry(low, end, low + 1, last, high + 1)
        return Findings(bad, *wrong_pairs(topology(forest.tree), geometry, judged, answers, limit))

    # "v's left is between u's ends" misses a child that overhangs its parent, and "both of v's
    # ends are" misses siblings that overlap. Both miss a number that two siblings share.
    wrong = (found for found in map(judge, (low, high)) if found.pairs)
    return next(wrong, Findings(bad + misplaced, 0, []))


def _tree(parents: Encoding) -> Tree:
    """A parent column that is no tree leaves nothing to judge against, and is bad input."""
    if len(tree := parents.tree()) > len(parents.table):
        cause = f"the root {shown(tree.ids[-1])} has no row, so nothing is stored for it"
        raise parents.table.context.error(cause)
    return tree


def _unreadable(table: Table, what: str, column: int, readable: Mask) -> list[Fault]:
    texts, why = table.text(column), label_cells.not_an_integer
    return flagged(column, ~readable, lambda row: why(what, texts[row]))


def _said(parents: Encoding, what: str, found: Findings, limit: int) -> tuple[list[Entry], str]:
    """The faults in words, and the verdict."""
    table, entries = parents.table, first_entries(parents, found.bad, limit)
    for u, v, stored in found.pairs:
        (id, above), below = described(parents, u), described(parents, v)[1]
        truth, answer = ("is not", "is") if stored else ("is", "is not")
        cause = f"{above} {truth} an ancestor of {below}, but the {what} say it {answer}"
        line = f"wrong pair: {cause} ({table.row_name(u)} and {table.row_name(v)})"
        entries.append(Entry(u, id, "", cause, line))
    size, bad = counted(len(table), "node"), rows_with(found.bad, len(table)).sum()
    if not entries:
        return entries, f"ok: {size}; the {what} agree with the parent column on every pair"
    counts = f"{found.misjudging:,} with wrong descendants and {bad:,} with a bad row"
    return entries, f"FAILED: of {size}, {counts}"
