"""`ancestors` of several nodes, `--lowest` and `--with-self`, against walks up the parents."""

import contextlib
import itertools
import os
import sqlite3

import pytest

import forebear
from forebear.label_tables import selecting
from forebear.label_tables.lookup import LabelTable
from forebear.schemes import NAMES
from forebear.storage.context import Context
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


@pytest.mark.parametrize("scheme", NAMES)
def test_every_small_forest_by_index(scheme, monkeypatch):
    # Or else tables this small would be read whole.
    monkeypatch.setattr(selecting, "_is_much_of", lambda *_: False)
    for parents in small_forests(MOST_NODES[scheme]):
        labeling = forebear.label(forebear.Tree.from_parents(parents), scheme)
        with contextlib.closing(sqlite3.connect(":memory:")) as database:
            database.execute(
                "CREATE TABLE t (id TEXT PRIMARY KEY, parent, label INT UNIQUE, codec)"
            )
            rows = [(*row, str(labeling.codec)) for row in enumerate(labeling.labels.tolist())]
            database.executemany("INSERT INTO t VALUES (?, NULL, ?, ?)", reversed(rows))
            everyone = range(len(parents))
            for nodes in (
                *itertools.product(everyone, repeat=2),
                *itertools.combinations(everyone, 3),
            ):
                ids = list(map(str, nodes))
                read = selecting.read_rows(database, "t", Context("t", Options()), ids, "ancestors")
                table = LabelTable(read)
                assert len(read) == len({*nodes, *common(parents, nodes[:1], False)})
                for with_self in False, True:
                    found = table.ancestors(*ids, with_self=with_self)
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


def test_more_nodes_than_a_statement_takes(animals, tmp_path):
    succeed("label", animals, "-o", tmp_path / "t.db")
    with contextlib.closing(sqlite3.connect(tmp_path / "t.db")) as database:
        database.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 4)
        nodes = ["7", "4", "3"]
        read = selecting.read_rows(database, "labels", Context("t", Options()), nodes, "ancestors")
    assert LabelTable(read).ancestors(*nodes).tolist() == [0, 1]
