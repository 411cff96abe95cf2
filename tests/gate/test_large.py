"""`<scheme>.large` notices what only size shows, and describes the tree without listing it."""

import numpy as np
import pytest

import forebear
import forebear_fuzz
from forebear import Codec, ForebearError, Labeling, bulk, certificate, schemes
from forebear.backends import threads
from forebear_fuzz.shapes import FIXED, Fixed, just_past
from forebear_proofs.checks import large
from forebear_proofs.checks.large import faulty_markers, run
from forebear_proofs.checks.large.trials import Trial, trials_of
from forebear_proofs.claims import Hierarchy, Settings
from forebear_proofs.scheme_modules import promises_of
from small_forests import ancestors

BROOM = Fixed("long broom", just_past(16), "shuffled")


@pytest.mark.parametrize("shape", FIXED)
def test_the_oracle_knows_each_nodes_relatives(shape):
    parents = Fixed(shape, 300, "shuffled").parents()
    oracle, above = forebear_fuzz.Oracle(parents), [ancestors(parents, v) for v in range(300)]
    matrix = oracle.is_ancestor(oracle.nodes[:, None], oracle.nodes)
    assert [set(np.flatnonzero(column)) for column in matrix.T] == list(map(set, above))
    assert oracle.depths.tolist() == list(map(len, above))
    assert (oracle.weights == 1 + matrix.sum(axis=1)).all()
    assert (matrix[oracle.jumps, oracle.nodes] == (parents >= 0)).all()
    assert (parents[oracle.siblings] == parents).all()
    only_children = np.bincount(parents + 1)[parents + 1] == 1
    assert ((oracle.siblings == oracle.nodes) == only_children).all()


def refutation(trial, scheme="interval"):
    outcome = run(scheme, [Trial(Fixed("path", 3), "fitted"), trial])
    assert (outcome.status, outcome.cases) == ("refuted", 1)
    return outcome.counterexample


def spoil_large_labelings(monkeypatch, spoil):
    label = forebear.label

    def spoiled(tree, scheme, **options):
        labeling = label(tree, scheme, **options)
        return spoil(tree, labeling) if len(tree) > 2**16 else labeling

    monkeypatch.setattr(forebear, "label", spoiled)


@pytest.mark.parametrize("scheme", schemes.NAMES)
def test_one_misplaced_leaf_is_found_and_described(scheme, monkeypatch):
    def misplace(tree, labeling):
        leaf = np.setdiff1d(np.arange(len(tree)), tree.parents)[-1]
        pair = [leaf, tree.parents[leaf]]
        labeling.labels[pair] = labeling.labels[pair[::-1]]
        return labeling

    spoil_large_labelings(monkeypatch, misplace)
    found = refutation(Trial(BROOM, "tight"), scheme)
    assert (found["shape"], found["nodes"]) == ("a long broom, shuffled", 69_635)
    assert "with capacity=69635" in found["reason"]
    assert "node {} is".format(*found["pair"]) in found["reason"]
    assert (" and D2 " in found.get("decoding", "")) == (scheme == "fk")
    assert found["expected"] == forebear_fuzz.Oracle(BROOM.parents()).is_ancestor(*found["pair"])
    assert Codec.parse(found["codec"]).is_ancestor(*found["pair_labels"]) != found["expected"]
    assert len(str(found)) < 1000


def refuse(tree, labeling):
    raise ForebearError("no room")


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (refuse, "label raises ForebearError: no room"),
        (lambda tree, each: each.labels[len(tree)], "label raises IndexError"),
        (lambda tree, each: Labeling(each.labels[1:], each.codec), r"shape (69634,)"),
        (lambda tree, each: Labeling(each.labels.astype("u8"), each.codec), "are uint64"),
        (
            lambda tree, each: Labeling(each.labels | 1 << 40, each.codec),
            "takes 41 bits, but the bound is 34",
        ),
        (lambda tree, each: Labeling(each.labels >> 20, each.codec), "have the same label"),
        (lambda tree, each: Labeling(each.labels, Codec.parse("interval:18")), "not exactly 2L"),
    ],
)
def test_a_broken_promise_is_a_refutation(spoil, reason, monkeypatch):
    spoil_large_labelings(monkeypatch, spoil)
    assert reason in refutation(Trial(BROOM, "fitted"))["reason"]


def test_a_range_that_is_cut_short_is_refuted(monkeypatch):
    whole = Codec.descendant_range
    monkeypatch.setattr(
        Codec, "descendant_range", lambda *given: np.uint32(2**32 - 1) & np.array(whole(*given))
    )
    assert "descendant_range wrongly" in refutation(Trial(BROOM, "fitted"))["reason"]


def test_a_pair_that_no_thread_takes_is_refuted(monkeypatch):
    class Forgetful(threads.ThreadPoolExecutor):
        def map(self, decide, starts, stops):
            return super().map(decide, starts, [*stops[:-1], stops[-1] - 1])

    monkeypatch.setattr(threads, "ThreadPoolExecutor", Forgetful)
    monkeypatch.setattr(threads, "cores", lambda: 1)
    found = refutation(Trial(Fixed("caterpillar", 99), "fitted", threaded=(2**21 + 1,)))
    assert "2,097,153" in found["reason"]


def test_narrowing_one_array_to_the_others_type_is_refuted(monkeypatch):
    def narrowed(scheme, layout, a, b):
        return bulk.decide_arrays(scheme, layout, a, np.asarray(b).astype(np.asarray(a).dtype))

    monkeypatch.setattr("forebear.codec.decide_arrays", narrowed)
    assert run("interval", [Trial(BROOM, "fitted")]).status == "tested"
    outcome = run("interval", [Trial(BROOM, "fitted", arrays=True)])
    assert outcome.status == "refuted"


@pytest.mark.parametrize("scheme", schemes.NAMES)
def test_every_capacity_is_tried_up_to_the_largest(scheme, monkeypatch):
    label, tried = forebear.label, set()

    def noting(tree, scheme, *, capacity, max_depth):
        tried.add(capacity)
        return label(tree, scheme, capacity=capacity, max_depth=max_depth)

    monkeypatch.setattr(forebear, "label", noting)
    assert run(scheme, [Trial(Fixed("forest of single nodes", 8), "every")]).status == "tested"
    most = promises_of(scheme).levels_at_any_depth
    assert tried >= {None, 9, *(2**levels for levels in range(4, most + 1))}


@pytest.mark.parametrize("parents", [[-1], [-1, -1], [2, -1, -1, 0]])
def test_a_users_tree_is_one_more_part(parents):
    own = Hierarchy("mine.csv", np.array(parents, np.int32))
    claim, _ = large.claims_for("compact", Settings("quick", trees=(own,)))
    plain, _ = large.claims_for("compact", Settings("quick"))
    assert "mine.csv" in claim.scope
    assert claim.bounds == plain.bounds
    assert len(claim.parts()) == len(plain.parts()) + 1
    assert claim.parts()[-1]().status == "tested"


def test_each_profile_has_every_shape_past_its_powers():
    for profile, powers in ("quick", (8, 15, 16)), ("full", (8, 15, 16, 20)), ("deep", (24,)):
        tried = {trial.tree[:2] for part in trials_of(profile) for trial in part}
        assert tried >= {(shape, just_past(power)) for shape in FIXED for power in powers}
    claim, faults = large.claims_for("fk", Settings("deep"))
    assert claim.bounds["nodes"] == faults.bounds["nodes"] == 2 ** promises_of("fk").max_levels


SMALL = Trial(Fixed("random tree", 15), "fitted", scalars=True)


def test_a_numpy_scalar_that_keeps_its_type_is_refuted(monkeypatch):
    one = Codec._one

    def unconverted(codec, name, label):
        return label if isinstance(label, np.uint8) and name == "label" else one(codec, name, label)

    monkeypatch.setattr(Codec, "_one", unconverted)
    with np.errstate(over="ignore"):
        assert "descendant_range of np.uint8" in refutation(SMALL)["reason"]


@pytest.mark.parametrize(("name", "side"), [("a", "first"), ("b", "second")])
@pytest.mark.parametrize("arrays", [False, True])
def test_a_bad_label_that_passes_on_one_side_is_refuted(monkeypatch, name, side, arrays):
    one, integers = Codec._one, bulk._integers

    def scalar(codec, which, label):
        return one(codec, which, abs(int(label)) if which == name else label)

    def array(which, given):
        return abs(integers(which, given)) if which == name else integers(which, given)

    monkeypatch.setattr(*((bulk, "_integers", array) if arrays else (Codec, "_one", scalar)))
    assert f"on its {side} side, the decoder takes -1 " in refutation(SMALL)["reason"]


def test_a_dropped_codec_shows_in_the_counts():
    fewer, more = (run("interval", [Trial(Fixed("path", 9), each)]) for each in ("fitted", "both"))
    assert fewer.findings == {"counts": {"labelings": 1, "nodes": 9}}
    assert more.findings == {"counts": {"labelings": 2, "nodes": 18}}


@pytest.mark.parametrize(
    ("skipped", "call"),
    [
        (lambda parents, codec: False, None),
        (lambda parents, codec: len(parents) == 9, "label(tree) returns"),
        (lambda parents, codec: codec.bits == 63, "label(tree, editable=True) returns"),
        (lambda parents, codec: len(parents) == 10, "update, with a node added, returns"),
    ],
)
def test_a_way_round_the_certificate_is_refuted(monkeypatch, skipped, call):
    def certify(parents, codec, *rest):
        if not skipped(parents, codec):
            certificate.certify(parents, codec, *rest)

    monkeypatch.setattr("forebear.labeling.certify", certify)
    outcome = faulty_markers.claim_for("containment", [2, 9]).parts()[0]()
    assert outcome.status == ("refuted" if call else "tested")
    assert call is None or outcome.counterexample["reason"].startswith(call)
