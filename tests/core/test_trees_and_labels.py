import hashlib

import numpy as np
import pytest

import forebear
import literal
from forebear import Codec, ForebearError, Tree, label, schemes
from forebear_fuzz import shapes

TREE = [-1, 0, 0, 1, 1, 2, 5]
every_scheme = pytest.mark.parametrize("name", schemes.NAMES)


def answers(labeling):
    return labeling.codec.is_ancestor(labeling.labels[:, None], labeling.labels).tolist()


@pytest.mark.parametrize(
    ("parents", "message"),
    [
        ([], "empty"),
        ([[-1, 0]], "flat sequence"),
        ([-1, [0]], "flat sequence"),
        (None, "flat sequence"),
        ([-1, 0.0], "integers"),
        ([-1, None], "integers"),
        (["-1", "0"], "integers"),
        ([True, False], "integers"),
        ([-1, 2**70], "integers"),
        ([-1, 0, 3], r"parents\[2\] is 3"),
        ([-1, -2], r"parents\[1\] is -2"),
        ([-1, 2**32], r"parents\[1\] is 4294967296"),
        (np.array([2**64 - 1, 0], np.uint64), r"parents\[0\] is 18446744073709551615"),
        ([0], r"node 0 is its own ancestor \(0 -> 0\)"),
        ([-1, 2, 3, 4, 2], r"\(2 -> 3 -> 4 -> 2\)"),
        ([-1, -1, 3, 2], r"\(2 -> 3 -> 2\)"),
        ([*range(1, 100_000), 0], r"7 -> \.\.\. -> 0\)$"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_bad_parents_are_named(parents, message):
    with pytest.raises(ForebearError, match=message):
        Tree.from_parents(parents)


@pytest.mark.parametrize("dtype", [np.int8, np.int32, np.int64, ">i4"])
def test_a_tree_keeps_its_own_read_only_copy(dtype):
    given = np.repeat(TREE, 2).astype(dtype)[::2]
    tree = Tree.from_parents(given)
    given[1] = 6
    assert tree.parents.tolist() == TREE
    with pytest.raises(ValueError, match="read-only"):
        tree.parents[1] = 6


@pytest.mark.parametrize(
    ("parents", "options", "message"),
    [
        (TREE, {"scheme": "nested"}, "'nested', but must be one of fk, interval"),
        (TREE, {"scheme": 7}, "scheme is 7"),
        (TREE, {"capacity": 6}, "capacity is 6, but the tree has 7 nodes"),
        (TREE, {"capacity": 0}, "capacity is 0"),
        (TREE, {"capacity": 8.0}, "capacity is 8.0, but must be an integer"),
        ([-1], {"capacity": True}, "capacity is True"),
        (TREE, {"capacity": 2**31 + 1}, "too large for compact"),
        (TREE, {"scheme": "fk", "capacity": 2**64 + 1}, "too large for fk"),
        (TREE, {"max_depth": 3}, "compact labels do not depend on depth"),
        (TREE, {"scheme": "shallow", "max_depth": 2}, "max_depth is 2, but the tree's is 3"),
        (TREE, {"scheme": "shallow", "max_depth": "3"}, "must be an integer"),
        (TREE, {"scheme": "shallow", "capacity": 2**30}, "65-bit labels do not fit"),
        ([-1, -1], {"capacity": 2}, "3 nodes, counting the forest's unseen root"),
        ([-1, -1], {"scheme": "shallow", "max_depth": 0}, "unseen root"),
    ],
)
def test_bad_options_are_named(parents, options, message):
    with pytest.raises(ForebearError, match=message):
        label(Tree.from_parents(parents), **options)


def test_label_wants_a_tree_and_keywords():
    with pytest.raises(ForebearError, match="tree is a list, not a Tree"):
        label(TREE)
    with pytest.raises(TypeError):
        label(Tree.from_parents(TREE), "fk", 100)


def test_compact_is_the_default():
    assert label(Tree.from_parents(TREE)).codec.scheme == "compact"


@every_scheme
@pytest.mark.parametrize(
    "parents", [[-1], [1, -1], [-1, -1], [3, 3, 0, -1, 2], [4, -1, 1, -1, -1, 0, 3]]
)
def test_any_order_and_forests(name, parents):
    assert answers(label(Tree.from_parents(parents), name)) == literal.ancestry(parents)


@every_scheme
def test_a_capacity_gives_one_codec_for_every_tree(name):
    trees = [np.array([-1]), shapes.path(128), shapes.star(128), shapes.complete(128, 2)]
    labelings = [label(Tree.from_parents(each), name, capacity=np.int64(128)) for each in trees]
    assert len({labeling.codec for labeling in labelings}) == 1
    assert answers(labelings[-1]) == literal.ancestry(trees[-1])


@every_scheme
@pytest.mark.parametrize("levels", [3, 8, 13, 14, 15, 16, 20, 22, 26])
def test_labels_are_int32_just_where_they_fit(name, levels):
    labeling = label(Tree.from_parents(TREE), name, capacity=2**levels)
    assert labeling.labels.dtype == (np.int32 if labeling.bits <= 31 else np.int64)
    assert answers(labeling) == literal.ancestry(TREE)


@pytest.mark.parametrize(
    ("name", "pinned"),
    [
        ("fk", "fk:12 765eceb99f3f"),
        ("interval", "interval:12 e871be65c22e"),
        ("compact", "compact:16:4:0 615ee5c162bc"),
        ("shallow", "shallow:12:5 01d0ab40d1f3"),
    ],
)
def test_the_same_input_gives_the_same_labels_everywhere(name, pinned):
    parents = [-1, *((node * node * 7919 + 13) % 10_007 % node for node in range(1, 3000))]
    labeling = label(Tree.from_parents(parents), name)
    digest = hashlib.sha256(labeling.labels.astype("<i8").tobytes()).hexdigest()
    assert f"{labeling.codec} {digest[:12]}" == pinned


def test_fk_refuses_past_2_to_the_26_before_marking(monkeypatch):
    tree = Tree.from_parents(TREE)
    assert label(tree, "fk", capacity=2**26).bits == 63
    monkeypatch.setattr("forebear.labeling.run_marker", None)
    with pytest.raises(ForebearError, match="fk:27, whose 64-bit labels do not fit"):
        label(tree, "fk", capacity=2**26 + 1)


@pytest.mark.slow
def test_fk_refuses_a_tree_past_2_to_the_26_before_marking(monkeypatch):
    star = np.zeros(2**26 + 1, np.int8)
    star[0] = -1
    monkeypatch.setattr("forebear.labeling.run_marker", None)
    with pytest.raises(ForebearError, match="a tree of 67,108,865 nodes needs fk:27"):
        label(Tree.from_parents(star), "fk")


@pytest.mark.parametrize("levels", range(1, 32))
def test_compact_s_width_for_a_capacity(levels):
    bits = label(Tree.from_parents([-1]), capacity=2**levels).bits
    assert bits <= min(2 * levels, levels + 2 * int(np.ceil(np.log2(levels))) + 3)
    assert bits <= 31 or levels > 20


@pytest.mark.slow
def test_compact_fits_every_real_tree_within_8_bits_of_l(corpus):
    widths = {}
    for file in corpus.iterdir():
        if file.name != "MANIFEST.tsv":
            tree = forebear.read(file)
            widths[file.name] = label(tree).bits
            assert widths[file.name] <= np.ceil(np.log2(len(tree))) + 8, file.name
    assert widths["ncbi-taxonomy-2024-09.parquet"] <= 29


@every_scheme
def test_a_stored_codec_string_is_all_that_decoding_needs(name):
    labeling = label(Tree.from_parents(TREE), name)
    codec, labels = Codec(str(labeling.codec)), labeling.labels.tolist()
    assert [[codec.is_ancestor(a, b) for b in labels] for a in labels] == literal.ancestry(TREE)
