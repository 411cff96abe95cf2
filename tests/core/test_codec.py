import copy
import itertools
import pickle

import numpy as np
import pytest

import literal
from forebear import Codec, ForebearError, Tree, label, schemes
from forebear.backends import threads

TREE = [-1, 0, 0, 1, 1, 2, 5]
TRUTH = np.array(literal.ancestry(TREE))


@pytest.fixture(params=schemes.NAMES)
def labeling(request):
    return label(Tree.from_parents(TREE), request.param)


def test_a_codec_is_a_value():
    codec = Codec.parse(" fk:020\n")
    assert (str(codec), repr(codec)) == ("fk:20", "Codec.parse('fk:20')")
    assert (codec.scheme, codec.bits) == ("fk", 57)
    assert len({codec, Codec("fk:20"), Codec("fk:21"), "fk:20"}) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *[
            (text, "must look like")
            for text in ("", "fk", "fk:", "fk:-1", "fk:2.0", "fk:٣", "FK:2")
        ],
        *[(text, "must look like") for text in (None, 20, b"fk:2", ["fk:2"], "fk:" + "9" * 5000)],
        ("nested:3", "must be one of"),
        ("fk:3:4", "the form is fk:L"),
        ("compact:20", "the form is compact:"),
        ("fk:0", "L is 0"),
        ("fk:65", "L is 65"),
        ("interval:32", "L is 32"),
        ("shallow:4:5", "D is 5"),
        ("compact:99:8:4", "bits is 99"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_bad_codec_string_is_named(text, message):
    with pytest.raises(ForebearError, match=message):
        Codec.parse(text)


def test_a_codec_survives_pickling_and_copying(labeling):
    a, b = labeling.labels[:2].tolist()
    for twin in pickle.loads(pickle.dumps(labeling)).codec, copy.deepcopy(labeling.codec):
        assert twin == labeling.codec
        assert twin.is_ancestor(a, b) is True


def test_the_decoder_can_be_sent_to_another_process(labeling):
    """As `pool.starmap(codec.is_ancestor, pairs)` does."""
    decode = pickle.loads(pickle.dumps(labeling.codec.is_ancestor))
    assert decode(*labeling.labels[:2].tolist()) is True


@pytest.mark.parametrize("kind", [int, np.int32, np.int64, np.uint64])
def test_integers_give_a_bool(labeling, kind):
    a, b = map(kind, labeling.labels[:2])
    assert labeling.codec.is_ancestor(a, b) is True
    assert labeling.codec.is_ancestor(a=b, b=int(a)) is False


def test_arrays_broadcast(labeling):
    decode, labels = labeling.codec.is_ancestor, labeling.labels
    for found, expected in [
        (decode(labels[:, None], labels), TRUTH),
        (decode(int(labels[2]), labels), TRUTH[2]),
        (decode(labels.tolist(), labels[6]), TRUTH[:, 6]),
        (decode(labels[::-2], labels[None, 6:]), TRUTH[None, ::-2, 6]),
        (decode(np.broadcast_to(labels, (7, 7)).T, np.asfortranarray([labels] * 7)), TRUTH),
        (decode(np.array(labels[0]), np.array(labels[1])), np.array(True)),
        (decode([], []), np.empty(0, bool)),
        (decode(labels[:0, None], labels), TRUTH[:0]),
    ]:
        np.testing.assert_array_equal(found, expected, strict=True)


def test_every_mix_of_width_and_layout_gives_the_same_answers(labeling):
    """NumPy converts, broadcasts and buffers each in its own way, and differently by version."""
    wide = labeling.labels.astype(np.int64)
    nodes = np.arange(7)
    picks = [1, nodes[1:2], nodes, nodes[:, None], np.resize(nodes, (2500, 7))]

    def forms(picked):
        for labels in wide, labeling.labels, wide.astype(">u8"):
            yield labels[picked]
            yield np.asfortranarray(labels[picked])
            yield np.repeat(labels[picked], 2)[::2].reshape(np.shape(picked))
        yield wide[picked].tolist()

    for u, v in itertools.product(picks, repeat=2):
        if {np.shape(u), np.shape(v)} != {(7, 1), (2500, 7)}:
            for a, b in itertools.product(forms(u), forms(v)):
                assert (labeling.codec.is_ancestor(a, b) == TRUTH[u, v]).all(), (a, b)


@pytest.mark.parametrize("dtype", [np.int32, np.uint32, np.int64, np.uint64, ">i8"])
def test_any_integer_dtype_will_do(labeling, dtype):
    found = labeling.codec.is_ancestor(labeling.labels[:, None].astype(dtype), labeling.labels)
    np.testing.assert_array_equal(found, TRUTH)


def test_threads_share_a_large_query_without_gaps(labeling, monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 3)
    u, v = np.random.default_rng(0).integers(7, size=(2, 1801))
    found = labeling.codec.is_ancestor(labeling.labels[u, None], labeling.labels[v])
    assert np.array_equal(found, TRUTH[u][:, v])


@pytest.mark.parametrize("in_array", [False, True])
def test_a_label_out_of_range_is_an_error_on_either_side(labeling, in_array):
    good = int(labeling.labels[0])
    for bad in -1, 1 << labeling.bits, 2**63 - 1:
        given = [good, bad] if in_array else bad
        with pytest.raises(ForebearError, match=f"^a (is|holds) {bad}, not a label"):
            labeling.codec.is_ancestor(given, good)
        with pytest.raises(ForebearError, match=f"^b (is|holds) {bad}, not a label"):
            labeling.codec.is_ancestor(good, given)


@pytest.mark.parametrize(
    "bad",
    [1.0, "1", None, True, [1.0], [True], [1, None], [[1], [1, 2]], [2**70], [2**64 - 1], 2**70],
)
def test_what_is_no_label_is_an_error(bad):
    with pytest.raises(ForebearError, match=r"^b "):
        Codec.parse("interval:4").is_ancestor(1, bad)


def test_a_missing_label_in_a_masked_array_is_not_answered():
    with pytest.raises(ForebearError):
        Codec.parse("interval:4").is_ancestor(15, np.ma.array([17, 34], mask=[False, True]))


def test_shapes_that_do_not_broadcast_are_named():
    with pytest.raises(ForebearError, match=r"\(2,\) and b \(3,\)"):
        Codec.parse("fk:4").is_ancestor([1, 2], [1, 2, 3])


def test_labels_past_63_bits_are_for_python_ints_only():
    with pytest.raises(ForebearError, match="too wide for arrays"):
        Codec.parse("fk:27").is_ancestor([1], [2])


def test_descendant_range(labeling):
    codec, labels = labeling.codec, labeling.labels
    if codec.scheme not in {"compact", "containment", "interval"}:
        with pytest.raises(ForebearError, match="label the tree with interval or compact"):
            codec.descendant_range(labels[0])
        return
    for node, own in enumerate(labels):
        low, high = codec.descendant_range(own)
        assert type(low) is type(high) is int
        assert ((low <= labels) & (labels < high)).tolist() == TRUTH[node].tolist()
    low, high = codec.descendant_range(labels[:, None])
    assert (low.dtype, high.dtype, type(low)) == (np.int64, np.int64, np.ndarray)
    assert ((low <= labels) & (labels < high)).tolist() == TRUTH.tolist()
    assert [each.shape for each in codec.descendant_range([])] == [(0,), (0,)]
    for bad in -1, 1 << codec.bits, 1.0, None, [-1], [0, 1 << codec.bits], [1.0], [1, None]:
        with pytest.raises(ForebearError, match=r"^label "):
            codec.descendant_range(bad)


@pytest.mark.parametrize(
    "text", ["interval:31", "compact:31:8:3", "compact:47:14:9", "containment:63:12:6"]
)
def test_ranges_of_an_array_are_those_of_its_integers_at_the_widest(text):
    codec = Codec.parse(text)
    words = np.random.default_rng(0).integers(1 << codec.bits, size=2000).tolist()
    pairs = {word: codec.descendant_range(word) for word in [0, *words, (1 << codec.bits) - 1]}
    fitting = {word: pair for word, pair in pairs.items() if pair[1] < 2**63}
    given = np.array(list(fitting), np.int32 if codec.bits <= 31 else np.int64)
    assert list(zip(*codec.descendant_range(given), strict=True)) == list(fitting.values())
    for word in list(pairs.keys() - fitting.keys())[:20]:
        with pytest.raises(ForebearError, match=f"holds {word}, not a label"):
            codec.descendant_range([word])
