"""Steps that number a node among its siblings, as in 1.2.3 or 000100020003."""

import string

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forebear import arrow
from forebear.arrays import Mask, Words
from forebear.comparing.findings import earlier_holders
from forebear.hierarchy.forest import Forest, sums_before
from forebear.storage import cells

# hierarchyid puts a node between 1 and 2 as 1.1, and before 0 as -1.
_SPLIT_STEP = r"^-?\d{1,15}(\.-?\d+)*$"
_SIGNIFICANT = 10  # So many digits in base 62 fit a word.


def are_numbers(steps: pa.Array) -> Mask:
    return arrow.matching(steps, _SPLIT_STEP)


class Numbering:
    """`width` is 0 for decimal steps between separators."""

    def __init__(self, steps: pa.Array, width: int, *, lettered: bool) -> None:
        self._width = width
        if not width:
            padded = arrow.take(steps, np.flatnonzero(arrow.matching(steps, r"^0\d")))
            self._padding = len(cells.commonest(padded))
            return
        # The alphabet is whatever kinds of character the steps use, in the order of ASCII.
        kinds = (string.digits, string.ascii_uppercase, string.ascii_lowercase)
        counts = np.bincount(self._letters(steps)[0].ravel(), minlength=256)
        seen = [bool(counts[list(kind.encode())].any()) for kind in kinds]
        if lettered or not any(seen):
            seen = [True, lettered or seen[1], seen[2] and not lettered]
        digits = "".join(kind for kind, used in zip(kinds, seen, strict=True) if used)
        self._alphabet = np.frombuffer(digits.encode(), np.uint8)

    def _letters(self, steps: pa.Array) -> tuple[NDArray[np.uint8], Mask]:
        """A row of letters for each step that has the right width, and which those are."""
        whole = arrow.flags(pc.ascii_is_alnum(steps)) & (arrow.lengths(steps) == self._width)
        text = arrow.take(steps, np.flatnonzero(whole)).buffers()[2]
        letters = np.frombuffer(text, np.uint8, int(whole.sum()) * self._width)
        return letters.reshape(-1, self._width), whole

    def values(self, steps: pa.Array) -> tuple[Words, Mask]:
        """Their places among siblings, and which are steps at all."""
        if not self._width:
            values, valid = cells.integers(steps)
            if len(odd := np.flatnonzero(~valid)):
                texts = arrow.take(steps, odd)
                valid[odd] = are_numbers(texts)
                values = values.copy()
                values[odd] = cells.integers(pc.replace_substring_regex(texts, r"\..*", ""))[0]
            return values, valid
        letters, valid = self._letters(steps)
        rows = np.flatnonzero(valid)
        worth = np.full(256, -1)
        worth[self._alphabet] = np.arange(len(self._alphabet))
        values = np.zeros(len(steps), np.int64)
        for place in range(max(0, self._width - _SIGNIFICANT), self._width):
            digits = worth[letters[:, place]]
            values[rows] = values[rows] * len(self._alphabet) + digits
            valid[rows] &= digits >= 0
        return values, valid

    def renumbered(self, own: pa.Array, forest: Forest, moved: Mask, top: int) -> pa.Array:
        """A node keeps its number unless a sibling has it; then it goes after the others."""
        parents = forest.parents
        values, valid = self.values(own)
        # An outline's numbers should not jump. But numbers that never repeat are ids, and stay.
        if not self._width and len(np.unique(values[valid])) < valid.sum():
            valid = valid & ~moved
        keys = (parents + 1) * len(forest) + cells.codes(own)
        if valid.all() and earlier_holders(keys, valid).max() < 0:
            return own
        order = np.lexsort((values, 4 * parents + 2 * moved + ~valid))
        kept = np.zeros_like(valid)
        kept[order] = valid[order] & (earlier_holders(keys[order], valid[order]) < 0)
        kept |= ~forest.attached
        rows = order[~kept[order] & (order != top)]
        if not len(rows):
            return own
        highest = np.zeros(len(forest) + 1, np.int64)
        np.maximum.at(highest, parents[kept & valid], values[kept & valid])
        fresh = highest[parents[rows]] + 1 + sums_before(parents[rows], np.ones_like(rows))
        fits = fresh < self._limit
        return cells.replaced(own, rows, cells.where(fits, self._steps(fresh), ""))

    @property
    def _limit(self) -> int:
        """Every step's number is below this."""
        return len(self._alphabet) ** min(self._width, _SIGNIFICANT) if self._width else 10**15

    def _steps(self, values: Words) -> pa.Array:
        if not self._width:
            return pc.utf8_lpad(cells.numerals(values), self._padding, "0")
        letters = np.empty((len(values), self._width), np.uint8)
        for place in reversed(range(self._width)):
            values, digits = np.divmod(values, len(self._alphabet))
            letters[:, place] = self._alphabet[digits]
        return arrow.from_offsets(np.arange(len(values) + 1) * self._width, letters.ravel())
