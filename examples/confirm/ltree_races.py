"""What corrupts sql/ltree.sql, in the empty database that the PG variables name.

This ends well only if each still does.
"""

from pathlib import Path

import psycopg

MOVE = "UPDATE t SET parent_id = %s WHERE id = %s"

with psycopg.connect(autocommit=True) as one, psycopg.connect(autocommit=True) as other:
    one.execute((Path(__file__).parents[1] / "sql" / "ltree.sql").read_bytes())

    def start_with(rows: str) -> None:
        one.execute(f"TRUNCATE t; INSERT INTO t VALUES {rows}".encode())

    def paths(what: str) -> list[str]:
        print(what, found := [path for (path,) in one.execute("SELECT path FROM t ORDER BY id")])
        return found

    start_with("(1, NULL), (2, 1)")
    with one.transaction():
        one.execute("INSERT INTO t VALUES (3, 2)")
        other.execute(MOVE, [None, 2])
    assert paths("a child and a move:") == ["1", "2", "1.2.3"]

    start_with("(1, NULL), (2, NULL)")
    with one.transaction():
        one.execute(MOVE, [2, 1])
        other.execute(MOVE, [1, 2])
    assert paths("crossing moves:") == ["2.1", "1.2"]

    start_with("(1, NULL), (2, 1), (3, 2), (4, 3), (5, NULL)")
    one.execute("UPDATE t SET parent_id = 5 WHERE id IN (2, 3)")
    assert paths("two rows at once:") != ["1", "5.2", "5.3", "5.3.4", "5"]
