"""Run a function's syntax tree on terms, as numba would run it on words.

Every branch is run, under a *guard*: the condition on which control reaches it. Any syntax that has
no method here is refused. What a loop means is left to a subclass.
"""

import ast
import builtins
import functools
import inspect
import operator
import textwrap
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any

from forebear.backends import words
from forebear.backends.words import Truth
from forebear_proofs.kernel.logic import all_of, between, implies, negate
from forebear_proofs.kernel.terms import INT64, Integer, with_overflow_conditions
from forebear_proofs.vcgen.memory import (
    Array,
    Column,
    Memory,
    Record,
    Unsigned,
    UntranslatableError,
    Value,
    function,
    is_truth,
    merged,
    number,
    truth,
)

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul,
    ast.LShift: operator.lshift, ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_, ast.BitOr: operator.or_,
    ast.Eq: operator.eq, ast.NotEq: operator.ne,
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip
# With one signed operand, these are done in int64 whatever the other is.
_WIDENING = (operator.add, operator.sub, operator.mul)
_bitwise_or = function("bitwise_or")


def is_word(value: Value) -> Truth:
    return between(INT64[0], value, INT64[-1])


def could_be_or(x: Value, y: Value, result: Value) -> Truth:
    """All that is known of `x | y`, on words."""
    natural = (x >= 0) & (y >= 0)
    return ((result >= 0) == natural) & implies(natural, (result >= x) & (result >= y))


@functools.cache
def definition_of(shipped: FunctionType) -> ast.FunctionDef:
    (found,) = ast.parse(textwrap.dedent(inspect.getsource(shipped.__code__))).body
    if not isinstance(found, ast.FunctionDef) or found.name != shipped.__code__.co_name:
        raise UntranslatableError(f"{shipped.__qualname__} is not a plain `def`")
    return found


class Frame:
    def __init__(self, shipped: FunctionType, arguments: Sequence[Value]) -> None:
        self.function = shipped
        self.locals = dict(inspect.signature(shipped).bind(*arguments).arguments)
        cells = zip(shipped.__code__.co_freevars, shipped.__closure__ or (), strict=True)
        closure = {name: cell.cell_contents for name, cell in cells}
        self.outer = ChainMap(closure, shipped.__globals__, vars(builtins))
        # With its guard: each `return` so far, and the locals at each `continue` of this turn.
        self.returns: list[tuple[Truth, Value]] = []
        self.skipped: list[tuple[Truth, dict[str, Value]]] = []


class Execution:
    def __init__(self, memory: Memory, opaque: Mapping[object, Callable[..., Value]]) -> None:
        self.memory, self.opaque = memory, opaque
        self.guard: Truth = True
        self.frames: list[Frame] = []
        # What must be shown, by what it is about; and what is true of any run.
        self.checks: list[tuple[str, Truth]] = []
        self.truths: list[Truth] = []
        self.touched: list[Value] = []

    def loop(self, node: ast.For | ast.While) -> None:
        raise NotImplementedError

    def check(self, node: ast.AST, what: str, condition: Truth) -> None:
        self.checks.append((f"`{ast.unparse(node)}` {what}", implies(self.guard, condition)))

    def call(self, shipped: FunctionType, arguments: Sequence[Value]) -> Value:
        if any(frame.function is shipped for frame in self.frames):
            raise UntranslatableError(f"{shipped.__qualname__} calls itself")
        guard, frame = self.guard, Frame(shipped, arguments)
        self.frames.append(frame)
        self.run(definition_of(shipped).body)
        if self.guard is not False:
            frame.returns.append((self.guard, None))
        self.frames.pop()
        self.guard = guard
        result = frame.returns[-1][1]
        for reached, value in frame.returns[-2::-1]:
            result = merged(reached, value, result)
        return result

    def under(self, condition: Truth, node: ast.expr) -> Value:
        guard, self.guard = self.guard, self.guard & condition
        value = self.guard is not False and self.value(node)
        self.guard = guard
        return value

    # Statements

    def run(self, body: Sequence[ast.stmt]) -> None:
        frame = self.frames[-1]
        for node in body:
            if self.guard is False:
                return
            match node:
                case ast.Pass():
                    pass
                case ast.Expr(value):
                    self.value(value)
                case ast.Assign(targets, value):
                    result = self.value(value)
                    for target in targets:
                        self.assign(target, result)
                case ast.AugAssign(ast.Name() as target, operation, value):
                    result = self.binary(node, operation, self.value(target), self.value(value))
                    self.assign(target, result)
                case ast.AugAssign(ast.Subscript(whole, key) as target, operation, value):
                    cell = self.cell(target, self.value(whole), self.value(key))
                    result = self.binary(node, operation, self.load(*cell), self.value(value))
                    self.store(target, *cell, result)
                case ast.If():
                    self.branch(node)
                case ast.For(orelse=[]) | ast.While(orelse=[]):
                    self.loop(node)
                case ast.Return(value):
                    result = None if value is None else self.value(value)
                    frame.returns.append((self.guard, result))
                    self.guard = False
                case ast.Continue():
                    frame.skipped.append((self.guard, frame.locals))
                    self.guard = False
                case _:
                    raise self.refusal(node)

    def branch(self, node: ast.If) -> None:
        frame, condition = self.frames[-1], truth(self.value(node.test))
        guard, before = self.guard, frame.locals
        ends = []
        for taken, body in (condition, node.body), (negate(condition), node.orelse):
            self.guard, frame.locals = guard & taken, dict(before)
            self.run(body)
            ends.append((self.guard, frame.locals))
        self.join(ends)

    def join(self, ends: Sequence[tuple[Truth, dict[str, Value]]]) -> None:
        """Paths meet. A local that one of them lacks can no longer be read."""
        frame, self.guard = self.frames[-1], False
        for guard, values in ends:
            if guard is False:
                continue
            if self.guard is not False:
                values = {
                    name: merged(guard, value, frame.locals[name])
                    for name, value in values.items()
                    if name in frame.locals
                }
            self.guard, frame.locals = self.guard | guard, values

    def turn(self, body: Sequence[ast.stmt]) -> None:
        """A loop's body. The guard is then that of reaching the loop's head again."""
        frame = self.frames[-1]
        frame.skipped = []
        self.run(body)
        self.join([*frame.skipped, (self.guard, frame.locals)])

    def sequence(self, node: ast.expr) -> tuple[Value, Callable[[Value], Value]]:
        """How many items a `for` takes, and the item of each turn."""
        match node:
            case ast.Call(callee, given, []) if self.value(callee) is range:
                bounds = [self.value(each) for each in given]
                start, stop, step = [0, *bounds, 1] if len(bounds) == 1 else [*bounds, 1][:3]
                is_signed = all(isinstance(each, Integer | int) for each in bounds)
                if not (is_signed and isinstance(step, int) and abs(step) == 1):
                    raise self.refusal(node)
                self.check(node, "cannot overflow", is_word((stop - start) * step))
                return (stop - start) * step, lambda turn: start + turn * step
        array = self.value(node)
        if not isinstance(array, Array):
            raise self.refusal(node)
        return array.size, lambda turn: self.item(node, array, turn)

    def assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                self.frames[-1].locals[name] = value
            case ast.Tuple(parts) if isinstance(value, tuple):
                for part, each in zip(parts, value, strict=True):
                    self.assign(part, each)
            case ast.Subscript(whole, key):
                self.store(target, *self.cell(target, self.value(whole), self.value(key)), value)
            case _:
                raise self.refusal(target)

    # Memory

    def index(self, node: ast.expr, array: Array, key: Value) -> Value:
        """A negative index would count from the end, which no loop here means to do."""
        index = number(key)
        self.check(node, "is within its array", between(0, index, array.size - 1))
        self.touched.append(index)
        return index

    def cell(self, node: ast.expr, whole: Value, key: Value) -> tuple[Column, Value]:
        if isinstance(whole, Record) and isinstance(key, str):
            return whole.array.columns[key], whole.index
        if isinstance(whole, Array) and None in whole.columns:
            return whole.columns[None], self.index(node, whole, key)
        raise self.refusal(node)

    def item(self, node: ast.expr, whole: Value, key: Value) -> Value:
        if isinstance(whole, tuple) and isinstance(key, int):
            return whole[key]
        if isinstance(whole, Array) and None not in whole.columns:
            return Record(whole, self.index(node, whole, key))
        return self.load(*self.cell(node, whole, key))

    def load(self, column: Column, index: Value) -> Value:
        contents = self.memory[column]
        # Not of `now`: that a stored value fits is to be shown, and so may not be assumed.
        self.truths.append(column.holds(contents.unknown(index)))
        value = contents.now(index)
        return value != 0 if column.boolean else Unsigned(value) if column.unsigned else value

    def store(self, node: ast.expr, column: Column, index: Value, value: Value) -> None:
        self.check(node, "is given a value that fits", column.holds(number(value)))
        self.memory[column] = self.memory[column].stored(self.guard, index, number(value))

    # Expressions

    def value(self, node: ast.expr) -> Value:
        frame = self.frames[-1]
        match node:
            case ast.Constant(int() | str() as constant):
                return self.constant(node, constant)
            case ast.Name(name) if name in frame.locals:
                return frame.locals[name]
            case ast.Name(name) if name not in frame.function.__code__.co_varnames:
                return self.constant(node, frame.outer[name])
            case ast.Attribute(whole, name):
                owner = self.value(whole)
                if inspect.ismodule(owner):
                    return self.constant(node, getattr(owner, name))
                if isinstance(owner, tuple) and name in getattr(owner, "_fields", ()):
                    return getattr(owner, name)
            case ast.Tuple(parts):
                return tuple(self.value(part) for part in parts)
            case ast.Subscript(whole, key):
                return self.item(node, self.value(whole), self.value(key))
            case ast.UnaryOp(ast.Not(), operand):
                return negate(truth(self.value(operand)))
            case ast.UnaryOp(ast.USub(), ast.Constant(int() as constant)):
                # Only a constant: numba negates a narrow integer in its own width.
                return self.constant(node, -constant)
            case ast.BinOp(left, operation, right):
                return self.binary(node, operation, self.value(left), self.value(right))
            case ast.BoolOp(operation, operands):
                # `a or b` is `not (not a and not b)`.
                sense = negate if isinstance(operation, ast.Or) else truth
                so_far: Truth = True
                for operand in operands:
                    if not is_truth(value := self.under(so_far, operand)):
                        raise self.refusal(node)
                    so_far &= sense(value)
                return sense(so_far)
            case ast.Compare(left, operations, rights) if all(
                type(each) in _OPERATORS for each in operations
            ):
                so_far, last = True, number(self.value(left))
                for comparison, right in zip(operations, rights, strict=True):
                    value = number(self.under(so_far, right))
                    so_far, last = so_far & _OPERATORS[type(comparison)](last, value), value
                return so_far
            case ast.IfExp(test, body, orelse):
                taken = truth(self.value(test))
                return merged(taken, self.under(taken, body), self.under(negate(taken), orelse))
            case ast.Call(callee, given, []):
                return self.applied(node, self.value(callee), [self.value(each) for each in given])
        raise self.refusal(node)

    def constant(self, node: ast.AST, value: Value) -> Value:
        if isinstance(value, int) and value not in INT64:
            raise self.refusal(node)
        return value

    def exact(self, node: ast.AST, step: Callable[[], Value]) -> Value:
        result, requirements = with_overflow_conditions(step)
        self.check(node, "cannot overflow", all_of(requirements))
        return result

    def binary(self, node: ast.AST, operation: ast.operator, left: Value, right: Value) -> Value:
        apply = _OPERATORS.get(type(operation))
        if is_truth(left) and is_truth(right) and apply in (operator.and_, operator.or_):
            return apply(left, right)
        signed = [not (isinstance(each, Unsigned) or is_truth(each)) for each in (left, right)]
        if apply is None or not (signed[0] or (signed[1] and apply in _WIDENING)):
            raise self.refusal(node)
        x, y = number(left), number(right)
        if apply is operator.or_:
            result = _bitwise_or(x, y)
            known = is_word(result) & could_be_or(Integer.of(x), Integer.of(y), result)
            self.truths.append(implies(is_word(x) & is_word(y), known))
            return result
        if isinstance(x, int) and isinstance(y, int) and apply in _WIDENING:
            return self.constant(node, apply(x, y))
        return self.exact(node, lambda: apply(Integer.of(x), y))

    def applied(self, node: ast.expr, callee: Value, given: Sequence[Value]) -> Value:
        match given:
            case [Array() as array] if callee is len:
                return array.size
            case [value] if callee is words.widen or (callee is int and is_truth(value)):
                return number(value)
            case [value] if callee is int:
                # numba's `int` keeps the type of an integer.
                return value if isinstance(value, Unsigned) else number(value)
            case [value] if callee is bool:
                return truth(value)
            case [x, y] if callee in (min, max):
                return merged(number(x) <= number(y), *((x, y) if callee is min else (y, x)))
            case [condition, x, y] if callee is words.select:
                return merged(truth(condition), x, y)
            case [value] if callee is words.bit_length:
                return self.exact(node, Integer.of(number(value)).bit_length)
        if callee in self.opaque:
            return self.exact(node, lambda: self.opaque[callee](*given))
        if isinstance(callee, FunctionType):
            return self.call(callee, given)
        raise self.refusal(node)

    def refusal(self, node: ast.AST) -> UntranslatableError:
        name = self.frames[-1].function.__qualname__
        return UntranslatableError(f"{name}: `{ast.unparse(node)}` is not understood")
