"""`repair --dry-run` writes nothing, and `--changes` has enough to undo a repair."""

import pyarrow.parquet as pq
import pytest

from container_helpers import CONTAINERS, Csv, File, Sqlite
from processes import run_sql
from table_helpers import forebear, refusal, succeed

FILES = [kind for kind in CONTAINERS if issubclass(kind, File)]
NODES = [
    dict(zip(("id", "parent_id", "ancestry", "depth"), row, strict=True))
    for row in [
        *[(1, None, None, 0), (2, 1, "1", 1), (3, 2, "1/2", 2), (4, 2, "1/2", 2), (5, 1, "1", 1)],
        *[(6, 3, " 1/2", 2), (7, 3, None, None), (8, None, "1", 0)],
    ]
]
PAIRS = [
    dict(zip(("ancestor_id", "descendant_id", "depth"), row, strict=True))
    for row in [(1, 1, 0), (4, 3, 2), (2, 2, 5), (3, 3, 0), (4, 4, 0), (1, 2, 1), (2, 3, 1)]
]


def texts(rows):
    return [{k: None if v is None else str(v) for k, v in row.items()} for row in rows]


def undone(container, changes):
    if isinstance(container, Sqlite):
        removed = {}
        for action, row, _, column, old, _ in changes:
            old = "NULL" if old is None else f"'{old}'"
            if action == "removed":
                removed.setdefault(row, []).append(old)
            else:
                start = "DELETE FROM t" if action == "added" else f"UPDATE t SET {column} = {old}"
                run_sql(container.path, f"{start} WHERE {row}")
        for values in removed.values():
            run_sql(container.path, f"INSERT INTO t VALUES ({', '.join(values)})")
        return texts(container.load())
    rows = texts(container.load())
    added, removed = (
        sorted({int(row) - 1 for action, row, *_ in changes if action == wanted})
        for wanted in ("added", "removed")
    )
    rows = [row for at, row in enumerate(rows) if at not in added]
    for at in removed:
        rows.insert(at, {})
    for action, row, _, column, old, new in changes:
        if action != "added":
            assert rows[int(row) - 1].get(column) == new
            rows[int(row) - 1][column] = old
    return rows


@pytest.mark.parametrize(
    ("kind", "rows"),
    [(kind, rows) for kind in FILES for rows in (NODES, PAIRS) if rows is NODES or kind.resizes],
)
def test_a_dry_run_and_undoing(kind, rows, tmp_path):
    container = kind(tmp_path)
    container.save(rows)
    before, foreseen, record = container.path.read_bytes(), tmp_path / "a.pq", tmp_path / "b.pq"
    container.repair("--dry-run", "--changes", foreseen)
    assert (container.path.read_bytes(), len(list(tmp_path.iterdir()))) == (before, 2)
    container.repair("--changes", record)
    assert container.load() != rows
    assert foreseen.read_bytes() == record.read_bytes()
    changes = [list(row.values()) for row in pq.read_table(record).to_pylist()]
    found, given = undone(container, changes), texts(rows)
    if isinstance(container, Sqlite):
        found, given = sorted(found, key=repr), sorted(given, key=repr)
    assert found == given


@pytest.fixture
def table(tmp_path):
    Csv(tmp_path).save([*NODES[:5], NODES[6] | {"ancestry": ""}, NODES[7] | {"ancestry": "=1"}])
    return tmp_path / "t.csv"


def test_what_a_dry_run_says(table):
    assert succeed("repair", table, "--dry-run").splitlines() == [
        "would change row 6, id '7': 'ancestry' from blank to '1/2/3', 'depth' from blank to '3'",
        "would change row 7, id '8': 'ancestry' from '=1' to blank",
        "2 rows would be changed, of 7, in 'ancestry', 'depth'",
    ]
    assert "give -o OUT" in refusal("repair", table)


def test_the_record_tells_null_from_empty_and_runs_no_formula(table):
    outcome = forebear("repair", table, "--dry-run", "--changes", "-")
    assert outcome.out.splitlines() == [
        "action,row,id,column,old,new",
        'changed,6,7,ancestry,"",1/2/3',
        "changed,6,7,depth,,3",
        "changed,7,8,ancestry,'=1,",
    ]
    assert ",=1," in succeed("repair", table, "--dry-run", "--changes", "-", "--raw")
    succeed("repair", table, "-o", table, "--changes", record := table.with_name("c.db"))
    assert run_sql(record, query="SELECT old FROM repair_changes") == [("",), (None,), ("=1",)]
    succeed("repair", table, "-o", table, "--changes", record := table.with_name("c.csv"))
    assert record.read_text() == "action,row,id,column,old,new\n"


@pytest.mark.parametrize(
    ("output", "changes"),
    [
        ("o.csv", "t.csv"),
        ("o.csv", "./o.csv"),
        ("-", "-"),
        ("t.csv", "no/c.csv"),
        ("t.csv", "c.xls"),
    ],
)
def test_a_record_that_cannot_be_written_stops_the_repair(table, output, changes, monkeypatch):
    monkeypatch.chdir(table.parent)
    before = table.read_bytes()
    assert "cannot write" in refusal("repair", table, "-o", output, "--changes", changes)
    assert ([*table.parent.iterdir()], table.read_bytes()) == ([table], before)
