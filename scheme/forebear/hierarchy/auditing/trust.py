"""Which columns are judged by the tree, and which of those a repair may overwrite.

A column may be overwritten if a flag names it; if it is one of a known library's set; or if its
heading is usual for its role and its values bear that out. A guess never chooses what to overwrite.
"""

from __future__ import annotations

import enum
from collections.abc import Sequence

from forebear.hierarchy.counts import Counts
from forebear.hierarchy.depths import Depths
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.holding import Derived, Holding
from forebear.hierarchy.levels import Levels
from forebear.hierarchy.nested_sets.ends import NestedSets
from forebear.hierarchy.paths.column import Paths
from forebear.hierarchy.paths.spelling import WEAK
from forebear.storage import headings

# What people assign, or keep as it once was.
_ASSIGNED = {"slug", "url", "alias", "code", "number", "no", "account", "wbs", "outline"}
_ASSIGNED |= {"gliederung", *headings.FORMER_WORDS}
_OF_PEOPLE = {"employee", "emp", "staff", "salary", "pay", "wage", "hire", "hired", "job", "grade"}
_OF_PEOPLE |= {"role", "first", "firstname", "surname", "birth", "age", "father", "mother"}
_SIZES = {"width", "height", "length", "weight", "diameter", "breite", "largeur"}
_PARTS = {"is_leaf", "leaf", "has_children", "has_child", "is_root", "lft", "rgt", "rght"}
# By how many the links that hold must outnumber the broken, for chance to be unlikely.
_LEAD = 6


class Trust(enum.Enum):
    # It may mean something else, so it is never at fault.
    DATA = enum.auto()
    # Its values show that it follows the tree, but only a flag lets a repair overwrite it.
    CHECKED = enum.auto()
    WRITABLE = enum.auto()


def trusts(reference: Holding, columns: Sequence[Derived]) -> dict[Derived, Trust]:
    found = {each: _by_itself(each, reference, columns) for each in columns}
    # Columns that went stale together still agree with each other.
    witnesses = [
        each
        for each in columns
        if isinstance(each, Paths | NestedSets) and found[each] is Trust.WRITABLE
    ]
    for each in columns:
        if found[each] is not Trust.WRITABLE and _is_usual(each):
            vouched = any(_agree(each, other) for other in witnesses if other is not each)
            found[each] = Trust.WRITABLE if vouched else found[each]
    return found


def looks_like_a_hierarchys(heading: str) -> bool:
    return bool(
        headings.is_path(heading)
        or headings.depth_rank(heading)
        or headings.count_rank(heading)
        or headings.numbers_trees(heading)
        or headings.parent_rank(heading) > 2
        or "_".join(headings.words(heading)) in _PARTS
    )


def _by_itself(each: Derived, reference: Holding, columns: Sequence[Derived]) -> Trust:
    if isinstance(each, Holding) and each.is_given:
        return Trust.WRITABLE
    if each.library.leaves(each.heading):
        return Trust.DATA
    if isinstance(each, Paths):
        return _of_paths(each, reference)
    if each.library.maintains(each.heading) and not _is_displaced(each, reference.forest, columns):
        return Trust.WRITABLE
    if isinstance(each, NestedSets):
        return _of_nested_sets(each, reference.forest)
    if isinstance(each, Levels):
        borne_out = each.go_by_depth(reference.forest)
    elif each.is_empty:
        borne_out = _has_nothing_to_lose(each, columns)
    elif isinstance(each, Counts):
        borne_out = _are_counts(each, reference.forest)
    elif isinstance(each, Depths) and _are_depths(each, reference.forest):
        return Trust.CHECKED if _may_fit_by_chance(each, reference.forest) else Trust.WRITABLE
    else:
        borne_out = False
    return Trust.WRITABLE if borne_out else Trust.DATA


def _is_displaced(each: Derived, forest: Forest, columns: Sequence[Derived]) -> bool:
    """A library can be told to keep depths in another column, when its usual heading is taken."""
    if not isinstance(each, Depths):
        return False
    rivals = (other for other in columns if isinstance(other, Depths) and other is not each)
    return any(
        (other.support(forest).reaches(0.66) and not other.is_empty)
        or (_is_a_librarys(other) and not each.is_empty)
        for other in rivals
    )


def _is_a_librarys(depths: Depths) -> bool:
    return depths.library.maintains(depths.heading) or "mptt" in headings.words(depths.heading)


def _is_usual(each: Derived) -> bool:
    """Whether the heading is that of a column which programs work out."""
    if each.library.maintains(each.heading) or not isinstance(each, Holding):
        return True
    if each.library.leaves(each.heading) or isinstance(each, Levels):
        return False
    return each.is_headed and not (isinstance(each, Paths) and _are_codes(each))


def _are_codes(paths: Paths) -> bool:
    """As slugs, and account and outline numbers, are."""
    words, mark = set(headings.words(paths.heading)), paths.spelling.separator
    if words & _ASSIGNED and not (words & {"account"} and paths.steps.source is not None):
        return True
    if paths.steps.source is not None and not paths.is_named:
        return False
    if paths.is_named and paths.steps.source is None and paths.spelling.lead == "/":
        return True  # Addresses, whose steps no other column has.
    return mark in WEAK and not (mark == "." and words & {"path", "ltree", "mpath"})


def _of_paths(paths: Paths, reference: Holding) -> Trust:
    forest, source, usual = reference.forest, paths.steps.source, _is_usual(paths)
    if (not usual and _are_codes(paths)) or paths.run_upward(forest):
        return Trust.DATA
    of_ids = source is not None and source == reference.id_column and not paths.is_named
    kept = paths.library.maintains(paths.heading) and (of_ids or paths.is_numbered)
    if not usual:
        follows = of_ids or (source is not None and paths.steps.inclusive)
        return Trust.CHECKED if follows else Trust.DATA
    if kept or paths.is_empty:
        return Trust.WRITABLE
    if paths.is_named and paths.start_in_several_places(forest):
        return Trust.DATA
    if paths.support(forest).reaches(0.5):
        return Trust.WRITABLE
    lineal = paths.steps.inclusive or "ancest" in paths.heading.lower()
    if of_ids and lineal and not paths.are_addresses:
        return Trust.WRITABLE
    # A tree of these rows, but another one: much has moved, or there are two hierarchies.
    sound = paths.has_steps_above.any() and paths.links.linked and not paths.links.faults
    return Trust.CHECKED if sound else Trust.DATA


def _of_nested_sets(sets: NestedSets, forest: Forest) -> Trust:
    if not sets.is_headed:
        return Trust.CHECKED
    if sets.is_sure or sets.is_empty:
        return Trust.WRITABLE
    sound, follows = sets.links.linked and not sets.links.faults, sets.support(forest).reaches(0.5)
    if sets.compactness > 0.5 and (sound or follows):
        return Trust.WRITABLE
    return Trust.CHECKED if sound and follows else Trust.DATA


def _others_say(each: Derived, words: set[str]) -> bool:
    return any(not words.isdisjoint(headings.words(name)) for name in each.table.names)


def _is_of_people(each: Derived) -> bool:
    """A department has a `manager` too, but its parent column is another."""
    ranks = set(map(headings.parent_rank, each.table.names))
    return max(ranks) in (1, 2) or _others_say(each, _OF_PEOPLE)


def _may_be_a_grade(each: Derived) -> bool:
    """Among staff, a level is mostly one more than the manager's, and need not be."""
    plain = {"depth", "indent", "tree", "node", "org", "organization", "hierarchy", "path"}
    return plain.isdisjoint(headings.words(each.heading)) and _is_of_people(each)


def _has_nothing_to_lose(each: Derived, columns: Sequence[Derived]) -> bool:
    """Unless there is a sign that this empty column is waiting for something else."""
    if isinstance(each, Counts):
        return headings.count_rank(each.heading) > 1
    rivals = [other for other in columns if isinstance(other, Depths) and other is not each]
    if any(other.library.maintains(other.heading) or not other.is_empty for other in rivals):
        return False
    is_a_size = headings.words(each.heading) == ["depth"] and _others_say(each, _SIZES)
    return not is_a_size and not _may_be_a_grade(each)


def _are_depths(depths: Depths, forest: Forest) -> bool:
    if "depth" in headings.words(depths.heading):
        return depths.support(forest).reaches(0.51) or depths.go_by_level(forest)
    # A `level` is as often a grade or a difficulty, and those fit in part by chance.
    return not _may_be_a_grade(depths) and depths.support(forest).reaches(0.66)


def _may_fit_by_chance(depths: Depths, forest: Forest) -> bool:
    """Among a few rows, any small numbers often hold most of the links."""
    if len(headings.words(depths.heading)) > 1 or depths.go_by_level(forest):
        return False
    following, telling = depths.support(forest)
    return following < telling - following + _LEAD and depths.slips(forest) > 1


def _are_counts(counts: Counts, forest: Forest) -> bool:
    support = counts.support(forest)
    if headings.count_rank(counts.heading) < 2 or _is_of_people(counts):
        return support.following > 2 and support.reaches(0.75)
    return support.reaches(0.5) or counts.miss_one_move(forest)


def _agree(each: Derived, witness: Holding) -> bool:
    if not witness.links.linked or witness.links.faults:
        return False
    support = each.support(witness.forest)
    return support.reaches(1) and not each.is_empty
