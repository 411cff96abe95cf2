import numpy as np
import pytest

from forebear_fuzz import Oracle
from forebear_fuzz.shapes import FIXED, Fixed, just_past


@pytest.mark.parametrize("shape", FIXED)
@pytest.mark.parametrize("size", [1, 2, 3, 64, just_past(8)])
def test_a_shape_has_its_size_and_keeps_its_form_when_renumbered(shape, size):
    built = FIXED[shape](size)
    assert len(built) == size
    assert (built < np.arange(size)).all()
    for numbering in "parents first", "children first", "shuffled":
        tree = Fixed(shape, size, numbering)
        assert (Oracle(tree.parents()).depths == Oracle(built).depths[tree.order()]).all()


@pytest.mark.parametrize("power", [8, 15])
def test_depths_fans_and_weights_are_just_past_the_power(power):
    trees = {shape: build(just_past(power)) for shape, build in FIXED.items()}
    for shape in "path", "long broom", "lopsided pair of paths", "forest of two paths":
        assert 2**power < Oracle(trees[shape]).depths.max() < 1.1 * 2**power
    for shape in "star", "wide broom", "lopsided pair of stars", "forest of single nodes":
        assert 2**power < np.bincount(trees[shape] + 1).max() < 1.1 * 2**power
    lopsided = trees["lopsided pair of stars"]
    heavy, light = Oracle(lopsided).weights[lopsided == 0]
    assert heavy % 2**power < light < heavy
