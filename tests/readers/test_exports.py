"""Small tables in the shapes that applications and spreadsheets export."""

import pyarrow as pa
import pytest

import forebear
from reader_helpers import answers, edges, read
from table_helpers import forebear as run

PARENTS = [-1, 0, 0, 1, 1]


@pytest.mark.parametrize("ids", [list("abcde"), list("12345"), list("73916")])
@pytest.mark.parametrize("spelled", ["|{}|", "{}"])
def test_a_path_that_leaves_its_node_out_under_one_root(ids, spelled):
    top, below = spelled.format(ids[0]), spelled.format(f"{ids[0]}|{ids[1]}")
    parents = [None if parent < 0 else ids[parent] for parent in PARENTS]
    table = pa.table({"id": ids, "parent_id": parents, "path": [None, top, top, below, below]})
    assert (len(forebear.audit(table)), forebear.repair(table)) == (0, table)
    stale = table.set_column(2, "path", [[None, top, top, below, top]])
    assert forebear.repair(stale) == table


def test_predecessors_are_not_the_steps_of_an_outline():
    tree = read("WBS,Task,Predecessors\n1,a,\n1.1,b,1\n1.2,c,2\n1.3,d,3\n", "t.csv")
    assert tree.parents.tolist() == [-1, 0, 0, 0]


def test_a_damaged_closure_table_of_parents_and_children(tmp_path):
    healthy = "parent_id,child_id,depth\n1,1,0\n2,2,0\n3,3,0\n1,2,1\n2,3,1\n1,3,2\n"
    (file := tmp_path / "t.csv").write_text(healthy.removesuffix("1,3,2\n"))
    assert "no row pairs '1' with its descendant '3'" in run("audit", file)[1]
    assert run("repair", file, "-o", file)[0] == 0
    assert file.read_text() == healthy


@pytest.mark.parametrize(
    "heading",
    [
        "part_of",
        "member_of",
        "rollup_id",
        "upid",
        "forelder_id",
        "上级编号",
        "상위ID",
        "Код родителя",
    ],
)
def test_a_heading_that_hints_at_parents_in_a_small_table(heading):
    rows = "1,,A,4\n2,1,B,9\n3,1,C,9\n4,2,D,7\n5,2,E,8\n"
    assert read(f"id,{heading},name,rating\n{rows}", "t.csv").parents.tolist() == PARENTS


@pytest.mark.parametrize("header", ["一级分类,二级分类", "大分類,中分類", "대분류,소분류"])
def test_levels_that_are_numbered_in_words(header):
    tree = read(f"{header}\na,b\na,c\nd,e\n", "t.csv")
    assert edges(tree) == {"a > b": "a", "a > c": "a", "d > e": "d", "a": None, "d": None}


def test_a_row_of_totals_below_accounts():
    tree = read(
        "Full name,Balance\nAuto,1\nAuto:Fuel,2\nAuto:Oil,3\nTOTAL,6\n", "t.csv", footer_rows=1
    )
    assert tree.parents.tolist() == [-1, 0, 0]


def test_the_box_that_mysql_draws():
    rule = "+----+-----+-----+\n"
    rows = "|  7 |   1 |   4 |\n|  8 |   2 |   3 |\n"
    tree = read(f"{rule}| id | lft | rgt |\n{rule}{rows}{rule}2 rows in set (0.00 sec)\n")
    assert edges(tree) == {"7": None, "8": "7"}


def test_an_empty_parent_path_is_filled_as_odoo_does():
    table = pa.table({"id": [1, 2], "parent_id": [None, 1], "parent_path": ["", ""]})
    assert forebear.repair(table)["parent_path"].to_pylist() == ["1/", "1/2/"]


@pytest.mark.parametrize(
    ("heading", "cells"), [("Outline Level", [0, 1, 1, 2, 2]), ("Parent", [None, 0, 0, 1, 1])]
)
def test_a_projects_summary_row_is_above_its_outline(heading, cells):
    table = pa.table({"ID": range(5), "WBS": ["0", "1", "2", "1.1", "1.2"], heading: cells})
    assert forebear.read(table).parents.tolist() == PARENTS
    assert (len(forebear.audit(table)), forebear.repair(table)) == (0, table)


def test_a_chapter_0_is_beside_the_others():
    tree = read("Outline,Level\n0,1\n1,1\n1.1,2\n2,1\n", "t.csv")
    assert tree.parents.tolist() == [-1, -1, 1, -1]


def test_a_column_that_all_siblings_share_is_not_their_paths():
    above = ["[0],", "[0],[1],", "[0],[1],", "[0],[1],[2],", "[0],[1],[2],"]
    table = pa.table({"id": [1, 2, 3, 4, 5], "pid": [0, 1, 1, 2, 2], "pids": above})
    assert len(forebear.audit(table)) == 0


def test_the_id_of_a_taxon_is_no_path(notices):
    rows = "".join(f"{id},{id // 2}\n" for id in range(1, 26))
    read(f"taxon_id,parent_taxon_id\n{rows}", "t.csv")
    assert "warning" not in notices.text


def test_damage_does_not_make_an_ancestry_hold_its_node():
    table = pa.table({"id": [1, 2, 3, 4, 5], "ancestry": ["", "1", "1/9", "1/2", "2"]})
    assert forebear.audit(table)["id"].to_pylist() == ["3", "5"]


def test_a_measure_is_not_silently_taken_for_the_ids():
    assert answers("parent,size\n,3\n3,2\n2,1\n", "t.csv") == [{"id": "size", "parent": "parent"}]


def test_one_stale_path_does_not_give_joomlas_root_a_step():
    columns = {"id": [1, 2, 3, 4], "parent_id": [0, 1, 1, 2], "alias": ["root", "a", "b", "c"]}
    stale = pa.table(columns | {"path": ["", "a", "a/b", "a/c"]})
    assert forebear.repair(stale, path="path")["path"].to_pylist() == ["", "a", "b", "a/c"]


def test_a_small_table_of_hierarchyids():
    tree = read("OrgNode,EmployeeID\n/,6\n/1/,46\n/2/,271\n", "t.csv")
    assert edges(tree) == {"6": None, "46": "6", "271": "6"}


def test_the_ends_of_nested_sets_are_no_rival_ids(notices):
    read("id_category,id_parent,nleft,nright\n1,0,1,8\n3,1,2,5\n2,1,6,7\n4,2,3,4\n", "t.csv")
    assert "--id 'nleft'" not in notices.text


def test_a_markdown_fence_is_no_node():
    assert edges(read("```csv\nLevel 1,Level 2\na,\na,b\n```\n", "t.csv")) == {
        "a": None,
        "a > b": "a",
    }


def test_a_list_of_children_beside_a_parent_is_no_id():
    rows = [{"id": 1, "parent": None, "child_ids": [2]}, {"id": 2, "parent": 1, "child_ids": []}]
    assert edges(forebear.read(pa.Table.from_pylist(rows))) == {"1": None, "2": "1"}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("tid,vid,parent", "{id},1,{parent}"),
        ("tid,vid,parent_target_id", "{id},tags,{parent}"),
        ("cid,pid,uid", "{id},{parent},1"),
        ("NODEID,PARENTID", "{id:08},{parent:08}"),
        ("Name,Division,Reporting to", "{id},EU,{parent}"),
        ("Position Number,Title,Reports To Position", "{id},x,{parent}"),
        ("Post,Parent Department,Reports to Senior Post", "{id},Treasury,{parent}"),
        ("Company ID,Parent Company ID,Ultimate Parent ID", "{id},{parent},1"),
        ("area_code,name,pcode", "{id},x,{parent}"),
    ],
    ids=lambda text: text.split(",")[0],
)
def test_the_ids_and_parents_among_other_keys(header, row):
    rows = (row.format(id=id, parent=parent + 1) for id, parent in enumerate(PARENTS, 1))
    assert read("\n".join([header, *rows, ""]), "t.csv").parents.tolist() == PARENTS


def test_a_warehouses_bridge_table_is_a_closure():
    rows = "1,1,0\n2,2,0\n3,3,0\n1,2,1\n2,3,1\n1,3,2\n"
    tree = read(f"ParentKey,SubsidiaryKey,LevelsFromParent\n{rows}", "t.csv")
    assert edges(tree) == {"1": None, "2": "1", "3": "2"}


def test_a_depth_is_not_offered_as_the_parent():
    rows = "1,0,1\n2,1,2\n3,1,2\n4,3,3\n5,2,3\n"
    assert all(x.get("parent") != "level" for x in answers(f"id,link,level\n{rows}", "t.csv"))
