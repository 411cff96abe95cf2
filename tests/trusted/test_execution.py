"""Source that is run on terms means what it means to Python, with each check where it is due."""

import ast
import itertools
import math
from typing import NamedTuple

import numpy as np
import pytest

from forebear.backends import words
from forebear_proofs.kernel.logic import all_of, between, implies
from forebear_proofs.kernel.terms import Condition, Integer
from forebear_proofs.vcgen import execution, memory
from forebear_proofs.vcgen.memory import Array, Contents, Unsigned, UntranslatableError
from term_helpers import follows, function_of, same, value_of

LOW, HIGH = -(2**63), 2**63 - 1
X, Y = Integer.named("x"), Integer.named("y")
RECORD = np.dtype([("n", np.int8), ("b", np.bool_), ("u", np.uint32)])


class Pair(NamedTuple):
    one: int
    two: int


def larger(x, y):
    if x > y:
        return x
    return y


def defined(body):
    names = {"words": words, "math": math, "larger": larger, "PAIR": Pair(3, 4), "WIDE": 2**63}
    return function_of("x, y", body, z=5, **names)


class Run(execution.Execution):
    """A loop takes its turns one by one, so its count must be a constant."""

    def __init__(self, body, x=X, y=Y, opaque=()):
        super().__init__({}, dict(opaque))
        if isinstance(x, Array):
            self.memory |= {column: Contents.anything(column) for column in x.columns.values()}
        self.before = dict(self.memory)
        self.result = self.call(defined(body) if isinstance(body, str) else body, [x, y])
        self.safe = all_of(check for _, check in self.checks)

    def loop(self, node):
        count, item = self.sequence(node.iter)
        for turn in range(value_of(count)):
            self.assign(node.target, item(turn))
            self.turn(node.body)


def array(dtype, size=None):
    made = Array("a", [np.dtype(dtype)])
    made.size = made.size if size is None else Integer.of(size)
    return made


BODIES = [
    "return x + y, x - y, x * y, -3, x << 2, x >> 1, x & 1, 3 << 1, 2 + 3",
    "return x < y, x <= y, x > y, x >= y, x == y, x != y, -1 < x < y, not x, bool(y)",
    "return x > 0 and y > 0, x > 0 or y > 0, (x > 0) & (y > 0), (x > 0) | (y > 0)",
    "return min(x, y), max(x, y), words.select(x, y, 7), x if y else 7, larger(x, y), z",
    "return int(x), int(x > 0), words.widen(x > 0), words.bit_length(x + 1)",
    "return (x > 0) + y, y * (x > 0)",
    "a = b = x\na += y\nb, (a, c) = a, (b, PAIR.two)\npass\nreturn a, b, c, PAIR[0]",
    "a, b = 1, x > 5\nif x > 0:\n    a = 2\n    if y > 0: return 7, False\n"
    "else:\n    b = y > 0\nreturn a, b",
    "if x < 0: return 1, 2\nif x < 1: return 3, 4\nif y < 1: return 5, 6\nreturn 7, 8\nunreached",
    "if x > 0: only_here = 1\nelse: only_there = 2\nif 1: y = 3\nif 0: y = unreached\nreturn x, y",
    "return (unreached if 0 else x), (y if 1 else unreached), 0 > 1 > unreached",
    "return x, 1 > 0 or unreached",
    "t = 0\nfor i in range(3):\n    if i == x + 1: t += 5; continue\n    t = 2 * t + i\n"
    "return t, i",
    "t = 0\nfor i in range(1, 4): t = 5 * t + i\n"
    "for i in range(4, 1, -1): t = 5 * t + i\nreturn t, i",
]


@pytest.mark.parametrize("body", BODIES, ids=range(len(BODIES)))
def test_pythons_answer(body):
    for x, y in (-1, 0), (0, 0), (0, 1), (1, 0), (1, 2), (1, 1):
        run = Run(body, Integer.of(x), Integer.of(y))
        found, expected = tuple(map(value_of, run.result)), defined(body)(x, y)
        assert [(each, type(each)) for each in found] == [(each, type(each)) for each in expected]
        assert value_of(run.safe)
        assert (run.guard, run.frames) == (True, [])


def test_closures_and_functions_that_return_nothing():
    z = 9
    assert Run("return").result is Run("pass").result is Run("if x: return").result is None

    def reads(x, y):
        return z

    assert Run(reads).result == 9


@pytest.mark.parametrize(
    ("body", "safe"),
    [
        ("x + 1", between(LOW, X + 1, HIGH)),
        ("1 - x", between(LOW, 1 - X, HIGH)),
        ("1 << 63", False),
        ("words.bit_length(x)", X >= 0),
        ("if y: x >> 64", Y == 0),
        ("if y: return\nx >> 64", Y != 0),
        ("y > 0 and x >> 64 > 0", Y <= 0),
        ("y > 0 or x >> 64 > 0", Y > 0),
        ("0 < y < x >> 64", Y <= 0),
        ("x >> 64 if y else 0", Y == 0),
        ("0 if y else x >> 64", Y != 0),
        ("if y: 0 if x else x >> 64", (Y == 0) | (X != 0)),
        ("0 if y else 1\nlarger(x, y)\nx >> 64", False),
        (f"for _ in range({HIGH}, -1): pass", True),
        (f"for _ in range({HIGH}, -2): pass", False),
        (f"for _ in range(-1, {HIGH}, -1): pass", True),
        (f"for _ in range(-2, {HIGH}, -1): pass", False),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_step_is_checked_wherever_it_is_reached(body, safe):
    assert same(Run(body).safe, safe)


def test_a_word_has_64_bits_and_a_sign():
    assert [execution.is_word(x) for x in (LOW - 1, LOW, HIGH, HIGH + 1)] == [
        False,
        True,
        True,
        False,
    ]


def test_what_is_known_of_a_bitwise_or():
    for x, y in itertools.product(range(-2, 3), repeat=2):
        for result in range(-2, 5):
            expected = result >= max(x, y) if min(x, y) >= 0 else result < 0
            assert execution.could_be_or(x, y, result) == expected
    run = Run("return x | y")
    known = execution.is_word(run.result) & execution.could_be_or(X, Y, run.result)
    assert same(all_of(run.truths), implies(execution.is_word(X) & execution.is_word(Y), known))


def test_a_store_changes_one_entry_where_it_is_reached():
    [column] = (a := array(np.int8)).columns.values()
    run = Run("if y > 0: x[y] -= len(x)\nreturn x[3]", a)
    old, anywhere = run.before[column].now, Integer.named("i")
    stored = ((Y > 0) & (anywhere == Y)).select(old(Y) - a.size, old(anywhere))
    assert follows(run.memory[column].now(anywhere) == stored)
    assert follows(run.result == run.memory[column].now(3))
    fits = between(column.least, old(Y) - a.size, column.most) & execution.is_word(old(Y) - a.size)
    assert same(run.safe, (a.size > 3) & implies(Y > 0, (a.size > Y) & fits))
    assert same(all_of(run.truths), column.holds(old(Y)) & column.holds(old(3)))
    assert list(map(value_of, run.touched)) == [None, 3]
    assert same(Run("x[y]", a).safe, between(0, Y, a.size - 1))
    assert (
        value_of(
            Run("t = 0\nx[0] = 3; x[1] = 4\nfor v in x: t += v\nreturn t", array(np.int8, 2)).result
        )
        == 7
    )


def test_a_record_is_a_view_whose_fields_keep_their_kinds():
    run = Run(
        "r = x[1]\nr['n'] = 5; r['b'] = y > 0; r['u'] = 6\nreturn x[1]['n'], r['b'], r['u']",
        a := array(RECORD),
    )
    n, b, u = run.result
    assert (value_of(n), same(b, Y > 0), value_of(u.term)) == (5, True, 6)
    bounds = [(column.least, column.most, column.has_a_dtype) for column in a.columns.values()]
    for (least, most, known), (low, high) in zip(
        bounds, [(-128, 127), (0, 1), (0, 2**32 - 1)], strict=True
    ):
        assert same(known, (least == low) & (most == high))
    assert same(Run("x[y]", a).safe, between(0, Y, a.size - 1))


def test_an_array_may_have_any_one_of_its_dtypes():
    [column] = Array("a", [np.dtype(np.int8), np.dtype(np.uint8)]).columns.values()
    low, high = column.least, column.most
    assert same(column.has_a_dtype, ((low == -128) & (high == 127)) | ((low == 0) & (high == 255)))
    assert (column.unsigned, column.boolean, column.name) == (True, False, "a")
    for dtypes in [np.int8, np.uint64], [np.float64], [np.bool_, np.int8]:
        with pytest.raises(UntranslatableError):
            Array("a", list(map(np.dtype, dtypes)))


@pytest.mark.parametrize(
    ("expression", "unsigned"),
    [("int(x)", True), ("max(x, x if y else y > 0)", True), ("words.widen(x)", False),
     ("y + x", False),
     ("x + y", False), ("x - y", False), ("x * y", False), ("y >> x", False), ("min(x, y)", False),
     ("x if y else 1", False)],
)  # fmt: skip
def test_an_unsigned_number_stays_so_until_it_meets_a_signed_one(expression, unsigned):
    assert isinstance(Run(f"return {expression}", Unsigned(X)).result, Unsigned) == unsigned


def test_values_that_are_the_same_or_decided_need_no_merging():
    a, b, unknown = array(np.int8), array(np.int8), Condition.named("p")
    assert [memory.merged(*each) for each in [(unknown, a, a), (True, a, b), (False, a, b)]] == [
        a,
        a,
        b,
    ]
    for one, other in (a, b), ((1,), 1), (Pair(1, 2), Pair(1, 3)):
        with pytest.raises(UntranslatableError):
            memory.merged(unknown, one, other)
    with pytest.raises(ValueError, match="longer"):
        memory.merged(unknown, (1,), (1, 2))


def test_an_opaque_function_is_not_looked_into_but_must_be_exact():
    run = Run("return larger(x, y)", opaque={larger: lambda x, y: x - y})
    assert follows(run.result == X - Y)
    assert same(run.safe, execution.is_word(X - Y))


REFUSED = [
    "-y", "for _ in range(x): pass", "for _ in range(0, x): pass", "-9223372036854775809",
    "x + x", "x >> 1", "-x", "-(1 > 0)", "(y > 0) + (y > 0)", "(y > 0) & 1", "x & x", "x + (y > 0)",
    "y // 2", "y is y", "0 < y is y", "y or y", "0.5", "WIDE", "9223372036854775807 + 1",
    "math.inf + 1", "y[0]", "y.real", "PAIR.count", "PAIR[y]", "len(y)", "abs(y)", "abs(y > 0)",
    "abs(y, y)", "abs(y, y, y)", "a, b = y", "y.a = 1", "del y", "f(x, y)", "z\nz = 1",
    "if y: z = 1\nz", "if y: pass\nelse: z = 1\nz", "for _ in y: pass",
    "for _ in range(0, 4, 2): pass", "for _ in range(0, 4, y): pass", "for _ in larger(1, 2): pass",
    "if y: return 1", "if y: return\nreturn 1",
]  # fmt: skip


@pytest.mark.parametrize("body", REFUSED)
def test_what_has_no_meaning_is_refused(body):
    with pytest.raises(UntranslatableError):
        Run(body, Unsigned(X))


@pytest.mark.parametrize("body", ["x[0] = 1", "x[0][0]", "x['n']", "x[0][y]", "abs(x)", "y['n']"])
def test_records_are_read_and_stored_only_by_field(body):
    with pytest.raises(UntranslatableError):
        Run(body, array(RECORD))


def test_only_a_plain_def_has_source():
    renamed = defined("return 1")
    renamed.__code__ = renamed.__code__.replace(co_name="g")
    unnamed = lambda x, y: 1  # noqa: E731
    for function in renamed, unnamed:
        with pytest.raises(UntranslatableError, match="not a plain"):
            Run(function)
    with pytest.raises(ValueError, match="longer"):
        Run("a, b = 1, 2, 3")
    with pytest.raises(NotImplementedError):
        execution.Execution({}, {}).loop(ast.While())


def test_a_bool_is_neither_a_number_nor_signed():
    assert type(Run("return x[0]", array(np.bool_)).result) is Condition
    assert type(Run("return x if y else 1 > 0", Unsigned(X)).result) is Unsigned
    assert type(memory.merged(X > 0, Unsigned(X), True)) is Unsigned


@pytest.mark.parametrize(
    "body",
    [
        "if x: a = 1\nelse: return 0\nreturn a",
        "for i in range(3):\n    if i == x: continue\n    y += i\nreturn y",
        "for i in range(2):\n    if i == 0: continue\n    return y\nreturn x >> 64",
        "".join(f"if x == {n}: return {n}\n" for n in (4, 3, 2, 1)) + "return 0",
    ],
    ids=range(4),
)
def test_a_callee_has_its_own_locals_and_ways_out(body):
    caller = function_of("p, q", "r = g(p, q)\nreturn r + q", g=defined(body))
    for x in 0, 1:
        run = Run(caller, Integer.of(x), Integer.of(5))
        assert (value_of(run.result), value_of(run.safe)) == (caller(x, 5), True)


def test_a_refusal_names_the_function_that_holds_it():
    def inner(x, y):
        return Pair.one

    with pytest.raises(UntranslatableError, match=r"inner: `Pair\.one`"):
        Run(function_of("p, q", "return g(p, q)", g=inner))
    with pytest.raises(UntranslatableError):
        Run("int(PAIR)")
    assert type(Run("return y | (y > 0)").result) is Integer


def test_constants_are_folded_in_order_and_a_range_may_end_at_a_term():
    assert Run("return 2 - 3").result == -1
    assert Run("for i in range(y): pass\nreturn i", y=Integer.of(3)).result == 2
