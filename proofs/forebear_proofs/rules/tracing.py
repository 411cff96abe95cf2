"""Trace a user's method on the solver's unknowns, and refuse one that tells them from integers.

A proof is about what the method computes from unknowns. Operators either mean on them what they
mean on integers, or raise. What is left is asking which object or what kind of object a value is,
and catching that error: no operator sees those, so each line of the user's is read as it runs.
"""

import copy
import dis
import gc
import operator
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from forebear.backends.words import Truth
from forebear_proofs.claims import Outcome
from forebear_proofs.faults import Fault
from forebear_proofs.kernel.choices import with_preconditions
from forebear_proofs.kernel.horn import flat
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import Condition, Integer, Term, replacing, without_text

_OWN_CODE = tuple(
    sys.modules[name].__path__[0] + os.sep for name in ("forebear", "forebear_proofs", "z3")
)
# These may be asked of a whole node, which is the same kind of object whatever it holds.
_ABOUT_A_NODE = (isinstance, type, hasattr, getattr, operator.is_, operator.is_not)
_INSPECTING = (*_ABOUT_A_NODE, id, callable, dir, vars, sys.getsizeof)
_CALLS = ("CALL", "CALL_KW", "CALL_FUNCTION_EX")
_MOST_OBJECTS = 500
_NEGATES = (
    "decode uses ~, which is right on NumPy's arrays and in this proof, but not on Python's bools: "
    "~True is -2, which is true. For plain integers, turn the comparison round"
)
# Makes an instance of the user's class.
Build: TypeAlias = Callable[[], Any]


class InspectionError(Fault):
    """What a method does with unknowns would say nothing of what it does with integers."""


class _Expression(NamedTuple):
    last: dis.Instruction
    operands: list[dis.Instruction]


def _span(each: dis.Instruction) -> tuple[tuple[int, int], tuple[int, int]]:
    line, end_line, column, end_column = each.positions or (None,) * 4
    return (line or 0, column or 0), (end_line or 0, end_column or 0)


def _is_within(inner: dis.Instruction, outer: dis.Instruction) -> bool:
    (start, end), (first, last) = _span(inner), _span(outer)
    return first <= start and end <= last and inner.offset < outer.offset


@cache
def _expressions(code: CodeType, line: int) -> list[_Expression]:
    """Each instruction that starts on this line, with those that compute its operands."""
    every = [each for each in dis.get_instructions(code) if each.opname != "PRECALL"]
    return [
        _Expression(last, [each for each in every if _is_within(each, last)])
        for last in every
        if _span(last)[0][0] == line
    ]


def _holds_unknowns(value: object) -> bool:
    seen, pending = set[int](), [value]
    for each in pending:
        if isinstance(each, Term):
            return True
        is_code = isinstance(each, type | ModuleType | FunctionType | FrameType)
        if id(each) not in seen and not is_code and len(seen) < _MOST_OBJECTS:
            seen.add(id(each))
            pending += gc.get_referents(each)
    return False


def _loaded(frame: FrameType, each: dis.Instruction) -> list[object]:
    """The variables that an instruction reads."""
    if "LOAD_FAST" in each.opname or each.opname in {"LOAD_DEREF", "LOAD_CLOSURE"}:
        names = each.argval if isinstance(each.argval, tuple) else [each.argval]
        return [frame.f_locals.get(name) for name in names]
    if each.opname == "LOAD_GLOBAL":
        return [frame.f_globals.get(each.argval, frame.f_builtins.get(each.argval))]
    return []


def _is_attribute(each: dis.Instruction) -> bool:
    return each.opname in {"LOAD_ATTR", "LOAD_METHOD"}


class Monitor:
    """Its flags say whether a method that it has run used `~` on a condition; compared conditions,
    or used one as a number; and gave an unknown one of NumPy's integers."""

    def __init__(self) -> None:
        self.negates = self.counts_truths = self.uses_numpy = False
        self._nodes: Sequence[object] = ()
        self._fault = ""

    def run(self, method: str, call: Callable[[], Any], nodes: Sequence[object]) -> Any:
        """`call()`, in which only the `nodes` themselves may be compared with `is`."""
        self._nodes, self._fault, before = nodes, "", sys.gettrace()
        sys.settrace(self._enter)
        try:
            result = call()
        finally:
            sys.settrace(before)
        if self._fault:
            raise InspectionError(
                f"{method} {self._fault}, so a proof on unknowns would not hold of integers. "
                "Use only operators on a field or a condition"
            )
        return result

    def with_notice(self, outcome: Outcome) -> Outcome:
        """For the monitor of a decoder."""
        is_due = outcome.status == "proved" and self.negates
        return replace(outcome, detail=_NEGATES) if is_due else outcome

    def _enter(self, frame: FrameType, event: str, argument: object) -> Any:
        if not frame.f_code.co_filename.startswith(_OWN_CODE):
            named = map(frame.f_globals.get, frame.f_code.co_names)
            frame.f_trace_opcodes = _holds_unknowns([*frame.f_locals.values(), *named])
            return self._step if frame.f_trace_opcodes else None
        if frame.f_code is Condition.__invert__.__code__ and frame.f_back:
            self.negates |= frame.f_back.f_trace is not None
        elif frame.f_code is Term.__eq__.__code__:
            self.counts_truths |= isinstance(frame.f_locals["self"], Condition)
        elif frame.f_code is Term.of.__code__:
            kind, operand = frame.f_locals["cls"], frame.f_locals["value"]
            is_truth = isinstance(operand, Condition | bool | np.bool_)
            self.counts_truths |= is_truth != issubclass(kind, Condition)
            self.uses_numpy |= isinstance(operand, np.integer)
        return None

    def _step(self, frame: FrameType, event: str, argument: Any) -> Any:
        here, fault = _expressions(frame.f_code, frame.f_lineno or 0), None
        if event in {"line", "opcode"}:
            # A line is read ahead too: Python does not report every instruction in every version.
            due = (each for each in here if event == "line" or each.last.offset == frame.f_lasti)
            fault = next(filter(None, (self._inspection(frame, each) for each in due)), None)
        elif event == "exception" and not issubclass(argument[0], StopIteration | GeneratorExit):
            # It counts only if the method returns all the same.
            failed = [each.operands for each in here if each.last.offset >= frame.f_lasti][:1]
            if not failed or not failed[0] or self._unknowns(frame, failed[0]):
                fault = f"catches the {argument[0].__name__} that an unknown causes"
        if fault and not self._fault:
            file = frame.f_globals.get("__file__", frame.f_code.co_filename)
            self._fault = f"{fault} at {os.path.basename(file)}:{frame.f_lineno}"
        return self._step

    def _unknowns(self, frame: FrameType, operands: list[dis.Instruction]) -> list[object]:
        return [x for each in operands for x in _loaded(frame, each) if _holds_unknowns(x)]

    def _inspection(self, frame: FrameType, expression: _Expression) -> str | None:
        last, operands = expression
        if last.opname == "IS_OP":
            ends = operands[0], operands[-1]
            if any(each.opname == "LOAD_CONST" and each.argval is None for each in ends):
                return None
            return "uses `is` on an unknown" if self._inspects(frame, operands) else None
        if last.opname == "MATCH_CLASS":
            return "matches a class beside unknowns"
        if _is_attribute(last) and last.argval in {"__class__", "__dict__"}:
            return f"reads {last.argval} of an unknown" if self._inspects(frame, operands) else None
        if last.opname in _CALLS:
            for function, arguments in _calls_in(frame, expression):
                if function is getattr and last.arg == 2:
                    continue
                if self._inspects(frame, arguments, function in _ABOUT_A_NODE):
                    return f"calls {function.__name__} on an unknown"
        return None

    def _inspects(
        self, frame: FrameType, operands: list[dis.Instruction], spares_nodes: bool = True
    ) -> bool:
        unknowns = self._unknowns(frame, operands)
        as_they_are = all(
            each.opname.startswith(("LOAD_", "PUSH_NULL", "BUILD_TUPLE"))
            and not _is_attribute(each)
            for each in operands
        )
        if spares_nodes and as_they_are:
            nodes = {id(each) for each in self._nodes if not isinstance(each, Term)}
            unknowns = [each for each in unknowns if id(each) not in nodes]
        return bool(unknowns)


def _calls_in(frame: FrameType, call: _Expression) -> Iterator[tuple[Any, list[dis.Instruction]]]:
    """Each inspecting function that this call applies, or hands on as `map(id, ...)` does."""
    inner = [each for each in call.operands if each.opname in _CALLS]
    value: object = None
    for place, each in enumerate(call.operands):
        if _is_attribute(each):
            value = vars(value).get(each.argval) if isinstance(value, ModuleType) else None
        else:
            value = [None, *_loaded(frame, each)][-1]
        is_own = not any(_is_within(each, other) for other in inner)
        if is_own and any(value is function for function in _INSPECTING):
            yield value, call.operands[place + 1 :]


def copy_of(label: Any) -> Any:
    """What another read of the same row would give."""
    if isinstance(label, tuple):
        return tuple.__new__(type(label), [*label])
    return label if isinstance(label, Term) else copy.copy(label)


def condition_from(method: str, value: object) -> Any:
    if not isinstance(value, Condition | bool | np.bool_):
        raise TypeError(f"{method} gave {value!r}, which is not a condition such as `u.lo < v.lo`")
    return value


class Traced(NamedTuple):
    """What a method gives on unknowns, and what it needs if it is not to raise on integers."""

    result: Any
    has_cases: Truth  # for each `by_cases`
    can_shift: Truth  # no count is negative


class Method:
    """On unknowns it is always the one formula, which it gave when it was first run on new ones.

    `call` takes unknowns or named tuples of them. `read` checks its result, and gives it as terms,
    perhaps in nested tuples. By default the result must be a condition.
    """

    def __init__(self, name: str, call: Any, read: Callable[[Any], Any] | None = None) -> None:
        self.name, self._call, self.monitor = name, call, Monitor()
        self._read = read or partial(condition_from, name)
        self._formulas: dict[tuple[int, ...], tuple[tuple[Any, ...], Traced]] = {}

    def __call__(self, *arguments: Any) -> Traced:
        # Which of the nodes are one object.
        same = [id(each) if isinstance(each, tuple) else object() for each in arguments]
        pattern = tuple(map(same.index, same))
        if pattern not in self._formulas:
            self._formulas[pattern] = self._run(pattern, arguments)
        unknowns, traced = self._formulas[pattern]
        replace = replacing(flat(unknowns), flat(arguments))
        return Traced(*_mapped(lambda term: type(term)(replace(term.expr)), traced))

    def on_integers(self, *arguments: Any) -> Any:
        return self._read(self._call(*arguments))

    def require_no_memory(self) -> None:
        for pattern, (unknowns, _) in self._formulas.items():
            new, again = self._run(pattern, unknowns)
            if _mapped(lambda term: term.key, again) != _mapped(lambda term: term.key, self(*new)):
                raise InspectionError(
                    f"{self.name} gives another result when it is called again, "
                    "but it may depend on its arguments alone"
                )

    def _run(self, pattern: Sequence[int], like: Sequence[Any]) -> tuple[tuple[Any, ...], Traced]:
        new = [_mapped(lambda _: Integer.fresh(self.name), each) for each in like]
        unknowns = tuple(new[place] for place in pattern)
        run = partial(self.monitor.run, self.name, lambda: self._call(*unknowns), unknowns)
        with without_text():
            result, needed = with_preconditions(run)
        needs = (all_of(c for k, c in needed if k == kind) for kind in ("by_cases", "shift"))
        return unknowns, Traced(self._read(result), *needs)


def _mapped(change: Callable[[Term], Any], value: Any) -> Any:
    """The same nested tuples, with each term changed."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), [_mapped(change, each) for each in value])
    return change(value) if isinstance(value, Term) else value
