import dataclasses
import pickle
import subprocess
import sys

import pytest
from hypothesis import strategies as st

import forebear
import literal
from forebear import Codec, ForebearError, Labeling, schemes
from forebear_fuzz import trees
from forebear_fuzz.failure import Failure
from forebear_fuzz.search import sample
from forebear_proofs.checks.fuzzing import Headroom, check_scheme, claims_for
from forebear_proofs.claims import Outcome, Settings
from forebear_proofs.scheme_modules import promises_of

TREE = [-1, 0, 1, 1, 0, 4, 4, 6, 0]


def parts(name):
    [claim] = claims_for(name, Settings("quick"))
    return claim.parts()


def spoil(monkeypatch, change):
    """Pass what `label` returns through `change(labeling, tree)`."""
    label = forebear.label
    monkeypatch.setattr(
        forebear,
        "label",
        lambda tree, *args, **options: change(label(tree, *args, **options), tree),
    )


def relabel(change):
    return lambda labeling, tree: Labeling(change(labeling.labels), labeling.codec)


def test_as_many_and_as_large_trees_are_tried_as_claimed(monkeypatch):
    """A seed draws the same trees for every scheme."""
    sizes = []
    monkeypatch.setattr(
        "forebear_proofs.checks.fuzzing.check_scheme", lambda _, tree, room: sizes.append(len(tree))
    )
    [claim] = claims_for("fk", Settings("quick"))
    assert sum(part().cases for part in claim.parts()) == len(sizes) == claim.bounds["examples"]
    assert max(sizes) > 30_000


@pytest.mark.parametrize("name", schemes.NAMES)
def test_every_scheme_passes_a_share_of_each_part(name):
    [claim] = claims_for(name, Settings("quick"))
    assert claim.id == f"{name}.fuzz"
    for part in pickle.loads(pickle.dumps(claim.parts())):
        scheme, band, seed = part.args
        share = band._replace(examples=band.examples // 8)
        assert part.func(scheme, share, seed) == Outcome("tested", share.examples)


@pytest.mark.parametrize("name", schemes.NAMES)
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda labels: labels[::-1], "array decoder wrongly"),
        (lambda labels: labels[:-1], r"shape \(8,\), not int32 of shape \(9,\)"),
        (lambda labels: labels * 0 + labels[0], "nodes 0 and 1 have the same label"),
        (lambda labels: -1 - labels, "negative"),
        (lambda labels: labels | 1 << 30, "takes 31 bits"),
    ],
)
def test_bad_labels_fail(name, change, reason, monkeypatch):
    spoil(monkeypatch, relabel(change))
    with pytest.raises(Failure, match=reason):
        check_scheme(promises_of(name), TREE, Headroom())


@pytest.mark.parametrize("name", schemes.NAMES)
def test_a_wider_codec_than_promised_fails(name, monkeypatch):
    label = forebear.label
    monkeypatch.setattr(forebear, "label", lambda tree, name, **_: label(tree, name, capacity=999))
    with pytest.raises(Failure, match="at L = 4 labels take"):
        check_scheme(promises_of(name), TREE, Headroom())


@pytest.mark.parametrize("shift", [(0, 1 << 20), (-1, 0), (1 << 4, 1 << 4)])
def test_a_wrong_descendant_range_fails(shift, monkeypatch):
    true_range = Codec.descendant_range

    def wrong_range(codec, label):
        low, high = true_range(codec, label)
        return low + (shift[0] if shift[0] >= 0 else label - low), high + shift[1]

    monkeypatch.setattr(Codec, "descendant_range", wrong_range)
    with pytest.raises(Failure, match="descendant_range"):
        check_scheme(promises_of("interval"), TREE, Headroom())


def test_a_scalar_decoder_that_disagrees_fails(monkeypatch):
    def with_wrong_scalars(labeling, tree):
        codec = Codec(str(labeling.codec))
        right = codec.is_ancestor
        codec.is_ancestor = lambda a, b: a == b if type(a) is int else right(a, b)
        return Labeling(labeling.labels, codec)

    spoil(monkeypatch, with_wrong_scalars)
    with pytest.raises(Failure, match="scalar decoder, given Python integers, wrongly"):
        check_scheme(promises_of("fk"), TREE, Headroom())


def test_one_wrong_pair_in_a_million_is_found(monkeypatch):
    def with_one_wrong_pair(labeling, tree):
        codec = Codec(str(labeling.codec))
        right, (u, v) = codec.is_ancestor, labeling.labels[[17, 905]].tolist()
        codec.is_ancestor = lambda a, b: right(a, b) ^ ((a == u) & (b == v))
        return Labeling(labeling.labels, codec)

    spoil(monkeypatch, with_one_wrong_pair)
    with pytest.raises(Failure, match="node 17 is an ancestor of node 905"):
        check_scheme(promises_of("interval"), [-1] + [0] * 999, Headroom())


def test_a_lossy_round_trip_fails(monkeypatch):
    lossy = dataclasses.replace(promises_of("fk"), repack=lambda layout, label: label | 1)
    with pytest.raises(Failure, match="unpacked and packed"):
        check_scheme(lossy, TREE, Headroom())


def test_right_answers_do_not_excuse_fk_from_lpo(monkeypatch):
    spoil(monkeypatch, relabel(lambda labels: labels[[0, 2, 1]]))
    with pytest.raises(Failure, match="breaks LPO2"):
        check_scheme(promises_of("fk"), [-1, 0, 0], Headroom())


@pytest.mark.parametrize("capacity", [None, 2**31])
def test_an_interval_that_overhangs_its_parents_fails(capacity):
    labeling = forebear.label(forebear.Tree.from_parents(TREE), "containment", capacity=capacity)
    promises_of("containment").certify(forebear.Tree.from_parents(TREE), labeling)
    under_a_leaf = forebear.Tree.from_parents([-1, 2, 0, 1, 0, 4, 4, 6, 0])
    with pytest.raises(Failure, match="node 1 overhangs that of its parent, 2"):
        promises_of("containment").certify(under_a_leaf, labeling)


def test_a_refutation_has_a_shrunk_tree_and_its_wrong_pair(monkeypatch):
    def swap_in_deep_trees(labeling, tree):
        labels = labeling.labels.copy()
        for node in range(len(tree)):
            if literal.depth(tree.parents, node) == 5:
                pair = [node, tree.parents[node]]
                labels[pair] = labels[pair[::-1]]
                break
        return Labeling(labels, labeling.codec)

    spoil(monkeypatch, swap_in_deep_trees)
    outcome = parts("fk")[1]()
    found = outcome.counterexample
    assert outcome.status == "refuted"
    assert found["parents"] == [-1, 0, 1, 2, 3, 4]
    assert found["expected"] == literal.is_ancestor(found["parents"], *found["pair"])
    a, b = (found["labels"][node] for node in found["pair"])
    assert Codec.parse(found["codec"]).is_ancestor(a, b) != found["expected"]
    assert len(found["intervals"]) == 6


def test_a_refusal_of_large_trees_is_refuted_at_its_threshold(monkeypatch):
    def refuse(labeling, tree):
        if len(tree) >= 700:
            raise ForebearError("the tree does not fit")
        return labeling

    spoil(monkeypatch, refuse)
    found = parts("interval")[-1]().counterexample
    assert "does not fit" in found["reason"]
    assert len(found["parents"]) == 700


def test_a_crash_is_a_refutation(monkeypatch):
    spoil(monkeypatch, lambda labeling, tree: labeling.missing)
    assert "label raises AttributeError" in parts("fk")[0]().counterexample["reason"]


def sampled(seed):
    seen = []
    sample(seen.append, st.tuples(trees(max_nodes=500)), 100, seed)
    return seen


def test_a_seed_replays_whatever_is_imported_and_leaves_no_files(tmp_path):
    (tmp_path / "constants.py").write_text(f"MANY = {list(range(101, 400, 3))}")
    script = """
import constants
from hypothesis import strategies as st
from forebear_fuzz import trees
from forebear_fuzz.search import sample
sample(print, st.tuples(trees(max_nodes=500)), 100, 7)
"""
    run = subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.stdout.splitlines() == [str(parents) for parents in sampled(7)], run.stderr
    assert sampled(7) != sampled(8)
    assert [path.name for path in tmp_path.iterdir()] == ["constants.py"]


def test_only_deep_explores_afresh_and_every_scope_names_its_seed():
    def scope(*settings):
        return claims_for("fk", Settings(*settings))[0].scope

    assert scope("full").endswith("seed 0")
    assert scope("deep", 41).endswith("seed 41")
    assert len({scope("deep") for _ in range(3)}) > 1
