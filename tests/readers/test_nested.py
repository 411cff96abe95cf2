import pytest

from forebear.tree import stats
from marks import all_but_the_first_slow
from reader_helpers import answers, edges, read, refusal, shape


@pytest.mark.parametrize(
    ("text", "parents", "names"),
    [
        ("(A,(B,C)D)E;", [-1, 0, 0, 2, 2], ["E", "A", "D", "B", "C"]),
        ("(,(,));", [-1, 0, 0, 2, 2], None),
        ("A;", [-1], ["A"]),
        ("('a;(b)':1e-3,'it''s')95:2;", [-1, 0, 0], ["95", "a;(b)", "it's"]),
        ("[&R] (a_b[x,(y]:1[&&NHX:S=z],O'Neil :[c]2{7});", [-1, 0, 0], ["", "a_b", "O'Neil"]),
        ("(\r\n Homo sapiens:0.\n1,\n Pa\nn\n)\n;\n", [-1, 0, 0], ["", "Homo sapiens", "Pan"]),
        ("(a,a);\n(a,b);", [-1, 0, 0, -1, 3, 3], ["", "a", "a", "", "a", "b"]),
    ],
)
def test_newick(text, parents, names, both_ways):
    tree = read(text)
    assert shape(tree) == (parents, names)
    assert tree.ids.tolist() == [str(node) for node in range(len(parents))]


@pytest.mark.parametrize(
    ("text", "parents", "names"),
    [
        ('{"children":[{"name":"b","children":[{}]},{}],"name":"a"}', [-1, 0, 1, 0], "a,b,,"),
        (
            '[{"name":"a","children":null},{"name":"b","children":[{"name":7}]}]',
            [-1, -1, 1],
            "a,b,7",
        ),
        ('{"name":"a","x":{"children":[{"name":"no"}]},"children":[]}', [-1], "a"),
        ('{"meta":{},"tree":{"title":"a","children":[{"title":"b"}]}}', [-1, 0], "a,b"),
        ('{"data":[{"id":"a"},{"id":"b","children":[{"id":"c"}]}]}', [-1, -1, 1], "a,b,c"),
        ('[{"name":"a"},{"name":"b"}]', [-1, -1], "a,b"),
        (r'{"name":"\u00e9\ud83c\udf33\n\"\ud800"}', [-1], 'é🌳\n"\ufffd'),
    ],
)
def test_nested_json(text, parents, names, both_ways):
    assert shape(read(text)) == (parents, names.split(","))


@pytest.mark.parametrize(
    "text",
    [
        '[{"id":1},{"id":2,"parentId":1.0}]',
        '{"id":"1","parent":null}\n{"id":"2","parent":"1"}\n',
        '{"count":2,"results":[{"key":1,"in":null},{"key":2,"in":1}]}',
        '[{"id":1,"parent":0,"children":[2]},{"id":2,"parent":1,"children":[]}]',
    ],
)
def test_flat_json(text):
    assert edges(read(text)) == {"1": None, "2": "1"}


def test_json_keys_can_be_named():
    text = '{"k":"x","n":"X","sub":[{"k":"y","n":"Y"}]}'
    assert answers(text) == [{"children": "sub"}]
    tree = read(text, children="sub", id="k", name="n")
    assert (edges(tree), tree.names.tolist()) == ({"x": None, "y": "x"}, ["X", "Y"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "shift_jis", "euc-kr", "gb18030"])
def test_xml_in_its_declared_encoding(encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?><x:表 xmlns:x="u"><b/>t<!--<c/>--></x:表>'
    assert shape(read(text.encode(encoding))) == ([-1, 0], ["x:表", "b"])


def test_xml_expands_internal_entities_and_loads_nothing_else(tmp_path, notices):
    (tmp_path / "part.xml").write_text("<secret/>")
    (tmp_path / "doc.dtd").write_text('<!ENTITY fromdtd "<secret/>">')
    tree = read(
        f'<!DOCTYPE a SYSTEM "{tmp_path}/doc.dtd" [<!ENTITY two "<b/>&one;"><!ENTITY one "<c/>">'
        f'<!ENTITY out SYSTEM "{tmp_path}/part.xml">]><a>&two;&out;&fromdtd;</a>'
    )
    assert shape(tree) == ([-1, 0, 0], ["a", "b", "c"])
    assert "external entities are never loaded" in notices.text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/a/b/c\n/a/d/\n/a/b\n", {"/a": None, "/a/b": "/a", "/a/b/c": "/a/b", "/a/d": "/a"}),
        (".\n./a\n./a//b\na/x/../b\n", {"a": None, "a/b": "a", "a/x": "a"}),
        ('"C:\\a\\b"\r\nC:\\a\r\n', {"C:": None, "C:\\a": "C:", "C:\\a\\b": "C:\\a"}),
        ("# v1\nA/V\nA/V  >  TV, radio\n", {"A/V": None, "A/V > TV, radio": "A/V"}),
        ("A, B\u00a0>\u00a0C\n", {"A, B": None, "A, B > C": "A, B"}),
        ("1 - A\n7 - A > B\n", {"A": None, "A > B": "A"}),
        ("1 - A > B\n1 - A > C\n", {"1 - A": None, "1 - A > B": "1 - A", "1 - A > C": "1 - A"}),
        ("s3://b/k\ns3://c\n", {"s3://b": None, "s3://b/k": "s3://b", "s3://c": None}),
    ],
)
def test_paths(text, expected):
    assert edges(read(text)) == expected


def test_paths_with_another_separator():
    assert shape(read("a::b\na::c\n", separator="::")) == ([-1, 0, 0], ["a", "b", "c"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(A,\n(B,C", "line 2, column 5: the file ends before the tree's closing ';'"),
        ("(A,B);(C,(D)", "column 13: the file ends before"),
        ("((A,B);", "column 7: the tree ends with a '(' still open"),
        ("(A,B));", "column 6: this is outside all parentheses"),
        ("(A,B)\n(C,D);", "line 2, column 1: expected ',', ')' or ';'"),
        ("(é:x,B);", "column 4: the branch length is not a number"),
        ("('A,B);", "column 2: this quote never closes"),
        ("(A[,B);", "column 3: this comment never closes"),
        ("#NEXUS\nbegin trees;", "this NEXUS file has no tree"),
        ('{"children":[{"name":"a', "column 24: the file ends inside a JSON value"),
        ('{"children":[{},]}', "column 17: malformed JSON: expected a value"),
        ('{"a":tru}', "column 6: malformed JSON: expected a value"),
        ('{"a":1\n"b":2}', "line 2, column 1: malformed JSON: expected ','"),
        ('{"children":[{},"b"]}', "column 17: 'children' must be an array of objects"),
        ('{"a":{"children":[{}]},"b":{"children":[{}]}}', "others are under other keys"),
        ('{"id":[1,2],"parent":[null,1]}', "or one list of records"),
        ('[{"id":1},\n{"id":2,"parent":3}]', "line 2, column 1: the parent of '2' is '3'"),
        ('{"a":null,"b":"a"}', "--children, or --id and --parent"),
        ("[]", "the array is empty"),
        ("<a>\n<b></a>", "line 2, column 6: malformed XML: mismatched tag (inside <b>)"),
        ("<a><b/>", "is it truncated?"),
        ('<?xml version="1.0" encoding="martian"?><a/>', "cannot read the encoding 'martian'"),
        ('<!DOCTYPE a [<!ENTITY e "&e;">]><a>&e;</a>', "recursive entity reference"),
        ("just some words\nand more\n", "name it with --format"),
        (bytes(range(256)), "the file is not text"),
    ],
)
def test_bad_files_name_the_place_and_the_cause(text, message, both_ways):
    assert message in refusal(text)


def test_an_option_that_would_be_ignored_is_refused():
    assert "--parent does not apply to the format xml" in refusal("<a/>", parent="p")


DEEP = {
    "newick": lambda levels: "(" * levels + ")" * levels + ";",
    "xml": lambda levels: "<a>" * (levels + 1) + "</a>" * (levels + 1),
    "json": lambda levels: '{"children":[' * levels + "{}" + "]}" * levels,
    "paths": lambda levels: "a/" * levels + "a",
    "csv": lambda levels: "id,parent\n" + "".join(f"{n},{n - 1}\n" for n in range(levels + 1)),
}


@pytest.mark.parametrize("format", DEEP)
@pytest.mark.parametrize("levels", all_but_the_first_slow([20_000, 10**6]))
def test_any_depth(format, levels, monkeypatch):
    text = DEEP[format](levels)
    monkeypatch.setenv("FOREBEAR_COMPILE", "always")
    assert stats(read(text)) == (levels + 1, 1, 1, levels, levels * (levels + 1) // 2)
