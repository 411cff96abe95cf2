"""How a path is written: what splits its steps, and what stands around them."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.hierarchy.forest import Forest
from forebear.storage import cells
from forebear.storage.context import Context
from forebear.storage.path_lists import evidence

# The first of equals wins, so each comes before those that it holds.
_SPACED = (" > ", " >> ", " -> ", " / ", " » ", " › ", " → ", " | ", " :: ", " : ", "; ")
_PLAIN = (*_SPACED, "::", "/", "\\", ";", "|", ":", ">>", "->", ">")
# These are punctuation more often than not.
WEAK = (", ", ",", ".", " - ", "-", "_", "~", "#")
_LISTS = (('["', '"]'), ("['", "']"), ('{"', '"}'), ("[", "],"), ("[", "]"), ("{", "}"))
_QUOTED_COMMAS = ('","', '", "', "','", "', '", "],[")
_WIDEST_STEP = 36


@dataclass(frozen=True)
class Spelling:
    """A path is its `body` between `lead` and `trail`. Steps are split, or of one width."""

    separator: str = ""
    width: int = 0
    lead: str = ""
    trail: str = ""
    # Outline numbers may be filled out with zeros to this many steps, as 1.0 is.
    least_steps: int = 0
    # Whether steps of one width were taken for a number, and so have no zeros in front.
    bare: bool = False
    # Whether a path of one step may be written 7.0, as pandas does in a column that has blanks.
    floating: bool = False
    # Whether 0 is the path of no steps, above 1 and 2.
    summary: bool = False
    # Whether it runs from the node up to its root. A body always runs downward.
    upward: bool = False
    # Whether no cell shows the separator.
    is_assumed: bool = False
    # Whether no other kind of cell is written so.
    is_unmistakable: bool = False

    @property
    def is_exact(self) -> bool:
        """Whether a path can be written in just one way."""
        return not self.floating

    def bodies(self, paths: pa.Array) -> pa.Array:
        if (null := cells.is_null(paths)).any():
            paths = cells.where(null, "", paths)
        if self.summary:
            paths = cells.where(cells.equal(paths, "0"), "", paths)
        if self.floating:
            paths = cells.without_point_zero(paths)
        if self.bare:
            zeros = arrow.from_numpy(-arrow.lengths(paths) % self.width)
            paths = cells.joined(pc.binary_repeat(cells.scalar("0"), zeros), paths)
        if self.lead:
            paths = pc.utf8_ltrim(paths, self.lead + self.trail)
        if self.trail:
            paths = pc.utf8_rtrim(paths, self.trail)
        if self.least_steps:
            paths = pc.replace_substring_regex(paths, pattern=r"(\.0+)+$", replacement="")
        # Spaces are typed unevenly; but where " > " is usual, a bare ">" is part of a name.
        if self.separator in (">", ";", "; ", "|", ":"):
            uneven = f" *{re.escape(self.separator[0])} *"
            paths = pc.replace_substring_regex(paths, uneven, self.separator)
        return self._turned(paths)

    def _turned(self, bodies: pa.Array) -> pa.Array:
        if not self.upward:
            return bodies
        steps = pc.split_pattern(bodies, self.separator)
        bounds = arrow.integers(steps.offsets)
        places = np.repeat(bounds[:-1] + bounds[1:] - 1, np.diff(bounds)) - np.arange(bounds[-1])
        turned = type(steps).from_arrays(steps.offsets, arrow.take(steps.values, places))
        return pc.binary_join(turned, cells.scalar(self.separator))

    def written(self, bodies: pa.Array) -> pa.Array:
        bodies = self._turned(bodies)
        if self.bare:
            return pc.utf8_ltrim(bodies, "0")
        for steps in range(1, self.least_steps):
            short = arrow.integers(pc.count_substring(bodies, ".")) < steps
            bodies = cells.where(short, cells.joined(bodies, ".0"), bodies)
        return cells.joined(self.lead, bodies, self.trail) if self.lead or self.trail else bodies

    def split(self, bodies: pa.Array) -> tuple[pa.Array, pa.Array]:
        """All but the last step, and the last."""
        if self.width:
            cut = pc.utf8_slice_codeunits
            return cut(bodies, 0, -self.width), cut(bodies, -self.width, 2**31)
        parts = pc.split_pattern(bodies, self.separator, max_splits=1, reverse=True)
        bounds = arrow.integers(parts.offsets)
        above, last = (arrow.take(parts.values, at) for at in (bounds[:-1], bounds[1:] - 1))
        return cells.where(np.diff(bounds) > 1, above, ""), last

    def joined(self, above: pa.Array, steps: pa.Array) -> pa.Array:
        marks = cells.where(cells.filled(above), self.separator, "")
        return cells.joined(above, marks, steps)


def split_by(separator: str, paths: Sequence[str]) -> Spelling:
    """With whatever most of those paths start and end with."""
    paths = [path for path in paths if path not in ("[]", "{}")]

    def most(flags: list[bool]) -> bool:
        return 2 * sum(flags) > len(flags)

    for lead, trail in _LISTS:
        if most([path.startswith(lead) and path.endswith(trail) for path in paths]):
            return Spelling(separator, lead=lead, trail=trail)
    mark = separator.strip() or separator
    lead = mark * most([path.startswith(mark) for path in paths])
    trail = mark * most([path.endswith(mark) for path in paths])
    found = Spelling(separator, lead=lead, trail=trail)
    if separator == "." and most([bool(re.fullmatch(r"\d+(\.\d+)+", path)) for path in paths]):
        zeros = [path for path in paths if re.fullmatch(r"[1-9]\d*(\.0+)+", path)]
        if zeros and not any(path.partition(".")[0] in paths for path in zeros):
            return dataclasses.replace(found, least_steps=zeros[0].count(".") + 1)
    return found


def separated(paths: Sequence[str]) -> Spelling | None:
    """The separator that best makes a hierarchy of those paths, if any occurs in them."""
    around = split_by(",", paths)
    listed = (around.lead, around.trail) in _LISTS
    bare = [path.strip(around.lead + around.trail) for path in paths] if listed else paths
    text = "\n".join(bare)

    def score(separator: str) -> float:
        sharing, extending = evidence(bare, separator)
        extending = max(extending, evidence([path[::-1] for path in bare], separator[::-1])[1])
        return 2 * extending + (sharing + 0.5) / (4 if separator in WEAK else 1)

    doubled = () if "/" in text.replace("//", "") else ("//",)
    marks = (*_QUOTED_COMMAS, ", ", ",") if listed else (*doubled, *_PLAIN, *WEAK)
    if present := [mark for mark in marks if mark in text]:
        return split_by(max(present, key=score), paths)
    quote = around.lead[1:]
    separator = "],[" if around.trail == "]," else f"{quote},{quote}"
    return dataclasses.replace(around, separator=separator) if listed else None


def fixed(paths: Sequence[str], usual: int = 0) -> Spelling | None:
    """The width of step that best makes a hierarchy of those paths, if one does."""
    known = {path for path in paths if path.isascii() and path.isalnum()}
    if 2 * len(known) <= len(paths):
        return None

    def score(width: int) -> tuple[int, int]:
        whole = [path for path in known if len(path) % width == 0]
        extending = sum(path[:-width] in known for path in whole)
        return extending + sum(len(path) == width for path in whole), extending

    widths = sorted({len(path) for path in known if len(path) <= _WIDEST_STEP})[:4]
    widths += [usual] if usual and widths else []
    return Spelling(width=max(widths, key=score)) if widths else None


def have_lost_zeros(paths: Sequence[str]) -> bool:
    """As pandas and spreadsheets turn django-treebeard's 00010002 into 10002."""
    numbers = all(re.fullmatch(r"[1-9]\d*", path) for path in paths)
    return numbers and any(re.fullmatch(r"\d{1,3}(000\d)+", path) for path in paths)


def paths_above(forest: Forest, steps: pa.Array, separator: str, context: Context) -> pa.Array:
    """The path of each row's parent, from every row's own step."""
    present = cells.filled(steps)
    follows = forest.summed_down(present) > present
    sizes = forest.summed_down(arrow.lengths(steps) + follows * len(separator.encode()))
    if sizes.sum() > context.options.max_bytes:
        raise context.too_large("its paths are together")
    # Only rows with children need a path. One more, which is empty, stands above every root.
    rows = np.flatnonzero(forest.children)
    places = np.append(np.cumsum(forest.children > 0) - 1, len(rows))[forest.parents]
    own, above = arrow.take(steps, rows), np.append(places[rows], len(rows))
    own = cells.where(follows[rows], cells.joined(separator, own), own)
    paths = pa.concat_arrays([own, arrow.from_strings([""])])
    while above.min() < len(rows):  # Each round doubles the steps that a path has.
        paths, above = cells.joined(arrow.take(paths, above), paths), above[above]
    return arrow.take(paths, places)
