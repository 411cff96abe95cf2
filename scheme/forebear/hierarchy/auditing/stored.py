"""Audit a label table, or nested sets, on every pair of nodes."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import BadRows, Findings, Mask, bad_rows
from forebear.comparing.labels import audit_labels
from forebear.hierarchy.auditing.nested_pairs import audit_nested_sets
from forebear.hierarchy.auditing.report import Entry, Report
from forebear.hierarchy.nested_sets.scope import numbered
from forebear.hierarchy.parent import Parents
from forebear.storage import label_cells
from forebear.storage.context import counted, shown
from forebear.tree import id_column, name_column


class Auditor:
    """A parent column that is no tree leaves nothing to judge against, and is bad input."""

    def __init__(self, parents: Parents, limit: int) -> None:
        columns = parents.table
        self._columns, self._limit = columns, limit
        columns.context.announce()
        self._tree = parents.tree()
        if not columns.is_label_table:  # That leaves no choice of columns to tell the user about.
            columns.context.announce()
        if len(self._tree) > len(columns):
            root = shown(id_column(self._tree)[-1].as_py())
            raise columns.context.error(f"the root {root} has no row, so nothing is stored for it")

    def labels(self) -> Report:
        codecs = arrow.trimmed(self._columns.text("codec")).dictionary_encode()
        numbers = arrow.integers(codecs.indices)
        votes = np.bincount(numbers) * (arrow.lengths(codecs.dictionary) > 0)
        usual = int(votes.argmax())
        codec = label_cells.stored_codec(codecs.dictionary[usual].as_py(), self._columns.context)
        labels, present, unreadable = self._integers("label", self._columns.text("label"))
        foreign = bad_rows(
            present & (numbers != usual),
            lambda row: f"codec is {shown(codecs[row].as_py())}, but the table's is {codec}",
        )
        findings = audit_labels(
            self._tree, codec, labels, present & (numbers == usual), self._node, self._limit
        )
        return self._report(findings, [unreadable, foreign], f"{codec} labels")

    def nested_sets(self, left: str, right: str, tree_id: str | None) -> Report:
        find, text = self._columns.find, self._columns.text
        if find(left, "--left") == find(right, "--right"):
            raise self._columns.context.error("--left and --right name the same column")
        lefts, has_left, bad_left = self._integers("left", text(left))
        rights, has_right, bad_right = self._integers("right", text(right))
        present, bad = has_left & has_right, [bad_left, bad_right]
        scope = () if tree_id is None else self._columns.find_all(tree_id, "--tree-id")
        trees = numbered(self._columns, scope)
        if len(scope) == 1:  # Of several columns, some may well be blank.
            blank = arrow.lengths(text(scope[0])) == 0
            bad.append(bad_rows(blank, lambda row: "the tree id is blank"))
            present &= ~blank
        findings = audit_nested_sets(
            self._tree, lefts, rights, trees, present, self._node, self._limit
        )
        report = self._report(findings, bad, "nested sets")
        roots = lefts[self._tree.parents < 0]
        if not report.ok and tree_id is None and len(np.unique(roots)) < len(roots):
            report.closing.append("if each tree is numbered on its own, give --tree-id")
        return report

    @staticmethod
    def _integers(what: str, texts: pa.Array) -> tuple[Words, Mask, BadRows]:
        values, valid = label_cells.integers(texts)
        return (
            values,
            valid,
            bad_rows(~valid, lambda row: label_cells.not_an_integer(what, texts[row])),
        )

    def _node(self, row: int) -> str:
        names = name_column(self._tree)
        name = "" if names is None else names[row].as_py()
        return shown(id_column(self._tree)[row].as_py()) + (f" ({shown(name)})" if name else "")

    def _report(self, findings: Findings, unreadable: list[BadRows], what: str) -> Report:
        bad, count = [*unreadable, *findings.bad], len(self._tree)
        rows = np.unique(np.concatenate([each.rows for each in bad]))
        if not len(rows) and not findings.misjudging:
            verdict = f"the {what} agree with the parent column on every pair"
            return Report([], [f"ok: {counted(count, 'node')}; {verdict}"], ok=True)
        place, ids = self._columns.row_name, id_column(self._tree)
        faults = [(int(row), each.reason) for each in bad for row in each.rows[: self._limit]]
        entries = [
            Entry.of_row(row, ids[row].as_py(), "", place(row), self._node(row), reason(row))
            for row, reason in sorted(faults, key=lambda fault: fault[0])[: self._limit]
        ]
        for u, v, stored in findings.pairs:
            cause = (
                f"{self._node(u)} {'is not' if stored else 'is'} an ancestor of "
                f"{self._node(v)}, but the {what} say {'it is' if stored else 'it is not'}"
            )
            line = f"wrong pair: {cause} ({place(u)} and {place(v)})"
            entries.append(Entry(u, ids[u].as_py(), "", cause, line))
        verdict = (
            f"FAILED: of {counted(count, 'node')}, {findings.misjudging:,} with wrong "
            f"descendants and {len(rows):,} with a bad row"
        )
        return Report(entries, [verdict], ok=False)
