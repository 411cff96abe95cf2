"""A column that counts each row's children, or its descendants."""

from __future__ import annotations

from forebear.arrays import Words
from forebear.comparing.findings import Mask
from forebear.hierarchy.encodings.base import Edits, Encoding, mostly
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.spec import Role, Spec
from forebear.storage import cells
from forebear.storage.table import Table


def variants(table: Table, spec: Spec, role: Role, known: Forest | None) -> list[Counts]:
    heading = table.names[role.columns[0]].lower()
    kinds = ("descendants", "subtree") if "descendant" in heading else ("children", "descendants")
    declared = spec.allowed(role, "children", "descendants", "subtree")
    found = [Counts(table, spec, role, kind) for kind in (declared if len(declared) < 3 else kinds)]
    return found[:1] if "direct" in heading or (known and found[0].adds_up(known)) else found


class Counts(Encoding):
    noun, singular = "counts", "a count"

    def __init__(self, table: Table, spec: Spec, role: Role, kind: str) -> None:
        super().__init__(table, spec, role)
        self.convention = (kind,)
        self._values = table.integers(role.columns[0])[0]

    def _counts(self, forest: Forest) -> Words:
        if self.convention == ("children",):
            return forest.children
        return forest.sizes - (self.convention == ("descendants",))

    def adds_up(self, forest: Forest) -> bool:
        """Whether it counts children, and has their total, which a move does not change."""
        return self.convention == ("children",) and self._values.sum() == forest.children.sum() > 0

    def holds(self, forest: Forest) -> Mask:
        right: Mask = self._values == self._counts(forest)
        return right

    def is_likely(self, forest: Forest) -> bool:
        """Any count of anything is often 0, so a leaf's 0 is no evidence."""
        telling = forest.attached & (~self.unset | (forest.children > 0))
        return mostly(self.holds(forest) & ~self.unset, telling) or self.adds_up(forest)

    def rebuilt(self, forest: Forest) -> Edits:
        column, counts = self.columns[0], self._counts(forest)
        stored = self.table.text(column)
        blank = cells.is_null(stored)
        # Some tables leave a leaf's count blank.
        kept = blank & (counts == 0) & (not mostly(~blank, counts == 0) and not blank.all())
        return Edits({column: cells.where(kept, stored, self.renumbered(column, counts))})
