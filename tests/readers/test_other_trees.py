"""Trees from biology; and files that mean another tree than the one read, or no tree."""

import io
import tarfile
import zipfile

import pytest

import forebear
from reader_helpers import edges, read, refusal, shape


@pytest.mark.parametrize(
    ("text", "names", "notice"),
    [
        (r"('Ka\'an','O\'x')R;", ["R", "Ka'an", "O'x"], "read as an apostrophe"),
        (r"('a\','b')R;", ["R", "a\\", "b"], ""),
        ("(a,b)R;\nEND;\n", ["R", "a", "b"], "'end;' after the last tree"),
        ("(a,b)R:0.1\n", ["R", "a", "b"], "complete but for its ';'"),
        ("(a #1,b #1)#1;", ["#1", "a #1", "b #1"], ""),
    ],
)
def test_newick_as_programs_write_it(text, names, notice, notices, both_ways):
    assert shape(read(text)) == ([-1, 0, 0], names)
    assert notice in notices.text


NEXUS = """#nexus [made by; someone's [nested] program]
BEGIN TAXA; DIMENSIONS NTAX=3; TAXLABELS ant 'honey bee' fly; END;
begin data; matrix ant 5'AC bee AG; tree fake = (x,y); end;
Begin Trees;
  {translate}
  tree * 'one=1' [&lnP=-3] = [&R] ((1[&h={{1,2}}]:1,2:1)3:1,3:2);
  UTREE two = (3,2)
"""


@pytest.mark.parametrize("filename", ["t.nex", "t.nwk", "t.trees"])
@pytest.mark.parametrize(
    ("translate", "names"),
    [
        ("", ["ant", "honey bee", "fly"]),
        ("Translate 1 a, [c] 2 'b;''s',\n3 c,;", ["a", "b;'s", "c"]),
    ],
)
def test_nexus(translate, names, filename, both_ways):
    one, two, three = names
    assert shape(read(NEXUS.format(translate=translate) + ";\nEnd;", filename)) == (
        [-1, 0, 1, 1, 0, -1, 5, 5],
        ["", "3", one, two, three, "", three, two],
    )


DUMP = {
    "taxdump/nodes.dmp": b"1\t|\t1\t|\tno rank\t|\n7\t|\t1\t|\tgenus\t|\n",
    "taxdump/names.dmp": (
        b'7\t|\t"old"\t|\t\t|\tsynonym\t|\n7\t|\tA|b\t|\t\t|\tscientific name\t|\n'
        b"1\t|\troot\t|\t\t|\tscientific name\t|\n"
    ),
}


def tarred(files):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


def test_a_taxdump_as_an_archive_or_a_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "taxdmp.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in DUMP.items():
            archive.writestr(name, data)
        archive.extractall(tmp_path)
    for source in io.BytesIO(tarred(DUMP)), tmp_path / "taxdmp.zip", tmp_path / "taxdump":
        tree = forebear.read(source)
        assert (edges(tree), tree.names.tolist()) == ({"1": None, "7": "1"}, ["root", "A|b"])
    for source in tmp_path / "taxdmp.zip", tmp_path / "taxdump":
        with pytest.raises(forebear.ForebearError, match="--max-bytes"):
            forebear.read(source, max_bytes=120)
    assert read(tarred({"nodes.dmp": DUMP["taxdump/nodes.dmp"]})).names is None
    assert "extract the file" in refusal(tarred({"tree.csv": b"id,parent\n1,\n"}))
    assert "names.dmp: a row is" in refusal(tarred(DUMP | {"taxdump/names.dmp": b"1\t|\tx\n"}))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("((A,(B)x#H1),(x#H1:1::0.4,C));", "'#H1' marks a node with two parents"),
        ("((A,(B)#1),(#1,C));", "extended Newick"),
        ("((A,B)", "is it truncated?"),
        ("#NEXUS\nbegin trees;\ntree a = ((1,2);\nend;", "line 3, column 16: the tree ends with"),
        ("#NEXUS\nbegin trees;\ntree a = ((1,2),", "is it truncated?"),
        ("#NEXUS\nbegin trees; translate 1 a, 1 b;", "no key repeated"),
        ("#NEXUS\nbegin networks; network n = (a,b); end;", "holds a network"),
        ("format-version: 1.2\n\n[Term]\nid: GO:1\n", "an OBO ontology"),
        ("# c\n@prefix skos: <http://x#> .\n<a> skos:broader <b> .\n", "RDF, as Turtle"),
        ("<http://a> <http://b> <http://c> .\n", "RDF, as N-Triples"),
        ('{"@context": {}, "@graph": [{"@id": "a"}]}', "JSON-LD"),
        ('[{"id": 1, "parents": []}, {"id": 2, "parents": [1]}]', "several parents"),
        ('{"children": [{"_children": [{}]}]}', "nested under '_children', and would be lost"),
        ('{"name": "a", "children": [{"name": "b"}], "staff": [{"name": "c"}]}', "'staff'"),
        ('[{"id": 1, "parent": 0, "replies": [{"id": 2}]}, {"id": 3, "parent": 0}]', "'replies'"),
        (
            '{"name": "a", "children": [{"name": "b"}], "aide": {"name": "c", "children": []}}',
            "'aide'",
        ),
        ('{"name": "a", "children": [{"name": "b", "child": {"name": "c"}}]}', "'child'"),
        ('{"id": 1, "children": [{"id": 2, "kids": {"x": {"id": 3}}}]}', "'kids'"),
        (" M docs/a.md\n?? docs/b.md\n M src/x/y.py\nA  src/x/z.py\n", "cannot tell the format"),
        ("".join(f"-rw-r--r-- a/a 9 2020-01-02 13:59 d/{x}\n" for x in "abc"), "cannot tell"),
    ],
)
def test_what_is_no_tree_or_would_lose_part_of_one(text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize("folder", ["AD Users", "D Drive", "Zoom/2024-01-01 10:30 Standup"])
def test_paths_that_only_look_like_a_listing(folder):
    assert read(f"{folder}/a\n{folder}/b\n{folder}/c\n").names.tolist()[-3:] == ["a", "b", "c"]


def test_a_reference_to_a_parent_may_have_a_prefix():
    posts = '<p d:id="1"/><p d:id="2"><parent d:id="1"/></p><p d:id="3"><parent d:id="2"/></p>'
    assert read(f'<all xmlns:d="d">{posts}</all>').parents.tolist() == [-1, 0, 1]


def test_objects_under_a_second_key_can_be_left_out():
    text = '{"name": "a", "children": [{"name": "b"}], "aide": {"name": "c", "children": []}}'
    assert read(text, children="children").names.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    "field",
    [
        '"type": {"id": 7, "name": "x"}',
        '"childStats": {"count": 3}',
        '"data": {"name": "b", "children": []}',
        '"parent": {"name": "a", "children": []}',
        '"props": {"name": "x", "children": "text"}',
    ],
)
def test_other_objects_in_a_node_are_its_data(field):
    assert len(read(f'{{"name": "a", "children": [{{"name": "b", {field}}}]}}')) == 2


def test_children_under_two_keys_can_be_named():
    text = '{"children": [{"_children": [{}]}]}'
    assert read(text, children="children,_children").parents.tolist() == [-1, 0, 1]
