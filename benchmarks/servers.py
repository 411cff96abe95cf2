"""`audit` of a table on a server against the same from CSV, and `repair` against django-mptt."""

from __future__ import annotations

import contextlib
import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

import forebear
from benchmarks.support import mariadb, mptt, postgres, shapes
from benchmarks.support.harness import COMPARISON, Setup, Table, comparison, race, require_same

_AUDITED_ROWS = 1_000_000
_MPTT_ROWS = 50_000
_CREATE = """
CREATE TABLE nodes (
    id int PRIMARY KEY, name varchar(50), parent_id int, lft int, rght int, tree_id int, level int)
"""


def run(setup: Setup) -> list[Table]:
    programs, daemon = postgres.programs(), mariadb.program()
    if programs is None or daemon is None:
        return [Table("Not measured: it needs the servers of PostgreSQL and MariaDB.", (), ())]
    with (
        tempfile.TemporaryDirectory() as folder,
        postgres.server(programs, "shared_buffers=512MB") as database,
    ):
        return [_audits(setup, Path(folder), database, daemon), _beside_mptt(setup, database)]


def _audits(setup: Setup, folder: Path, database: Any, daemon: str) -> Table:
    count = setup.size(_AUDITED_ROWS)
    parents, file = shapes.taxonomy(count), folder / "nodes.csv"
    given = {
        "id": np.arange(count) + 1,
        "name": [f"node {node}" for node in range(count)],
        "parent_id": pa.array(parents + 1, mask=parents < 0),
        **dict.fromkeys(("lft", "rght", "tree_id", "level"), np.zeros(count, np.int64)),
    }
    csv.write_csv(forebear.repair(pa.table(given)), file)
    database.execute(_CREATE)
    with database.cursor().copy("COPY nodes FROM STDIN (FORMAT csv, HEADER)") as copy:
        copy.write(file.read_bytes())
    database.execute("VACUUM ANALYZE nodes")
    with _in_mariadb(daemon, file) as (title, url):
        urls = {postgres.title(database): postgres.url(database), title: url}
        from_csv, *timings = race(
            functools.partial(setup.command, "audit", str(file)),
            *(
                functools.partial(setup.command, "audit", u, "--table", "nodes")
                for u in urls.values()
            ),
            rounds=1 if setup.small else 3,
        )
    rows = []
    for name, timing in zip(urls, timings, strict=True):
        require_same(name, timing.answer, from_csv.answer)
        rows.append(comparison(name, timing.seconds, "from CSV", from_csv.seconds))
    caption = f"The whole `audit` of django-mptt's columns, on {count:,} rows, over a local socket:"
    return Table(caption, COMPARISON, rows)


@contextlib.contextmanager
def _in_mariadb(daemon: str, file: Path) -> Iterator[tuple[str, str]]:
    import pymysql

    with mariadb.server(daemon, "--innodb-buffer-pool-size=512M") as socket:
        with pymysql.connect(unix_socket=socket, user="root", autocommit=True) as connection:
            cursor = connection.cursor()
            for statement in "CREATE DATABASE shop", "USE shop", _CREATE:
                cursor.execute(statement)
            cursor.execute(
                "LOAD DATA INFILE %s INTO TABLE nodes FIELDS TERMINATED BY ',' ENCLOSED BY '\"' "
                "IGNORE 1 LINES (id, name, @parent, lft, rght, tree_id, level) "
                "SET parent_id = nullif(@parent, '')",
                [str(file)],
            )
            cursor.execute("SELECT substring_index(version(), '.', 2)")
            [(version,)] = cursor.fetchall()
        yield f"MariaDB {version}", f"mysql://root@localhost/shop?unix_socket={socket}"


def _beside_mptt(setup: Setup, database: Any) -> Table:
    count, info, url = setup.size(_MPTT_ROWS), database.info, postgres.url(database)
    place = {"HOST": info.host, "PORT": str(info.port), "USER": info.user, "NAME": info.dbname}
    seconds = mptt.rebuild({"ENGINE": "django.db.backends.postgresql", **place}, count)
    theirs = database.execute(mptt.NUMBERS).fetchall()
    database.execute(mptt.UNNUMBER)
    database.execute(f"VACUUM FULL ANALYZE {mptt.TABLE}")
    [ours] = race(lambda: setup.command("repair", url, "--table", mptt.TABLE, "-o", url), rounds=1)
    require_same("django-mptt's numbers", database.execute(mptt.NUMBERS).fetchall(), theirs)
    row = comparison("the whole `repair`", ours.seconds, "django-mptt's `rebuild()`", seconds)
    caption = f"A table of {count:,} rows in {postgres.title(database)}, none numbered, in place:"
    return Table(caption, COMPARISON, [row])
