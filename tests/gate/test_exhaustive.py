"""Each demand of the exhaustive claims can fail. The walk runs uncompiled, but for one test."""

import dataclasses
import importlib

import pytest

import forebear
from forebear import schemes
from forebear.schemes.compact import kernel as compact
from forebear.schemes.fk import kernel as fk
from forebear.schemes.fk import lpo
from forebear.schemes.shallow import kernel as shallow
from forebear_proofs.checks import exhaustive
from forebear_proofs.checks.exhaustive import check, walk
from forebear_proofs.checks.exhaustive.trees import TreeRange
from forebear_proofs.claims import Settings
from marks import slow_if


@pytest.fixture
def uncompiled(monkeypatch):
    def bit_length(value):
        return int(value).bit_length()

    for module in "backends.words", "schemes.compact.kernel", "schemes.shallow.kernel":
        monkeypatch.setattr(f"forebear.{module}.bit_length", bit_length)
    monkeypatch.setattr(walk, "walker", walk.walker.__wrapped__)
    monkeypatch.setattr(walk, "compiled", lambda function: function)
    buffers_for = walk.buffers_for

    def wide_buffers(*arguments):
        buffers = buffers_for(*arguments)
        return buffers._replace(parents=buffers.parents.astype(int))

    monkeypatch.setattr(walk, "buffers_for", wide_buffers)


def change(monkeypatch, name, **fields):
    home = importlib.import_module(f"forebear.schemes.{name}")
    monkeypatch.setattr(home, "SCHEME", dataclasses.replace(home.SCHEME, **fields))


def refutation(claim_id, nodes=5):
    claims = exhaustive.claims_for(claim_id.partition(".")[0], Settings(max_nodes=nodes))
    [claim] = [claim for claim in claims if claim.id == claim_id]
    outcomes = (part() for part in claim.parts())
    return next((each.counterexample for each in outcomes if each.status != "checked"), None)


def after_marking(monkeypatch, name, spoil):
    mark = schemes.get(name).mark

    def spoiled(parents, order, layout, work, labels):
        fits = mark(parents, order, layout, work, labels)
        return spoil(parents.tolist(), layout, work, labels) is not False and fits

    change(monkeypatch, name, mark=spoiled)


@pytest.mark.parametrize("name", slow_if(lambda name: name != "interval", schemes.NAMES))
def test_the_shipped_schemes_pass(name):
    outcome = exhaustive.check_all(name, 12)
    assert (outcome.status, outcome.cases) == ("checked", 4766)
    for claim in exhaustive.claims_for(name, Settings(max_nodes=5)):
        assert {part().status for part in claim.parts()} == {"checked"}, claim.id


def test_compiled_code_finds_one_wrong_pair_in_its_last_lanes(monkeypatch):
    right = schemes.get("interval").is_ancestor

    def wrong(layout, u, v):
        return right(layout, u, v) | ((u >> layout.levels == 23) & (v >> layout.levels == 22))

    change(monkeypatch, "interval", is_ancestor=wrong)
    tightest = exhaustive.variants.tightest
    assert check.check_range("interval", tightest, TreeRange(23, False, 0, 99)).status == "checked"
    found = check.check_range("interval", tightest, TreeRange(24, False, 0, 99)).counterexample
    assert (found["pair"], found["expected"]) == ([23, 22], False)


@pytest.mark.usefixtures("uncompiled")
class TestFaults:
    def test_a_wrong_answer_comes_with_the_smallest_tree(self, monkeypatch):
        monkeypatch.setattr(fk, "d2", lambda *ends: True)
        found = refutation("fk.exhaustive")
        assert (found["parents"], found["pair"], found["expected"]) == ([-1, 0], [1, 1], False)
        assert found["intervals"] == [[2, 6], [2, 4]]

    def test_twin_leaves_are_caught_though_every_answer_is_right(self, monkeypatch):
        def twins(parents, layout, work, labels):
            if parents == [-1, 0, 0, 0]:
                labels[3] = labels[1]

        after_marking(monkeypatch, "interval", twins)
        assert refutation("interval.exhaustive")["reason"] == "nodes 1 and 3 have the same label"

    def test_twins_are_caught_even_if_each_claims_to_be_above_the_other(self, monkeypatch):
        after_marking(monkeypatch, "interval", lambda parents, layout, work, labels: labels.fill(0))
        change(monkeypatch, "interval", is_ancestor=lambda layout, u, v: u == v)
        assert refutation("interval.exhaustive")["pair"] == [0, 0]

    def test_a_wide_label(self, monkeypatch):
        def widen(parents, layout, work, labels):
            labels[-1] |= (len(parents) == 3) << layout.bits

        after_marking(monkeypatch, "shallow", widen)
        assert "node 2 takes 10 bits" in refutation("shallow.exhaustive")["reason"]

    @pytest.mark.parametrize("name", ["fk", "interval"])
    def test_a_codec_wider_than_promised(self, monkeypatch, name):
        layout = schemes.get(name).layout
        change(monkeypatch, name, layout=lambda n: layout(n)._replace(bits=layout(n).bits + 1))
        assert "the codec has" in refutation(f"{name}.exhaustive")["reason"]

    def test_a_marker_that_gives_up(self, monkeypatch):
        after_marking(monkeypatch, "compact", lambda parents, *_: len(parents) != 4)
        found = refutation("compact.exhaustive")
        assert (len(found["parents"]), "refuses" in found["reason"]) == (4, True)

    def test_a_capacity_with_no_codec(self, monkeypatch):
        change(monkeypatch, "interval", for_capacity=lambda levels, depth: (levels - 1,))
        assert "no codec for L = 1" in refutation("interval.exhaustive")["reason"]

    def test_a_wrong_range(self, monkeypatch):
        def inclusive(layout, label):
            return label, compact.descendant_range(layout, label)[1]

        change(monkeypatch, "compact", descendant_range=inclusive)
        assert "descendant range" in refutation("compact.exhaustive.ordered")["reason"]

    def test_a_broken_decomposition_is_no_crash(self, monkeypatch):
        after_marking(monkeypatch, "fk", lambda parents, layout, work, _: work["dfs"].fill(10**9))
        assert "DFS number" in refutation("fk.exhaustive")["reason"]

    def test_the_lpo_checker_is_heeded(self, monkeypatch):
        monkeypatch.setattr(lpo, "first_violation", lambda *_: (lpo.LPO2, 0))
        assert refutation("fk.exhaustive")["reason"] == "LPO2 fails at node 0"

    def test_an_interval_outside_the_legal_set(self, monkeypatch):
        monkeypatch.setattr(fk, "piece_level", lambda size: 2)
        assert "legal set" in refutation("fk.exhaustive.alignments", 1)["reason"]

    def test_only_an_alignment_shows_a_start_that_ignores_it(self, monkeypatch):
        place = fk.place
        monkeypatch.setattr(fk, "place", lambda alpha, size, k: place(1, size, k))
        assert refutation("fk.exhaustive", 1) is None
        assert "does not lie in J" in refutation("fk.exhaustive.alignments", 1)["reason"]

    def test_only_coarse_parameters_show_wrong_rounding(self, monkeypatch):
        monkeypatch.setattr(shallow, "place", lambda start, i: start >> i)
        assert refutation("shallow.exhaustive") is None
        assert len(refutation("shallow.exhaustive.coarse")["parents"]) == 3


def test_the_public_claim_judges_what_label_returns(monkeypatch):
    label = forebear.label

    def reversed_for_forests(tree, name, **options):
        labeling = label(tree, name)
        forest = (tree.parents < 0).sum() > 1
        return dataclasses.replace(labeling, labels=labeling.labels[:: -1 if forest else 1])

    monkeypatch.setattr("forebear.label", reversed_for_forests)
    assert refutation("compact.exhaustive.public")["parents"] == [-1, 0, -1]
