"""A repair keeps all that it does not mend, in each format and in each kind of data frame."""

import gzip
import io
import json
import sqlite3
import zipfile
from contextlib import closing

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import forebear
from table_helpers import forebear as run
from table_helpers import refusal, succeed

BROKEN = 'id,parent_id,name,path,depth\n1,,Zoë,1,0\n2,1,"a,\nb",1/2,1\n3,2,ç,1/3,1\n'
MENDED = BROKEN.replace("1/3,1", "1/2/3,2")
SAVED = {
    "plain": lambda text: text.encode(),
    "a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.strip().encode(),
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "spaces": lambda text: text.replace(",", " ,  ").encode(),
    "a title and gaps": lambda text: ("Export\n\n" + text.replace("\n3", "\n\n,,\n3")).encode(),
    "quotes": lambda text: (
        text.replace("ç,", '"ç ""x""","')
        .replace("3,1\n", '3",1\n')
        .replace("3,2\n", '3",2\n')
        .encode()
    ),
}


def repaired(tmp_path, content, name="t.csv", *flags):
    (tmp_path / name).write_bytes(content)
    succeed("repair", tmp_path / name, "-o", tmp_path / f"new-{name}", *flags)
    succeed("audit", tmp_path / f"new-{name}", *flags)
    return (tmp_path / f"new-{name}").read_bytes()


@pytest.mark.parametrize("how", SAVED)
def test_text_keeps_every_other_byte(how, tmp_path):
    assert repaired(tmp_path, SAVED[how](BROKEN)) == SAVED[how](MENDED)
    assert repaired(tmp_path, SAVED[how](MENDED)) == SAVED[how](MENDED)


def test_cells_that_a_row_lacks_or_that_need_quotes(tmp_path):
    table = b'id,parent_id,path,depth\n1,,{1},0\n2,1,"{1,2}",1\n3,1\n4,1,{4},1\n'
    assert repaired(tmp_path, table).endswith(b'3,1,"{1,3}",1\n4,1,"{1,4}",1\n')


def test_in_place_compressed_and_on_standard_output(tmp_path):
    path = tmp_path / "t.csv.gz"
    path.write_bytes(gzip.compress(BROKEN.encode()))
    outcome = run("repair", path, "-o", "-")
    assert (outcome.out, "1 row changed, of 3" in outcome.err) == (MENDED, True)
    assert succeed("repair", path, "-o", path) == "1 row changed, of 3, in 'path', 'depth'\n"
    assert gzip.decompress(path.read_bytes()).decode() == MENDED
    assert succeed("repair", path, "-o", path) == "0 rows changed, of 3\n"


def test_json_and_a_django_fixture(tmp_path):
    def fixture(last):
        rows = [{"parent": None, "path": "1", "depth": 0}, {"parent": 1, "path": "1/2", "depth": 1}]
        records = enumerate([*rows, {"parent": 2, **last}], 1)
        return [{"model": "a.b", "pk": pk, "fields": fields} for pk, fields in records]

    right = fixture({"path": "1/2/3", "depth": 2})
    for last in {"path": "1/3", "depth": 1}, {"path": None}:
        written = json.dumps(fixture(last), indent=1).encode()
        assert json.loads(repaired(tmp_path, written, "t.json")) == right


def arrow_table(path="1/3", depth=1, depths=None):
    columns = {
        "id": pa.array([1, 2, 3], pa.int16()),
        "parent_id": pa.array([None, 1, 2], pa.int16()),
        "path": pa.array(["1", "1/2", path]).dictionary_encode(),
        "depth": pa.array([0, 1, depth], depths or pa.uint8()),
        "tags": [["x"], [], None],
        "at": pa.array([1, 2, 3], pa.timestamp("ns", "UTC")),
    }
    return pa.table(columns, metadata={"made by": "us"})


def test_parquet_keeps_types_and_metadata(tmp_path):
    file = io.BytesIO()
    pq.write_table(arrow_table(), file, compression="zstd")
    result = pq.ParquetFile(io.BytesIO(repaired(tmp_path, file.getvalue(), "t.parquet")))
    assert result.read().to_pylist() == arrow_table("1/2/3", 2).to_pylist()
    assert result.schema_arrow.equals(pq.read_schema(file), check_metadata=True)
    assert result.metadata.row_group(0).column(0).compression == "ZSTD"


def test_a_type_that_is_too_narrow_is_refused():
    ends = pa.array([0] * 100, pa.int8())
    table = pa.table(
        {"id": range(1, 101), "parent_id": [None] + [1] * 99, "lft": ends, "rgt": ends}
    )
    for frame in table, table.to_pandas(), pl.from_arrow(table):
        with pytest.raises(forebear.ForebearError, match="'lft' has the type int8"):
            forebear.repair(frame)


FRAMES = {
    "arrow": lambda table: table,
    "pandas": lambda table: table.to_pandas(),
    "pandas by id": lambda table: table.to_pandas().set_index("id"),
    "pandas, nullable": lambda table: table.to_pandas().astype({"path": "string", "depth": "Int8"}),
    "pandas, floats": lambda table: table.to_pandas().astype({"path": object, "depth": float}),
    "polars": pl.from_arrow,
}


@pytest.mark.parametrize("kind", FRAMES)
def test_frames_come_back_as_they_went_in(kind):
    frame, right = FRAMES[kind](arrow_table()), FRAMES[kind](arrow_table("1/2/3", 2))
    faults, mended = forebear.audit(frame), forebear.repair(frame)
    assert type(faults) is type(mended) is type(frame)
    assert pa.table(faults).select(["row", "id", "column"]).to_pylist() == [
        {"row": 2, "id": "3", "column": column} for column in ("path", "depth")
    ]
    assert (len(forebear.audit(mended)), len(forebear.audit(frame, limit=1))) == (0, 1)
    if kind.startswith("pandas"):
        pd.testing.assert_frame_equal(mended, right, check_categorical=False)
    else:
        assert (mended.schema, pa.table(mended).to_pylist()) == (
            right.schema,
            pa.table(right).to_pylist(),
        )


def test_columns_that_pandas_found_empty_or_took_for_numbers():
    text = "id,parent_id,ancestry,path,numchild\n1,,,0001,1\n2,1,,00010001,0\n3,2,,00010002,0\n"
    mended = forebear.repair(pd.read_csv(io.StringIO(text)))
    assert mended["ancestry"].tolist()[1:] == ["1", "1/2"]
    assert mended["path"].tolist() == [1, 10001, 100010002]


def test_bad_arguments():
    with pytest.raises(forebear.ForebearError, match="must be a pandas, Polars or Arrow table"):
        forebear.repair("t.csv")
    with pytest.raises(forebear.ForebearError, match="lefts is not an option"):
        forebear.audit(arrow_table(), lefts="lft")


CLOSURE = [(1, 1, 0), (1, 2, 1), (2, 2, 0), (2, 3, 1), (3, 3, 0), (4, 4, 0), (1, 3, 2)]
STALE = [(1, 1, 0), (1, 2, 1), (4, 3, 2), (2, 2, 5), (2, 3, 1), (3, 3, 0), (4, 4, 0), (1, 1, 0)]
PAIRS = ["ancestor_id", "descendant_id", "generations"]


def test_a_closure_table_gains_and_loses_rows(tmp_path):
    def text(rows):
        return "".join(",".join(map(str, row)) + "\r\n" for row in [PAIRS, *rows]).encode()

    assert repaired(tmp_path, text(STALE)) == text(CLOSURE)
    assert repaired(tmp_path, text(CLOSURE[:-1]).strip()) == text(CLOSURE)
    frame = pd.DataFrame(STALE, columns=PAIRS)
    pd.testing.assert_frame_equal(forebear.repair(frame), pd.DataFrame(CLOSURE, columns=PAIRS))
    assert forebear.repair(pl.from_pandas(frame)).rows() == CLOSURE
    with closing(sqlite3.connect(path := tmp_path / "t.db")) as database:
        frame.to_sql("pairs", database, index=False)
        assert "1 added and 2 removed" in succeed("repair", path, "-o", path)
        assert database.execute("SELECT * FROM pairs").fetchall() == CLOSURE


@pytest.mark.parametrize("kind", ["", "WITHOUT ROWID"])
def test_sqlite_keeps_the_database_and_its_constraints(kind, tmp_path):
    source, target = tmp_path / "app.db", tmp_path / "copy.db"
    with closing(sqlite3.connect(source)) as database:
        database.executescript(
            f"""PRAGMA journal_mode = WAL;
            CREATE TABLE other (x); INSERT INTO other VALUES (x'ff');
            CREATE TABLE page (id INT PRIMARY KEY, parent_id, edits DEFAULT 0,
                lft INT UNIQUE ON CONFLICT REPLACE CHECK (lft < 99), rgt INT) {kind};
            CREATE TRIGGER touch AFTER UPDATE ON page BEGIN SELECT 1; END;
            INSERT INTO page (id, parent_id, lft, rgt)
                VALUES (3, 1, 4, 5), (2, 3, 2, 3), (1, NULL, 1, 6);"""
        )
        before = list(database.iterdump())
        succeed("repair", source, "-o", target)
        succeed("repair", source, "-o", target)
        assert list(database.iterdump()) == before
        succeed("repair", source, "-o", source)
        after = list(database.iterdump())
        rows = database.execute("SELECT id, edits, lft, rgt FROM page ORDER BY id").fetchall()
    assert rows == [(1, 0, 1, 6), (2, 0, 3, 4), (3, 0, 2, 5)]
    assert [line for line in after if '"page"' not in line] == [
        line for line in before if '"page"' not in line
    ]
    with closing(sqlite3.connect(target)) as copy:
        assert list(copy.iterdump()) == after
        copy.execute("CREATE TABLE precious (x)")
    assert "would lose what it holds" in refusal("repair", source, "-o", target)


def workbook(depth):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["notes"])
    sheet = book.create_sheet("tree")
    rows = [["Title"], ["id", "parent_id", "path", "depth", "x"], [1, None, "1", 0, "=A3"]]
    for row in [*rows, [2, 1, "1/2", 1], [3, 2, None, depth, "kept"]]:
        sheet.append(row)
    sheet["D5"].font = openpyxl.styles.Font(bold=True)
    book.save(file)
    return file.getvalue()


def test_a_workbook_keeps_its_other_cells_and_parts(tmp_path):
    old = workbook(1)
    new = repaired(tmp_path, old, "t.xlsx")
    sheet = openpyxl.load_workbook(io.BytesIO(new))["tree"]
    assert [cell.value for cell in sheet[5]] == [3, 2, "1/2/3", 2, "kept"]
    assert (sheet["D5"].font.bold, sheet["E3"].value) == (True, "=A3")
    with zipfile.ZipFile(io.BytesIO(old)) as before, zipfile.ZipFile(io.BytesIO(new)) as after:
        changed = [name for name in before.namelist() if before.read(name) != after.read(name)]
    assert changed == ["xl/worksheets/sheet2.xml"]


@pytest.mark.parametrize(
    ("content", "name", "output", "cause"),
    [
        (BROKEN, "t.csv", "out.parquet", "keeps a table in its own format"),
        (BROKEN, "t.csv", "no/out.csv", "there is no folder"),
        ("(a,b);", "t.nwk", "out.nwk", "no columns to repair"),
        ("1\t|\t1\t|\tx\t|\n", "t.dmp", "out.dmp", "cannot write this dmp input back"),
        ("id,parent,label,codec\n1,,0,interval:1\n", "t.csv", "out.csv", "run `forebear label`"),
    ],
)
def test_what_cannot_be_written_without_loss(content, name, output, cause, tmp_path):
    (tmp_path / name).write_text(content, "utf-8")
    assert cause in refusal("repair", tmp_path / name, "-o", tmp_path / output)
    assert [path.name for path in tmp_path.iterdir()] == [name]
