"""Judge every column that follows from a table's tree: it is checked, in doubt, or left alone."""

import itertools
from collections.abc import Sequence

import numpy as np

from forebear.errors import QuestionError
from forebear.hierarchy import suggestions
from forebear.hierarchy.encodings import variants
from forebear.hierarchy.encodings.base import Encoding, rows_with
from forebear.hierarchy.reading import reference_of
from forebear.hierarchy.recognition import recognise
from forebear.hierarchy.spec import NoHierarchyError, Origin, ask, merged
from forebear.storage.context import shown
from forebear.storage.table import Table


class Inspection:
    """`reference` holds the tree, and `checked` are the encodings that are judged by it.

    `doubts` stop an audit that finds no fault, and a repair. `dilemmas` stop only a repair.
    """

    def __init__(self, table: Table) -> None:
        self.table, self.spec = table, recognise(table)
        self.reference = reference = reference_of(table, self.spec)
        self._require_a_tree()
        self.forest = forest = reference.forest
        self.checked: list[Encoding] = []
        self.doubts: list[QuestionError] = []
        self.dilemmas: list[QuestionError] = []
        # Nested sets that give a tree may still break their library's rules for numbering it.
        if reference.has_rules_of_its_own and not reference.links.faults:
            self.checked.append(reference)
        doubtful = []
        # Paths and nested sets come first, since they may vouch for depths and counts.
        for role in sorted(self.spec.roles[1:], key=lambda x: x.kind in ("depth", "child_count")):
            if not (found := variants(table, self.spec, role, forest)):
                continue
            best, *rivals = self._likeliest(found)
            if rivals and not best.faults(forest):
                self.doubts.append(self._which_convention([best, *rivals]))
            elif not self._is_checked(best):
                doubtful += [best] if best.is_likely(forest) or self.has_lost_links_of(best) else []
            elif best.faults(forest) and (question := suggestions.about_scope(best, forest)):
                self.doubts.append(question)
            else:
                self.checked.append(best)
                self.dilemmas += [self._which_convention([best, *rivals])] if rivals else []
        self.doubts += [self._role_or_data(doubtful)] if doubtful else []
        self.own_faults = [*reference.links.faults, *reference.id_faults()]
        self.derived_faults = [fault for each in self.checked for fault in each.faults(forest)]
        self.own_faults += reference.disputed_roots(rows_with(self.derived_faults, len(table)))
        # Orphans and cycles come first: they are the cause of much else, and stop a repair.
        self.faults = [*self.own_faults, *self.derived_faults]

    def _require_a_tree(self) -> None:
        reference, table = self.reference, self.table
        reference.require_one_forest()
        if reference.only_mentions_nodes:
            raise NoHierarchyError(
                f"{table.context.source}: there is nothing to check: the {reference} name "
                "ancestors that have no rows, or repeat, and no other column holds the hierarchy"
            )
        if not reference.links.faults:
            return
        if question := suggestions.about_scope(reference):
            raise question
        if reference.role.origin is Origin.FLAG:
            return
        # A number is more likely the id of a root that has been deleted.
        if (top := reference.missing_top) and not top.isdigit() and top != self.spec.root:
            doubt = f"no row is {shown(top)}. Does it mark the roots, or is that row missing?"
            raise ask(table, doubt, {"root": top}, reference.keywords)
        is_all_lost = not reference.links.linked and reference.links.faulty > 2 and not top
        if is_all_lost and reference.role.kind == "parent":
            doubt = f"no cell of the {reference} is an id in {table.heading(reference.columns[0])}"
            raise ask(table, f"{doubt}. Are those the right columns?", reference.keywords)

    def _is_checked(self, each: Encoding) -> bool:
        forest = self.forest
        if each.faults(forest):
            return each.is_certain(forest) or self._went_stale_with_another(each)
        return each.is_certain(forest) or each.is_likely(forest)

    @property
    def _witnesses(self) -> list[Encoding]:
        """Stale paths and nested sets, which show the tree as it was."""
        return [each for each in self.stale if each.can_hold_a_tree and not each.unset.all()]

    def _went_stale_with_another(self, each: Encoding) -> bool:
        """Whether it is wrong only where it follows the old tree, or in just the same rows."""
        if each.role.origin < Origin.HEADING:
            return False
        count = len(self.table)
        wrong = rows_with(each.faults(self.forest), count)
        for witness in self._witnesses if wrong.any() and not each.unset.all() else ():
            stale, old = rows_with(witness.faults(self.forest), count), witness.forest
            was_right = old.attached & ~rows_with(each.faults(old), count)
            if (was_right | (stale & each.unset))[wrong].all() and (was_right & ~each.unset).any():
                return True
            if np.array_equal(wrong, stale) and not wrong.all() and each.is_likely(self.forest):
                return True
        return False

    def _likeliest(self, found: Sequence[Encoding]) -> list[Encoding]:
        """The convention that explains the column best, and any that do about as well."""
        forest, count = self.forest, len(self.table)
        if len(found) == 1 or (found[0].unset.all() and found[0].faults(forest)):
            return [found[0]]
        # Under a new root, or with none, stale depths are right by another first depth.
        if found[0].shifts_with_the_top and any(
            rows_with(each.faults(forest), count)[forest.attached].all() for each in self._witnesses
        ):
            found = [each for each in found if each.convention]
            stale = [each for each in found if self._went_stale_with_another(each)] or found
            return [each for each in found if each in stale or not each.faults(forest)]
        for each in found:
            if not each.faults(forest):
                return [each, found[found.index(each) - 1]] if each.must_be_declared else [each]
        found = [each for each in found if self._went_stale_with_another(each)] or found
        held = {each: each.holds(forest) & forest.attached for each in found}
        best = max(found, key=lambda each: held[each].sum())

        def is_a_rival(other: Encoding) -> bool:
            ours, theirs = ((held[a] & ~held[b]).sum() for a, b in ((best, other), (other, best)))
            return bool(ours < max(2 * theirs, 1)) and other.convention != best.convention

        return [best, *filter(is_a_rival, found)]

    def _which_convention(self, rivals: list[Encoding]) -> QuestionError:
        shared = set.intersection(*(set(each.convention) for each in rivals))
        words = [",".join(x for x in each.convention if x not in shared) for each in rivals]
        doubt = f"the {rivals[0]} could be {' or '.join(words)}. Which convention do they follow?"
        return ask(self.table, doubt, *({"convention": each} for each in words))

    def _role_or_data(self, doubtful: list[Encoding]) -> QuestionError:
        table, count = self.table, len(self.table)
        doubts, choices = [], []
        for each in doubtful:
            wrong = rows_with(each.faults(self.forest), count)
            right = max(np.count_nonzero(~wrong), min(each.holds(self.forest).sum(), count - 1))
            heading = table.heading(*each.columns)
            doubts.append(f"{heading} could be {each.singular} in {right:,} of {count:,} rows")
            choices.append((each.keywords, {"ignore": table.spelled(*each.columns)}))
        # Of many columns, either all or none.
        answers = itertools.product(*choices) if len(choices) < 4 else zip(*choices, strict=True)
        what = doubtful[0].singular if len(doubtful) == 1 else "part of the hierarchy"
        return ask(table, f"{'; '.join(doubts)}. Is that {what}, or data?", *map(merged, answers))

    def has_lost_links_of(self, other: Encoding) -> bool:
        """Whether the parent column, all but empty, has at most half of the other's links."""
        ours = self.reference.links
        if self.reference.role.kind != "parent" or 2 * ours.linked >= len(self.table):
            return False
        if self.reference.role.origin is Origin.FLAG or not other.can_hold_a_tree or ours.faults:
            return False
        if other.role.origin is Origin.EXACT_TEST and not other.is_certain(self.forest):
            return False
        return other.links.give_a_tree and other.links.linked >= 2 * ours.linked

    @property
    def stale(self) -> list[Encoding]:
        return [each for each in self.checked if each.faults(self.forest)]
