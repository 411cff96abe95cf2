"""What the theorems say, read on every choice of small values."""

import itertools
from collections import namedtuple
from types import SimpleNamespace

import pytest

from forebear import schemes
from forebear_proofs.kernel.models import RefusedError
from forebear_proofs.kernel.symbols import interpreted
from forebear_proofs.theory import certified, labels
from forebear_proofs.theory.folds import turn
from forebear_proofs.theory.tree import tree_meanings

TREE = tree_meanings([-1, 0, 0, 1])
PAIRS = list(itertools.product(range(4), repeat=2))
KERNELS = labels.passes_as_root, labels.passes_as_child, labels.passes_in_turn


def choices(count):
    return itertools.product([False, True], repeat=count)


def only_at(nodes, value):
    """A meaning that is an error at any other nodes."""
    return lambda *given: {nodes: value}[given]


def test_labels_are_right_if_they_decode_differ_and_fit():
    for (u, v), answer, value in itertools.product(PAIRS, [False, True], range(-1, 4)):
        meanings = {labels.label: {u: 1, v: value}.get, labels.label_limit: lambda: 3}
        with interpreted(TREE | meanings | {labels.answer: only_at((u, v), answer)}):
            decodes = answer == ((u, v) in [(0, 1), (0, 2), (0, 3), (1, 3)])
            expected = decodes and (u == v or value != 1) and 0 <= value < 3
            assert labels.labels_are_right(u, v) == expected


def test_a_label_is_what_is_packed_and_fits_if_it_is_packable():
    for packable, value in itertools.product([False, True], range(-1, 4)):
        is_packed, is_exact = labels.packing(lambda v: 2, lambda v, packable=packable: packable)
        with interpreted({labels.label: only_at((0,), value), labels.label_limit: lambda: 3}):
            assert (is_packed(0), is_exact(0)) == (value == 2, not packable or 0 <= value < 3)


def test_packing_must_not_overflow(monkeypatch):
    monkeypatch.setattr(labels, "no_overflow", lambda run: run() < 2**63)
    with interpreted({labels.label: lambda v: 0, labels.label_limit: lambda: 3}):
        assert not labels.packing(lambda v: 2**63, lambda v: True)[1](0)


def test_on_a_real_tree_each_symbol_means_what_the_shipped_scheme_gives():
    scheme = schemes.get("interval")
    layout = scheme.layout(2)
    hint = {"hint": lambda v, up, given, _: (False, (given is layout) * (10 * v + up))}
    hinting = SimpleNamespace(**vars(scheme) | hint)
    meanings, work, packed = labels.run_marker(hinting, layout, [-1, 0, 0, 1])
    assert (len(work), sorted(packed)) == (4, sorted({*packed}))
    with interpreted(TREE | meanings):
        assert [labels.label(v) for v in range(4)] == packed
        assert [labels.witness(v) for v in range(4)] == [0, 10, 20, 31]
        assert (labels.label_limit(), labels.layout_of(type(layout))) == (16, layout)
        assert all(labels.labels_are_right(u, v) for u, v in PAIRS)
        assert all(labels.passes_as_root(v) for v in range(4))
        assert (labels.passes_as_child(1, 3), labels.passes_as_child(3, 1)) == (True, False)
        assert labels.passes_in_turn(1, 2) != labels.passes_in_turn(2, 1)
    hinting.mark = lambda *_: False
    with pytest.raises(RefusedError, match="the marker refuses"):
        labels.run_marker(hinting, layout, [-1])


def test_each_symbol_takes_its_own_number_of_nodes():
    arities = {labels.label_limit: 0, labels.levels: 0, labels.answer: 2}
    for symbol, arity in (arities | dict(zip(KERNELS, [1, 2, 2], strict=True))).items():
        assert symbol.declaration.arity() == arity
    assert str(labels.layout_of(namedtuple("Layout", "bits")).bits).startswith("layout.bits")


def test_siblings_line_up_by_their_turns_but_for_those_that_go_last():
    for order, (u, v), last in itertools.product(["in order", "reversed"], PAIRS, choices(2)):
        scheme, goes_last = SimpleNamespace(siblings=order), dict(zip((u, v), last, strict=True))
        with interpreted(TREE | {turn: lambda node: node}):
            in_turn = not last[0] and (u > v) == (order == "in order")
            expected = {u, v} == {1, 2} and (last[1] or in_turn)
            assert certified.lined_up(scheme, goes_last.get, u, v) == expected
    with interpreted(TREE | {turn: lambda node: 0}):
        for order in "in order", "reversed":
            assert not certified.lined_up(SimpleNamespace(siblings=order), lambda v: False, 1, 2)


def kernels(u, v, answers):
    return dict(zip(KERNELS, map(only_at, [(v,), (u, v), (u, v)], answers), strict=True))


def test_packable_fields_that_meet_a_rule_pass_its_kernel(monkeypatch):
    monkeypatch.setattr(certified, "once", lambda helper, v: helper(v))
    for packable, met, passes in itertools.product(choices(2), choices(3), choices(3)):
        root, child, follows = kernels(0, 1, met).values()
        scheme = SimpleNamespace(rules=SimpleNamespace(root=root, child=child, follows=follows))
        with interpreted(kernels(0, 1, passes)):
            expected = not all(packable) or all(map(bool.__le__, met, passes))
            assert certified.kernels_read(scheme, int, packable.__getitem__)(0, 1) == expected


def test_every_root_child_and_next_sibling_passes():
    for (u, v), (before, root, child, follows) in itertools.product(PAIRS, choices(4)):
        with interpreted(TREE | kernels(u, v, [root, child, follows])):
            is_child = (u, v) in [(0, 1), (0, 2), (1, 3)]
            expected = root and child >= is_child and follows >= before
            assert certified.passing(only_at((u, v), before))(u, v) == expected
