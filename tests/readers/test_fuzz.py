"""Any bytes give a tree or a clean error; and what others write is read as they would read it."""

import csv
import io
import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from forebear import ForebearError, Tree
from forebear.storage.context import Context
from forebear.storage.json.values import Values
from forebear.storage.options import FORMATS, Options
from reader_helpers import edges, read, read_columns, shape

fuzz = settings(deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))

SAMPLES = {
    "csv": b'Title\nid,parent,name\r\n1,,"a ""b""\n"\n2,1.0,\xc3\xa9\n3,2,c\n',
    "tsv": b"a\tb\n1\t0\n2\t1\n",
    "dmp": b"1\t|\t1\t|\tx\t|\n2\t|\t1\t|\ty\t|\n",
    "newick": b"[&R]((a:1,'b''c'[x]:2e-1)9:1,\xc3\xa9);(d);",
    "json": b'[{"name":"\\ud83c\\udf33","children":[{"id":1.5e3},null]},{"parent":true}]',
    "xml": b'<?xml version="1.0" encoding="latin1"?><!DOCTYPE a [<!ENTITY e "<b/>">]><a>&e;</a>',
    "paths": b"# c\n/a/./b\n/a/../c\nd > e\nf\\g\n",
}
PIECES = [bytes([byte]) for byte in b"()[]{}<>,;:|/\\'\"\t\r\n \0&#.-01eu\xff"]
PIECES += [b'"children":', b'"id":', b"null", b"parent", b"\xff\xfe", b"\xef\xbb\xbf", b"\x1f\x8b"]
pieces = st.lists(st.sampled_from(PIECES), max_size=12).map(b"".join)


@st.composite
def damaged(draw, sample):
    data = sample
    for _ in range(draw(st.integers(0, 3))):
        start = draw(st.integers(0, len(data)))
        end = draw(st.integers(start, min(start + 8, len(data))) | st.just(len(data)))
        data = data[:start] + draw(pieces | st.binary(max_size=3)) + data[end:]
    return data


def outcome(data, format):
    try:
        tree = read(data, format=format)
    except ForebearError as error:
        message = str(error)
    else:
        assert len(set(tree.ids)) == len(tree) > 0
        return tree.ids.tolist(), shape(tree)
    assert message.startswith("input")
    assert message.replace("\n  ", " ").isprintable()
    return message


@pytest.mark.parametrize("format", SAMPLES)
@fuzz
@given(data=st.data())
def test_damaged_files_give_a_tree_or_a_clean_error_compiled_or_not(format, data):
    content = data.draw(damaged(SAMPLES[format]) | pieces)
    given_format = data.draw(st.sampled_from([format, None]))
    # As Python, a scanner that strays outside an array raises IndexError.
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FOREBEAR_COMPILE", "never")
        plain = outcome(content, given_format)
        patch.setenv("FOREBEAR_COMPILE", "always")
        assert outcome(content, given_format) == plain


@fuzz
@given(st.binary(), st.sampled_from([None, *FORMATS]))
def test_any_bytes_give_a_tree_or_a_clean_error(content, format):
    assert outcome(content, format)


@fuzz
@given(damaged(SAMPLES["json"]))
def test_json_is_valid_just_when_the_standard_parser_says_so(content):
    wrapped = b'{"v":' + content.decode(errors="ignore").encode() + b"}"
    try:
        json.loads(wrapped.decode())
        expected = True
    except ValueError:
        expected = False
    try:
        valid = (Values(wrapped, Context("input", Options())).holders < 0).sum() == 1
    except ForebearError:
        valid = False
    assert valid == expected


texts = st.text(st.characters(codec="utf-8") | st.sampled_from("\"',;\n\r()[]:\\"), max_size=5)
words = texts.map("<{}>".format)
nests = st.recursive(
    st.tuples(words, st.just([])), lambda inner: st.tuples(words, st.lists(inner, max_size=3))
)


def preorder(nest):
    parents, names, stack = [], [], [(nest, -1)]
    while stack:
        (name, children), parent = stack.pop()
        stack += [(child, len(parents)) for child in reversed(children)]
        parents.append(parent)
        names.append(name)
    return parents, names


def as_newick(nest):
    name, children = nest
    inside = f"({','.join(map(as_newick, children))})" if children else ""
    return inside + "'" + name.replace("'", "''") + "':1"


def as_objects(nest):
    return {"children": [as_objects(child) for child in nest[1]], "name": nest[0]}


@fuzz
@given(nests, st.booleans())
def test_nested_trees_round_trip(nest, escaped):
    assert shape(read(as_newick(nest) + ";", "t.nwk", encoding="utf-8")) == preorder(nest)
    assert shape(read(json.dumps(as_objects(nest), ensure_ascii=escaped))) == preorder(nest)


@fuzz
@given(st.lists(st.tuples(words, words), min_size=1), st.sampled_from(",;\t"), st.booleans())
def test_cells_are_what_the_standard_writer_was_given(rows, separator, titled):
    text = io.StringIO()
    text.write("Title\n" * titled)
    csv.writer(text, delimiter=separator).writerows([("id", "parent"), *rows])
    columns = read_columns(io.BytesIO(text.getvalue().encode()), format="csv", encoding="utf-8")
    cells = (columns.text(name).to_pylist() for name in ("id", "parent"))
    assert list(zip(*cells, strict=True)) == rows


@fuzz
@given(st.data())
def test_ids_link_as_a_dictionary_would_link_them(data):
    spellings = st.integers(0, 12).map(str) | st.sampled_from(["00", "01", "1.0", "+1", "9" * 20])
    expected = {}
    for id in data.draw(st.lists(spellings, min_size=1, unique=True)):
        expected[id] = data.draw(st.sampled_from([None, *expected]))
    rows = data.draw(st.permutations(list(expected.items())))
    assert edges(Tree.from_edges(*zip(*rows, strict=True))) == expected
