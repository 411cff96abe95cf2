"""What forebear prints, run on the real engines and compared with Python."""

import itertools
import operator
from random import Random

import pytest

import engines
import forebear
from forebear.backends.expression import Expression
from forebear.backends.words import select
from forebear.schemes import NAMES
from forebear.sql.dialects import DIALECTS, as_bigint
from marks import slow_if
from table_helpers import ancestor_pairs, random_parents, read_csv, succeed, write_csv


@pytest.fixture(scope="module", params=slow_if(lambda name: name == "spark", DIALECTS))
def engine(request):
    with engines.STARTERS[request.param]() as started:
        yield started


COMPARISONS = [operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne]
# x and y are any int32 from 0 up, and n is a shift.
KERNELS = [
    *(lambda x, y, n, compare=compare: compare(x, y) for compare in COMPARISONS),
    lambda x, y, n: x + y,
    lambda x, y, n: x - y,
    lambda x, y, n: x * y,
    lambda x, y, n: x & y,
    lambda x, y, n: x | y,
    lambda x, y, n: x << n,
    lambda x, y, n: x >> n,
    lambda x, y, n: (x << 31) >> (n + 31),
    lambda x, y, n: (x - y) >> n,
    lambda x, y, n: (x - y) << n,
    lambda x, y, n: 1 << (n + 31),
    lambda x, y, n: (2**62 - 1) >> n,
    lambda x, y, n: x & (0 - x),
    lambda x, y, n: x - -3 - (y - n),
    lambda x, y, n: 2**31 - 1 + 3 * x,
    lambda x, y, n: (x + 1) << 2 | y & (7 << n) + 1,
    lambda x, y, n: (x & 6) == (y | 4),
    lambda x, y, n: x.bit_length(),
    lambda x, y, n: (x << n).bit_length() << 50,
    lambda x, y, n: (x < y) & (n < 5),
    lambda x, y, n: ((x < y) | (n < 5)) & (x > 2),
    lambda x, y, n: select(x < y, x, y + 1),
    lambda x, y, n: select(x < y, 2**30, 3) * 2**30,
    lambda x, y, n: select((x < y) | (n == 0), 1, -1) * select(x == 0, n, 2) - 1,
]


def test_the_kernels_cover_every_operator():
    pending = [kernel(*map(Expression, "xyn")) for kernel in KERNELS]
    for node in pending:
        pending += [each for each in node.operands if isinstance(each, Expression)]
    x, recordable = Expression("x"), {"select", "bit_length", "and", "or"}
    for name, method in vars(Expression).items():
        if name.startswith("__") and callable(method) and name not in {"__init__", "__bool__"}:
            recordable.add(method(x, 1).operator)
    assert {node.operator for node in pending if node.operands} == recordable


def test_every_operator(engine):
    numbers = [0, 1, 2, 3, 4, 7, 8, 12345, 2**30, 2**31 - 1]
    rows = list(itertools.product(numbers, numbers, [0, 1, 17, 31]))
    engine.load("operands", dict.fromkeys("xyn", "INT"), rows)
    variables = {name: as_bigint(name) for name in "xyn"}
    printed = [
        DIALECTS[engine.name].printed(kernel(*map(Expression, "xyn")), variables)
        for kernel in KERNELS
    ]
    answers = engine.run(f"SELECT x, y, n, {', '.join(printed)} FROM operands")
    assert sorted(answers) == [(*row, *(kernel(*row) for kernel in KERNELS)) for row in rows]


def labelled(folder, parents, *flags):
    rows = [{"id": node, "parent": "" if up < 0 else up} for node, up in enumerate(parents)]
    succeed("label", write_csv(folder / "tree.csv", rows), "-o", folder / "labels.csv", *flags)
    stored = read_csv(folder / "labels.csv")
    labels = [int(row["label"]) for row in stored]
    return folder / "labels.csv", forebear.Codec.parse(stored[0]["codec"]), labels


def load_labels(engine, codec, labels, column="label"):
    name = DIALECTS[engine.name].identifier(column)
    kind = "INT" if codec.bits <= 31 else "BIGINT"
    engine.load("nodes", {"id": "INT", name: kind}, list(enumerate(labels)))


def related(engine, table, *flags):
    """The pairs of ids that the printed predicate holds for."""
    printed = succeed("sql", table, "--dialect", engine.name, *flags)
    if printed.startswith("CREATE"):
        engine.run(printed)
        printed = f"is_ancestor{'_or_self' * ('--with-self' in flags)}(a.label, b.label)"
    return set(engine.run(f"SELECT a.id, b.id FROM nodes a CROSS JOIN nodes b WHERE {printed}"))


@pytest.mark.parametrize("scheme", NAMES)
def test_predicates_give_the_tree(engine, scheme, tmp_path):
    parents = random_parents(Random(scheme), 120, forest=True)
    table, codec, labels = labelled(tmp_path, parents, "--scheme", scheme)
    load_labels(engine, codec, labels)
    truth = ancestor_pairs(parents)
    assert related(engine, table) == truth
    assert related(engine, table, "--inline") == truth
    with_self = truth | {(node, node) for node in range(120)}
    assert related(engine, table, "--with-self") == with_self
    assert related(engine, table, "--inline", "--with-self") == with_self
    tops = sorted(range(120), key=lambda top: sum(u == top for u, _ in truth))
    for top in tops[0], tops[90], tops[-1]:
        for pairs, flags in (truth, ()), (with_self, ("--with-self",)):
            condition = succeed("sql", table, "--dialect", engine.name, "--under", top, *flags)
            below = engine.run(f"SELECT {top}, id FROM nodes WHERE {condition}")
            assert set(below) == {pair for pair in pairs if pair[0] == top}


@pytest.mark.parametrize(
    "text",
    [
        *("fk:5", "fk:26", "interval:15", "interval:31", "shallow:20:6", "shallow:31:27"),
        *("compact:31:9:4", "compact:47:14:9"),
        *("containment:31:9:4", "containment:63:12:6", "containment:63:6:0"),
    ],
)
def test_labels_at_the_top_of_their_column(engine, text, tmp_path):
    """Labels this large belong to trees too large to test, so they are drawn at random."""
    codec, random = forebear.Codec.parse(text), Random(text)
    scheme, layout = forebear.codec.kernels_of(codec)
    top, labels = 2**codec.bits - 1, []
    candidate = top
    while len(labels) < 80:
        if scheme.well_formed(layout, candidate):
            labels.append(candidate)
        changed = random.choice([codec.bits, random.randint(1, codec.bits)])
        candidate = random.choice([top, *labels]) ^ random.getrandbits(changed)
    table = tmp_path / "codec.csv"
    table.write_text(f"id,parent,label,codec\nroot,,{labels[0]},{codec}\n")
    load_labels(engine, codec, labels)
    expected = {
        (u, v)
        for (u, a), (v, b) in itertools.product(enumerate(labels), repeat=2)
        if codec.is_ancestor(a, b)
    }
    assert expected
    assert related(engine, table) == expected
    expected |= {
        (u, v) for u, v in itertools.product(range(80), repeat=2) if labels[u] == labels[v]
    }
    assert related(engine, table, "--inline", "--with-self") == expected


@pytest.mark.parametrize("scheme", NAMES)
def test_labels_that_sqlite_imported_as_text_still_join(scheme, tmp_path):
    parents = random_parents(Random(0), 120, forest=True)
    table, _, labels = labelled(tmp_path, parents, "--scheme", scheme)
    with engines.start_sqlite() as engine:
        engine.load("nodes", {"id": "INT", "label": "TEXT"}, list(enumerate(labels)))
        assert related(engine, table, "--inline") == ancestor_pairs(parents)
        with_self = ancestor_pairs(parents) | {(node, node) for node in range(120)}
        assert related(engine, table, "--inline", "--with-self") == with_self


def test_sparks_predicate_holds_in_sqlite_given_its_two_shifts(tmp_path):
    """Spark itself is slow to start."""
    parents = random_parents(Random(0), 60)
    table, codec, labels = labelled(tmp_path, parents, "--scheme", "interval")
    with engines.start_sqlite() as engine:
        engine.name = "spark"
        engine.connection.create_function("shiftleft", 2, operator.lshift)
        engine.connection.create_function("shiftright", 2, operator.rshift)
        load_labels(engine, codec, labels)
        assert "shiftright(" in succeed("sql", table, "--dialect", "spark", "--inline")
        assert related(engine, table, "--inline") == ancestor_pairs(parents)


@pytest.mark.parametrize("name", ["order", "Tax Label", "a\"b`c'd\\", "x; -- $$ :y {0} %", "étage"])
def test_names_stay_names(engine, name, tmp_path):
    table, codec, labels = labelled(tmp_path, [-1, 0, 1, 0])
    load_labels(engine, codec, labels, name)
    command = ("sql", table, "--dialect", engine.name, "--column", name)
    condition = succeed(*command, "--under", 1)
    assert engine.run(f"SELECT id FROM nodes WHERE {condition}") == [(2,)]
    assert related(engine, table, "--inline", "--column", name) == {(0, 1), (0, 2), (0, 3), (1, 2)}


def test_a_missing_column_is_an_error(engine, tmp_path):
    table, codec, labels = labelled(tmp_path, [-1, 0])
    load_labels(engine, codec, labels, "other")
    condition = succeed("sql", table, "--dialect", engine.name, "--under", 0)
    with pytest.raises(Exception, match="label"):
        engine.run(f"SELECT id FROM nodes WHERE {condition}")


def test_a_function_by_another_name(engine, tmp_path):
    if DIALECTS[engine.name].function is None:
        pytest.skip("SQLite has no functions in SQL")
    table, _, labels = labelled(tmp_path, [-1, 0])
    engine.run(succeed("sql", table, "--dialect", engine.name, "--function", "in_taxon"))
    query = "SELECT in_taxon({0}, {1}), in_taxon({1}, {0}), in_taxon({0}, NULL)"
    assert engine.run(query.format(*labels)) == [(True, False, None)]
