"""Files that were once read as another tree than the one that they hold."""

import io
import json
from random import Random

import pytest

import forebear
from hierarchy_helpers import forest
from reader_helpers import answers, edges, read, refusal, shape
from table_helpers import forebear as run
from table_helpers import offered

ROWS = "".join(f"({id}, '/1/{id}'),\n" for id in range(2, 20))


@pytest.mark.parametrize(
    "text",
    [
        f"-- phpMyAdmin SQL Dump\n\nSET SQL_MODE = 'x';\nINSERT INTO `t` VALUES\n{ROWS}",
        f"/*M!999999\\- sandbox */\n/*!40101 SET NAMES utf8 */;\nDROP TABLE IF EXISTS `t`;\n{ROWS}",
        "--\n-- PostgreSQL database dump\n--\n\\restrict k\nSET statement_timeout = 0;\n1\t/1/2\n",
        f"PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;\n{ROWS}",
        f"insert into shop.t(id, path) values\n{ROWS}",
        "USE [Works]\nGO\nINSERT [t] VALUES (1, N'/1/')\n",
        "CREATE TABLE t (id int, parent_id int, name text);\n",
        "COPY public.t (id, path) FROM stdin;\n1\t/1\n2\t/1/2\n",
        "PGDMP\x01\x0e",
    ],
    ids=lambda text: text[:12],
)
def test_a_dump_is_refused_by_name(text):
    message = refusal(text, "t.sql")
    assert all(words in message for words in ("dump", "postgresql://", "--table"))


@pytest.mark.parametrize(
    "line",
    [
        "({n}, '/1/{n}'),",
        '10.0.0.1 - - [10/Oct/2024:13:55:{n:02} +0000] "GET /a/{n} HTTP/1.0" 200',
        "2024/01/02 12:00:{n:02} started worker {n}",
        "INFO: worker {n} has started",
        "// step {n} of the loop",
        "x{n} = total / {n}",
        "import x{n} from './lib/x{n}';",
        "See page {n} at https://example.org/doc/{n} for more",
        "Clause {n} applies to the buyer and/or the seller alike",
        "- [Part {n}](docs/part{n}.md)",
        "[unit{n}]\nExec=/usr/bin/run{n}\nUser=nobody",
        "user{n}:x:{n}:{n}::/home/user{n}:/bin/sh",
        "0 @I{n}@ INDI\n1 NAME Ann{n} /Doe/",
        "QUJD{n:02}/" + "a+Z" * 19,
    ],
)
def test_other_text_is_no_list_of_paths(line):
    text = "".join(line.format(n=n) + "\n" for n in range(1, 30))
    refusal(text, "t.txt")


@pytest.mark.parametrize(
    "text",
    [
        "Create table/a\nCreate table/b\n",
        "Insert menu (old)/a\nInsert menu (old)/b\n",
        "year=2023/month=1/a.parquet\nyear=2024/month=1/a.parquet\n",
        "README\nLICENSE\nMakefile\nsrc/a.c\n",
        "Music/The Best of the Rest (live)/01 One Two Three Four Five.mp3\nMusic/b.mp3\n",
        "".join(f"pkg{n}/main.py\n" for n in range(20)),
    ],
)
def test_lists_of_paths_still_need_no_flag(text):
    assert set(text.splitlines()) <= set(edges(read(text, "t.txt")))


WORDPRESS = """<rss xmlns:wp="w"><channel><title>Blog</title>
<wp:category><wp:term_id>7</wp:term_id><wp:category_nicename><![CDATA[news]]></wp:category_nicename>
  <wp:category_parent></wp:category_parent><wp:cat_name>News</wp:cat_name></wp:category>
<wp:category><wp:term_id>9</wp:term_id><wp:category_nicename>local</wp:category_nicename>
  <wp:category_parent>news</wp:category_parent><wp:cat_name>Local</wp:cat_name></wp:category>
<item><title>About</title><wp:post_id>2</wp:post_id><wp:post_parent>0</wp:post_parent></item>
<item><title>Team</title><wp:post_id>5</wp:post_id><wp:post_parent>{}</wp:post_parent></item>
</channel></rss>"""
RECORDS = {
    "WordPress": (WORDPRESS.format(0), ["News", "Local"]),
    "GnuCash": (
        """<gnc-v2><gnc:book><gnc:account version="2"><act:name>Root</act:name>
        <act:id type="guid">a1</act:id><act:type>ROOT</act:type></gnc:account>
        <gnc:account version="2"><act:name>Cash</act:name><act:id type="guid">b2</act:id>
        <act:commodity><cmdty:id>EUR</cmdty:id></act:commodity><act:description>Coins</act:description>
        <act:parent type="guid">a1</act:parent></gnc:account></gnc:book></gnc-v2>""",
        ["Root", "Cash"],
    ),
    "PrestaShop": (
        """<prestashop><categories><category><id>1</id><id_parent>0</id_parent>
        <name><language id="1">Home</language><language id="2">Accueil</language></name>
        <associations><categories><category><id>3</id></category></categories></associations>
        </category><category><id>3</id><id_parent href="x">1</id_parent>
        <name><language id="1">Art</language></name></category></categories></prestashop>""",
        ["Home", "Art"],
    ),
    "mysqldump": (
        """<mysqldump><database name="d"><table_data name="t"><row><field name="id">1</field>
        <field name="parent_id" nil="true"/><field name="name">A</field></row><row>
        <field name="id">2</field><field name="parent_id">1</field><field name="name">B</field>
        </row></table_data><table_data name="u"><row><field name="id">1</field></row></table_data>
        </database></mysqldump>""",
        ["A", "B"],
    ),
    "Odoo": (
        """<odoo><record id="a" model="product.category"><field name="name">A</field></record>
        <record id="b" model="product.category"><field name="name">B</field>
        <field name="parent_id" ref="a"/></record></odoo>""",
        ["A", "B"],
    ),
    "nested too": ('<t><n id="1" name="A"><n id="2" parentId="1" name="B"/></n></t>', ["A", "B"]),
}


@pytest.mark.parametrize("product", RECORDS)
def test_xml_records_give_their_own_hierarchy(product, notices):
    text, names = RECORDS[product]
    assert shape(read(text)) == ([-1, 0], names)
    assert "--children '*'" in notices.text
    assert len(read(text, children="*")) == text.count("</") + text.count("/>")


def test_xml_with_two_kinds_of_record_asks():
    text = WORDPRESS.format(2)
    assert answers(text) == [{"sheet": "wp:category"}, {"sheet": "item"}, {"children": "*"}]
    assert edges(read(text, parent="wp:post_parent")) == {"2": None, "5": "2"}
    assert edges(read(text, sheet="wp:category")) == {"news": None, "local": "news"}


def test_xml_records_are_audited_and_their_faults_placed():
    text = '<s>\n<c id="1"/>\n<c id="2" parent="1"/>\n<c id="3" parent="9"/></s>'
    assert "line 4: the parent of '3' is '9'" in refusal(text)
    assert forebear.audit(io.StringIO(text))["id"].to_pylist() == ["3"]


def test_a_parent_that_names_no_record():
    assert len(read("<project><parent><id>a</id></parent><id>b</id></project>")) == 4
    styles = '<r><style name="a" parent="@x"/><style name="b" parent="@y"/></r>'
    assert answers(styles) == [{"children": "*"}]


@pytest.mark.parametrize("header", ["", "id,name,Ebene\n", "id,name,x\n"])
@pytest.mark.parametrize("top", ["", "0"])
def test_depths_are_not_taken_or_offered_as_parents(header, top):
    nodes = forest(Random(1), 290, roots=1)
    rows = "".join(f"{id},{n.name},{n.depth or top}\n" for id, n in enumerate(nodes, 1))
    right = [nodes.index(node.parent) if node.parent else -1 for node in nodes]
    if "Ebene" in header and top:
        assert read(header + rows, "t.csv").parents.tolist() == right
    else:
        assert "would give" not in refusal(header + rows, "t.csv")


@pytest.mark.parametrize("first", ["", "1"])
def test_a_quantity_is_not_offered_as_the_parent(first):
    rows = "".join(f"{id},p{id},{n},9\n" for id, n in enumerate([first, 1, 1, 2, 1, 4, 2, 1], 1))
    assert "would give" not in refusal(f"id,part,pcs,cost\n{rows}", "t.csv")


def test_single_quotes_are_read_and_kept(tmp_path):
    text = "'id';'parent_id';'title';'depth'\n'1';NULL;'a; b';'0'\n"
    text += "'2';'1';'it''s';'{}'\n'3';'2';'';'2'\n"
    assert shape(read(text.format(1), "t.csv")) == ([-1, 0, 1], ["a; b", "it's", ""])
    (file := tmp_path / "t.csv").write_text(text.format(7))
    assert run("repair", file, "-o", "-", "--depth", "depth").out == text.format(1)
    assert read("id,parent,name\n1,,'s-Hertogenbosch\n2,1,'a'\n").names[1] == "'a'"


@pytest.mark.parametrize(
    "text",
    [
        "id,manager_id\n1,71\n2,72\n3,73\n4,1\n",
        "id,parent\n1,\n2,Garden\n3,Tools\n4,Seeds\n",
        "Pos,x\n1,a\n1.1,b\n1.2,c\n1.3,d\n2.1,e\n",
    ],
)
def test_an_audit_that_may_have_the_wrong_columns_blames_no_row(text, tmp_path):
    (file := tmp_path / "t.csv").write_text(text)
    outcome = run("audit", file)
    assert outcome.status == 2
    assert 1 in [run(*command).status for command in offered(outcome)]


CODES = {
    "ICD-10": ("A00 A00.0 A01 A01.0 A01.00 A01.01 A01.1 B20", [-1, 0, -1, 2, 3, 3, 2, -1]),
    "ICD-10 without dots": ("A00 A000 A01 A010 A0100 A0101 A011", [-1, 0, -1, 2, 3, 3, 2]),
    "NAICS": ("11 111 1111 11111 111110 11112 111120 112", [-1, 0, 1, 2, 3, 2, 5, 0]),
    "ATC": ("A A01 A01A A01AA A01AA01 A02 B", [-1, 0, 1, 2, 3, 0, -1]),
    "gaps, in any order": ("1234 12 ä1 1 12345 ä", [1, 3, 5, -1, 0, -1]),
}


@pytest.mark.parametrize("name", CODES)
def test_a_codes_parent_is_its_longest_prefix(name):
    codes, parents = CODES[name]
    text = "Code,Title\n" + "".join(f"{code},t\n" for code in codes.split())
    tree = read(text, "t.csv", path="Code", step="prefix")
    assert (tree.parents.tolist(), tree.ids.tolist()) == (parents, codes.split())
    if "ä" not in codes:
        assert {"path": "Code", "step": "prefix"} in answers(text, "t.csv")


def test_prefixes_are_checked_and_never_rewritten(notices):
    text = "code,parent_code\n11,\n111,11\n21,\n112,21\n"
    faults = forebear.audit(io.StringIO(text), path="code", step="prefix")
    assert "112" in str(faults["fault"])
    assert "as it is on line 2" in refusal("c,t\n1,a\n1,b\n", "t.csv", path="c", step="prefix")
    ranges = "Code,Title\n31-33,a\n311,b\n3111,c\n33,d\n34,e\n"
    assert read(ranges, "t.csv", path="Code", step="prefix").parents.tolist() == [-1, 0, 1, 0, -1]
    assert "overlaps" in refusal(ranges + "32-35,f\n", "t.csv", path="Code", step="prefix")
    counted = "id,title\n" + "".join(f"{id},t\n" for id in range(1, 60))
    assert "prefix" not in refusal(counted, "t.csv")


@pytest.mark.parametrize(
    ("value", "parents", "names"),
    [
        ({"a": {"b": {}, "c": None}, "d": {}}, [-1, 0, 0, -1], "abcd"),
        ({"a": ["b", {"c": ["d"]}, ["e"]]}, [-1, 0, 0, 2, 0], "abcde"),
        ([{"a": {"b": 3}}, {"c": {"d": "text"}}], [-1, 0, -1, 2], "abcd"),
        ({"Parents": {"b": []}, "c": ["d"]}, [-1, 0, -1, 2], ["Parents", *"bcd"]),
        ({"a": ["b"], "c": ["d"]}, [-1, 0, -1, 2], "abcd"),
    ],
)
def test_keys_are_the_nodes_on_request(value, parents, names, both_ways):
    assert shape(read(json.dumps(value), children="*")) == (parents, list(names))
    assert answers(json.dumps(value)) == [{"children": "*"}]


def test_darwin_cores_older_heading():
    text = "TaxonID,HigherTaxonID,ScientificName,TaxonRank\n2,1,Felis,genus\n1,,Felidae,family\n"
    assert shape(read(text)) == ([1, -1], ["Felis", "Felidae"])


def test_link_taxa_is_obeyed():
    text = """#NEXUS begin taxa; title 'My taxa'; taxlabels ant bee; end;
    begin taxa; title B; taxlabels x y; end;
    begin trees; link characters = c taxa = {}; tree t=(1,2); end;
    begin trees; link taxa = B; tree u=(2,1); end;"""
    assert read(text.format("my_TAXA")).names.tolist() == ["", "ant", "bee", "", "y", "x"]
    assert "no LINK says which" in refusal(text.format("B").replace("link taxa = B;", ""))
    assert "LINK names the taxa 'c'" in refusal(text.format("C"))


@pytest.mark.parametrize(
    "layout",
    [
        "Level 1,Level 2\nShop,{}\nShop,{}\nFarm,x\n",
        "id,path\n1,Shop\n2,Shop > {}\n3,Shop > {}\n",
        "Shop > {}\nShop > {}\n",
    ],
)
@pytest.mark.parametrize(
    ("names", "said"),
    [
        (("Tools", "tools"), "'Tools' and 'tools'"),
        (("Caf\u00e9", "Cafe\u0301"), r"'Caf\xe9' and 'Cafe\u0301'"),
        (("\u00c9t\u00e9", "\u00e9t\u00e9"), "'\u00c9t\u00e9' and '\u00e9t\u00e9'"),
        (("Tools", "shop"), ""),
    ],
)
def test_two_spellings_of_one_name_are_named(layout, names, said, notices):
    read(layout.format(*names))
    assert ("differ only in case" in notices.text) == bool(said)
    assert said in notices.text
