"""The translator gives source the meaning that numba does, or refuses it."""

import ast
import itertools
from typing import NamedTuple

import numpy as np
import pytest
import z3

from forebear import topology
from forebear.backends.jit import MANY_TURNS, compiled
from forebear.backends.words import bit_length, select, widen
from forebear_proofs.kernel.terms import Integer, Term
from forebear_proofs.vcgen.execution import Execution
from forebear_proofs.vcgen.memory import (
    Array,
    Contents,
    UntranslatableError,
    limits,
    number,
    truth,
)

DTYPES = [np.int16, np.int32, np.uint32, np.int64]


def evaluated(term):
    if not isinstance(term, Term):
        return term
    value = z3.simplify(term.expr)
    return z3.is_true(value) if z3.is_bool(value) else value.as_long()


class Unrolled(Execution):
    """The translator on constants. A loop takes its turns one by one."""

    def __init__(self, function, *given):
        super().__init__({}, {})
        self.arrays = []
        self.result = self.call(function, [self.argument(each) for each in given])

    def argument(self, value):
        if not isinstance(value, np.ndarray):
            return value
        array = Array("given", [value.dtype])
        array.size = Integer.of(len(value))
        for field, column in array.columns.items():
            entries = value if field is None else value[field]
            column.least, column.most = map(Integer.of, limits(entries.dtype))
            known = dict(enumerate(entries.tolist()))

            def read(index, known=known):
                return Integer.of(known.get(evaluated(index), 0))

            self.memory[column] = Contents(read, read)
        self.arrays.append(array)
        return array

    def loop(self, node):
        count, item = self.sequence(node.iter) if isinstance(node, ast.For) else (None, None)
        for turn in itertools.count():
            goes_on = truth(self.value(node.test)) if item is None else turn < count
            if not evaluated(self.guard & goes_on):
                return
            if item is not None:
                self.assign(node.target, item(Integer.of(turn)))
            self.turn(node.body)

    @property
    def is_safe(self):
        return all(evaluated(check) for _, check in self.checks)

    def contents(self):
        return [
            [evaluated(self.memory[column].now(i)) for i in range(evaluated(array.size))]
            for array in self.arrays
            for column in array.columns.values()
        ]


def agrees_with_numba(function, *given):
    """Whether the translator finds the call safe. If so, machine code must do as it says."""
    run = Unrolled(function, *given)
    if run.is_safe:
        result = compiled(function, turns=MANY_TURNS)(*given)
        assert evaluated(number(run.result)) == result
        arrays = [each for each in given if isinstance(each, np.ndarray)]
        columns = [
            each if name is None else each[name]
            for each in arrays
            for name in each.dtype.names or [None]
        ]
        assert run.contents() == [each.tolist() for each in columns]
    return run.is_safe


def edges(dtype):
    low, high = limits(np.dtype(dtype))
    return sorted({low, max(low, -1), 1, high})


def arithmetic(a, step):
    x, y = a[0], a[1]
    if step == 0:
        a[0] += 1
    elif step == 1:
        return widen(x) - y
    elif step == 2:
        return x * 2 + -1 * widen(y)
    elif step == 3:
        return (widen(x) << 31) + (widen(y) >> 31)
    elif step == 4:
        a[1], a[0] = min(x, y), max(x, -1)
    elif step == 5:
        return (x < y) + 2 * (-1 < x <= y) + 4 * (x > 0 and not y) + 8 * (x == y or bool(y))
    elif step == 6:
        return bit_length(widen(x)) + select(x != y, widen(y) & 255, 0)
    else:
        a[y if x >= 1 else 0] = widen(x) - 1
    return 0


@pytest.mark.parametrize("dtype", DTYPES)
def test_each_operation_at_the_edges_of_each_dtype(dtype):
    for step in range(8):
        safe = [
            agrees_with_numba(arithmetic, np.array(pair, dtype), step)
            for pair in itertools.product(edges(dtype), repeat=2)
        ]
        assert any(safe)
        if step in (0, 7) or (dtype is np.int64 and step in (1, 2, 3)):
            assert not all(safe)


class Sizes(NamedTuple):
    skipped: int
    most: int


def _bump(record, by):
    record["sum"] += by
    return record["sum"], by > 0


def steering(work, values, sizes):
    last = 0
    for index in range(len(values) - 1, -1, -1):
        if index == sizes.skipped:
            last = 7
            continue
        total, grew = _bump(work[0], values[index])
        if total > sizes.most:
            return 0 - index
        last += grew
    for each in work:
        each["count"] = each["sum"] = last
    while last > 2:
        last -= 2
    return last


def test_records_and_control_flow():
    safe = [
        agrees_with_numba(
            steering,
            np.zeros(2, [("sum", np.int16), ("count", np.uint32)]),
            np.array(values, np.int32),
            Sizes(skipped, 100),
        )
        for values in itertools.product([-(2**15), 0, 60], repeat=3)
        for skipped in (-1, 0, 2)
    ]
    assert 0 < sum(safe) < len(safe)


@pytest.mark.parametrize("parents", [[-1], [2, 2, -1, 0], [1, 0, -1, 2]])
def test_a_shipped_loop(parents):
    parents = np.array(parents, np.int32)
    order = np.zeros(len(parents), np.uint32)
    assert agrees_with_numba(topology.order_top_down, parents, np.zeros_like(parents), order)


def breaks(a):
    for _ in a:
        break


def has_an_else(a):
    for _ in a:
        pass
    else:
        a[0] = 1


def slices(a):
    return a[1:][0]


def strides(a):
    for _ in range(0, len(a), 2):
        pass


def divides(a):
    return widen(a[0]) // 2


def inverts(a):
    return ~(a[0] > 0)


def is_inexact(a):
    return widen(a[0]) + 0.5


def is_too_wide(a):
    return a[0] < 18446744073709551615


def compares_identities(a):
    return a[0] is a[1]


def subtracts_unsigned(a):
    return a[0] - a[1]


def keeps_it_unsigned(a):
    return int(a[0]) - max(a[0], a[1])


def shifts_unsigned(a):
    return a[0] << 1


def negates(a):
    return -a[0]


def counts_unsigned(a):
    for _ in range(a[0]):
        pass


def takes_a_number_for_a_truth(a):
    return a[0] or a[1]


def may_be_unset(a):
    if a[0] > 0:
        x = 1
    return x


def recurses(a):
    return recurses(a)


def calls_numpy(a):
    return np.sum(a)


def reads_an_attribute(a):
    return a.size


def names_an_argument(a):
    return widen(value=a[0])


@pytest.mark.parametrize(
    "function",
    [
        *(breaks, has_an_else, slices, strides, divides, inverts, is_inexact, is_too_wide),
        *(compares_identities, subtracts_unsigned, keeps_it_unsigned, shifts_unsigned),
        *(
            negates,
            counts_unsigned,
            takes_a_number_for_a_truth,
            may_be_unset,
            recurses,
            calls_numpy,
        ),
        *(reads_an_attribute, names_an_argument),
    ],
)
def test_what_has_no_meaning_is_refused(function):
    with pytest.raises(UntranslatableError, match=function.__name__):
        Unrolled(function, np.ones(2, np.uint32))


@pytest.mark.parametrize("dtypes", [[np.uint64], [np.float64], [np.bool_, np.int32]])
def test_a_dtype_with_no_model_is_refused(dtypes):
    with pytest.raises(UntranslatableError):
        Array("given", [np.dtype(each) for each in dtypes])
