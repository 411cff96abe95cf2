"""The oracle of ancestry agrees with climbing one parent at a time."""

import itertools
import random

import numpy as np
import pytest

from forebear_fuzz.oracle import Oracle
from small_forests import ancestors, forests


def shuffled(count, reach, seed):
    """Each node's parent is among the `reach` made before it."""
    chance = random.Random(seed)
    names = chance.sample(range(count), count)
    parents = [-1] * count
    for place in range(1, count):
        parents[names[place]] = names[chance.randrange(max(place - reach, 0), place)]
    return parents


FORESTS = [*forests(4), *(shuffled(n, reach, n) for n in (8, 9, 17, 40) for reach in (1, 2, 9))]


def require_right(oracle, parents):
    count = len(parents)
    above = [ancestors(parents, v) for v in range(count)]
    u, v = np.divmod(np.arange(count * count, dtype=np.int32), count)
    assert oracle.depths.tolist() == list(map(len, above))
    assert oracle.is_ancestor(u, v).tolist() == [a in above[b] for a, b in zip(u, v, strict=True)]


@pytest.mark.parametrize("compiled", [False, True])
def test_it_is_right_on_either_back_end(compiled, monkeypatch):
    monkeypatch.setattr("forebear_fuzz.oracle._COMPILED_NODES", 0)
    monkeypatch.setenv("FOREBEAR_COMPILE", "always" if compiled else "never")
    for parents in FORESTS:
        require_right(oracle := Oracle(parents), parents)
        assert oracle.parents.tolist() == parents
        for v, parent in enumerate(parents):
            ring = itertools.accumulate(
                parents, lambda at, _, of=oracle: of.siblings[at], initial=v
            )
            assert set(ring) == {u for u, p in enumerate(parents) if p == parent}


def test_its_arguments_broadcast():
    oracle = Oracle([-1, 0, 1])
    assert (oracle.is_ancestor(0, 2), oracle.is_ancestor(2, 2)) == (True, False)
    assert oracle.is_ancestor([[0], [1]], range(3)).tolist() == [[0, 1, 1], [0, 0, 1]]


def test_no_root_weighs_a_node_on_a_cycle():
    assert Oracle([-1, 0, 3, 2, 2]).weights[0] == 2


def test_it_gives_every_pair_if_there_is_room():
    pairs = zip(*Oracle([-1, 0, 1, 1, 0]).pairs(25), strict=True)
    assert sorted(pairs) == list(itertools.product(range(5), repeat=2))


@pytest.mark.parametrize("most", [800, 9999])
def test_and_otherwise_a_sample_of_close_relatives(most):
    parents = [-1, -1, *(v // 7 for v in range(98))]
    upper, lower = (each.reshape(8, most // 8) for each in Oracle(parents).pairs(most))
    parent, ancestor, uncle, stranger, v = upper[:5].tolist()
    assert upper[5:].tolist() == [v, uncle, v]
    assert lower.tolist() == [v, v, v, v, ancestor, uncle, ancestor, v]
    assert set(v) == set(range(100))
    assert parent == [each if parents[each] < 0 else parents[each] for each in v]
    steps = {[b, *ancestors(parents, b)].index(a) for a, b in zip(ancestor, v, strict=True)}
    assert steps == {0, 1, 2}
    assert all(
        parents[a] - parents[b] in (0, 1) or a == 0 for a, b in zip(ancestor, uncle, strict=True)
    )
    assert all(a != b for a, b in zip(ancestor, uncle, strict=True))
    assert set(v) >= set(stranger)
    assert len(set(stranger)) > 50


def test_its_climbs_take_logarithmic_time():
    class Counted(np.ndarray):
        steps = 0

        def take(self, index):
            Counted.steps += 1
            return np.asarray(self).take(index)

    oracle = Oracle(range(-1, 499))
    oracle.jumps = oracle.jumps.view(Counted)
    for goal in range(0, 500, 7):
        Counted.steps = 0
        assert oracle.climb(np.array([499]), np.array([goal])) == [goal]
        assert Counted.steps <= 3 * 9
    # A jump that lands on the goal is taken.
    Counted.steps = 0
    oracle.climb(np.array([255]), np.array([0]))
    assert Counted.steps == 1
