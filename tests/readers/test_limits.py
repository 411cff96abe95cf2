import gzip
import io
import tracemalloc

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import forebear
from forebear.storage import source
from reader_helpers import read, refusal

THREE_NODES = [
    "id,parent\n1,\n2,1\n3,1\n",
    "(a,b);",
    "<a><b/><c/></a>",
    '{"children":[{},{}]}',
    "a/b\na/c\n",
]


@pytest.mark.parametrize("text", THREE_NODES)
def test_limits_are_exact(text):
    assert len(read(text, max_nodes=3, max_bytes=len(text))) == 3
    assert "limit of 2 nodes; raise it with --max-nodes" in refusal(text, max_nodes=2)
    assert "raise it with --max-bytes" in refusal(text, max_bytes=len(text) - 1)


def test_a_gzip_bomb_is_refused_without_being_held(monkeypatch):
    monkeypatch.setattr(source, "_HELD_UNMEASURED", 2**20)
    bomb = gzip.compress(b" " * 2**22) * 1000
    tracemalloc.start()
    try:
        assert "--max-bytes" in refusal(bomb, max_bytes=2**27)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()
    assert len(read(gzip.compress(b"(a,b)" + b" " * 2**21 + b";"))) == 3


@pytest.mark.parametrize("step", [b"<a>", b"a/"])
def test_far_too_many_levels_are_refused_before_parsing(step):
    text = step * 2**21
    tracemalloc.start()
    try:
        assert "--max-nodes" in refusal(text, max_nodes=2**21 - 1)
        assert tracemalloc.get_traced_memory()[1] < 10 * len(text)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("size", [10**5, 2 * 10**6])
def test_a_parquet_bomb_is_refused(size):
    ids = pa.DictionaryArray.from_arrays([0] * 100 + [1] * 900, ["a", "x" * size])
    file = io.BytesIO()
    pq.write_table(pa.table({"id": ids, "parent": ids}), file, store_schema=False)
    assert "--max-bytes" in refusal(file.getvalue(), max_bytes=10**7)


def test_varied_text_in_parquet_is_read():
    ids = [f"{node:0200}" for node in range(10**4)]
    pq.write_table(pa.table({"id": ids, "parent": [None, *ids[:-1]]}), file := io.BytesIO(), 6000)
    tree = read(file.getvalue())
    assert (tree.ids.tolist(), tree.parents.tolist()) == (ids, [*range(-1, len(ids) - 1)])


def laughs(levels, use="<a>&e{};</a>"):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(levels))
    return f'<!DOCTYPE a [<!ENTITY e0 "{"ha" * 500}">{entities}]>' + use.format(levels)


@pytest.mark.parametrize("use", ["<a>&e{};</a>", '<a b="&e{};"/>'])
def test_entity_expansion_is_limited_and_adjustable(use):
    assert "--max-entity-bytes" in refusal(laughs(30, use))
    assert "--max-entity-bytes" in refusal(laughs(4, use), max_entity_bytes=10**6)
    assert len(read(laughs(4, use))) == 1


def test_entities_in_an_attribute_default_are_limited():
    text = laughs(30, "<a/>").replace("]>", '<!ATTLIST a b CDATA "&e30;">]>')
    assert "entities expand past the limit" in refusal(text)


def test_a_long_chain_of_entities_is_refused():
    chain = "".join(f'<!ENTITY e{n} "&e{n + 1};">' for n in range(100_000))
    assert "entities refer to others" in refusal(f"<!DOCTYPE a [{chain}]><a>&e0;</a>")


def test_the_ids_of_a_deep_path_count_against_the_limit():
    tree = read("a/" * 2000, max_bytes=10**6)
    assert len(tree) == 2000
    with pytest.raises(forebear.ForebearError, match="whole paths"):
        _ = tree.ids


@pytest.mark.parametrize("options", [{"max_nodes": 0}, {"format": "yaml"}, {"id": 1}])
def test_bad_options_are_named(options):
    with pytest.raises(forebear.ForebearError, match=f"^{next(iter(options))} is "):
        read("a/b", **options)
