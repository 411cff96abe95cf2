"""The one way in which a whole table is stored, in each of the three databases."""

import contextlib
import sqlite3

import pyarrow as pa
import pytest

from forebear import ForebearError
from forebear.storage.context import Context
from forebear.storage.databases import Contents, opened, store
from forebear.storage.options import Options

CONTEXT = Context("place", Options())
AWKWARD = ["a", "A", "a ", "007", "7", 'it\'s \\ "é😀"\r\n,', "\\.", "\x1f"]


class File:
    name = "sqlite"

    def url(self):
        return "app.db"

    def run(self, statement):
        with contextlib.closing(sqlite3.connect("app.db", isolation_level=None)) as connection:
            return connection.execute(statement).fetchall()


@pytest.fixture(params=["sqlite", "postgres", "mysql"])
def place(request, started):
    return File() if request.param == "sqlite" else started(request.param)


def put(place, rows, *more, afresh=False, side_effects=False):
    table = pa.table([*map(list, zip(*rows, strict=True))], ["id", "label", "name"][: len(rows[0])])
    with opened(place.url(), CONTEXT, writing=True) as database:
        contents = Contents("kept", table, "id", ("label", "name"), afresh)
        store(database, contents, *more, side_effects=side_effects)


def held(place, columns="*"):
    return sorted(place.run(f"SELECT {columns} FROM kept"))


@pytest.mark.parametrize("afresh", [False, True])
def test_a_table_is_made_and_then_brought_up_to_date(place, afresh):
    rows = [(id, 2**62 + at) for at, id in enumerate(AWKWARD)]
    put(place, rows, afresh=afresh)
    assert held(place) == sorted(rows)
    names = [None, *AWKWARD[1:]]
    rows = [(id, 9 - at, names[at]) for at, id in enumerate([*AWKWARD[1:], "new"])]
    put(place, rows, afresh=afresh)
    assert held(place) == sorted(rows)
    with opened(place.url(), CONTEXT) as database:
        [name] = database.tables()
        assert all(database.is_indexed(name, column) for column in ("id", "label", "name"))
        for id, label, _ in rows:
            where = database.among(name, "id", [id, "absent\0"])
            assert database.select(name, ["label"], CONTEXT, where).to_pydict() == {
                "label": [str(label)]
            }
        found = database.select(name, ["id"], CONTEXT, "label > 2", 2)
        assert len(found) == 2
        assert (
            len(database.select(name, ["id"], CONTEXT, database.among(name, "label", ["x"]))) == 0
        )


def test_a_users_columns_stay_and_rows_may_trade_unique_values(place):
    columns = "id bigint PRIMARY KEY, label bigint UNIQUE, name varchar(9) UNIQUE, note text"
    place.run(f"CREATE TABLE kept ({columns})")
    put(place, [(1, 2**63 - 1, "a"), (2, 5, "b"), (3, 6, "c")])
    place.run("UPDATE kept SET note = 'mine'")
    put(place, [(1, 5, "b"), (2, 2**63 - 1, "c"), (4, 6, "a")])
    assert held(place) == [(1, 5, "b", "mine"), (2, 2**63 - 1, "c", "mine"), (4, 6, "a", None)]


def test_nothing_is_left_of_a_write_that_fails(place):
    place.run("CREATE TABLE kept (id bigint PRIMARY KEY, label bigint)")
    put(place, [(1, 1)])
    changes = Contents("changes", pa.table({"id": ["1"]}), "id")
    with pytest.raises(ForebearError, match="would hold '7' in place of '007'"):
        put(place, [("1", 2), ("007", 3)], changes)
    if place.name == "sqlite":
        assert place.run("SELECT name FROM sqlite_master WHERE type = 'table'") == [("kept",)]
    else:
        assert list(place.everything()) == ["kept"]
    assert held(place) == [(1, 1)]


def test_a_row_that_others_refer_to_is_not_lost_with_them(place):
    put(place, [(1, 1), (2, 2)])
    key = "FOREIGN KEY (item) REFERENCES kept (id) ON DELETE CASCADE"
    place.run(f"CREATE TABLE sales (item bigint, {key})")
    place.run("INSERT INTO sales VALUES (2)")
    put(place, [(1, 5), (2, 6), (3, 7)], afresh=True)
    with pytest.raises(ForebearError, match="'sales'"):
        put(place, [(1, 5)], afresh=True)
    assert (len(held(place)), place.run("SELECT * FROM sales")) == (3, [(2,)])
