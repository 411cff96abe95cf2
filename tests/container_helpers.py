"""Save rows in each container, and load them again, by other programs than forebear's own."""

import csv
import datetime
import decimal
import io
import json
import sqlite3
import uuid
from contextlib import closing

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

import forebear
from table_helpers import succeed

AWKWARD = ["", " padded ", 'a "b", c', "two\r\nlines", "007", "NULL", "Zoë 🌳", "1e5", None]


def cycled(values, rows):
    return [values[at % len(values)] for at in range(len(rows))]


def with_columns(rows, columns):
    cells = {name: cycled(values, rows) for name, values in columns.items()}
    return [row | {name: cells[name][at] for name in cells} for at, row in enumerate(rows)]


class File:
    """`bystanders` are columns that have nothing to do with the tree."""

    resizes = True

    def __init__(self, folder):
        self.path = folder / f"t.{self.extension}"

    def repair(self, *flags):
        return succeed("repair", self.path, "-o", self.path, *flags)


class Csv(File):
    """As PostgreSQL writes it: null is nothing, and all text is quoted."""

    extension, mark, encoding, end = "csv", ",", "utf-8", "\n"
    bystanders = (('say "hi", twice', AWKWARD), ("select", [1.5, None, -0.0]))

    def save(self, rows):
        def cell(value):
            if isinstance(value, str):
                return '"' + value.replace('"', '""') + '"'
            return "" if value is None else str(value)

        lines = [rows[0], *(row.values() for row in rows)]
        text = "".join(self.mark.join(map(cell, line)) + self.end for line in lines)
        self.path.write_bytes(text.encode(self.encoding))

    def load(self):
        # A mark after each opening quote lets the standard parser tell text from the rest.
        parts = self.path.read_bytes().decode(self.encoding).split('"')
        for at in range(1, len(parts), 2):
            parts[at] = "§" * (at == 1 or parts[at - 1] != "") + parts[at]
        lines = csv.reader(io.StringIO('"'.join(parts), newline=""), delimiter=self.mark)

        def value(cell):
            if cell.startswith("§") or not cell:
                return cell[1:] if cell else None
            return int(cell) if cell.isdigit() and str(int(cell)) == cell else cell

        names, *body = ([*map(value, line)] for line in lines)
        return [dict(zip(names, line, strict=True)) for line in body]


class WindowsTsv(Csv):
    extension, mark, encoding, end = "tsv", "\t", "utf-16", "\r\n"


class Json(File):
    extension, resizes = "json", False
    bystanders = (('a "key"\\', AWKWARD), ("more", [10**30, 1.0, True, {"depth": 7}, ["}"]]))

    def save(self, rows):
        self.path.write_text(json.dumps(rows, indent=1))

    def load(self):
        return json.loads(self.path.read_text("utf-8"))


class Xlsx(File):
    extension, resizes = "xlsx", False
    bystanders = (
        ("<a & b>", [" padded ", "007", None, "</c>"]),
        ("when", [datetime.datetime(2024, 2, 29, 12), 1.25, True]),
    )

    def save(self, rows):
        book = openpyxl.Workbook()
        for line in [rows[0], *(row.values() for row in rows)]:
            book.active.append(list(line))
        book.save(self.path)

    def load(self):
        names, *body = openpyxl.load_workbook(self.path).active.values
        return [dict(zip(names, line, strict=True)) for line in body]


class Parquet(File):
    extension = "parquet"
    bystanders = (
        ("a.b", AWKWARD),
        ("price", [decimal.Decimal("1.10"), None]),
        ("nested", [{"x": [float("nan")], "y": b"\xff"}, None]),
        ("until", [datetime.datetime(9999, 12, 31), None]),
    )

    def save(self, rows):
        pq.write_table(
            pa.Table.from_pylist(rows), self.path, row_group_size=3, write_page_index=True
        )

    def load(self):
        return pl.read_parquet(self.path).to_dicts()


class Sqlite(File):
    extension, kinds, after = "db", (("int", "INT"), ("str", "varchar(99)")), ""
    bystanders = (('say "hi"', AWKWARD), ("rowid", [1, 1.0, "1", b"1", None]), ("c0", [b"\xff\0"]))

    def save(self, rows):
        def declared(name):
            kinds = {type(row[name]).__name__ for row in rows} - {"NoneType"}
            kind = dict(self.kinds).get(kinds.pop(), "") if len(kinds) == 1 else ""
            return f"`{name}` {kind}"

        self.path.unlink(missing_ok=True)
        with closing(sqlite3.connect(self.path)) as database, database:
            database.execute("PRAGMA synchronous = OFF")
            self.create(database, ", ".join(map(declared, rows[0])), list(rows[0]))
            marks = ", ".join("?" * len(rows[0]))
            database.executemany(f"INSERT INTO t VALUES ({marks})", [[*r.values()] for r in rows])

    def create(self, database, columns, names):
        database.execute(f"CREATE TABLE t ({columns})")

    def load(self):
        with closing(sqlite3.connect(self.path)) as database:
            database.row_factory = sqlite3.Row
            return list(map(dict, database.execute("SELECT * FROM t")))


class Untyped(Sqlite):
    kinds = ()


class WithoutRowid(Sqlite):
    """With an index that would supply the keys in another order than the table's."""

    def create(self, database, columns, names):
        key = "id" if "id" in names else ", ".join(names[:2])
        database.execute(f"CREATE TABLE t ({columns}, PRIMARY KEY ({key})) WITHOUT ROWID")
        database.execute(f"CREATE INDEX other ON t ({names[1]} DESC)")
        if "path" in names:
            database.execute("CREATE UNIQUE INDEX paths ON t (path)")


class Arrow:
    resizes, bystanders = True, Parquet.bystanders

    def __init__(self, folder):
        self.frame = None

    def save(self, rows):
        self.frame = pa.Table.from_pylist(rows)

    def load(self):
        return self.frame.to_pylist()

    def repair(self, *flags):
        given, before = self.frame, repr(self.load())
        mended = forebear.repair(
            given, **{k[2:]: v for k, v in zip(flags[::2], flags[1::2], strict=True)}
        )
        assert repr(self.load()) == before
        self.frame = mended


class Polars(Arrow):
    bystanders = (("^a.*$", AWKWARD), ("thing", [uuid.UUID(int=7), {1}]), ("wide", [2**100, None]))

    def save(self, rows):
        kinds = {"thing": pl.Object, "wide": pl.Int128}
        self.frame = pl.DataFrame(
            [pl.Series(name, [row[name] for row in rows], kinds.get(name)) for name in rows[0]]
        )

    def load(self):
        columns = [series.to_list() for series in self.frame.get_columns()]
        return [
            dict(zip(self.frame.columns, row, strict=True)) for row in zip(*columns, strict=True)
        ]


class Pandas(Arrow):
    bystanders = ((7, AWKWARD), ("thing", [uuid.UUID(int=7), {1}, 2**100]), ("x", [0.5, None]))

    def save(self, rows):
        self.frame = pd.DataFrame(rows)

    def load(self):
        """pandas makes floats of integers that have a blank among them."""

        def plain(cell):
            if isinstance(cell, float):
                return None if cell != cell else int(cell) if cell.is_integer() else cell
            return cell

        return [{k: plain(v) for k, v in row.items()} for row in self.frame.to_dict("records")]


CONTAINERS = [
    *(Csv, WindowsTsv, Json, Xlsx, Parquet),
    *(Sqlite, Untyped, WithoutRowid, Arrow, Polars, Pandas),
]
