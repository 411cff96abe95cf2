"""The certificate demands each rule of just the nodes that it is about, whatever the rules are."""

import dataclasses
import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from forebear import certificate
from forebear.errors import CertificateError
from forebear.schemes.rules import Rules, kernels_for
from small_forests import forests

LAYOUT = SimpleNamespace(bits=4)


def well_formed(layout, word):
    assert 0 <= word < 1 << layout.bits
    return word != 13


def rules_but(*broken, **more):
    """Rules that always hold, but for these. A node's fields are its label and its witness."""

    def unpack(layout, label, witness):
        assert well_formed(layout, label)
        return label, witness

    def rule(name):
        return lambda *nodes: (name, *nodes) not in broken

    return Rules(None, unpack, rule("root"), rule("child"), rule("follows"), None, **more)


@pytest.fixture
def fault(monkeypatch):
    def fault(rules, parents, labels, order, witnesses=None):
        scheme = SimpleNamespace(rules=rules, well_formed=well_formed)
        monkeypatch.setattr(certificate, "kernels_of", lambda codec: (scheme, LAYOUT))
        parents, labels, order = np.array(parents, np.int32), np.array(labels), np.array(order)
        try:
            given = None if witnesses is None else np.array(witnesses)
            certificate.certify(parents, "made-up", labels, order, given)
        except CertificateError as error:
            return str(error)
        return None

    return fault


def test_each_root_child_and_next_sibling_meets_its_rule_and_no_other_need(fault):
    labels, witnesses = [1, 2, 3], [7, 8, 9]
    fields = list(zip(labels, witnesses, strict=True))
    pairs = list(itertools.product(range(3), repeat=2))
    facts = [("root", v) for v in range(3)]
    facts += [(rule, u, v) for rule in ("child", "follows") for u, v in pairs]
    for rule, *nodes in facts:
        rules = rules_but((rule, *(fields[v] for v in nodes)), witnessed=True)
        for parents, order in itertools.product(forests(3), [(0, 1, 2), (2, 1, 0), (1, 2, 0)]):
            if len(parents) == 3:
                needed = [("root", v) if p < 0 else ("child", p, v) for v, p in enumerate(parents)]
                for parent in set(parents):
                    row = [v for v in order if parents[v] == parent]
                    needed += [("follows", a, b) for a, b in itertools.pairwise(row)]
                said = fault(rules, parents, labels, order, witnesses)
                assert bool(said) == ((rule, *nodes) in needed)
                assert not said or f"node {nodes[0 if rule == 'follows' else -1]} breaks" in said


def test_the_order_lists_each_node_once_and_each_parent_is_a_node(fault):
    rules = rules_but()
    for order in itertools.product(range(-2, 4), repeat=2):
        said = fault(rules, [-1, 0], [1, 2], order)
        assert (said is None) == (sorted(order) == [0, 1])
        assert not said or "each node once" in said
    for order in itertools.product(range(3), repeat=3):
        said = fault(rules, [-1] * 3, [1, 2, 3], order)
        assert (said is None) == (len(set(order)) == 3)
    for parent in range(-3, 4):
        assert (fault(rules, [-1, parent], [1, 2], [0, 1]) is None) == (parent in (-1, 0, 1))


def test_linking_looks_ahead_at_nothing_but_nodes(monkeypatch, fault):
    parents, fetched = [2, 0, -1], []
    monkeypatch.setattr(certificate, "AHEAD", 1)
    monkeypatch.setattr(certificate, "prefetch", lambda _, row: fetched.append(row))
    for first in range(-1, 4):
        fetched.clear()
        fault(rules_but(), parents, [1, 2, 3], [first, 1, 2])
        assert fetched == [parents[v] for v in (1, first) if v in range(3)]


@pytest.mark.parametrize("wrong", [[0], [0, 1, 2], [[0, 1]], [0.0, 1.0], np.uint8([0, 1])])
def test_each_array_has_one_signed_integer_for_each_node(fault, wrong):
    for place in range(3):
        arrays = [wrong if each == place else [0, 1] for each in range(3)]
        assert "not one label" in fault(rules_but(witnessed=True), [-1, 0], *arrays)


def test_witnesses_that_are_missing_or_unread_are_zero(fault):
    assert fault(rules_but(("root", (1, 0)), witnessed=True), [-1], [1], [0])
    assert fault(rules_but(("root", (1, 0))), [-1], [1], [0], [5])


def test_every_label_is_well_formed_and_within_the_width(fault):
    for node, word in itertools.product(range(3), [-(2**63), -1, 0, 13, 15, 16, 2**62]):
        labels = [word if each == node else 1 for each in range(3)]
        assert (fault(rules_but(), [-1, 0, 0], labels, [0, 1, 2]) is None) == (word in (0, 15))


def test_zero_stands_in_for_a_word_that_is_no_label():
    """It is the one word that the proofs show every codec can unpack."""
    asked = []
    admit = kernels_for(rules_but(), lambda _, word: asked.append(word) or word != 13).admit
    assert [admit(LAYOUT, word) for word in (5, 13, 16)] == [(True, 5), (False, 0), (False, 0)]
    assert asked == [5, 13, 0]


def test_a_share_of_the_nodes_is_checked_from_its_first_to_its_last(monkeypatch, fault):
    for start, stop, node in itertools.product(range(4), repeat=3):
        monkeypatch.setattr(
            certificate, "in_parts", lambda part, *_, ends=(start, stop): [-1, part(*ends), -1]
        )
        rules = dataclasses.replace(rules_but(), root=lambda r, node=node: r[0] != node)
        assert bool(fault(rules, [-1] * 4, range(4), range(4))) == (start <= node < stop)
