"""A codec gives its scheme's answer on integers and on arrays, and none on what is no label."""

import itertools
import pickle

import numpy as np
import pytest

from forebear import bulk
from forebear import codec as codecs
from forebear.backends import threads
from forebear.codec import Codec, codec_for, kernels_of
from forebear.errors import ForebearError

WORDS = range(16)


@pytest.fixture
def codec():
    return Codec("interval:2")


def expected(codec, words=WORDS):
    scheme, layout = kernels_of(codec)
    return [[scheme.is_ancestor(layout, a, b) for b in words] for a in words]


def test_a_codec_is_its_text(codec):
    assert (codec.scheme, codec.bits, repr(codec)) == ("interval", 4, "Codec.parse('interval:2')")
    same = [Codec.parse(" interval:02\n"), codec_for(kernels_of(codec)[0], (2,))]
    assert {*same, pickle.loads(pickle.dumps(codec))} == {codec}
    assert codec not in ["interval:2", Codec("interval:3")]
    assert str(Codec("containment:63:12:6")) == "containment:63:12:6"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ([], "must look like"),
        ("fk:3x", "must look like"),
        ("fk:3:4", "^codec 'fk:3:4': the form is fk:L$"),
        ("other:3", "^codec 'other:3': scheme is"),
    ],
)
def test_other_text_is_refused(text, message):
    with pytest.raises(ForebearError, match=message):
        Codec.parse(text)


def test_integers_give_a_bool(codec):
    for kind in int, np.uint8:
        answers = [[codec.is_ancestor(kind(a), kind(b)) for b in WORDS] for a in WORDS]
        assert answers == expected(codec)
        assert {type(each) for row in answers for each in row} == {bool}
    assert codec.is_ancestor.__doc__ == Codec.is_ancestor.__doc__


def test_pythons_integers_take_the_inlined_kernel(monkeypatch):
    monkeypatch.setattr(Codec, "_one", None)
    assert Codec("interval:2").is_ancestor(15, 15) is False


def test_an_integer_that_is_no_label_is_refused(codec):
    for bad in -1, 16, True:
        for name, pair in ("a", (bad, 0)), ("b", (0, bad)):
            with pytest.raises(ForebearError, match=f"^{name} is {bad}, "):
                codec.is_ancestor(*pair)
    with pytest.raises(ForebearError, match=r"^label is 1\.0, but"):
        codec.descendant_range(1.0)


def test_a_range_holds_the_descendants_and_never_runs_backwards(codec):
    scheme, layout = kernels_of(codec)
    for word in WORDS:
        low, high = codec.descendant_range(word)
        assert range(low, high) == range(*scheme.descendant_range(layout, word))
        assert low <= high
    with pytest.raises(ForebearError, match="label the tree with interval or"):
        Codec("fk:3").descendant_range(0)


def test_arrays_hold_labels_of_up_to_63_bits(codec, monkeypatch):
    monkeypatch.setattr(codecs, "MAX_BITS", 4)
    assert codec.is_ancestor([3], 5).tolist() == codec.is_ancestor(3, [5]).tolist() == [True]
    with pytest.raises(ForebearError, match="too wide for arrays"):
        Codec("interval:3").is_ancestor([0], [0])


def test_arrays_of_any_integers_broadcast_and_are_shared_among_threads(codec, monkeypatch):
    monkeypatch.setattr(bulk, "_PAIRS_PER_THREAD", 50)
    monkeypatch.setattr(threads, "cores", lambda: 3)
    for one, other in ("i4", "i4"), ("u8", ">i2"):
        a, b = np.arange(16, dtype=one)[:, None], np.arange(16, dtype=other)
        assert codec.is_ancestor(a, b).tolist() == expected(codec)
    with pytest.raises(ForebearError, match="a holds 16"):
        codec.is_ancestor([0] * 200 + [16], 0)
    assert codec.is_ancestor([], [0]).shape == (0,)


def test_the_loop_is_given_aligned_arrays_in_a_row_and_at_their_own_width(codec, monkeypatch):
    def loop(layout, *chunk):
        given.append([each.dtype.name for each in chunk if each.flags.c_contiguous])
        assert all(each.flags.aligned for each in chunk)
        return 0

    monkeypatch.setattr(bulk, "compiled", lambda _, turns: given.append(turns) or loop)
    narrow, given = np.zeros(66, np.int32), []
    codec.is_ancestor(narrow[:64:2], narrow.view(np.uint8)[1:129].view(np.int32))
    assert given == [2, ["int32", "int32", "bool"]]


def test_an_array_with_no_label_in_any_place_is_refused(codec, monkeypatch):
    for bad, place, name in itertools.product([-1, 16, 2**32], [0, 1], "ab"):
        pair = {"a": np.zeros(2, np.int32), "b": np.zeros(2, np.int32), name: np.ones(2, np.int64)}
        pair[name][place] = bad
        with pytest.raises(ForebearError, match=f"^{name} holds {bad}, "):
            codec.is_ancestor(**pair)


def test_a_vector_has_the_bit_length_of_each_entry():
    words = [0, 1, 2, 3, 2**62 - 1, 2**62, 2**63 - 1]
    assert np.array(words).view(bulk.Vector).bit_length().tolist() == [*map(int.bit_length, words)]


def test_the_loop_gives_every_bit_that_it_saw():
    assert bulk._loop(lambda *_: True)(None, [2, 0], [4, 8], [False, False]) == 14


def test_the_threads_decide_each_pair_once(codec, monkeypatch):
    sizes = []
    monkeypatch.setattr(bulk, "_PAIRS_PER_THREAD", 5)
    monkeypatch.setattr(threads, "cores", lambda: 2)
    monkeypatch.setattr(
        bulk, "compiled", lambda _, turns: lambda *given: sizes.append(len(given[1])) or 0
    )
    codec.is_ancestor(range(10), 0)
    assert sizes == [5, 5]


def test_a_bad_label_in_an_early_buffer_is_not_forgotten(codec, monkeypatch):
    seen = iter([16, 0])
    monkeypatch.setattr(bulk, "compiled", lambda _, turns: lambda *_: next(seen))
    with pytest.raises(ForebearError, match="a holds 16"):
        codec.is_ancestor(np.array([16] + [0] * 20_000, np.int8), 0)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        (np.ma.array([1], mask=True), [1], "^a has masked"),
        ([1], [[1], []], "^b must be integer labels in a regular"),
        ([1], [1.0], "not float64"),
        ([1, 2], [1, 2, 3], "do not broadcast"),
    ],
)
def test_what_is_no_array_of_integers_is_refused(codec, a, b, message):
    with pytest.raises(ForebearError, match=message):
        codec.is_ancestor(a, b)
