"""Which columns are judged and overwritten, in tables shaped as applications export them."""

import io
import json
import re

import pyarrow as pa
import pytest

import forebear
from table_helpers import forebear as run
from table_helpers import offered, refusal, succeed


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "t.csv").write_text(lines(text))
        return tmp_path / "t.csv"

    return write


def lines(text):
    """Rows are split by spaces; `~` is a space in a cell."""
    return "".join(row.replace("~", " ") + "\n" for row in text.split())


# Each is healthy. With it are the columns that the last line must name.
HEALTHY = {
    "NetBox": (
        "id,slug,lft,rght,tree_id,level,parent_id 1,zl,1,8,1,0, 2,zl-as,2,3,1,1,1 "
        "3,zl-bi,4,5,1,1,1 4,cedar,6,7,1,1,1",
        "'slug'",
    ),
    "GitLab": (
        'id,name,path,parent_id,traversal_ids 1,acme,acme,,{1} 2,web,acme-web,1,"{1,2}" '
        '3,ops,ops,1,"{1,3}" 4,db,db,3,"{1,3,4}"',
        "'path'",
    ),
    "slugs headed path": ("id,name,path,parent_id 1,a,a, 2,b,b,1 3,c,c,2 4,d,d,2", "'path'"),
    "slugs below a home page": ("id,path,parent_id 1,, 2,about,1 3,news,1 4,team,2", "'path'"),
    "slugs that extend": ("id,path,parent_id 1,a, 2,a-b,1 3,a-c,1 4,d,1", "'path'"),
    "paths of slugs beside names": (
        "id,name,path,parent_id 1,a,a, 2,b,a/b,1 3,c~d,a/c-d,1 4,e,a/b/e,2",
        "",
    ),
    "a flat list of slugs": ("id,name,path,parent_id 1,a,a, 2,b,b, 3,C~D,cd2,", "'path'"),
    "accounts": ("id,code,parent_id 1,1, 2,1.1,1 3,1.2,1 4,1.2.1,3 5,1.1.7,3", "'code'"),
    "as it once was": ("id,old_path,parent_id 1,1, 2,1/2,1 3,1/3,1 4,1/2/4,3", "'old_path'"),
    "Odoo's locations": (
        "id,name,complete_name,location_id,parent_path 1,All,All,,1/ 2,WH,WH,1,1/2/ "
        "3,Stock,WH/Stock,2,1/2/3/ 4,Shelf,WH/Stock/Shelf,3,1/2/3/4/",
        "'complete_name'",
    ),
    "an ancestry that holds its node": ("id,parent_id,ancestry 1,,1 2,1,1/2 3,2,1/2/3", ""),
    "ancestors in brackets": ('id,pid,pids 4,0,"[0]," 5,4,"[0],[4]," 7,5,"[0],[4],[5],"', ""),
    "a name that starts another": ("id,parent_id,nom,x 1,,RMS,a 2,1,RMS~QR,a 3,,New,a", "'x'"),
    "addresses beside titles, with no slugs": (
        "id,path,depth,numchild,title,url_path 1,0001,1,3,home,/home/ "
        "2,00010001,2,0,blog,/home/blog/ 3,00010002,2,0,news,/home/news/ "
        "4,00010003,2,0,About~us,/home/about/",
        "",
    ),
    "a flag headed child": ("catid,parentid,child 1,0,1 62,1,0 63,1,0", "'child'"),
    "an ancestry that runs upward": ("id,parent_id,ancestry 1,, 2,1,1 3,2,2/1 4,3,3/2/1", ""),
    "addresses beside a numchild": (
        "id,parent_id,path,numchild 1,,/home,2 2,1,/about-us,0 3,1,/shop/new,0",
        "'path'",
    ),
    "depths from 0 beside a numchild and paths of ids": (
        "id,parent_id,path,numchild,depth 1,,1,1,0 2,1,1/2,1,1 3,2,1/2/3,0,2",
        "",
    ),
    "addresses beside django-treebeard's paths": (
        "id,path,depth,numchild,url_path 1,0001,1,2,home 2,00010001,2,0,us 3,00010002,2,0,shop",
        "'url_path'",
    ),
    "captions beside Odoo's paths": (
        "id,parent_id,name,complete_name,parent_path 1,,a,[7]~a,1/ 2,1,b,[9]~b,1/2/",
        "'complete_name'",
    ),
    "an outline headed mpath": ("id,parent_id,mpath 1,,1 2,1,1.1 3,1,1.2 4,2,1.1.1", ""),
    "a children_count of all descendants": (
        "id,parent_id,lft,rgt,children_count 1,,1,8,3 2,1,2,7,2 3,2,3,6,1 4,3,4,5,0",
        "",
    ),
    "an outline that has the managers' numbers": (
        "id,manager_id,WBS 1,,1 2,1,1.1 3,,2 4,3,2.1 5,,3",
        "",
    ),
    "Odoo's export": ("id,parent_id/id,parent_path c_a,,4/ c_b,c_a,4/9/ c_c,c_b,4/9/5/", ""),
    "ids that were floats": ("id,parent_id,parent_path 1.0,,1/ 2.0,1.0,1/2/", ""),
    "Magento Commerce": (
        "row_id,entity_id,parent_id,path,level 1,1,0,1,0 3,2,1,1/2,1 2,3,1,1/3,1 4,4,2,1/2/4,2 "
        "5,5,4,1/2/4/5,3 6,6,4,1/2/4/6,3",
        "",
    ),
    "ERPNext": ("name,parent_group,old_parent,lft,rgt a,,,1,6 b,a,a,2,5 c,b,a,3,4", ""),
    "Odoo's staff": ("id,parent_id,children 1,,0 2,1,0 3,1,0", "'children'"),
    "Magento's URLs": (
        "entity_id,parent_id,path,level,children_count,url_key,url_path 1,0,1,0,3,, "
        "2,1,1/2,1,2,, 3,2,1/2/3,2,1,men,men 4,3,1/2/3/4,3,0,tops,men/tops",
        "'url_path'",
    ),
    "Joomla": (
        "id,parent_id,lft,rgt,level,path,alias 1,0,0,7,0,,root 2,1,1,4,1,a,a 3,2,2,3,2,a/b,b "
        "4,1,5,6,1,a,a",
        "",
    ),
    "PrestaShop": (
        "id_category,id_parent,id_shop_default,level_depth,nleft,nright,position "
        "1,0,1,0,1,6,0 2,1,1,1,2,5,0 3,2,1,2,3,4,0",
        "",
    ),
    "WordPress": (
        "term_taxonomy_id,term_id,taxonomy,parent,count 1,1,category,0,4 2,3,category,1,0 "
        "3,2,post_tag,0,1 4,4,category,3,2",
        "'taxonomy'",
    ),
    "AdventureWorks": (
        "BusinessEntityID,OrganizationNode,OrganizationLevel 1,NULL,NULL 2,0x58,1 3,0x5AC0,2 "
        "4,0x68,1",
        "",
    ),
    "Darwin Core": (
        "taxonID,parentNameUsageID,scientificName,taxonRank,kingdom,phylum,genus "
        "1,,A,kingdom,A,, 2,1,P,phylum,A,P, 3,2,G,genus,A,P,G 4,3,G~s,species,A,P,G",
        "'kingdom', 'phylum', 'genus'",
    ),
    "difficulties": (
        "id,parent_id,lft,rgt,level 1,,1,8,1 2,1,2,3,3 3,1,4,5,1 4,1,6,7,2",
        "'level'",
    ),
    "families": (
        "id,parent_id,path,number_of_children 1,,1,2 2,1,1/2,0 3,1,1/3,3 4,2,1/2/4,0",
        "'number_of_children'",
    ),
    "a count that only the leaves bear out": (
        "id,parent_id,num_children 1,,7 2,1,4 3,1, 4,2, 5,2,",
        "'num_children'",
    ),
    "metres below a surface": ("id,parent_id,depth 1,,0 2,1,15 3,1,40 4,2,22", "'depth'"),
    "centimetres that are mostly 0": ("id,parent_id,depth 1,,0 2,,0 3,1,0 4,2,60", "'depth'"),
    "Shopware 5's paths, which run upward": (
        "id,parent,path 3,, 4,3,|3| 5,3,|3| 6,3,|3| 7,4,|4|3|",
        "",
    ),
    "addresses that end with the id": (
        "id,parent_id,path 1,,/node/1 2,1,/node/2 3,1,/node/3 4,2,/term/4",
        "'path'",
    ),
    "addresses that all start alike": (
        "id,parent_id,path 1,,/node/1 2,1,/node/2 3,1,/node/3 4,2,/node/4",
        "'path'",
    ),
    "levels that name only the managers above": (
        "id,name,manager_id,Level~1,Level~2 1,A,,, 2,B,1,A, 3,C,2,A,B 4,D,2,A,B 5,E,1,A,",
        "'Level 1', 'Level 2'",
    ),
    "lists of ancestors and of descendants": (
        "id,parent_id,ancestor_ids,descendant_ids 1,,,2;3 2,1,1,3 3,2,1;2,",
        "'descendant_ids'",
    ),
    "names that end with a space": (
        "id,parent_id,name,path 1,,a,a 2,1,b~,a/b~ 3,2,c,a/b~/c 4,1,~d,a/~d 5,1,e,a/e",
        "",
    ),
    "django-mptt's level, not yet filled in": (
        "id,parent_id,lft,rght,tree_id,mptt_level,level 1,,1,4,1,,7 2,1,2,3,1,,3",
        "'mptt_level', 'level'",
    ),
    "sizes that nobody gave": ("id,parent_id,width,depth 1,,, 2,1,,", "'depth'"),
    "centimetres beside SQLAlchemy-mptt": (
        "id,parent_id,lft,rgt,tree_id,level,depth 1,,1,4,1,1,60 2,1,2,3,1,2,45",
        "'depth'",
    ),
    "django-mptt with its level elsewhere": (
        "id,parent_id,lft,rght,tree_id,tree_level,level 1,,1,4,1,0,7 2,1,2,3,1,1,3",
        "'level'",
    ),
    "species": ("id,parent_id,lft,rgt,tree 1,,1,6,oak 2,1,2,3,ash 3,1,4,5,oak", "'tree'"),
    "margins": ("id,parent_id,left,right 1,,0,900 2,1,10,500 3,1,20,700", "'left', 'right'"),
    "what audit has no check for": (
        "id,parent_id,is_leaf,root_id 1,,0,1 2,1,1,1",
        "'is_leaf', 'root_id'",
    ),
    "a closure with depths of descendants": (
        "ancestor,descendant,level 1,1,0 2,2,1 3,3,2 1,2,1 1,3,2 2,3,2",
        "",
    ),
    "a closure with a level of access": (
        "ancestor,descendant,level 1,1,7 2,2,3 3,3,7 1,2,9 1,3,4 2,3,5",
        "'level'",
    ),
    "OpenCart, mostly one step down": (
        "category_id,path_id,level 1,1,0 2,1,0 2,2,1 3,1,0 3,3,1 4,1,0 4,4,1",
        "",
    ),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_table_passes_and_is_unchanged(table, name):
    text, doubted = HEALTHY[name]
    [report] = json.loads(succeed("audit", table(text), "--json"))["tables"]
    assert set(re.findall("'(.*?)'", doubted)) <= set(report["not_checked"])
    assert doubted or len(report["checked"]) > 2
    succeed("audit", table(text), *report["flags"])
    assert succeed("repair", table(text), "-o", "-") == lines(text)


MENDED = {
    "every level of django-mptt": (
        "id,parent_id,lft,rght,tree_id,level 1,,1,4,1,1 2,1,2,3,1,2",
        "1,,1,4,1,0 2,1,2,3,1,1",
    ),
    "DHIS2": (
        "id,uid,parentid,path,hierarchylevel 1,a,,/a,1 2,b,1,/a/b,2 3,c,2,/a/b/c,2",
        "1,a,,/a,1 2,b,1,/a/b,2 3,c,2,/a/b/c,3",
    ),
    "phpBB, whose lefts could be ids": (
        "forum_id,parent_id,left_id,right_id 1,0,1,8 2,4,2,3 3,1,6,7 4,1,4,5",
        "1,0,1,8 2,4,3,4 3,1,6,7 4,1,2,5",
    ),
    "folded headings": (
        "id,parentid,leftkey,rightkey 1,,1,6 2,1,2,3 3,2,4,5",
        "1,,1,6 2,1,2,5 3,2,3,4",
    ),
    "staff whose levels went stale with their paths": (
        "id,manager_id,path,level 1,,1,1 2,1,1/2,2 3,1,1/3,2 4,1,1/2/4,3",
        "1,,1,1 2,1,1/2,2 3,1,1/3,2 4,1,1/4,2",
    ),
    "beside a slug": (
        "id,parent_id,slug,lft,rgt 1,,a,1,8 2,1,a-b,2,3 3,1,a-c,4,5 4,3,a-d,6,7",
        "1,,a,1,8 2,1,a-b,2,3 3,1,a-c,4,7 4,3,a-d,5,6",
    ),
    "below a root that was deleted": ("id,parent_id,path 2,,1/2 3,2,1/2/3", "2,,2 3,2,2/3"),
    "ancestors' ids under no usual heading": (
        "id,parent_id,trail 1,, 2,1,1 3,2,1/2 4,3,1/2/3 5,3,1/2/3 6,3,1/2",
        "1,, 2,1,1 3,2,1/2 4,3,1/2/3 5,3,1/2/3 6,3,1/2/3",
    ),
    "ancestors' ids that are headed as depths": (
        "id,parent_id,level 1,0,0 2,1,0.1 3,2,0.1.2 4,2,0.1.2 5,3,0.1.2.3 6,3,0.1.2",
        "1,0,0 2,1,0.1 3,2,0.1.2 4,2,0.1.2 5,3,0.1.2.3 6,3,0.1.2.3",
    ),
    "Totara's depths": (
        "id,parentid,path,depthlevel 1,0,/1,1 2,1,/1/2,2 3,2,/1/3,2",
        "1,0,/1,1 2,1,/1/2,2 3,2,/1/2/3,3",
    ),
    "Lemmy's headings, with counts of children": (
        "id,post_id,parent_id,path,child_count 1,7,,1,1 2,7,1,1.2,1 3,7,2,1.2.3,1 4,7,3,1.2.3.4,1 "
        "5,7,4,1.2.3.4.5,1 6,7,4,1.2.3.4.5.6,0",
        "1,7,,1,1 2,7,1,1.2,1 3,7,2,1.2.3,1 4,7,3,1.2.3.4,2 5,7,4,1.2.3.4.5,0 6,7,4,1.2.3.4.6,0",
    ),
    "blank ends": ("id,parent_id,left,right 1,,, 2,1,,", "1,,1,4 2,1,2,3"),
    "Odoo's paths of another database": (
        "id,location_id,parent_path 1,,7/ 2,1,7/8/ 3,2,7/8/9/",
        "1,,1/ 2,1,1/2/ 3,2,1/2/3/",
    ),
    "Odoo's export, whose steps are ids that it lacks": (
        "id,parent_id/id,parent_path a,,4/ b,a,4/9/ c,a,4/9/5/ d,b,4/9/7/",
        "a,,4/ b,a,4/9/ c,a,4/5/ d,b,4/9/7/",
    ),
    "Magento's counts": (
        "entity_id,parent_id,path,level,children_count 1,0,1,0,1 2,1,1/2,1,1 3,2,1/2/3,2,0",
        "1,0,1,0,2 2,1,1/2,1,1 3,2,1/2/3,2,0",
    ),
    "roots that share a tree, with no parents": (
        "id,tree_id,lft,rgt,depth 1,1,1,4,1 2,1,2,3,2 3,1,5,6,1",
        "1,1,1,4,1 2,1,2,3,2 3,2,1,2,1",
    ),
    "gaps everywhere, with no parents": (
        "id,tree_id,lft,rgt,depth 1,1,10,40,1 2,1,20,30,2",
        "1,1,1,4,1 2,1,2,3,2",
    ),
    "a menu's roots that were never numbered": (
        "id,parent_id,tree_id,lft,rgt 1,,5,0,0 2,,5,0,0 3,2,5,0,0",
        "1,,5,1,2 2,,5,3,6 3,2,5,4,5",
    ),
    "a closure with no distances yet": (
        "ancestor,descendant,depth a,b, a,c, b,c,",
        "a,b,1 a,c,2 b,c,1",
    ),
    "OpenCart": (
        "category_id,path_id,level 1,1,0 2,1,0 2,2,1 3,2,1 3,3,2",
        "1,1,0 2,1,0 2,2,1 3,2,1 3,3,2 3,1,0",
    ),
}


@pytest.mark.parametrize("name", MENDED)
def test_corruption_is_found_and_the_stale_rows_are_the_ones_changed(table, name):
    text, right = MENDED[name]
    assert run("audit", table(text)).status == 1
    assert succeed("repair", table(text), "-o", "-").partition("\n")[2] == lines(right)


def test_a_doubled_slash_is_one_separator(table):
    path = table("id,parent_id,name,tab 1,,a,//a 2,1,b,//a//b 3,1,c,//a//b//c")
    assert succeed("repair", path, "-o", "-", "--path", "tab").endswith("//a//b\n3,1,c,//a//c\n")


def test_an_address_is_not_split_at_its_doubled_slash(table):
    path = table("path s3://b/2021/x s3://b/2021/y s3://b/2022/z")
    assert "max_depth       4" in succeed("info", path)


def test_a_root_that_is_named_for_the_separator_adds_no_step(table):
    succeed("audit", table("id,parent_id,name,path 1,,/,/ 2,1,usr,/ 3,2,bin,/usr 4,3,ls,/usr/bin"))


def test_paths_in_an_unknown_spelling_are_not_rebuilt(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("id,pid,tree\n7,0,\n8,7,tr_7 \n9,8,tr_7 tr_8 \n10,8,tr_7 tr_8 \n11,0,\n")
    outcome = run("repair", path, "-o", "-", "--path", "tree")
    assert (outcome.status, "give --step" in outcome.err) == (2, True)
    assert (
        succeed("repair", path, "-o", "-", "--path", "tree", "--step", " tr_") == path.read_text()
    )


def test_addresses_do_not_stand_in_for_parents_whose_ids_are_missing(table):
    path = table("name,parent_id,path a,0,/user b,1,/api/user c,1,/api/user d,0,/role")
    assert "--ignore parent_id" in run("info", path).err


def test_a_flag_does_not_hide_the_other_columns(table):
    path = table("id,parent_id,path,x,depth 1,,1,1,0 2,1,1/2,1-2,1 3,1,1/2/3,1-2-3,2 4,1,1/4,1-4,1")
    assert "in 'path', 'x', 'depth'" in succeed("repair", path, "-o", path, "--path", "x")


def test_an_audit_of_pairs_names_what_it_leaves_and_keeps_a_librarys_rules(table):
    flags = "--left", "lft", "--right", "rgt", "--tree-id", "tree_id"
    header = "id,parent_id,lft,rgt,tree_id,depth 1,,1,2,1,1"
    assert succeed("audit", table(f"{header} 2,,1,2,2,9"), *flags).endswith("checked: 'depth'\n")
    assert run("audit", table(f"{header} 2,,3,4,1,1"), *flags).status == 1


@pytest.mark.parametrize("distance", ["", ",depth"])
def test_the_right_closure_of_a_graph_is_not_at_fault(table, distance):
    rows = ["a,b,1", "x,c,1", "b,c,1", "a,c,2"]
    rows = [row if distance else row[:-2] for row in rows]
    header = f"ancestor,descendant{distance} "
    assert "several parents" in refusal("audit", table(header + " ".join(rows)))
    assert run("audit", table(header + " ".join(rows[:-1]))).status == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("shop,id,parent_id a,1, a,2,1 a,3,2 b,1, b,2,1 b,3,1", "not within one 'shop'"),
        ("parent,child a,b a,c b,d c,d", "several parents"),
        ("ancestor,descendant,depth 0,1,1 0,2,2 1,1,0 2,2,0 1,2,1", "ancestor '0'"),
        ("ancestor,descendant 0,1 1,1 2,2 1,2", "ancestor '0'"),
    ],
)
def test_a_healthy_table_of_another_shape_is_not_at_fault(table, text, cause):
    assert cause in refusal("audit", table(text))


@pytest.mark.parametrize(
    "text",
    [
        "id,parent_id,name 1,,a 2,1,b 3,1,c 3,2,d 2,1,e",
        "id,parent_id,shop 1,,a 2,1,a 3,,b 2,3,b",
        "parent,child a,b a,c b,d b,d",
    ],
)
def test_an_id_that_is_truly_repeated_is_a_fault(table, text):
    assert run("audit", table(text)).status == 1


def test_a_closure_is_counted_before_it_is_built(table):
    chain = " ".join(f"{node},{node + 1},1" for node in range(20_000))
    path = table(f"ancestor,descendant,depth {chain}")
    message = refusal("repair", path, "-o", path)
    assert "200,010,000 rows" in message
    assert "--max-nodes" in message


@pytest.mark.parametrize("empty", [[], None])
def test_empty_lists_are_filled_as_lists(tmp_path, empty):
    rows = [{"id": id, "parent_id": id - 1 or None, "traversal_ids": empty} for id in (1, 2)]
    typed = pa.Table.from_pylist(rows).set_column(
        2, "traversal_ids", pa.array([empty] * 2, pa.list_(pa.int64()))
    )
    assert forebear.repair(typed)["traversal_ids"].to_pylist() == [[1], [1, 2]]
    if empty is not None:
        (path := tmp_path / "t.json").write_text(json.dumps(rows))
        mended = json.loads(succeed("repair", path, "-o", "-"))
        assert [row["traversal_ids"] for row in mended] == [[1], [1, 2]]


def test_a_blank_path_is_filled_only_on_request(table):
    text = "id,parent_id,path\n1,,\n2,1,\n"
    assert len(forebear.audit(io.StringIO(text))) == 0
    found = forebear.audit(io.StringIO(text), path="path", step=".")["fault"].to_pylist()
    assert found[1] == "'path' is blank, but should be '1.2'"
    for heading, empty, right in (
        ("path", "{}", '1,,{1} 2,1,"{1,2}"'),
        ("ancestors", "[]", "1,,[] 2,1,[1]"),
    ):
        path = table(f"id,parent_id,{heading} 1,,{empty} 2,1,{empty}")
        assert succeed("repair", path, "-o", "-") == path.read_text()
        assert succeed("repair", path, "-o", "-", "--path", heading).endswith(lines(right))


@pytest.mark.parametrize("cells", ["1 1/2 1/2/3 1/2/4", "{1} {1;2} {1;2;3} {1;2;4}"])
def test_paths_of_the_rows_own_ids_are_rebuilt_under_any_heading(cells):
    healthy = cells.replace(";", ",").split()
    frame = pa.table({"id": [1, 2, 3, 4], "parent_id": [None, 1, 2, 2], "kette": healthy})
    stale = frame.set_column(2, "kette", [[*healthy[:3], healthy[3].replace("2", "3")]])
    assert forebear.repair(stale) == frame


NOT_AS_THE_LIBRARY = {
    "descendants in awesome_nested_set's count": (
        "id,parent_id,lft,rgt,children_count 1,,1,8,3 2,1,2,7,2 3,2,3,6,1 4,3,4,5,0"
    ),
    "children in Magento's": (
        "entity_id,parent_id,path,level,children_count 1,0,1,0,1 2,1,1/2,1,1 3,2,1/2/3,2,1 "
        "4,3,1/2/3/4,3,0"
    ),
    "an ancestry that holds its node": "id,parent_id,ancestry 1,,1 2,1,1/2 3,2,1/2/3",
    "the same with no parents": "id,ancestry 1,1 2,1/2 3,1/2/3",
}


@pytest.mark.parametrize("flags", [[], ["--convention", "from-0"], ["--convention", "downward"]])
@pytest.mark.parametrize("name", NOT_AS_THE_LIBRARY)
def test_a_preset_yields_to_a_column_that_is_right_in_another_way(table, name, flags):
    text = NOT_AS_THE_LIBRARY[name]
    succeed("audit", table(text), *flags)
    assert succeed("repair", table(text), "-o", "-", *flags) == lines(text)


def test_a_convention_that_the_user_names_yields_to_nothing(table):
    path = table(NOT_AS_THE_LIBRARY["descendants in awesome_nested_set's count"])
    assert forebear.audit(path, convention="children")["id"].to_pylist() == ["1", "2"]
    path = table(NOT_AS_THE_LIBRARY["an ancestry that holds its node"])
    assert len(forebear.audit(path, convention="without-self")) == 3


def test_one_stale_cell_does_not_bring_the_presets_convention_back():
    ids = range(1, 8)
    columns = {"id": ids, "parent_id": [None, *ids[:-1]], "lft": ids, "rgt": range(14, 7, -1)}
    stale = pa.table(columns | {"children_count": [6, 5, 4, 3, 2, 1, 9]})
    assert forebear.repair(stale)["children_count"].to_pylist() == [6, 5, 4, 3, 2, 1, 0]


@pytest.mark.parametrize("derived", ["lft,rgt 1,10 2,7 3,4 5,6 8,9", "path a a/b a/b/c a/b/d a/e"])
def test_a_column_that_holds_most_parents_under_another_heading_is_asked_about(table, derived):
    def with_sections(cells):
        rows = zip(["id", *"12345"], ["section_id", *cells], derived.split(), strict=True)
        return table(" ".join(map(",".join, rows)))

    succeed("audit", with_sections("01221"))
    succeed("audit", with_sections("11111"))
    for command in "info", "audit":
        answers = [each[2:] for each in offered(run(command, with_sections("01223")))]
        assert answers[0][:4] == ["--id", "id", "--parent", "section_id"]
        assert answers[-1] == ["--ignore", "section_id"]


@pytest.mark.parametrize("mark", ",.' \u00a0")
def test_numbers_saved_with_thousands_separators_are_the_same_numbers(tmp_path, mark):
    def saved(rows):
        cells = (f"{id};{up};{left:_};{right:_}\n" for id, up, left, right in rows)
        text = "id;parent_id;lft;rgt\n" + "".join(cells).replace("_", mark)
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return tmp_path / "t.csv"

    rows = [(1, "", 1, 1200), *((id, 1, 2 * id - 2, 2 * id - 1) for id in range(2, 601))]
    assert succeed("repair", saved(rows), "-o", "-") == saved(rows).read_text("utf-8")
    succeed("audit", saved(rows), "--left", "lft", "--right", "rgt")
    rows[-1] = (600, 599, *rows[-1][2:])
    assert forebear.audit(saved(rows))["id"].to_pylist() == ["600"]
