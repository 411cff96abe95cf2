"""EXPLAIN shows that the range condition is answered from a B-tree."""

import contextlib
import sqlite3

import pytest

import engines
from table_helpers import succeed

NODES = 20_000
# Node 500's descendants in the complete 10-ary tree.
BELOW = 10


@pytest.fixture(params=["compact", "interval"])
def label_into(request, tmp_path):
    rows = (f"{node},{(node - 1) // 10}\n" for node in range(1, NODES))
    (tmp_path / "tree.csv").write_text("id,parent\n0,\n" + "".join(rows))

    def label(name):
        succeed("label", tmp_path / "tree.csv", "--scheme", request.param, "-o", tmp_path / name)
        return tmp_path / name

    return label


def joins(table, dialect):
    for flags in (), ("--with-self",):
        condition = succeed("sql", table, "--dialect", dialect, "--inline", *flags)
        yield f"SELECT a.id, count(*) FROM labels a JOIN labels b ON {condition} GROUP BY a.id"


def test_sqlite(label_into):
    table = label_into("labels.sqlite")
    condition = succeed("sql", table, "--dialect", "sqlite", "--under", 500)
    query = f"SELECT id FROM labels WHERE {condition}"
    with contextlib.closing(sqlite3.connect(table)) as database:
        [(*_, plan)] = database.execute(f"EXPLAIN QUERY PLAN {query}")
        assert plan.endswith("USING INDEX forebear_labels_label (label>? AND label<?)")
        assert len(database.execute(query).fetchall()) == BELOW
        for join in joins(table, "sqlite"):
            plan = [step for *_, step in database.execute(f"EXPLAIN QUERY PLAN {join}")]
            assert (
                "SEARCH b USING COVERING INDEX forebear_labels_label (label>? AND label<?)" in plan
            )


def test_postgres(label_into):
    table = label_into("labels.csv")
    condition = succeed("sql", table, "--dialect", "postgres", "--under", 500)
    with engines.start_postgres() as engine:
        engine.run("CREATE TABLE labels (id text, parent text, label integer, codec text)")
        with engine.connection.cursor().copy("COPY labels FROM STDIN (FORMAT csv, HEADER)") as copy:
            copy.write(table.read_bytes())
        engine.run("CREATE INDEX by_label ON labels USING btree (label)")
        engine.run("ANALYZE labels")
        query = f"SELECT id FROM labels WHERE {condition}"
        plan = "\n".join(line for (line,) in engine.run(f"EXPLAIN {query}"))
        assert "by_label" in plan
        assert "Index Cond: ((label >= " in plan
        assert "Filter" not in plan
        assert len(engine.run(query)) == BELOW
        for join in joins(table, "postgres"):
            plan = "\n".join(line for (line,) in engine.run(f"EXPLAIN {join}"))
            assert "Index Cond: ((label >= " in plan
