"""Find every way in which a table holds its hierarchy, and choose the one to believe."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from forebear import arrow
from forebear.arrays import Words
from forebear.errors import ForebearError
from forebear.hierarchy import closure, counts, depths, levels, nested_sets, parent, paths
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.guessing import is_borne_out_by_depths
from forebear.hierarchy.holding import Derived, Holding
from forebear.hierarchy.parent import Parents
from forebear.hierarchy.paths import prefixes
from forebear.storage import cells, headings
from forebear.storage.context import LimitError, counted
from forebear.storage.table import Table
from forebear.tree import Tree


def tree_of(table: Table) -> Tree:
    """One node for each row, in order, and then any that the rows imply."""
    options = table.context.options
    if options.names_a_way and not options.parent:
        with naming_prefixes(table) if not options.step else contextlib.nullcontext():
            return _agreed(_given(table)).tree()
    if (named := _named(table)) is None:
        with naming_prefixes(table):
            return _agreed(_unnamed(table)).tree()
    if isinstance(named, Parents) and named.rank < 5:
        return _against_the_others(named).tree()
    return named.tree()


@contextlib.contextmanager
def naming_prefixes(table: Table) -> Iterator[None]:
    """A refusal that `--step prefix` would cure says so."""
    try:
        yield
    except ForebearError as error:
        if not isinstance(error, LimitError) and (found := prefixes.likely(table)) is not None:
            error.args = (f"{error}; if a code's parent is its longest prefix, give {found.flags}",)
        raise


def reference(table: Table) -> Holding:
    """What an audit judges by: the parent column if there is one, even if it is broken."""
    if (named := _named(table)) is not None:
        return named
    options = table.context.options
    if options.path or options.left or options.levels:
        return _given(table)[0]
    found = min(_unnamed(table), key=lambda each: (not each.is_headed, bool(each.links.faults)))
    if found.stands_alone and not isinstance(found, Parents | closure.Closure):
        # Parents under a heading that does not say so matter once they differ.
        parents = parent.beside(found)
        if parents is not None and (parents.links.parents != found.links.parents).any():
            return parents
    return found


def parent_column(table: Table) -> Parents | None:
    """By its heading or else, if that is credible, by its values."""
    with contextlib.suppress(parent.NoHierarchyError):
        return parent.find(table) or parent.guess(table)
    return None


def fuller_than(holding: Holding) -> Holding | None:
    """Another way that has the links which a parent column, all but empty, has lost."""
    if not isinstance(holding, Parents) or holding.rank == 5 or holding.links.faults:
        return None
    if holding.rank > 2 and 2 * holding.links.linked >= len(holding.table):
        return None
    with _unheard(holding.table):
        chosen = _against_the_others(holding)
    return None if chosen is holding else chosen


def derived(holding: Holding) -> list[Derived]:
    """The other columns that might follow from that one."""
    if isinstance(holding, closure.Closure):
        return []
    table = holding.table
    found: list[Derived] = [*_structural(table, holding.forest, by_values=True)]
    found += [*depths.find(table), *counts.find(table)]
    return [
        each
        for each in found
        # Codes may be the ids that a parent column refers to; they are never rewritten.
        if set(each.columns).isdisjoint(holding.columns)
        or (isinstance(each, prefixes.Prefixes) and isinstance(holding, Parents))
    ]


def _structural(table: Table, known: Forest | None, *, by_values: bool) -> Iterator[Holding]:
    yield from paths.find(table, known, by_values=by_values)
    yield from nested_sets.find(table, known, by_values=by_values)
    yield from levels.find(table, known, by_values=by_values)


def _given(table: Table) -> list[Holding]:
    options = table.context.options
    found: list[Holding] = list(closure.find(table))
    if options.path:
        found += paths.find(table, None, by_values=False)
    if options.left or options.tree_id:
        found += nested_sets.find(table, None, by_values=False)
    if options.levels:
        found += levels.find(table, None, by_values=False)
    return found or list(depths.find_outline(table))


def _named(table: Table) -> Holding | None:
    """The closure table or the parent column that headings or flags name."""
    for pairs in closure.find(table):
        return pairs
    found = parent.find(table)
    if found is None or found.rank == 5:
        return found
    if isinstance(found.outcome, Tree):
        return found
    for pairs in closure.find_by_values(table):
        return pairs
    # Odoo's `parent_path` is no parent column, and `manager_id` may point to another table.
    for other in _structural(table.quietly(), None, by_values=True):
        same_column = found.pair.parent in other.columns
        agrees = found.links.linked and other.links.agreement(found.forest) >= 0.5
        foreign = found.rank < 3 and not agrees
        if (
            (same_column or foreign)
            and other.links.linked
            and other.links.faulty < found.links.faulty
        ):
            return None
    return found


def _unnamed(table: Table) -> list[Holding]:
    """Each is tried only if the table holds its hierarchy in none of the ways before it."""
    structural = list(_structural(table, None, by_values=True))
    found = [each for each in structural if not each.rows_are_not_nodes]
    if found := found or list(closure.find_by_values(table)):
        return found
    found += depths.find_outline(table)
    if found:
        # The rows may be in outline order by chance; a column that gives those depths is none.
        guessed = parent_column(table)
        return [guessed] if guessed and is_borne_out_by_depths(table, guessed.targets) else found
    # What is left may be no more than each row's category, or the name of its picture.
    mentions = [each for each in structural if not _are_attributes(each)]
    try:
        if (guessed := parent.guess(table)) is not None:
            return [guessed]
    except parent.NoHierarchyError:
        if not mentions:
            raise
    if mentions:
        return mentions
    for each in structural:
        raise parent.undecided(table, f"the {each} look like a property of each row")
    raise parent.undecided(table, "no heading says so, and no values show it")


def _are_attributes(holding: Holding) -> bool:
    """Whether the rows are records of something else: they refer to other tables, or to files."""
    table = holding.table
    keys = [
        column
        for column, name in enumerate(table.names)
        if "id" in headings.words(name) and column not in holding.columns and table.is_text(column)
    ]
    if len(keys) > 1 and not all(cells.are_distinct(table.text(column)) for column in keys):
        return True
    files = arrow.matching(table.text(holding.columns[0])[:256], r"[/\\].*\.\w{1,4}$").mean() > 0.5
    return bool(files and keys and len(table.names) > 2)


def _agreed(found: list[Holding]) -> Holding:
    """The first that is sound, if no other gives another tree."""
    if len(found) == 1:
        return found[0]
    sound = [each for each in found if not each.links.faults]
    trees: dict[Holding, Words] = {each: each.links.parents for each in sound}
    # A list of leaves' paths has orphans on every row, and is a tree all the same.
    for each in () if sound else found:
        with contextlib.suppress(ForebearError), _unheard(each.table):
            trees[each] = each.tree().parents.astype(np.int64)
    first, *others = trees or found[:1]
    for other in others:
        if not np.array_equal(trees[first], trees[other]):
            raise parent.ambiguous(first, other)
    for other in found:
        if sound and other.links.faults and other.links.linked:
            first.table.context.warn(f"the {other} have faults, which `forebear audit` lists")
    return first


@contextlib.contextmanager
def _unheard(table: Table) -> Iterator[None]:
    """A trial, whose notices nobody will see."""
    notices = table.context.notices
    before = len(notices)
    try:
        yield
    finally:
        del notices[before:]


def _against_the_others(parents: Parents) -> Holding:
    """The parent column, unless it is all but empty. If other columns differ, say so."""
    table, tree = parents.table, parents.outcome
    if not isinstance(tree, Tree) or parents.implies_a_root:
        return parents
    sparse = 2 * np.count_nonzero(tree.parents < 0) > len(tree)
    others: list[Holding] = []
    with contextlib.suppress(ForebearError):  # A fault in a column that is not needed.
        others += _structural(table, None, by_values=bool(sparse))
        others += depths.find_outline(table) if sparse and not others else ()
    for other in others:
        if other.links.faults or parents.pair.parent in other.columns:
            continue
        if (chosen := parent.fuller(parents, other, equals=True)) is not parents:
            return chosen
        if parents.rank < 3 and other.links.linked and other.links.agreement(parents.forest) < 0.5:
            raise parent.ambiguous(parents, other)
        differing = np.count_nonzero(other.links.parents != tree.parents)
        if differing and other.links.linked <= parents.links.linked:
            table.context.warn(
                f"the {other} give another parent to {counted(int(differing), 'row')}; "
                "`forebear audit` lists them"
            )
    return parents
