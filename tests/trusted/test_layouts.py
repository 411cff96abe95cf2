"""A proof of many layouts at once can read no field in which they differ."""

from typing import NamedTuple

import pytest

from forebear_proofs.kernel.layouts import HiddenFieldError, only, together_or_apart


class Layout(NamedTuple):
    shared: int
    symbolic: int
    hidden: int


def test_only_the_named_fields_can_be_read():
    layout = only(Layout(1, 2, 3), "shared", symbolic="any")
    assert (layout.shared, layout.symbolic, isinstance(layout, Layout)) == (1, "any", True)
    whole = [hash, iter, repr, lambda x: x == 1, lambda x: x != 1, lambda x: x[0]]
    for read in [*whole, lambda x: getattr(x, "hidden", 0)]:
        with pytest.raises(HiddenFieldError, match=r"differ in hidden$"):
            read(layout)
    for fields, symbolic in (["unknown"], {}), ([], {"unknown": 0}):
        with pytest.raises(ValueError, match="no field unknown"):
            only(Layout(1, 2, 3), *fields, **symbolic)


def test_a_proof_that_reads_a_hidden_field_gives_way_wholly_to_a_proof_of_each():
    def reading():
        yield "begun"
        yield only(Layout(1, 2, 3)).hidden

    assert list(together_or_apart("xy", ["ab", "c"])) == ["x", "y"]
    assert list(together_or_apart(reading(), ["ab", "c"])) == ["a", "b", "c"]
