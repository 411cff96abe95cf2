"""Where a table could mean two things: exit 2, and a working command for each answer."""

import json
import random
import sqlite3
from contextlib import closing

import pyarrow as pa
import pytest

import forebear
from table_helpers import forebear as run
from table_helpers import offered, succeed


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "t.csv").write_text("".join(row + "\n" for row in text.split()))
        return tmp_path / "t.csv"

    return write


SAME = None
# A table, and what each answer makes of the cells after its ids and parents.
REPAIRS = {
    "a grade": (
        "id,parent_id,level 1,,1 2,1,2 3,1,2 4,2,3 5,2,5",
        {"--depth level": "1 2 2 3 3", "--ignore level": SAME},
    ),
    "an outline": (
        "id,parent_id,WBS 5,,1 6,5,1.1 7,5,1.2 8,7,1.2.1 9,7,1.1.7",
        {"--path WBS": "1 1.1 1.2 1.2.1 1.2.2", "--ignore WBS": SAME},
    ),
    "names joined by hyphens, after a move": (
        "id,parent_id,lineage 1,,-a- 2,1,-a-b- 3,2,-a-b-c- 4,2,-a-d-",
        {"--path lineage": "-a- -a-b- -a-b-c- -a-b-d-", "--ignore lineage": SAME},
    ),
    "counts after a move": (
        "id,parent_id,num_children 1,,2 2,1,0 3,2,0",
        {"--child-count num_children": "1 1 0", "--ignore num_children": SAME},
    ),
    "a subtree made a tree, or a tree from 0 beside one from 1": (
        "id,parent_id,level 1,,0 2,1,1 3,,1 4,3,2",
        {
            "--depth level --convention from-0": "0 1 0 1",
            "--depth level --convention from-1": "1 2 1 2",
            "--ignore level": SAME,
        },
    ),
    "depths that a deleted root left right by another start": (
        "id,parent_id,path,depth 2,,1.2,1 3,2,1.2.3,2 4,,1.4,1",
        {
            "--depth depth --convention from-0": "2,0 2.3,1 4,0",
            "--depth depth --convention from-1": "2,1 2.3,2 4,1",
            "--ignore depth": "2,1 2.3,2 4,1",
        },
    ),
    "depths that are right from 0, under a new root": (
        "id,parent_id,path,depth 9,,,0 1,9,1,1 2,1,1.2,2",
        {"--convention from-0": "9,0 9.1,1 9.1.2,2", "--convention from-1": "9,1 9.1,2 9.1.2,3"},
    ),
    "a name that may hold the separator": (
        "id,parent_id,complete_name,parent_path 1,,All,1/ 2,1,All/In/Out,1/2/ 3,1,All/Tea,1/3/",
        {
            "--path complete_name": "All,1/ All/Out,1/2/ All/Tea,1/3/",
            "--ignore complete_name": SAME,
        },
    ),
    "ancestors under a new root": (
        "id,parent_id,ancestors 1,9, 2,1,1 3,2,1/2 9,,",
        {"--convention without-root": SAME, "--convention with-root": "9 9/1 9/1/2 "},
    ),
    "ancestors' names under a new root": (
        "id,parent_id,key,path 1,9,a,/ 2,1,b,/a/ 3,2,c,/a/b/ 4,2,d,/a/b/ 9,,top,/",
        {
            "--convention without-root": SAME,
            "--convention with-root --path path": "a,/top/ b,/top/a/ c,/top/a/b/ d,/top/a/b/ top,/",
            "--convention with-root --ignore path": SAME,
        },
    ),
    "ids that may be the paths of former roots": (
        "id,parent_id,path 1,9,1 2,9,2 9,,9",
        {
            "--path path --step /": "9/1 9/2 9",
            "--path path --step .": "9.1 9.2 9",
            "--path path --step ,": '"9,1" "9,2" 9',
            "--ignore path": SAME,
        },
    ),
    "a numbering for each tenant": (
        "id,parent_id,lft,rgt,draft 1,,1,4,f 2,1,2,3,f 3,,1,4,t 4,3,2,3,t",
        {"--tree-id draft": SAME, "--convention unscoped": "1,4,f 2,3,f 5,8,t 6,7,t"},
    ),
    "a row that keeps its last numbers": (
        "id,parent_id,lft,rgt,deleted_at 1,,1,6, 2,1,2,3, 3,2,3,4,2026-01-01 4,1,4,5,",
        {"--deleted deleted_at": SAME, "--ignore deleted_at": "1,8, 2,5, 3,4,2026-01-01 6,7,"},
    ),
    "a parent column that may have been wiped": (
        "id,parent_id,path 1,,1 2,,1/2 3,,1/2/3",
        {"--id id --parent parent_id": "1 2 3", "--ignore parent_id": SAME},
    ),
    "two columns of depths": (
        "id,parent_id,level,depth 1,,1,0 2,1,2,1 3,2,3,2 4,2,9,7",
        {
            "--depth level,depth": "1,0 2,1 3,2 3,2",
            "--depth level --ignore depth": "1,0 2,1 3,2 3,7",
            "--ignore level --depth depth": "1,0 2,1 3,2 9,2",
            "--ignore level,depth": SAME,
        },
    ),
}


@pytest.mark.parametrize("name", REPAIRS)
def test_a_repair_asks_and_each_answer_settles_it(table, name):
    text, answers = REPAIRS[name]
    path = table(text)
    before, results = path.read_text(), {}
    outcome = run("repair", path, "-o", path)
    assert (outcome.status, path.read_text()) == (2, before)
    assert run("audit", path).status != 0
    for command in offered(outcome):
        succeed(*command)
        succeed("audit", path, *command[4:])
        cells = " ".join(row.split(",", 2)[2] for row in path.read_text().split()[1:])
        results[" ".join(command[4:])] = SAME if path.read_text() == before else cells
        path.write_text(before)
    assert results == answers


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        ("id,up,x,lane 1,,4, 2,7,9,1 3,7,9,1", {"--id id --parent lane": 2}),
        (
            "id,badge,reports_to 1,1, 2,3,1 3,2,1 4,4,2 5,5,4",
            {"--id id --parent reports_to": 7, "--id badge --parent reports_to": 7},
        ),
        ("dept_id,manager_id 1,3 2,3 3,", {"--id dept_id --parent manager_id": 2}),
        ("id,team,manager_id 1,Red,2 2,Blue,", {"--id id --parent manager_id": 1}),
        ("id,name,manager 1,a,1 2,b,0 3,c,0 4,d,1", {"--id id --parent manager": 1}),
        (
            "Level1,Level2 Paris,France Lyon,France Rome,Italy",
            {"--levels Level2,Level1": 3, "--levels Level1,Level2": 3},
        ),
        ("id,parent a,TOP b,a", {"--root TOP": 1}),
        ("code,parent AF, ZA,AF KH,NA", {"--root NA": 1}),
        ("id,path 3,1/2/3 4,1/2/3/4 5,1/2/5", {"--root 1/2": 1}),
        ("name,pre,post a,1,8 b,2,5 c,3,4 d,6,7", {"--left pre --right post": 4}),
        (
            "Region,Country,City EU,FR,Paris EU,FR,Lyon AS,JP,Kobe",
            {"--levels Region,Country,City": 8},
        ),
        ("Code,Title 11,a 111,b 1111,c 21,d", {"--path Code --step prefix": 3}),
        ("Level1,Level2 A,x ,y B,z", {"--convention as-above": 3, "--convention skip-blanks": 2}),
        (
            "Category,Subcategory,Item A,B,C A,B,D",
            {"--levels Category,Subcategory,Item": 5, "--levels Category,Subcategory": 1},
        ),
        (
            "id,lft,rgt,kind,owner 1,1,4,S,1 2,2,3,S,1 3,1,2,S,2 4,1,2,B,1",
            {"--tree-id kind,owner": 1},
        ),
        (
            "id,lft,rgt,path 1,1,6,1 2,2,3,1/2 3,4,5,1/2/3",
            {"--path path": 3, "--left lft --right rgt": 2},
        ),
        (
            "id,manager_id,path 1,,1 2,3,1/2 3,1,1/2/3 4,2,1/4",
            {"--id id --parent manager_id": 6, "--ignore manager_id": 4},
        ),
    ],
    ids=lambda value: value.split()[0] if isinstance(value, str) else "",
)
def test_values_suggest_a_tree_and_never_decide_it(table, text, answers):
    outcome = run("info", table(text), "--json")
    assert (outcome.status, outcome.out) == (2, "")
    pairs = {" ".join(x[3:]): json.loads(succeed(*x))["ancestor_pairs"] for x in offered(outcome)}
    assert pairs == answers


def test_a_certain_fault_beside_a_doubt_is_exit_1_and_says_both(table):
    outcome = run("audit", table("id,parent_id,path,level 1,,1,0 2,1,1/2,1 3,2,1/3,2 4,1,1/4,7"))
    assert outcome.status == 1
    assert "'path' is '1/3'" in outcome.out
    assert [run(*command).out.count("bad row") for command in offered(outcome)] == [2, 1]


def test_an_answer_adds_to_what_was_given_and_is_quoted(table):
    path = table("id,parent_id,x,Tree-Level 1,,a,0 2,1,b,1 3,2,c,2 4,2,d,5")
    path = path.rename(path.with_name("it's here.csv"))
    commands = offered(run("audit", path, "--ignore=x"))
    assert commands[1] == ["audit", str(path), "--ignore", "x,Tree-Level"]


def test_python_gets_keywords():
    frame = pa.table({"id": [1, 2, 3, 4], "parent": [None, 1, 2, 2], "level": [0, 1, 2, 7]})
    with pytest.raises(forebear.ForebearError, match="depth='level'; or ignore='level'"):
        forebear.audit(frame)
    assert forebear.repair(frame, depth="level")["level"].to_pylist() == [0, 1, 2, 2]


def test_one_new_root_shifts_no_right_depth(table):
    chain = " ".join(f"{id},{id - 1 or ''},{id}" for id in range(1, 40))
    out = succeed(
        "repair", table(f"id,parent_id,depth {chain} 99,,0"), "--depth", "depth", "-o", "-"
    )
    assert out.split()[1:] == [*chain.split(), "99,,1"]


def test_deleted_rows_are_no_part_of_the_tree_and_stay_as_they_are(table):
    path = table("id,parent_id,path,gone 1,,1,0 2,1,7/2,1 3,1,1/2/3,false 4,3,1/2/3/4,")
    assert forebear.read(path, deleted="gone").ids.tolist() == ["1", "3", "4"]
    assert forebear.audit(path, deleted="gone")["row"].to_pylist() == [2, 3]
    assert "line 4" in run("audit", path, "--deleted", "gone").out
    out = succeed("repair", path, "--deleted", "gone", "-o", "-")
    assert out.split()[2:] == ["2,1,7/2,1", "3,1,1/3,false", "4,3,1/3/4,"]


def test_json_has_the_faults_and_the_flags_that_pin_the_reading(table):
    path = table("id,parent_id,path,level,note 1,,1,0,a 2,1,1/2,1,b 3,2,1/3,1,c")
    outcome = run("audit", path, "--json")
    result = json.loads(outcome.out)
    assert (outcome.status, result["ok"], result["tables"][0]["not_checked"]) == (
        1,
        False,
        ["note"],
    )
    assert [(x["row"], x["id"], x["column"]) for x in result["faults"]] == [
        (2, "3", "path"),
        (2, "3", "level"),
    ]
    # Pinned, a column is at fault however wrong it is.
    table("id,parent_id,path,level,note 1,,1,7,a 2,1,1/2,7,b")
    assert run("audit", path).status == 0
    assert run("audit", path, *result["tables"][0]["flags"]).status == 1


def test_each_table_of_a_database_is_audited_by_name(table, tmp_path):
    path = tmp_path / "shop.db"
    succeed("label", table("id,parent_id 1, 2,1"), "-o", path)
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript(
            """CREATE TABLE users (id, email); INSERT INTO users VALUES (1, 'a@b.c');
            CREATE TABLE pages (id, parent_id, path);
            INSERT INTO pages VALUES (1, NULL, '1'), (2, 1, '1/2'), (3, 2, '1/3');
            CREATE TABLE towns (id, parent_id, level);
            INSERT INTO towns VALUES (1, NULL, 1), (2, 1, 2), (3, 2, 3), (4, 1, 3);"""
        )
        outcome = run("audit", path)
        verdicts = [line.split(":")[:2] for line in outcome.out.splitlines()]
        assert outcome.status == 1
        assert verdicts == [["'labels'", " ok"], ["'pages'", " bad row"], ["'pages'", " FAILED"]]
        assert "'users'" in outcome.err
        assert [run(*command).status for command in offered(outcome)] == [1, 0]
        assert forebear.audit(path)["table"].to_pylist() == ["pages"]
        database.execute("UPDATE pages SET path = '1/2/3' WHERE id = 3")
    assert run("audit", path).status == 2
    assert [each[-1] for each in offered(run("info", path))] == ["pages", "towns"]


def test_a_repair_does_not_ask_about_deleted_rows_that_make_no_difference(table):
    path = table("id,parent_id,path,is_deleted 1,,1,0 2,1,1/2,1 3,1,1/3,0 4,1,1/3/4,0")
    assert succeed("repair", path, "-o", "-").split()[2:] == ["2,1,1/2,1", "3,1,1/3,0", "4,1,1/4,0"]


def test_a_flag_cannot_make_a_repair_overwrite_the_parents(table):
    path = table("id,parent_id,lft,rgt 1,,1,4 2,1,2,3")
    outcome = run("repair", path, "-o", "-", "--parent", "parent_id", "--depth", "parent_id")
    assert (outcome.status, "name the same column" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("ancestor,child,depth 1,1,0 1,2,1 1,3,2 2,2,0 2,3,1 3,3,0", "--ancestor"),
        ("id,sup,depth 1,,0 2,1,1 3,1,1 4,2,2 5,3,2 6,1,1", "--parent"),
    ],
)
def test_depths_are_no_outline_beside_links_under_unknown_headings(table, text, flag):
    for command in "info", "audit":
        linked, outline = offered(run(command, table(text)))
        assert flag in linked
        assert outline[-2:] == ["--depth", "depth"]
        succeed(*linked)


@pytest.mark.parametrize("top", ["", "/0/0/"])
def test_a_new_root_keeps_the_start_of_every_path(table, top):
    path = table(f"id,parent_id,path 9,0,{top} 1,9,/0/1/ 7,1,/0/1/7/ 8,1,/0/1/8/")
    succeed("repair", path, "-o", path)
    paths = [row.split(",")[2] for row in path.read_text().split()[1:]]
    assert paths == ["/0/9/", "/0/9/1/", "/0/9/1/7/", "/0/9/1/8/"]


def test_a_fault_that_no_cell_can_mend_fails_the_repair(table):
    path = table("id,parent_id,path 1,,a 2,1,a/b 3,1,a/b")
    assert run("audit", path, "--path", "path").status == 1
    assert run("repair", path, "--path", "path", "-o", path).status == 2


def test_flags_that_give_two_trees(table):
    path = table("path,lft,rgt a,1,4 a/b,2,3 a/b/c,5,6")
    outcome = run("info", path, "--path", "path", "--left", "lft", "--right", "rgt")
    assert (outcome.status, outcome.err.count("give the flags of only one")) == (2, 1)


def test_a_blank_roots_name_is_no_start_of_every_path(table):
    path = table("id,parent_id,name,path 1,,Root, 2,1,Toys,Root/Toys 3,2,Cars,Root/Toys/Cars")
    before = path.read_text()
    succeed("repair", path, "-o", path, "--path", "path", "--convention", "with-root")
    assert path.read_text() == before.replace("Root,\n", "Root,Root\n")


def test_a_blank_root_keeps_the_start_of_every_path(table):
    path = table("id,parent_id,path 1,, 2,1,0.1.2 3,1,0.1.3 4,2,0.1.2.4")
    before = path.read_text()
    succeed("repair", path, "-o", path)
    assert path.read_text() == before.replace("1,,\n", "1,,0.1\n")


@pytest.mark.parametrize(
    ("text", "shapes"),
    [
        ("Code,Title 01,a 01.1,b 01.11,c 01.12,d 01.2,e 01.21,f", [(6, 2), (6, 1)]),
        (
            "L1Code,L1Name,L2Code,L2Name 24,MD,24005,Baltimore 24,MD,24510,Baltimore",
            [(2, 1), (3, 1)],
        ),
    ],
)
def test_codes_that_give_another_tree(table, text, shapes):
    found = (json.loads(succeed(*each)) for each in offered(run("info", table(text), "--json")))
    assert [(each["nodes"], each["max_depth"]) for each in found] == shapes


def test_a_long_outline_in_any_order_is_no_classification(table):
    codes = [
        f"{top}{last}" for top in range(1, 31) for last in ["", *map(".{}".format, range(1, 41))]
    ]
    random.Random(1).shuffle(codes)
    tree = forebear.read(table(" ".join(["Code,Title", *(f"{code},x" for code in codes)])))
    assert (tree.parents < 0).sum() == 30


def test_headings_that_start_with_initials(table):
    path = table("OXID,OXPARENTID,TextChange,CIPTitle a,,no,Kites b,a,no,Boards")
    assert forebear.read(path).names.tolist() == ["Kites", "Boards"]
