"""Each oracle of ancestry agrees with climbing one parent at a time."""

import itertools
import random

import numpy as np
import pytest

from forebear_fuzz.oracle import Oracle
from forebear_proofs.checks.labels import compiled_oracle as large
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


def test_the_oracle_that_doubles_its_jumps():
    for parents in FORESTS:
        require_right(oracle := Oracle(parents), parents)
        assert oracle.parents.tolist() == parents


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


def test_the_oracle_of_large_trees():
    for parents in FORESTS:
        require_right(oracle := large.CompiledOracle(np.array(parents, np.int32)), parents)
        for v, parent in enumerate(parents):
            ring = list(itertools.accumulate(parents, lambda at, _: oracle.siblings[at], initial=v))
            assert set(ring) == {u for u, p in enumerate(parents) if p == parent}


def test_its_climbs_take_logarithmic_time():
    class Counted(list):
        reads = 0

        def __getitem__(self, index):
            Counted.reads += 1
            return super().__getitem__(index)

    oracle = large.CompiledOracle(np.arange(-1, 499, dtype=np.int32))
    for goal in range(0, 500, 7):
        Counted.reads, nodes = 0, [499]
        large._climb(Counted(oracle.parents), oracle.depths, Counted(oracle.jumps), nodes, [goal])
        assert (nodes, Counted.reads <= 6 * 9) == ([goal], True)
    # A jump that lands on the goal is taken.
    Counted.reads = 0
    large._climb(Counted(oracle.parents), oracle.depths, Counted(oracle.jumps), [255], [0])
    assert Counted.reads == 2
