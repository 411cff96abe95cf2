"""A user's walk: what is proved of it, and the real trees that refute it."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest

import gate_helpers
from forebear import ForebearError
from forebear.cli import main
from forebear_fuzz import Oracle
from forebear_fuzz.limits import Limits
from forebear_proofs import WalkScheme, by_cases, ordered_trees, select
from forebear_proofs.adapters import walks
from forebear_proofs.claims import Settings
from forebear_proofs.rules import spacer
from forebear_proofs.rules.tracing import InspectionError
from user_helpers import claim_of

EXAMPLES = Path(__file__).parents[2] / "examples"
NestedSets = runpy.run_path(str(EXAMPLES / "nested_sets.py"))["NestedSets"]
Dahlgaard = runpy.run_path(str(EXAMPLES / "dahlgaard.py"))["Dahlgaard"]
Containment = runpy.run_path(str(EXAMPLES / "containment.py"))["Containment"]
GOALS = "decoding", "widths"


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    """Spacer would take seconds to give up on a bug that only a large tree shows."""
    monkeypatch.setattr(spacer, "RESOURCE_LIMIT", 1_000_000)


def variant(base=NestedSets, **members):
    return type("Mine", (base,), members)


def prove(scheme, goal, L, **limits):
    return walks.prove("X", goal, L, Limits(**limits), Settings(), scheme)


def refutation(scheme, goal, L, **limits):
    """Checked afresh, through the methods that a user would call."""
    found = prove(scheme, goal, L, **limits)
    assert found.status == "refuted", found
    example, scheme = found.counterexample, scheme()
    parents = example["parents"]
    if "expected" in example:
        (u, v), labels = example["pair"], scheme.mark(parents)
        right = Oracle(parents).is_ancestor(u, v)
        assert (
            scheme.is_ancestor(len(parents), labels[u], labels[v]) != right == example["expected"]
        )
    elif "pair" in example:
        assert len({scheme.mark(parents)[node] for node in example["pair"]}) == 1
    elif "decode raises" not in example["reason"]:
        with pytest.raises(ValueError, match=r"beyond its|no case|negative shift"):
            scheme.mark(parents)
    return example


def nested(u, v):
    return (u.lo < v.lo) & (v.lo <= u.hi)


class PrePost(WalkScheme):
    """Two counters, and a field that only a limit on depth keeps within its width."""

    state, fields = ("pre", "post"), ("pre", "post", "depth")

    def widths(self, L):
        return L, L, 3

    def enter(self, L, s):
        return s.pre + 1, s.post

    def leave(self, L, before, s):
        return (s.pre, s.post + 1), (before.pre, s.post, before.pre - before.post)

    def decode(self, L, u, v):
        return (u.pre < v.pre) & ~(u.post <= v.post)


class Sizes(NestedSets):
    """Gaps of four between the numbers, and a length in place of an end."""

    def widths(self, L):
        return L + 2, L + 3

    def enter(self, L, s):
        return (s.next + 4,)

    def leave(self, L, before, s):
        return (s.next,), (before.next, s.next - before.next)

    def decode(self, L, u, v):
        return (v.lo - u.lo > 0) & (v.lo - u.lo < u.hi)


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize(
    ("scheme", "L", "limits"),
    [
        (NestedSets, 31, {}),
        (NestedSets, 1, {"nodes": 1}),
        (NestedSets, 5, {"children": 1}),
        (Sizes, 20, {}),
        (PrePost, 20, {"depth": 7}),
        (Dahlgaard, 5, {}),
        (Containment, 4, {}),
    ],
)
def test_right_walks_are_proved(scheme, goal, L, limits):
    assert prove(scheme, goal, L, **limits).status == "proved"


@pytest.mark.parametrize("scheme", [NestedSets, PrePost, Dahlgaard, Containment])
def test_the_base_class_packs_and_decodes_in_any_numbering(scheme):
    scheme = scheme()
    for tree in ordered_trees(6):
        parents = [up if up < 0 else 5 - up for up in reversed(tree)]
        labels = scheme.mark(parents)
        assert max(labels) < 1 << scheme.bits(6)
        answers = [scheme.is_ancestor(6, a, b) for a, b in itertools.product(labels, repeat=2)]
        assert answers == Oracle(parents).is_ancestor(*Oracle(parents).pairs(36)).tolist()


@pytest.mark.parametrize("parents", [[], [-1, -1], [-1, 2, 1], [-1, 5], [-1, -2]])
def test_mark_takes_one_tree(parents):
    with pytest.raises(ValueError, match=r"one tree|no node"):
        NestedSets().mark(parents)


def test_the_widths_of_the_examples_are_as_stated():
    for L in range(2, 32):
        lg = (L - 1).bit_length()
        assert Containment().bits(2**L) == L + 2 * lg + 3
        assert Dahlgaard().bits(2**L) <= L + 2 * lg + 5


@pytest.mark.parametrize(
    ("members", "goal", "L", "nodes"),
    [
        ({"decode": lambda _, L, u, v: (u.lo <= v.lo) & (v.lo <= u.hi)}, "decoding", 3, 1),
        ({"decode": lambda _, L, u, v: (u.lo < v.lo) & (v.lo < u.hi)}, "decoding", 3, 2),
        ({"decode": lambda _, L, u, v: u.lo < v.lo}, "decoding", 3, 3),
        ({"enter": lambda _, L, s: (s.next + select(s.next == 40, 2, 1),)}, "widths", 6, 64),
        ({"decode": lambda _, L, u, v: nested(u, v) & (v.lo - u.lo != 5000)}, "decoding", 13, None),
        ({"widths": lambda _, L: (L, min(L, 5))}, "widths", 6, 33),
        ({"leave": lambda _, L, b, s: ((s.next,), (b.next - 1, s.next - 2))}, "widths", 3, 1),
        (
            {"enter": lambda _, L, s: (by_cases(s.next, range(9), lambda k: k + 1),)},
            "widths",
            4,
            10,
        ),
        ({"enter": lambda _, L, s: (s.next + 1 + (0 << 9 - s.next),)}, "decoding", 4, 11),
        (
            {"decode": lambda _, L, u, v: by_cases(u.hi, range(9), lambda k: nested(u, v))},
            *("decoding", 4, 10),
        ),
    ],
)
def test_a_planted_bug_is_refuted_by_a_real_tree(members, goal, L, nodes):
    found = len(refutation(variant(**members), goal, L)["parents"])
    assert found == nodes if nodes else found > 5000


def test_labels_must_differ():
    leaves_alike = variant(
        leave=lambda _, L, b, s: ((s.next,), select(b.next + 1 == s.next, (7, 7), (b.next, 0))),
        decode=lambda _, L, u, v: (u.hi == 0) & (v.hi == 7),
    )
    assert "same label" in prove(leaves_alike, "decoding", 2, depth=1).counterexample["reason"]


def test_a_bug_that_needs_an_odd_shape():
    def decode(self, L, u, v):
        odd = (u.pre == 5) & (u.depth == 2) & (v.pre == 9) & (v.depth == 5)
        return PrePost.decode(self, L, u, v) & ~odd

    assert len(refutation(variant(PrePost, decode=decode), "decoding", 4, depth=7)["parents"]) >= 10


def test_fields_may_be_on_another_scale_than_the_state():
    scaled = variant(
        leave=lambda _, L, before, s: ((s.next,), (3 * before.next + 1, 3 * s.next)),
        decode=lambda _, L, u, v: (u.lo < v.lo) & (v.lo < u.hi),
    )
    assert prove(scaled, "decoding", 6).status == "proved"


def test_spacer_finds_what_is_not_guessed(monkeypatch):
    monkeypatch.undo()
    with_size = variant(
        fields=("lo", "hi", "size"),
        widths=lambda _, L: (L, L, L),
        leave=lambda _, L, b, s: ((s.next,), (b.next, s.next - 1, s.next - 1 - b.next)),
        decode=lambda _, L, u, v: (u.lo < v.lo) & (v.lo + v.size <= u.hi),
    )
    assert prove(with_size, "decoding", 6).status == "proved"


def test_a_limit_narrows_the_proof():
    assert refutation(PrePost, "widths", 4)["parents"] == list(range(-1, 8))


def test_the_paper_s_scheme_needs_its_order_and_its_room():
    def leave(self, L, before, s):
        return (s.used, s.used), Dahlgaard.leave(self, L, before, s)[1]

    assert "wrongly" in refutation(variant(Dahlgaard, leave=leave), "decoding", 6)["reason"]
    unsorted = prove(variant(Dahlgaard, smallest_first=False), "widths", 6)
    assert unsorted.status != "proved"


@pytest.mark.slow
def test_a_bug_past_a_hundred_thousand_nodes():
    late = variant(decode=lambda _, L, u, v: nested(u, v) & (v.lo < 100_000))
    assert prove(late, "decoding", 16).status == "proved"
    assert len(refutation(late, "decoding", 20)["parents"]) == 100_001


def test_a_tree_that_is_too_large_to_build_still_fails():
    found = prove(variant(widths=lambda _, L: (min(L, 29), L)), "widths", 30)
    assert (found.status, "too large to build" in found.detail) == ("unknown", True)


@pytest.mark.parametrize(
    ("members", "step"),
    [
        ({"after_subtree": lambda _, L, b, a, size: a.next - b.next < size}, "leave"),
        ({"after_subtree": lambda *_: False}, "leave"),
        ({"after_children": lambda _, L, b, a, size, largest: size > 0}, "enter"),
        ({"after_children": lambda _, L, b, a, size, largest: size == largest}, "one more child"),
    ],
)
def test_wrong_invariants_can_only_fail_and_the_step_is_named(members, step):
    found = prove(variant(**members), "widths", 3)
    assert (found.status, f"'{step} (L=3)'" in found.detail) == ("unknown", True), found


def test_wrong_invariants_neither_hide_a_bug_nor_spoil_decoding():
    lying = variant(after_subtree=lambda *_: False, after_children=lambda *_: False)
    assert prove(lying, "decoding", 3).status == "proved"
    refutation(variant(lying, widths=lambda _, L: (L, L - 1)), "widths", 3)


def remembering(self, L, s):
    self.calls = getattr(self, "calls", 0) + 1
    return (s.next + self.calls,)


@pytest.mark.parametrize(
    ("members", "says"),
    [
        ({"enter": remembering}, "called again"),
        ({"enter": lambda _, L, s: s.next + 1}, r"enter must give a tuple \(next,\)"),
        ({"enter": lambda _, L, s: (s.next > 1,)}, "for a condition, use select"),
        ({"enter": lambda _, L, s: (s.next + isinstance(s.next, int),)}, "calls isinstance"),
        ({"decode": lambda _, L, u, v: ~nested(u, v) == (u.lo < 0)}, "compares a condition"),
        ({"enter": lambda _, L, s: (s.next + ~(s.next < 0),)}, "as a number"),
        ({"enter": lambda _, L, s: (s.next + (~(s.next < 0) | True),)}, "as a number"),
        ({"enter": lambda _, L, s: (np.int16(1) + s.next,)}, "NumPy's integers"),
        ({"enter": lambda _, L, s: (np.int16(1),)}, "Python's integers"),
        ({"widths": lambda _, L: (L, np.int8(L))}, "Python's integers"),
        ({"widths": lambda _, L: (L, -1)}, "from 0 up"),
    ],
)
def test_what_a_proof_cannot_follow_is_an_error(members, says):
    with pytest.raises(InspectionError, match=says):
        prove(variant(**members), "decoding", 2)


@pytest.mark.parametrize(
    ("members", "says"),
    [
        ({"is_ancestor": lambda self, n, a, b: a < b}, "it replaces is_ancestor"),
        ({"state": "next"}, "state is 'next', not a tuple"),
        ({"leave": None}, r"lacks leave\(self, L, before, s\)"),
        ({"decode": lambda self, u, v: True}, r"the form is decode\(self, L, u, v\)"),
    ],
)
def test_a_class_of_the_wrong_form_is_bad_input(members, says):
    with pytest.raises(ForebearError, match=says):
        claim_of(variant(**members), "walk.widths")


@pytest.mark.parametrize(
    ("profile", "members", "scope", "parts"),
    [
        ("quick", {}, "L = 1 to 8 and 20", 9),
        ("full", {}, "L = 1 to 31", 31),
        ("quick", {"max_nodes": 3000}, "L = 1 to 8 and 12; at most 3,000 nodes", 9),
    ],
)
def test_the_scope_names_each_level(profile, members, scope, parts):
    claim = claim_of(variant(**members), "walk.decoding", Settings(profile))
    assert (claim.scope.endswith(scope), len(claim.parts())) == (True, parts)


@pytest.mark.parametrize("goal", GOALS)
def test_the_locked_statement_changes_with_the_clauses_but_not_with_the_class(goal, monkeypatch):
    claim = claim_of(NestedSets, f"walk.{goal}")
    [stated] = claim.statements()
    assert claim_of(variant(PrePost, max_depth=7), f"walk.{goal}").statements() == [stated]
    clauses = walks.Encoding.clauses
    monkeypatch.setattr(walks.Encoding, "clauses", lambda *given: clauses(*given)[:-1])
    assert claim.statements()[0].digest != stated.digest


@pytest.mark.slow
def test_the_paper_s_scheme_passes_quick(tmp_path):
    options = "--profile", "quick", "--scheme", f"{EXAMPLES / 'dahlgaard.py'}:Dahlgaard"
    *_, claims = gate_helpers.verify(tmp_path / "report.json", *options, "--max-nodes", 6)
    assert {name.partition(".")[2]: each["status"] for name, each in claims.items()} == {
        **dict.fromkeys(["exhaustive", "exhaustive.ordered"], "checked"),
        **dict.fromkeys(["fuzz", "large"], "tested"),
        **dict.fromkeys(["walk.decoding", "walk.widths"], "proved"),
    }


@pytest.mark.slow
def test_the_lock_holds_the_widths_and_recheck_decides_the_proofs(tmp_path, capsys):
    def verify(widths, *options):
        file.write_text(f"{source.replace('return L, L', widths)}    max_nodes = 4\n")
        arguments = "--scheme", f"{file}:NestedSets", "--profile", "quick", *options
        return main(["verify", *map(str, arguments)]), capsys.readouterr().out

    source, file, lock = (
        (EXAMPLES / "nested_sets.py").read_text(),
        tmp_path / "x.py",
        tmp_path / "l",
    )
    assert verify("return L, L", "--write-lock", lock)[0] == 0
    assert verify("return L, L", "--lock", lock, "--recheck")[0] == 0
    for widths, says in ("return L, L + 1", "locked at"), ("return L, L - 1", "beyond its"):
        status, text = verify(widths, "--lock", lock, "--recheck")
        assert (status, says in text) == (1, True), text
