import bz2
import csv
import gzip
import io
import lzma

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forebear.hierarchy.reading import tree_of
from forebear.storage.context import Context
from forebear.storage.delimited import cells
from forebear.storage.options import Options
from reader_helpers import answers, edges, read, read_columns, refusal

CLEAN = "id,parent,name\n1,,Zoë\n2,1,Café\n3,2,Über\n"
CHAIN = {"1": None, "2": "1", "3": "2"}
SAVED = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n \n"),
    "lines of control characters and wide spaces": CLEAN + "\f\n\u00a0,\u3000\n\x1a\r\n",
    "title": "Staff of the parent company, 2024\nExported,today,\n\n" + CLEAN,
    "spaces": 'id , parent,\u00a0name\n 1 , , "Zoë" \n2,\u00a01,Café \n3," 2 ",Über\n',
    "row order": "id,parent,name\n3,2,Über\n1,,Zoë\n2,1,Café\n",
    "pandas": ",id,parent,name\n0,1,,Zoë\n1,2,1.0,Café\n2,3,2.0,Über\n",
    "line break in a cell": 'id,note,parent,name\n1,"a\r\nb ""c""",,Zoë\n2,,1,Café\n3,,2,Über\n',
    "trailing commas": CLEAN.replace("\n", ",\n").replace("name,", "name"),
    "totals": CLEAN + "Total,,3\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("filename", ["t.csv", "t.txt"])
@pytest.mark.parametrize("how", SAVED)
def test_files_as_people_save_them(how, filename, both_ways):
    tree = read(SAVED[how], filename)
    assert edges(tree) == CHAIN
    assert dict(zip(tree.ids, tree.names, strict=True)) == {"1": "Zoë", "2": "Café", "3": "Über"}


def test_ids_are_text():
    tree = read("id,parent\n1,\n01,1\n1.1,01\n1.10,1.1\nNA,1.10\n1.0,NA\nx,1.0\n")
    assert tree.parents.tolist() == [-1, 0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize("marker", ["", "1", "0", "-1", "NULL", "\\N", "None", "-1.0", "#N/A"])
def test_root_markers(marker):
    assert edges(read(f"id,parent\n1,{marker}\n2,1\n3,2\n")) == CHAIN


def test_a_failed_lookup_beside_another_root_is_a_missing_parent():
    assert "line 3: the parent of '2' is '#N/A'" in refusal("id,parent\n1,\n2,#N/A\n3,1\n")


def test_a_marker_that_is_an_id_is_a_parent():
    assert edges(read("id,parent\n0,-1\n1,0\n")) == {"0": None, "1": "0"}


def test_a_total_that_is_linked_is_a_node():
    assert edges(read("id,parent\na,Total\nTotal,\n")) == {"a": "Total", "Total": None}
    assert edges(read("id,parent\na,\nTotal,a\n")) == {"a": None, "Total": "a"}


@pytest.mark.parametrize("last", ["Total,,Total", "TOTAL,,1234", "Summe,,", "Total,-,9"])
def test_a_total_that_could_be_a_node_is_a_question(last):
    text = f"id,parent,name\nShell,,Shell\nBP,,BP\nBP UK,BP,BP UK\n{last}\n"
    assert answers(text) == [{"footer_rows": 0}, {"footer_rows": 1}]
    assert [len(read(text, **each)) for each in answers(text)] == [4, 3]


@pytest.mark.parametrize("last", [",,Total", "Grand total,,7", "Total:,,7", "Total (2 rows),,7"])
def test_a_total_that_could_be_no_node_is_skipped(last):
    assert edges(read(f"id,parent,name\na,,A\nb,a,B\n{last}\n")) == {"a": None, "b": "a"}


@pytest.mark.parametrize(
    ("table", "chosen"),
    [
        ("row,id,parent_id\n3,1,\n1,2,1\n2,3,2", "id column 'id', parent column 'parent_id'"),
        ("id,code,parent_code\n3,1,\n1,2,1\n2,3,2", "id column 'code'"),
        ("id,sku,parent\n7,1,\n8,2,1\n9,3,2", "id column 'sku'"),
        ("DeptID,EmployeeID,ManagerID\n9,1,\n9,2,1\n8,3,2", "id column 'EmployeeID'"),
        ("empno,mgr,title\n1,,Manager\n2,1,Sales Manager\n3,2,Clerk", "parent column 'mgr'"),
        ("name,parent_name,id,parent_id\na,,1,\nb,a,2,1\nc,b,3,2", "parent column 'parent_id'"),
        ("id,is_parent,parent\n1,1,\n2,1,1\n3,0,2", "parent column 'parent'"),
        ("ding,level,oben\n1,1,\n2,2,1\n3,3,2", "id column 'ding', parent column 'oben'"),
        ("who,Manager,job\n1,,Manager\n2,1,Manager\n3,2,Clerk", "parent column 'Manager'"),
        ("1,\n2,1\n3,2", "id column '1', parent column '2'"),
        (",1\n1,2\n2,3", "id column '2', parent column '1'"),
    ],
)
def test_columns_are_found_and_announced(table, chosen, notices):
    assert edges(read(table + "\n", "t.csv")) == CHAIN
    assert chosen in notices.text


def test_a_list_of_edges_implies_its_root():
    assert edges(read("parent,child\n1,2\n2,3\n")) == CHAIN


def test_flags_settle_what_is_ambiguous():
    table = "id,father,mother\n1,,\n2,1,\n3,2,1\n"
    assert [each["parent"] for each in answers(table)] == ["father", "mother"]
    assert edges(read(table, parent="Father")) == CHAIN
    assert edges(read(table, id="1", parent="2")) == CHAIN
    assert edges(read("1 0\n2 1\n3 2\n", format="csv", separator=" ", header_row=0)) == CHAIN


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "id,parent\nr,\na,b\nb,a\n",
            "line 3: id 'a' is its own ancestor, by the cycle 'a' -> 'b'",
        ),
        ("id,parent\n1,\n2,1\n2,1\n", "line 4: id '2' is repeated; it is first on line 3"),
        ("id,parent\n1,\n2,1\n3,1\n3,2\n", "line 5: id '3' is repeated with two parents"),
        ('id,parent,x\n1,,"a\nb"\n\n2,9,c\n', "line 5: the parent of '2' is '9', which is missing"),
        ("id,parent,n\n1,,7\n2,1,1\n3,7,2\n", "line 4: the parent of '3' is '7', which is missing"),
        ("id,parent\n2,1\n3,2\n", "line 2: the parent of '2' is '1', which is missing"),
        ("id,parent\n1,\n,1\n", "line 3: the id is blank"),
        ('id,parent\n1,\n2,"1\n', "line 3, column 3: this quote never closes"),
        ('id,parent\n1,\n"2"x,1\n', "line 3, column 1: text follows this quoted cell"),
        (
            "id,parent,name\n1,,a\n2,1",
            "line 3: expected 3 cells, but found 2: the file looks trunc",
        ),
        ("id,parent\n1,\n2,1,3\n", "line 3: expected 2 cells, but found 3"),
        ("id,parent\n1,\n2,1\n(2 rows)\n", "line 4: expected 2 cells, but found 1"),
        ("id\tparent\tname\n1\t\ta\n```\n", "line 3: expected 3 cells, but found 1"),
        ("id,name,parent\n1,a,\n2,b\n3,c,1\n", "line 3: expected 3 cells, but found 2"),
        ("id,parent\nroot,\na,Root\n", "line 3: the parent of 'a' is 'Root'"),
        ("id,parent\n1,\n2,01\n", "line 3: the parent of '2' is '01'"),
        ("id,manager,dept\n1,,1\n2,9,1\n", "line 3: the parent of '2' is '9'"),
        ("id,parent\n", "no rows of data"),
        ("", "the file is empty"),
        ("\ufeff \n", "the file is empty"),
        ("a,b\nx,y\nz,w\n", "name them with --id and --parent"),
        ("1,2\n3,4\n", "name them with --id and --parent"),
        ("/a/b\n/a/c\n", "--format paths"),
        (gzip.compress(CLEAN.encode())[:-9], "truncated"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_bad_tables_name_the_place_and_the_cause(table, message, both_ways, notices):
    assert message in refusal(table, "t.csv")
    assert "t.csv" not in notices.text


def test_code_pages(notices):
    table = "id,parent,name\n1,,Корень\n".encode("cp1251")
    assert read(table, encoding="cp1251").names[0] == "Корень"
    assert len(read(table)) == 1
    assert "--encoding" in notices.text
    assert read("データ\\表\\ソフト\n".encode("cp932")).names.tolist() == ["データ", "表", "ソフト"]


def test_tsv_need_not_be_quoted():
    assert read('id\tparent\tname\n1\t\t"A" side\n2\t1\t5" nail\n').names[0] == '"A" side'


@pytest.mark.parametrize("title", ["", 'The 5" list\r\n'])
def test_a_quote_opens_a_cell_only_at_its_start(title, both_ways):
    rows = '1,,"a, ""b"""\r\n2,1,5" nail\r\n"",,""\r\n3,1, "c\r\nd,""" \r\n4,1,x""y\r\n'
    names = read(f"{title}id,parent,name\r\n{rows}", "t.csv").names.tolist()
    assert names == ['a, "b"', '5" nail', 'c\r\nd,"', 'x""y']


def test_ncbi_dump():
    dump = "2\t|\t1\t|\tgenus\t|\n1\t|\t1\t|\tno rank\t|\n3\t|\t2\t|\tspecies\t|\n"
    for text in dump, dump + "  \n", dump.replace("\t", " "):
        assert edges(read(text, "nodes.dmp")) == CHAIN
    assert edges(read(dump)) == CHAIN
    assert "line 3: the row is malformed or truncated" in refusal(dump[:-12])


def test_columns_know_their_places(tmp_path):
    path = tmp_path / "sets.csv"
    path.write_text("Title\n\nid,parent,lft\n1,,1\n2,1, 2\n")
    columns = read_columns(path)
    assert columns.text("lft").to_pylist() == ["1", "2"]
    assert columns.row_name(1) == "line 5"
    assert tree_of(columns).parents.tolist() == [-1, 0]


@settings(deadline=None, derandomize=True)
@given(st.lists(st.text('a,"\n', max_size=5), min_size=1, max_size=6), st.sampled_from(["", " "]))
def test_quoted_cells_are_what_csv_wrote(texts, padding):
    written = io.StringIO()
    csv.writer(written).writerows([row, "", f"{text}x{text}"] for row, text in enumerate(texts))
    table = f'id,parent,name\nlast,,{padding}"a,b"\n{written.getvalue()}'
    assert read(table, "t.csv").names.tolist() == ["a,b", *(f"{x}x{x}".strip() for x in texts)]


CELL = st.one_of(
    st.sampled_from(["", " ", "a", "\ufeffb", '5" c', ' "d" ']),
    st.text('a,"\r\n', max_size=4).map(lambda text: '"' + text.replace('"', '""') + '"'),
)


@settings(deadline=None, derandomize=True, max_examples=150)
@given(
    st.lists(st.tuples(CELL, CELL).map(",".join) | st.just(""), max_size=6),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
)
def test_a_large_file_is_split_as_a_small_one_is(lines, end, is_ended):
    def found(**how):
        grid = cells.split(data, ",", Context("t", Options()), **how)
        return grid.numbers.tolist(), [grid.column(at).to_pylist() for at in range(2)]

    data = (end.join(["id,parent", *lines]) + end * is_ended).encode()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cells, "_LARGE", 0)
        patch.setattr(cells, "_BLOCK", 24)
        assert found() == found(places=True)
