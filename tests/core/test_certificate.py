"""`label` gives right labels or none. `<scheme>.certificate.fuzz` tries the loop itself."""

import ast
import dataclasses
import importlib
import inspect
import itertools
import pickle

import numpy as np
import pytest

import forebear
from forebear import Codec, Tree, certificate, codec, labeling, schemes, topology
from forebear.backends import threads
from forebear.cli import main
from forebear.errors import BugError, CertificateError
from forebear.schemes.compact import marker
from forebear.updating import placing
from forebear_fuzz import Oracle
from forebear_proofs import ordered_trees
from forebear_proofs.checks import corrupted_labels
from forebear_proofs.claims import Settings

PARENTS = [-1, 0, 1, 1, 0, 4, 4, 6]


@pytest.fixture
def change(monkeypatch):
    def change(name, **fields):
        module = importlib.import_module(f"forebear.schemes.{name}")
        monkeypatch.setattr(module, "SCHEME", dataclasses.replace(module.SCHEME, **fields))
        codec._parse.cache_clear()

    yield change
    codec._parse.cache_clear()


def swapping(mark):
    def swapped(parents, order, layout, work, labels):
        fits = mark(parents, order, layout, work, labels)
        labels[0], labels[1] = labels[1], labels[0]
        return fits

    return swapped


@pytest.mark.parametrize("name", schemes.NAMES)
def test_a_faulty_marker_raises_and_blames_forebear(change, name):
    change(name, mark=swapping(schemes.get(name).mark))
    with pytest.raises(forebear.ForebearError, match="a bug in forebear") as raised:
        forebear.label(Tree.from_parents(PARENTS), name, capacity=8)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


@pytest.mark.parametrize("name", ["compact", "containment"])
def test_a_faulty_last_pass_of_a_fitted_codec_raises(change, name):
    fit = schemes.get(name).fit
    change(name, fit=lambda shape: (found := fit(shape))._replace(place=swapping(found.place)))
    with pytest.raises(CertificateError):
        forebear.label(Tree.from_parents(PARENTS), name)


@pytest.mark.parametrize("name", schemes.NAMES)
def test_a_marker_that_refuses_a_valid_tree_blames_forebear(change, name):
    change(name, mark=lambda parents, order, layout, work, labels: False)
    with pytest.raises(BugError, match=r"refused a tree.*a bug in forebear"):
        forebear.label(Tree.from_parents(PARENTS), name, capacity=8)


def test_so_does_a_search_for_a_codec_or_an_update_that_finds_no_room(monkeypatch):
    tree = Tree.from_parents(PARENTS)
    editable = forebear.label(tree, editable=True)
    monkeypatch.setattr(marker, "PASSES", marker.PASSES._replace(measure=lambda a, b, c, d: False))
    monkeypatch.setattr(placing, "place_all", lambda space, parents, nodes, scratch, others: False)
    with pytest.raises(BugError):
        forebear.label(tree)
    with pytest.raises(BugError):
        forebear.update(tree, editable, tree)


def test_every_labeling_that_is_returned_has_just_been_certified(monkeypatch):
    certified, check = [], labeling._certified
    monkeypatch.setattr(
        labeling, "_certified", lambda *given: certified.append(check(*given)) or certified[-1]
    )
    tree = Tree.from_parents(PARENTS)
    editable = forebear.label(tree, editable=True)
    results = [editable, forebear.update(tree, editable, tree), forebear.label(tree)]
    assert [*results, forebear.label(tree, "fk", capacity=99)] == certified
    calls = [
        each for each in ast.walk(ast.parse(inspect.getsource(labeling))) if type(each) is ast.Call
    ]
    assert [ast.unparse(call.func) for call in calls].count("Labeling") == 1


def test_a_fault_in_any_threads_share_is_found(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 3)
    monkeypatch.setattr(certificate, "_NODES_PER_THREAD", 2)
    tree = Tree.from_parents([-1, *[0] * 7])
    right = forebear.label(tree, "interval")
    for node in range(8):
        labels = right.labels.copy()
        labels[node] = -1
        with pytest.raises(CertificateError):
            certificate.certify(tree.parents, right.codec, labels, np.arange(8, dtype=np.int32))


def test_nothing_is_written_when_the_check_fails(change, tmp_path, capsys):
    change("interval", mark=swapping(schemes.get("interval").mark))
    source, table = tmp_path / "tree.csv", tmp_path / "labels.csv"
    source.write_text("id,parent\na,\nb,a\n")
    assert main(["label", str(source), "--scheme", "interval", "-o", str(table)]) == 2
    assert "a bug in forebear" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize("name", schemes.NAMES)
def test_the_check_reads_the_callers_parents_and_not_the_markers(name):
    tree = Tree.from_parents(PARENTS)
    tree._topology = topology.Topology.of(np.array([-1, 0, 1, 1, 0, 4, 4, 5], np.int32))
    with pytest.raises(CertificateError):
        forebear.label(tree, name)


def test_every_labeling_of_three_nodes_that_passes_is_right():
    """All 4,096 triples of 4-bit labels, on each forest of three nodes."""
    chosen, passed = Codec.parse("interval:2"), 0
    answers = chosen.is_ancestor(np.arange(16)[:, None], np.arange(16))
    forests = {(-1, -1, -1): [], (-1, 0, -1): [(0, 1)], (2, 2, -1): [(2, 0), (2, 1)]}
    forests[-1, 2, 0] = [(0, 1), (0, 2), (2, 1)]
    for (parents, pairs), labels in itertools.product(
        forests.items(), itertools.product(range(16), repeat=3)
    ):
        arrays = np.array(parents, np.int32), chosen, np.array(labels, np.int32)
        try:
            certificate.certify(*arrays, np.argsort(labels).astype(np.int32))
        except CertificateError:
            continue
        passed += 1
        assert len(set(labels)) == 3
        assert list(map(tuple, np.argwhere(answers[np.ix_(labels, labels)]).tolist())) == pairs
    assert passed > 50


@pytest.mark.parametrize("text", ["compact:19:4:0", "compact:15:4:0", "compact:20:5:1"])
def test_spans_that_overhang_pass(text):
    """Only a coarse codec rounds on small trees, and only rounding needs the witnesses."""
    chosen, overhanging = Codec.parse(text), 0
    for parents in ordered_trees(9):
        labels = labeling.label_with(Tree.from_parents(parents), chosen).labels
        ends = [chosen.descendant_range(each)[1] for each in labels]
        overhanging += any(ends[v] > ends[parents[v]] for v in range(1, 9))
    assert overhanging


def test_the_loops_claim_fails_on_a_loop_that_accepts_everything(monkeypatch):
    claim = corrupted_labels.claim("compact", Settings("quick"))
    assert [part().status for part in claim.parts()] == ["tested", "tested"]
    monkeypatch.setattr(certificate, "certify", lambda *arguments: None)
    assert [part().status for part in claim.parts()] == ["refuted", "refuted"]


@pytest.mark.parametrize("name", schemes.NAMES)
def test_under_any_faulty_order_the_labels_are_right_or_refused(name):
    random, refused = np.random.default_rng(0), 0
    for _ in range(300):
        count = int(random.integers(2, 40))
        parents = [-1, *(int(random.integers(-1, node)) for node in range(1, count))]
        tree = Tree.from_parents(parents)
        shape = tree._topology
        order, places = shape.order.copy(), random.integers(len(shape.order), size=2)
        order[places] = order[places[::-1]] if random.integers(2) else order[places[0]]
        branches = int(random.choice([shape.branches, random.integers(len(order)) + 1]))
        tree._topology = topology.Topology(shape.parents, order, branches)
        try:
            result = forebear.label(tree, name)
        except forebear.ForebearError:
            refused += 1
            continue
        nodes = np.arange(count)
        answers = result.codec.is_ancestor(result.labels[:, None], result.labels)
        assert np.array_equal(answers, Oracle(parents).is_ancestor(nodes[:, None], nodes))
    assert 0 < refused < 300
