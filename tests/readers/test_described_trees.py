"""XML and JSON that describe a hierarchy other than their nesting: it is read, or asked about."""

import json

import pytest

from reader_helpers import answers, edges, read, refusal, shape

FORK = {"a": None, "b": "a", "c": "a", "d": "b"}
ELEMENTS = {"children": "*"}


def each(template, root=None):
    """The template once for each node of FORK, with `root` for the one that has no parent."""
    return "".join(
        (template if parent or root is None else root).format(id=id, parent=parent or "")
        for id, parent in FORK.items()
    )


NODES = each('<node id="{id}"/>')
ASKED = {
    "SKOS": "<rdf:RDF>{}</rdf:RDF>".format(
        each(
            '<s:Concept rdf:about="{id}"><s:broader rdf:resource="{parent}"/></s:Concept>',
            '<s:Concept rdf:about="{id}"/>',
        )
    ),
    "OWL": "<rdf:RDF>{}</rdf:RDF>".format(
        each(
            '<o:Class rdf:about="{id}"><r:subClassOf rdf:resource="{parent}"/></o:Class>',
            '<o:Class rdf:about="{id}"/>',
        )
    ),
    "ClaML": "<ClaML>{}</ClaML>".format(
        each('<Class code="{id}"><SuperClass code="{parent}"/></Class>', '<Class code="{id}"/>')
    ),
    "GraphML": "<graphml><graph>{}{}</graph></graphml>".format(
        NODES, each('<edge source="{parent}" target="{id}"/>', "")
    ),
    "edges under another root": "<net>{}{}</net>".format(
        NODES, each('<arc source="{parent}" target="{id}"/>', "")
    ),
    "a reference under any name": "<firma>{}</firma>".format(
        each('<p id="{id}" chef="{parent}"/>')
    ),
    "nodes with fields": "<t><n><id>a</id><name>A</name><kids><n><id>b</id><name>B</name><kids><n>"
    "<id>d</id><name>D</name></n></kids></n><n><id>c</id><name>C</name></n></kids></n></t>",
    "ends": '<t><r id="a" left="1" right="8"/><r id="b" left="2" right="5"/>'
    '<r id="d" left="3" right="4"/><r id="c" left="6" right="7"/></t>',
    "depths": '<t><r id="a" level="0"/><r id="b" level="1"/><r id="d" level="2"/>'
    '<r id="c" level="1"/></t>',
}


@pytest.mark.parametrize("name", ASKED)
def test_xml_asks_and_its_first_answer_is_the_tree(name):
    text = ASKED[name]
    first, *others = answers(text)
    assert edges(read(text, **first)) == FORK
    assert others == [ELEMENTS]
    assert len(read(text, **ELEMENTS)) == text.count("</") + text.count("/>")


@pytest.mark.parametrize(
    "text",
    [
        "<Ontology><Declaration/></Ontology>",
        '<t><w ID="1"/><w ID="2"><links><link Nature="ChildOf" CWE_ID="1"/></links></w></t>',
        "<t><term id='a'/><term id='b'><rels><rel type='is_a' to='a'/></rels></term></t>",
        '<g><n id="a"/><n id="b"/><n id="c"/><n id="d"/><e source="a" target="b"/>'
        '<e source="c" target="d"/></g>',
        '<t><n id="a"><child ref="b"/><child ref="c"/></n><n id="b"/><n id="c"/></t>',
        '<t><n id="a" contains="b c"/><n id="b"/><n id="c"/></t>',
        '<t><e from="a" to="b"/><e from="b" to="c"/><e from="a" to="c"/></t>',
        '<rdf:RDF><C rdf:about="a"/><C rdf:about="b"/><C rdf:about="c">'
        '<broader rdf:resource="a"/><broader rdf:resource="b"/></C></rdf:RDF>',
    ],
)
def test_xml_whose_links_are_not_read_is_never_taken_for_its_elements(text):
    assert answers(text) == [ELEMENTS]


@pytest.mark.parametrize(
    "text",
    [
        "<phyloxml><phylogeny><name>x</name><clade><name>A</name><clade><taxonomy>"
        "</taxonomy><name>B</name></clade><clade><name>C</name></clade></clade></phylogeny>"
        "</phyloxml>",
        '<opml><head/><body><outline text="A"><outline text="B"/><outline text="C"/></outline>'
        "</body></opml>",
        '<map><node TEXT="A"><font/><node TEXT="B"/><node TEXT="C"><icon/></node></node></map>',
        '<t><c id="1" name="A" lft="1" rgt="6"/><c id="2" name="B" lft="2" rgt="3"/>'
        '<c id="3" name="C" lft="4" rgt="5"/></t>',
        "<Project><Tasks>{}</Tasks></Project>".format(
            "".join(
                f"<Task><Name>{name}</Name><OutlineNumber>{number}</OutlineNumber></Task>"
                for name, number in zip("ABC", ("1", "1.1", "1.2"), strict=True)
            )
        ),
    ],
)
def test_xml_with_one_plain_meaning(text):
    assert shape(read(text)) == ([-1, 0, 0], ["A", "B", "C"])


@pytest.mark.parametrize(
    "text",
    [
        '<shelf><book id="1" stock="0"><title>A</title></book><book id="2" stock="1"/></shelf>',
        '<shelf><book id="1" author_id="1"/><book id="2" author_id="1"/></shelf>',
        "<note><to>Tove</to><from>Jani</from></note>",
        '<classpath><entry path="lib/a.jar"/><entry path="lib/b.jar"/></classpath>',
        '<logs><log id="1" level="info"/><log id="2" level="warn"/></logs>',
        "<doc><sec><title>A</title><sec><title>B</title><p>So <b>far</b></p></sec></sec></doc>",
        '<svg><g><title>A</title><g><path d="M0"/><path d="M1"/></g></g></svg>',
        "<a><b><b><c/></b></b></a>",
    ],
)
def test_ordinary_xml_is_its_elements(text):
    assert len(read(text)) == text.count("</") + text.count("/>")


def test_xml_records_with_paths_of_a_fixed_width():
    paths = zip("abdc", ("0001", "00010001", "000100010001", "00010002"), strict=True)
    records = "".join(f'<n id="{id}" path="{path}"/>' for id, path in paths)
    assert edges(read(f"<t>{records}</t>")) == FORK


@pytest.mark.parametrize(
    ("records", "count"),
    [
        ('<p id="1" path="Garden/Tools/Spade"/><p id="2" path="Garden/Seeds"/>', 4),
        ("".join(f'<f path="a/{step}"/>' for step in ("b/w", "b/x", "c/y", "c/z")), 7),
        ("<c><id>1</id><parent_id/><name>A</name></c>", 1),
        ('<c id="1" parent="0"/>', 1),
        ('<c id="1" name="A" lft="1" rgt="2"/>', 1),
    ],
)
def test_xml_records_of_leaves_or_of_one_root_are_a_question(records, count):
    first, last = answers(text := f"<t>{records}</t>")
    assert (len(read(text, **first)), last) == (count, ELEMENTS)


def test_a_second_parent_in_xml_is_not_dropped():
    text = '<t><n id="a"/><n id="b"><parent>a</parent></n><n id="c"><parent>a</parent>{}</n></t>'
    assert len(read(text.format(""))) == 3
    assert "several parents" in refusal(text.format("<parent>b</parent>"))


def test_records_of_a_second_kind_are_not_left_out_unasked():
    text = '<t><dir id="1"/><dir id="2" parent="1"/><f id="3" parent="1"/></t>'
    assert answers(text) == [{"sheet": "dir"}, ELEMENTS]


def test_children_names_the_tags_that_are_nodes():
    text = '<x:t><x:dir name="a"><in><x:dir name="b"/><file name="c"/></in></x:dir></x:t>'
    assert shape(read(text, children="dir")) == ([-1, 0], ["a", "b"])
    assert shape(read(text, children="x:dir,file")) == ([-1, 0, 0], ["a", "b", "c"])
    assert "--parent is 'up'" in refusal(text, children="dir", parent="up")
    assert "the tags are 'x:t'" in refusal(text, children="folder")


def listing(key, **changes):
    lists = {id: [child for child in FORK if FORK[child] == id] for id in FORK} | changes
    return json.dumps([{"id": id, "tags": ["x"], key: lists[id]} for id in reversed(FORK)])


@pytest.mark.parametrize("key", ["child_ids", "children", "childIds", "subcategories"])
def test_lists_of_child_ids(key):
    assert edges(read(listing(key))) == FORK
    assert "'d', in" in refusal(listing(key, c=["d"]))
    assert "'z', in" in refusal(listing(key, c=["z"]))
    assert "cycle" in refusal(listing(key, d=["a"]))


def test_lists_of_child_ids_in_an_envelope_or_beside_blank_parents():
    assert edges(read(f'{{"root": "a", "data": {{"nodes": {listing("children")}}}}}')) == FORK
    assert edges(read(listing("children").replace('"tags": ["x"]', '"parent": null'))) == FORK


@pytest.mark.parametrize(
    ("value", "count"),
    [
        ({"nodes": [{"id": 1}], "links": [{"source": 1, "target": n} for n in (2, 3)]}, 3),
        ([{"name": "US", "states": [{"name": "CA", "cities": [{"name": "LA"}]}]}], 3),
        ([{"id": 1, "children": [{"id": 2, "parent": 1}]}, {"id": 3, "parent": 1}], 3),
        ({"bar": {"children": [{"name": "x"}]}, "other": {"children": []}}, 5),
    ],
)
def test_json_that_could_mean_another_tree_asks(value, count):
    assert len(read(json.dumps(value), **answers(json.dumps(value))[0])) == count


def test_parent_reads_nested_records_too():
    text = json.dumps([{"id": 1, "children": [{"id": 2, "up": 1}]}, {"id": 3, "up": 2}])
    assert edges(read(text, parent="up")) == {"1": None, "2": "1", "3": "2"}


def test_a_list_of_ids_under_another_key_is_a_question():
    assert answers(listing("parts")) == [{"children": "parts"}]
    assert edges(read(listing("parts"), children="parts")) == FORK


@pytest.mark.parametrize("key", ["id", "_id", "key", "code", "nodeId"])
def test_nested_json_keeps_its_own_ids(key):
    text = json.dumps({key: 2, "children": [{key: 0, "children": [{key: 1}]}]})
    assert edges(read(text)) == {"2": None, "0": "2", "1": "0"}


@pytest.mark.parametrize("last", [{}, {"id": 2}])
def test_own_ids_that_are_missing_or_repeated_are_a_question(last):
    text = json.dumps({"id": 2, "children": [{"id": 0}, last]})
    assert answers(text) == [{"ignore": "id"}]
    assert read(text, ignore="id").ids.tolist() == ["0", "1", "2"]
    assert "column 35: " in refusal(text, id="id")


def test_two_keys_that_could_be_the_ids():
    text = '{"code": "a", "uid": 7, "children": [{"code": "b", "uid": 8}]}'
    assert [read(text, **each).ids[1] for each in answers(text)] == ["b", "8"]


def test_each_answer_about_a_second_key_works():
    text = '{"name": "a", "children": [{"name": "b"}], "staff": [{"name": "c"}]}'
    assert [len(read(text, **each)) for each in answers(text)] == [3, 2]
