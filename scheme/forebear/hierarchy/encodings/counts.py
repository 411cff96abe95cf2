"""A column that counts each row's children, or its descendants."""

from __future__ import annotations

from forebear.arrays import Mask, Words
from forebear.hierarchy.encodings.base import Edits, Encoding, mostly
from forebear.hierarchy.forest import Forest
from forebear.storage import cells


class Counts(Encoding):
    noun, singular = "counts", "a count"

    def prepare(self) -> None:
        self._values = self.table.integers(self.column)[0]

    def variants(self) -> list[Counts]:
        heading = self.table.names[self.column].lower()
        kinds = self.spec.allowed(self.role, "children", "descendants", "subtree")
        if len(kinds) == 3:
            kinds = kinds[1:] if "descendant" in heading else kinds[:2]
        found = [self.under(kind) for kind in kinds]
        is_settled = "direct" in heading or (self.known and found[0].adds_up(self.known))
        return found[:1] if is_settled else found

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
        counts, blank = self._counts(forest), cells.is_null(self.text)
        # Some tables leave a leaf's count blank.
        kept = blank & (counts == 0) & (not mostly(~blank, counts == 0) and not blank.all())
        right = self.renumbered(self.column, counts)
        return Edits({self.column: cells.where(kept, self.text, right)})
