"""Audit a label table, or nested sets, on every pair of nodes."""

import dataclasses

import numpy as np

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import BadRows, Findings, Mask, bad_rows
from forebear.comparing.labels import audit_labels
from forebear.hierarchy.encodings.base import Encoding
from forebear.hierarchy.nested_pairs import audit_nested_sets
from forebear.hierarchy.report import Entry, Report, bad_row, described, report_of
from forebear.storage import cells, label_cells, label_columns
from forebear.storage.context import counted, shown
from forebear.storage.table import Table


def is_meant_as_labels(table: Table) -> bool:
    """A label table that has lost a column must not pass as a mere list of parents."""
    names = set(table.names)
    if label_columns.VERSION in names or {"label", "codec"} <= names:
        return True
    if not {"id", "parent"} <= names <= set(label_columns.ALL):
        return False
    are_numbers = "label" in names and cells.integers(table.text("label"))[1].all()
    return "codec" in names or bool(are_numbers)


class Pairs:
    """A parent column that is no tree leaves nothing to judge against, and is bad input."""

    def __init__(self, parents: Encoding, limit: int) -> None:
        self._parents, self._table, self._limit = parents, parents.table, limit
        self._tree = parents.tree()
        if len(self._tree) > len(self._table):
            root = shown(self._tree.ids[-1])
            raise self._table.context.error(
                f"the root {root} has no row, so nothing is stored for it"
            )

    def labels(self) -> Report:
        table = self._table
        codecs = arrow.trimmed(table.text("codec")).dictionary_encode()
        numbers = arrow.integers(codecs.indices)
        usual = int((np.bincount(numbers) * cells.filled(codecs.dictionary)).argmax())
        codec = label_cells.stored_codec(codecs.dictionary[usual].as_py(), table.context)
        labels, present, unreadable = self._integers("label", table.names.index("label"))
        foreign = bad_rows(
            present & (numbers != usual),
            lambda row: f"codec is {shown(codecs[row].as_py())}, but the table's is {codec}",
        )
        findings = audit_labels(
            self._tree, codec, labels, present & (numbers == usual), self._node, self._limit
        )
        used = [
            x
            for x, name in enumerate(table.names)
            if name in ("label", "codec", label_columns.VERSION)
        ]
        return self._report(findings, [unreadable, foreign], f"{codec} labels", used)

    def nested_sets(self, left: int, right: int, scope: tuple[int, ...]) -> Report:
        table = self._table
        lefts, has_left, bad_left = self._integers("left", left)
        rights, has_right, bad_right = self._integers("right", right)
        present, bad = has_left & has_right, [bad_left, bad_right]
        if len(scope) == 1:  # Of several columns, some may well be blank.
            blank = ~cells.filled(table.text(scope[0]))
            bad.append(bad_rows(blank, lambda row: "the tree id is blank"))
            present &= ~blank
        trees = cells.groups(map(table.text, scope), len(table))
        findings = audit_nested_sets(
            self._tree, lefts, rights, trees, present, self._node, self._limit
        )
        roots = lefts[self._tree.parents < 0]
        report = self._report(findings, bad, "nested sets", [left, right, *scope])
        if report.ok or scope or len(np.unique(roots)) == len(roots):
            return report
        return dataclasses.replace(
            report, advice="if each tree is numbered on its own, give --tree-id"
        )

    def _integers(self, what: str, column: int) -> tuple[Words, Mask, BadRows]:
        (values, valid), texts = self._table.integers(column), self._table.text(column)
        why = label_cells.not_an_integer
        return values, valid, bad_rows(~valid, lambda row: why(what, texts[row]))

    def _node(self, row: int) -> str:
        return described(self._parents, int(row))[1]

    def _report(
        self, findings: Findings, unread: list[BadRows], what: str, used: list[int]
    ) -> Report:
        parents, place, bad = self._parents, self._table.row_name, [*unread, *findings.bad]
        faults = [(int(row), each.reason) for each in bad for row in each.rows[: self._limit]]
        entries = [
            bad_row(parents, row, "", reason(row))
            for row, reason in sorted(faults, key=lambda fault: fault[0])[: self._limit]
        ]
        for u, v, stored in findings.pairs:
            cause = (
                f"{self._node(u)} {'is not' if stored else 'is'} an ancestor of "
                f"{self._node(v)}, but the {what} say {'it is' if stored else 'it is not'}"
            )
            line = f"wrong pair: {cause} ({place(u)} and {place(v)})"
            entries.append(Entry(u, described(parents, u)[0], "", cause, line))
        size = counted(len(self._tree), "node")
        rows = len(np.unique(np.concatenate([each.rows for each in bad])))
        verdict = (
            f"FAILED: of {size}, {findings.misjudging:,} with wrong descendants and {rows:,} with "
            "a bad row"
            if entries
            else f"ok: {size}; the {what} agree with the parent column on every pair"
        )
        return report_of(self._table, parents.spec, {*parents.columns, *used}, entries, verdict)
