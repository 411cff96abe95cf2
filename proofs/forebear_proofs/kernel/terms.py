"""The z3 back end: words and conditions that a kernel accepts in place of ints and bools.

`Integer` is unbounded, like Python's int. `Machine` is a signed 64-bit vector, like the compiled
code's. Inside `with_overflow_conditions`, both record what must hold for the two to agree.
"""

from __future__ import annotations

import contextlib
import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, NoReturn, Self, TypeAlias, TypeVar

import numpy as np
import z3

from forebear.backends.words import Truth
from forebear_proofs.kernel import names
from forebear_proofs.kernel.choices import needs

T = TypeVar("T")
Made = TypeVar("Made", bound="Term")

# A plain int where a kernel takes a word. Back ends mix the two freely; mypy cannot say so.
Constant: TypeAlias = Any

INT64 = range(-(1 << 63), 1 << 63)
_BRACKETS = "; to join comparisons, put each in brackets"
_requirements: ContextVar[list[Truth] | None] = ContextVar("requirements", default=None)
_text_is_refused = ContextVar("text_is_refused", default=False)
_built: dict[tuple[object, ...], Any] = {}


class Term:
    # So that a NumPy scalar on the left leaves the operator to the term.
    __array_ufunc__ = None

    def __init__(self, expr: Any) -> None:
        self.expr = expr
        self.key = (expr.get_id(),)

    @classmethod
    def sort(cls) -> Any:
        raise NotImplementedError

    @classmethod
    def named(cls, name: str) -> Self:
        """The same unknown, whenever it is given the same name."""
        return cls(z3.Const(names.checked(name), cls.sort()))

    @classmethod
    def fresh(cls, name: str) -> Self:
        """An unknown that is no other, whatever their names."""
        return cls(z3.Const(names.unique(name), cls.sort()))

    @classmethod
    def of(cls, value: Self | int) -> Self:
        return value if isinstance(value, Term) else cls._constant(value)

    @classmethod
    def _constant(cls, value: int) -> Self:
        raise TypeError(f"{value!r} is not a {cls.__name__}")

    def __eq__(self, other: Self | int) -> Condition:  # type: ignore[override]
        return build(Condition, operator.eq, self.of(self), self.of(other))

    def __ne__(self, other: Self | int) -> Condition:  # type: ignore[override]
        return ~(self == other)

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a symbolic value cannot steer `if`, `and` or `or`; use &, | and ~. "
            "`a < b < c`, `min`, `max` and comparing whole nodes steer too"
        )

    def __repr__(self) -> str:
        if _text_is_refused.get():
            raise TypeError("a symbolic value has no digits, so a rule cannot use it as text")
        return names.readable(str(self.expr))


def build(
    kind: type[Made], make: Callable[..., Any], *operands: Term | int, by: object = None
) -> Made:
    """Apply a z3 constructor, once per distinct call: z3's Python layer is slow."""
    key = (
        make if by is None else by,
        *[each.key if isinstance(each, Term) else each for each in operands],
    )
    if (found := _built.get(key)) is None:
        made = kind(make(*[each.expr if isinstance(each, Term) else each for each in operands]))
        # Keeping the operands alive keeps z3 from reusing the ids in the key.
        found = _built[key] = made, operands
    result: Made = found[0]
    return result


@contextlib.contextmanager
def setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def without_text() -> contextlib.AbstractContextManager[None]:
    """The text of a term is its name, and a test of that would pass for a constant."""
    return setting(_text_is_refused, True)


def plain(condition: object) -> bool:
    """Python would also take a tuple, or `~True`, for true."""
    if not isinstance(condition, bool | np.bool_):
        shown = (
            names.readable(str(condition.expr)) if isinstance(condition, Term) else repr(condition)
        )
        raise TypeError(f"{shown} is not a condition; to negate a Python bool, use `not`")
    return bool(condition)


def _connective(make: Callable[..., Any]) -> Callable[..., Any]:
    """As `z3.And`, without its coercions, which cost far more than solving a small obligation."""

    def joined(*parts: Any) -> Any:
        array = (z3.Ast * len(parts))(*[part.ast for part in parts])
        return z3.BoolRef(make(parts[0].ctx_ref(), len(parts), array))

    return joined


conjunction, _disjunction = _connective(z3.Z3_mk_and), _connective(z3.Z3_mk_or)


def application(declaration: Any) -> Callable[..., Any]:
    """As calling it, without the coercions."""
    result = type(z3.Const("result", declaration.range()))

    def applied(*given: Any) -> Any:
        array = (z3.Ast * len(given))(*[each.ast for each in given])
        return result(z3.Z3_mk_app(declaration.ctx_ref(), declaration.ast, len(given), array))

    return applied


def implication(antecedent: Any, consequent: Any) -> Any:
    return z3.BoolRef(z3.Z3_mk_implies(antecedent.ctx_ref(), antecedent.ast, consequent.ast))


def replacing(old: Sequence[Term], new: Sequence[Term]) -> Callable[[Any], Any]:
    """As `z3.substitute`, which would check and convert the terms at each use."""
    pairs = [*zip(old, new, strict=True)]
    sides = [(z3.Ast * len(pairs))(*[pair[side].expr.ast for pair in pairs]) for side in (0, 1)]
    # `pairs` keeps the terms alive.
    return lambda expr: type(expr)(z3.Z3_substitute(expr.ctx_ref(), expr.ast, len(pairs), *sides))


class Condition(Term):
    @classmethod
    def sort(cls) -> Any:
        return z3.BoolSort()

    @classmethod
    def _constant(cls, value: int) -> Self:
        return build(cls, z3.BoolVal, plain(value), by=cls)

    def __and__(self, other: Truth) -> Truth:
        if isinstance(other, Condition):
            return build(Condition, conjunction, self, other)
        return self if plain(other) else False

    def __or__(self, other: Truth) -> Truth:
        if isinstance(other, Condition):
            return build(Condition, _disjunction, self, other)
        return True if plain(other) else self

    __rand__, __ror__ = __and__, __or__

    def __invert__(self) -> Condition:
        return build(Condition, z3.Not, self)

    def select(self, if_true: Term | int, if_false: Term | int) -> Term:
        kinds = [type(each) for each in (if_true, if_false) if isinstance(each, Term)]
        kind = kinds[0] if kinds else Integer
        return build(kind, z3.If, self, kind.of(if_true), kind.of(if_false))


class Node(Term):
    @classmethod
    def sort(cls) -> Any:
        return z3.DeclareSort("Node")


def require(condition: Callable[[], Truth]) -> None:
    if (found := _requirements.get()) is not None:
        # The requirement is arithmetic too, and must not record requirements of its own.
        token = _requirements.set(None)
        found.append(condition())
        _requirements.reset(token)


def with_overflow_conditions(run: Callable[[], T]) -> tuple[T, list[Truth]]:
    """`run()`, and the conditions under which none of its steps overflows or shifts too far."""
    found: list[Truth] = []
    with setting(_requirements, found):
        result = run()
        require_words(result)
    return result, found


def require_words(result: object) -> None:
    """A step's result may be a constant that met no term. A lazy one has not been computed."""
    if isinstance(result, tuple | list):
        for each in result:
            require_words(each)
    elif isinstance(result, Term):
        result.of(result)
    elif result is not None and not isinstance(result, np.bool_):
        Integer.of(operator.index(result))  # type: ignore[arg-type]


class _Number(Term):
    # Whether this is a constant that no word holds.
    _too_wide = False

    @classmethod
    def of(cls, value: Self | int) -> Self:
        """Every operand passes through here."""
        term = super().of(value)
        if isinstance(term, _Number) and term._too_wide:
            require(lambda: False)
        return term

    @classmethod
    def _constant(cls, value: int) -> Self:
        # z3 would drop a float's fraction.
        return cls._numeral(int(operator.index(value)))

    @classmethod
    @functools.cache
    def _numeral(cls, value: int) -> Self:
        term = cls(cls.sort().cast(value))
        term._too_wide = value not in INT64
        return term

    def __lt__(self, other: Self | int) -> Condition:
        return build(Condition, operator.lt, self.of(self), self.of(other))

    def __le__(self, other: Self | int) -> Condition:
        return build(Condition, operator.le, self.of(self), self.of(other))

    def __gt__(self, other: Self | int) -> Condition:
        return self.of(other) < self

    def __ge__(self, other: Self | int) -> Condition:
        return self.of(other) <= self

    def _apply(self, make: Callable[..., Any], other: Self | int) -> Self:
        return build(type(self), make, self.of(self), self.of(other))

    def __neg__(self) -> Any:
        return 0 - self

    def __radd__(self, other: int) -> Any:
        return operator.add(self, other)

    def __rmul__(self, other: int) -> Any:
        return operator.mul(self, other)

    def __rsub__(self, other: int) -> Any:
        return operator.sub(self.of(other), self)

    def __rlshift__(self, other: int) -> Any:
        return operator.lshift(self.of(other), self)

    def __rrshift__(self, other: int) -> Any:
        return operator.rshift(self.of(other), self)


def _is_shift(count: _Number | int) -> Truth:
    return (count >= 0) & (count < 64)


def _positive(divisor: object) -> int:
    if not isinstance(divisor, int) or divisor <= 0:
        raise TypeError("a symbolic integer can only be divided by a positive constant")
    return divisor


def _unspecified(name: str, *operands: Any) -> Any:
    return z3.Function(name, *[z3.IntSort()] * (len(operands) + 1))(*operands)


def _halving(cases: range, is_at_most: Callable[[int], Any], result: Callable[[int], Any]) -> Any:
    """The result of the case that holds. A row of tests for equality costs cvc5 minutes."""
    if len(cases) == 1:
        return result(cases.start)
    lower, upper = cases[: len(cases) // 2], cases[len(cases) // 2 :]
    halves = (_halving(half, is_at_most, result) for half in (lower, upper))
    return z3.If(is_at_most(lower[-1]), *halves)


def _by_cases(name: str, step: Callable[[Any, int], Any]) -> Callable[[Any, Any], Any]:
    """A shift by a symbolic count. Beyond 64 nothing is assumed about the result."""

    def shift(value: Any, count: Any) -> Any:
        result = _halving(range(65), lambda k: count <= k, lambda k: step(value, 1 << k))
        return z3.If(z3.And(count >= 0, count <= 64), result, _unspecified(name, value, count))

    return shift


# By a positive constant, z3's integer division and remainder round down, as Python's do.
_shift_left = _by_cases("shift_left", operator.mul)
_shift_right = _by_cases("shift_right", operator.truediv)


def _integer_bit_length(value: Any) -> Any:
    result = _halving(range(66), lambda length: value < 1 << length, z3.IntVal)
    return z3.If(z3.And(value >= 0, value < 1 << 65), result, _unspecified("bit_length", value))


class Integer(_Number):
    @classmethod
    def sort(cls) -> Any:
        return z3.IntSort()

    def _in_word(self) -> Self:
        require(lambda: (self >= INT64.start) & (self < INT64.stop))
        return self

    def _by_power(self, make: Callable[..., Any], count: int) -> Self:
        """2^count only spells out a shift or a mask, so it need not fit a word."""
        return build(type(self), make, self.of(self), 1 << count)

    def __add__(self, other: Self | int) -> Self:
        return self._apply(operator.add, other)._in_word()

    def __sub__(self, other: Self | int) -> Self:
        return self._apply(operator.sub, other)._in_word()

    def __mul__(self, other: Self | int) -> Self:
        return self._apply(operator.mul, other)._in_word()

    def __lshift__(self, count: Self | int) -> Self:
        require(lambda: _is_shift(count))
        needs("shift", lambda: count >= 0)
        if isinstance(count, int) and count >= 0:
            return self._by_power(operator.mul, count)._in_word()
        return self._apply(_shift_left, count)._in_word()

    def __rshift__(self, count: Self | int) -> Self:
        require(lambda: _is_shift(count))
        needs("shift", lambda: count >= 0)
        if isinstance(count, int) and count >= 0:
            return self._by_power(operator.truediv, count)
        return self._apply(_shift_right, count)

    def __floordiv__(self, divisor: int) -> Self:
        return self._apply(operator.truediv, _positive(divisor))

    def __mod__(self, divisor: int) -> Self:
        return self._apply(operator.mod, _positive(divisor))

    def __and__(self, mask: Self | int) -> Self:
        if not isinstance(mask, int):
            raise TypeError(f"an unbounded integer can only be masked by a constant{_BRACKETS}")
        require_words(mask)
        if mask < 0:
            return self - (self & ~mask)
        low = self._by_power(operator.mod, mask.bit_length())
        cleared = (1 << mask.bit_length()) - 1 - mask
        return low - (self & cleared) if cleared else low

    __rand__ = __and__

    def __or__(self, other: Self | int) -> Self:
        raise TypeError(f"`|` needs machine words, not unbounded integers{_BRACKETS}")

    def bit_length(self) -> Self:
        require(lambda: self >= 0)
        return build(type(self), _integer_bit_length, self.of(self))


def _machine_bit_length(value: Any) -> Any:
    result = z3.BitVecVal(0, 64)
    for bit in range(64):
        result = z3.If(z3.Extract(bit, bit, value) == 1, z3.BitVecVal(bit + 1, 64), result)
    return result


class Machine(_Number):
    """Comparisons and `>>` are signed."""

    @classmethod
    def sort(cls) -> Any:
        return z3.BitVecSort(64)

    @classmethod
    def _constant(cls, value: int) -> Self:
        term = super()._constant(value)
        # z3 wraps it. Inside `with_overflow_conditions`, that fails the step.
        if term._too_wide and _requirements.get() is None:
            raise OverflowError(f"{value} does not fit a signed 64-bit word")
        return term

    def __add__(self, other: Self | int) -> Self:
        result = self._apply(operator.add, other)
        require(lambda: ((self < 0) != (other < 0)) | ((result < 0) == (self < 0)))
        return result

    def __sub__(self, other: Self | int) -> Self:
        result = self._apply(operator.sub, other)
        require(lambda: ((self < 0) == (other < 0)) | ((result < 0) == (self < 0)))
        return result

    def __mul__(self, other: Self | int) -> Self:
        factor = self.of(other)

        def small_enough() -> Truth:
            """Sufficient rather than exact, which would take a 128-bit multiplier."""
            within: Truth = False
            for bits in range(63):
                within |= (self <= 1 << bits) & (factor <= 1 << (62 - bits))
            return (self >= 0) & (factor >= 0) & within

        require(small_enough)
        return self._apply(operator.mul, factor)

    def __lshift__(self, count: Self | int) -> Self:
        by = self.of(count)
        require(lambda: _is_shift(count))
        require(lambda: (self >= INT64[0] >> by) & (self <= INT64[-1] >> by))
        return self._apply(operator.lshift, by)

    def __rshift__(self, count: Self | int) -> Self:
        require(lambda: _is_shift(count))
        return self._apply(operator.rshift, count)

    def __and__(self, other: Self | int) -> Self:
        return self._apply(operator.and_, other)

    def __or__(self, other: Self | int) -> Self:
        return self._apply(operator.or_, other)

    __rand__, __ror__ = __and__, __or__

    def bit_length(self) -> Self:
        require(lambda: self >= 0)
        return build(type(self), _machine_bit_length, self)
