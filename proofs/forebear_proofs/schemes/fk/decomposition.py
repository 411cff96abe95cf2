"""The heavy children, supervisors and DFS numbers that `marker.decompose` finds are the paper's."""

from __future__ import annotations

from forebear.backends.words import Truth, select
from forebear_proofs.kernel.facts import define, lemma
from forebear_proofs.kernel.logic import between, either, implies
from forebear_proofs.kernel.terms import Integer, Node
from forebear_proofs.schemes.fk import marking
from forebear_proofs.schemes.fk.marking import dfs, heaviest, heavy_child, light, sup
from forebear_proofs.theory import folds, ranges, tree
from forebear_proofs.theory.folds import FOLD, IN_TURN, Running, first, last_child, previous, turn
from forebear_proofs.theory.tree import OVER_ANCESTORS, TREE, itself, parent, root, siblings, weight

lighter = Running("lighter")  # the weight of the light children so far


def _heaviest(v: Node) -> Node:
    rival = heaviest(previous(v))
    return either(first(v) | (weight(v) > weight(rival)), v, rival)


def _dfs(v: Node) -> Integer:
    """Light children are numbered against their turns, and the heavy one ends the block."""
    up = parent(v)
    offset = select(light(v), 1 + lighter.final(up) - lighter(v), weight(up) - weight(v))
    return select(v == root(), 0, dfs(up) + offset)


heaviest_is = define(heaviest, _heaviest, IN_TURN)
light_is = define(light, lambda v: (v == root()) | (heavy_child(parent(v)) != v))
sup_is = define(sup, lambda v: either(light(v), v, sup(parent(v))), OVER_ANCESTORS)
lighter_is = lighter.summing(lambda v: select(light(v), weight(v), 0))
dfs_is = define(dfs, _dfs, OVER_ANCESTORS)


@folds.bottom_up(heaviest_is)
def heaviest_is_no_later_sibling(v: Node) -> Truth:
    return implies(v != root(), siblings(heaviest(v), v) & (turn(heaviest(v)) <= turn(v)))


@lemma(*FOLD, heaviest_is, terms=lambda u, v: [previous(v)], induction=IN_TURN)
def heaviest_outweighs_the_earlier(u: Node, v: Node) -> Truth:
    return implies(siblings(u, v) & (turn(u) <= turn(v)), weight(u) <= weight(heaviest(v)))


def _family(v: Node) -> list[Node]:
    return [parent(v), last_child(parent(v)), heavy_child(parent(v))]


_root_is_light = lemma(light_is.at(root))(marking.root_is_light.body)
_one_is_heavy = lemma(light_is)(marking.at_most_one_heavy_child.body)
_it_is_a_heaviest = lemma(
    *FOLD, light_is, heaviest_is_no_later_sibling, heaviest_outweighs_the_earlier, terms=_family
)(marking.a_heaviest_child_is_heavy.body)
_supervisor_is_above = lemma(
    *TREE, sup_is, _root_is_light, terms=lambda v: [parent(v), sup(v)], induction=OVER_ANCESTORS
)(marking.supervisor_is_a_light_node_above.body)
_it_is_the_lowest = tree.top_down(*TREE, sup_is, _root_is_light)(
    marking.supervisor_is_the_lowest.body
)


@lemma(
    *FOLD,
    *(fact.at(itself) for fact in (lighter_is, folds.counted_is, light_is, _it_is_a_heaviest)),
    folds.weights_are_positive,
    terms=lambda v: [previous(v), heavy_child(parent(v))],
    induction=IN_TURN,
)
def light_children_weigh_the_rest(v: Node) -> Truth:
    chosen = heavy_child(parent(v))
    rest = folds.counted(v) - select(turn(chosen) <= turn(v), weight(chosen), 0)
    grows = between(0, lighter.before(v), lighter(v))
    return implies(v != root(), (lighter(v) == rest) & grows)


@folds.bottom_up(lighter_is, folds.weights_are_positive)
def lighter_never_falls(v: Node) -> Truth:
    return between(0, lighter.before(v), lighter(v))


_in_order, lighter_is_bounded = lighter.never_falls(lighter_never_falls)


@lemma(
    *FOLD,
    light_children_weigh_the_rest,
    folds.weight_is,
    _it_is_a_heaviest.at(itself),
    terms=_family,
)
def heavy_child_ends_the_block(v: Node) -> Truth:
    up = parent(v)
    return implies(v != root(), weight(up) == 1 + lighter.final(up) + weight(heavy_child(up)))


_BLOCKS = (
    define(ranges.position, dfs),
    *(
        define(end, lambda v: dfs(v) + weight(v))
        for end in (ranges.reach, ranges.end, ranges.frontier)
    ),
)
NUMBERS = (
    *(dfs_is, light_is, lighter_is, lighter_is_bounded, _in_order, heavy_child_ends_the_block),
    *(folds.weights_are_positive, folds.siblings_take_different_turns),
)
_RANGES = (
    *_BLOCKS,
    ranges.range_holds_just_the_descendants,
    ranges.descendant_lies_in_its_ancestor,
    folds.weights_are_positive,
    *TREE,
)

HYPOTHESES = (
    _root_is_light,
    _one_is_heavy,
    _it_is_a_heaviest,
    _supervisor_is_above,
    _it_is_the_lowest,
    lemma(*_BLOCKS, folds.weights_are_positive)(ranges.range_covers_the_subtree.body),
    lemma(*_BLOCKS, *NUMBERS, terms=_family)(ranges.child_lies_in_its_parent.body),
    lemma(*_BLOCKS, *NUMBERS)(ranges.siblings_lie_apart.body),
    lemma(*_RANGES)(marking.subtree_is_a_block_of_dfs_numbers.body),
    lemma(*_RANGES)(marking.blocks_nest.body),
    lemma(*NUMBERS)(marking.light_children_come_first.body),
    lemma(dfs_is.at(root))(marking.dfs_starts_at_zero.body),
)
