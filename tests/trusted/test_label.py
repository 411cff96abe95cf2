"""`label` and `update` choose the codec that was asked for, and return only what is certified."""

import logging

import numpy as np
import pytest

from forebear import labeling
from forebear.codec import Codec
from forebear.errors import CertificateError, ForebearError
from forebear.labeling import Labeling, choose_codec, label, label_with, update
from forebear.tree import Tree, with_text
from forebear.updating import labels as updating
from forebear.updating import matching

PATH, FOREST = Tree([-1, 0, 1, 2]), Tree([-1, -1, 1, 2])


def ancestors(found):
    return np.argwhere(found.codec.is_ancestor(found.labels[:, None], found.labels)).tolist()


def test_each_way_to_a_labeling_gives_ancestry():
    for found, scheme in [
        (label(FOREST), "compact"),
        (label(FOREST, "interval"), "interval"),
        (label_with(FOREST, Codec.parse("fk:3")), "fk"),
        (label(FOREST, editable=True), "containment"),
        (label(FOREST, "containment", editable=True), "containment"),
    ]:
        assert (found.codec.scheme, found.bits) == (scheme, found.codec.bits)
        assert (found.bits == 63) == (scheme == "containment")
        assert ancestors(found) == [[1, 2], [1, 3], [2, 3]]


def test_wrong_labels_are_never_returned(monkeypatch):
    wrong = np.zeros(4, np.int64), np.arange(4, dtype=np.int32)
    monkeypatch.setattr(labeling, "run_marker", lambda *_: wrong)
    monkeypatch.setattr(updating, "draft_with_room", lambda *_: wrong)
    for options in {"scheme": "interval"}, {"editable": True}:
        with pytest.raises(CertificateError):
            label(PATH, **options)


@pytest.mark.parametrize(
    ("tree", "scheme", "capacity", "max_depth", "asked"),
    [
        (PATH, "interval", None, None, (2, 0)),
        (FOREST, "interval", None, None, (3, 0)),
        (PATH, "interval", 4, None, (2, 3)),
        (PATH, "compact", np.int8(9), None, (4, 8)),
        (PATH, "shallow", 9, None, (4, 8)),
        (PATH, "shallow", 9, 3, (4, 3)),
        (PATH, "shallow", 9, 5, (4, 5)),
    ],
)
def test_a_codec_serves_the_capacity_and_depth(
    monkeypatch, tree, scheme, capacity, max_depth, asked
):
    own = labeling.schemes.get(scheme)
    monkeypatch.setitem(vars(own), "for_capacity", lambda *given: given)
    monkeypatch.setattr(labeling, "codec_for", lambda _, parameters: parameters)
    assert choose_codec(tree, scheme, capacity=capacity, max_depth=max_depth) == asked


def test_with_no_capacity_the_codec_is_fitted():
    star = Tree([-1] + [0] * 16)
    assert label(star).bits < label(star, capacity=17).bits


def test_a_codec_may_fill_a_column_and_no_more(monkeypatch):
    monkeypatch.setattr(labeling, "MAX_BITS", 4)
    assert label(PATH, "interval").bits == 4
    with pytest.raises(ForebearError, match=r"^a tree of 4 nodes needs interval:3"):
        label(FOREST, "interval")
    with pytest.raises(ForebearError, match=r"^capacity=5 needs interval:3"):
        label(PATH, "interval", capacity=5)


@pytest.mark.parametrize(
    ("tree", "options", "message"),
    [
        (PATH, {"capacity": 3}, "has 4 nodes$"),
        (FOREST, {"capacity": 4}, "has 5 nodes, counting"),
        (PATH, {"capacity": True}, "must be an integer"),
        (PATH, {"capacity": 9.0}, "^capacity is 9.0, but must be an integer"),
        (PATH, {"capacity": 2**99}, "too large for compact"),
        (PATH, {"max_depth": 5}, "do not depend on depth"),
        (PATH, {"scheme": "shallow", "max_depth": 2}, "the tree's is 3$"),
        (PATH, {"scheme": "shallow", "max_depth": "3"}, "^max_depth is '3', but must be an int"),
        (PATH, {"editable": True, "scheme": "fk"}, "editable labels are containment's"),
        (PATH, {"editable": True, "capacity": 9}, "one codec for every tree"),
    ],
)
def test_what_cannot_be_had_is_refused(tree, options, message):
    with pytest.raises(ForebearError, match=message):
        label(tree, **options)


def test_an_update_keeps_labels_and_says_how_many(monkeypatch, caplog):
    numbers = {(PATH, FOREST): np.array([-1, -1, -1, -1], np.int32)}
    longer = Tree([-1, 0, 1, 2, 0])
    numbers[PATH, longer] = np.array([0, 1, 2, 3, -1], np.int32)
    monkeypatch.setattr(matching, "old_numbers", lambda *trees: numbers[trees])
    logger = logging.getLogger("forebear")
    monkeypatch.setattr(logger, "handlers", [caplog.handler])
    caplog.set_level(logging.INFO, "forebear")
    old = label(PATH, editable=True)
    new = update(PATH, old, longer)
    assert (new.labels[:4].tolist(), len(new.labels)) == (old.labels.tolist(), 5)
    assert caplog.messages[0].startswith("labels: 4 kept")


def test_an_update_needs_ids_and_the_old_trees_editable_labels():
    old, unnamed = label(PATH, editable=True), with_text(Tree(PATH.parents))
    for given, message in [
        ((PATH, old.labels, PATH), "not a Labeling"),
        ((unnamed, old, PATH), "^tree "),
        ((PATH, old, unnamed), "^new_tree "),
        ((PATH, label(PATH), PATH), "no room for edits"),
        ((PATH, Labeling(old.labels[::-1], old.codec), PATH), "not those of the old tree"),
    ]:
        with pytest.raises(ForebearError, match=message):
            update(*given)
