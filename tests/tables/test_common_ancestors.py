"""`ancestors` of several nodes, `--lowest` and `--with-self`, against walks up the parents."""

import itertools
import os

import pytest

import forebear
from forebear import arrow
from forebear.label_tables import reading
from forebear.schemes import NAMES
from forebear.storage.options import Options
from forebear_proofs.checks.exhaustive.trees import ordered_trees
from table_helpers import forebear as run
from table_helpers import refusal, succeed

MOST_NODES = dict.fromkeys(NAMES, 3) | {"compact": 4}
if os.environ.get("FOREBEAR_SWEEP") == "all":
    MOST_NODES = dict.fromkeys(NAMES, 6)


def small_forests(most):
    """Every ordered forest, as a tree without its root."""
    for size in range(2, most + 2):
        for parents in ordered_trees(size):
            yield [parent - 1 for parent in parents[1:]]


def common(parents, nodes, with_self):
    chains = []
    for node in nodes:
        chains.append([node] if with_self else [])
        while (node := parents[node]) >= 0:
            chains[-1].insert(0, node)
    return [node for node in chains[0] if all(node in chain for chain in chains)]


@pytest.mark.parametrize("name", ["t.db", "t.csv"])
@pytest.mark.parametrize("scheme", NAMES)
def test_every_small_forest(scheme, name, tmp_path):
    for parents in small_forests(MOST_NODES[scheme]):
        tree, everyone = forebear.Tree.from_parents(parents), range(len(parents))
        forebear.write_labels(tree, forebear.label(tree, scheme), tmp_path / name)
        with reading.opened(tmp_path / name, Options()) as stored:
            for nodes in (
                *itertools.product(everyone, repeat=2),
                *itertools.combinations(everyone, 3),
            ):
                named = stored.named(texts := arrow.from_strings(list(map(str, nodes))))
                table, rows = stored.ask_above(lambda *part: part, named, named.rows(texts, None))
                needed = {each for node in nodes for each in common(parents, [node], True)}
                assert len(table.ids) == len(needed)
                for with_self in False, True:
                    found = table.ancestors(rows, with_self=with_self)
                    answer = [int(table.ids[row].as_py()) for row in found]
                    assert answer == common(parents, nodes, with_self), (parents, nodes)


def test_the_commands(animals, tmp_path, extension):
    table = tmp_path / f"labels.{extension}"
    animals.write_text(animals.read_text() + "8,,Plants\n")
    succeed("label", animals, "-o", table)
    assert succeed("ancestors", table, "Lions", 4) == "1\n2\n"
    assert succeed("ancestors", table, "Lions", "Cats") == "1\n2\n"
    assert succeed("ancestors", table, "--with-self", "Lions", "Cats") == "1\n2\n3\n"
    assert succeed("ancestors", table, "Lions", "Cats", "--lowest", "--names") == "3\tCats\n"
    assert succeed("ancestors", table, 7, 4, "Owls", "--lowest") == "1\n"
    assert succeed("ancestors", table, 7, "--lowest") == "7\n"
    assert succeed("descendants", table, "Cats", "--with-self") == "3\n7\n"
    apart = run("ancestors", table, "Lions", "Plants", "--lowest")
    assert apart == (0, "", "forebear: the nodes are not all in one tree\n")
    for nodes in ("Lions", "Yetis"), ("Yetis", "Lions"):
        assert "no id or name 'Yetis'" in refusal("ancestors", table, *nodes)
