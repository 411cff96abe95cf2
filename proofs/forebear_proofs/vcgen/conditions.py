"""Cut each loop at its invariant, and gather a contract's obligations.

As in `kernel/facts.py`, no quantifier reaches the solver: what holds of all integers is assumed at
a few listed terms, and is shown at fresh ones.
"""

import ast
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from forebear.backends.words import Truth, select
from forebear_proofs.claims import Counterexample
from forebear_proofs.kernel.facts import Citation, Fact
from forebear_proofs.kernel.logic import all_of, between, implies, negate
from forebear_proofs.kernel.obligation import Evaluate, Named, Obligation
from forebear_proofs.kernel.symbols import Symbol, interpreted
from forebear_proofs.kernel.terms import Condition, Integer, Node, replacing
from forebear_proofs.vcgen import contracts
from forebear_proofs.vcgen.contracts import Contract, Follows, Ghosts, Hints, State, Statements
from forebear_proofs.vcgen.execution import Execution, is_word
from forebear_proofs.vcgen.memory import (
    Array,
    Column,
    Contents,
    Memory,
    Unsigned,
    UntranslatableError,
    Value,
    function,
    is_truth,
    truth,
)
from forebear_proofs.vcgen.opaque import hidden


class _Universal:
    """Built once, so that it cannot change, and copied for each instance."""

    def __init__(
        self, name: str, body: Callable[..., Truth], count: int, when: Truth = True
    ) -> None:
        self.name = name
        self.variables = [Integer.fresh("any") for _ in range(count)]
        self.formula = Condition.of(implies(when, body(*self.variables))).expr

    def at(self, terms: Sequence[Value]) -> Named:
        return self.name, Condition(replacing(self.variables, terms)(self.formula))

    def over(self, terms: Sequence[Integer]) -> Iterator[Named]:
        return map(self.at, itertools.product(terms, repeat=len(self.variables)))


class _Meanings(dict[Symbol[Any], Callable[..., Value]]):
    """A symbol's nodes are the integers below `size`."""

    def __init__(self, size: Value) -> None:
        self.size = size

    def is_node(self, v: Value) -> Truth:
        return between(0, v, self.size - 1)

    def __missing__(self, symbol: Symbol[Any]) -> Callable[..., Value]:
        unknown = function(symbol.name, Integer if symbol.sort is Node else symbol.sort)
        return self.setdefault(symbol, self.within(symbol, unknown))

    def within(self, symbol: Symbol[Any], meaning: Callable[..., Value]) -> Callable[..., Value]:
        """A symbol that gives nodes must give nodes, whatever it is read as."""

        def node(*nodes: Value) -> Value:
            return select(self.is_node(value := meaning(*nodes)), value, 0)

        return node if symbol.sort is Node else meaning


class _Snapshot:
    """An array as a statement reads it."""

    def __init__(self, array: Array, memory: Memory) -> None:
        self.size = array.size
        self._now = {field: memory[column].now for field, column in array.columns.items()}
        if None in array.columns:
            self.most = array.columns[None].most

    def __getitem__(self, index: Value) -> Value:
        if None in self._now:
            return self._now[None](index)
        return {field: now(index) for field, now in self._now.items()}


class _Proof(Execution):
    def __init__(self, contract: Contract, opaque: Mapping[object, Callable[..., Value]]) -> None:
        super().__init__({}, opaque)
        self.contract, self.loops = contract, list(contract.loops)
        self.arguments = {name: self.unknown(name, it) for name, it in contract.parameters.items()}
        self.ghosts: Ghosts = {name: function(name) for name in contract.given}
        self.meanings = _Meanings(contract.size(self.state()))
        for symbol, meaning in contract.interpretation(self.state()).items():
            self.meanings[symbol] = self.meanings.within(symbol, meaning)
        self.universals: list[_Universal] = []
        self.facts: dict[Fact, _Universal] = {}
        self.obligations: list[Obligation] = []
        self.looping = False

    def unknown(self, name: str, kind: Any) -> Value:
        if kind is int:
            value = Integer.fresh(name)
            self.truths.append(is_word(value))
            return value
        if isinstance(kind, type):
            return kind(*(self.unknown(field, int) for field in kind._fields))  # type: ignore[attr-defined]
        array = Array(name, [np.dtype(each) for each in kind])
        self.truths += [array.size >= 0, is_word(array.size)]
        for column in array.columns.values():
            self.truths.append(column.has_a_dtype)
            self.memory[column] = Contents.anything(column)
        return array

    def state(self, **more: Value) -> State:
        def shown(value: Value) -> Value:
            if isinstance(value, Array):
                return _Snapshot(value, self.memory)
            return value.term if isinstance(value, Unsigned) else value

        values = self.arguments | (self.frames[-1].locals if self.frames else {})
        kernels = SimpleNamespace(kernel=self.opaque.__getitem__)
        visible = {name: shown(value) for name, value in values.items()}
        return SimpleNamespace(**{**visible, **self.ghosts, **vars(kernels), **more})

    def add_ghosts(self, ghosts: Ghosts) -> None:
        if hiding := ghosts.keys() & {*self.contract.parameters, *self.contract.given}:
            raise UntranslatableError(f"the ghost {min(hiding)} would hide an argument")
        self.ghosts = {**self.ghosts, **ghosts}

    def assume(self, statements: Statements, when: Truth = True) -> None:
        self.universals += [_universal(*each, when) for each in statements.items()]

    def instances(
        self, hints: Hints, state: State, own: Sequence[Integer], more: Sequence[_Universal]
    ) -> Iterator[Named]:
        # Only hints may read it: in an invariant it would mean one thing when shown, another after.
        state = SimpleNamespace(**{**vars(state), "touched": self.touched})
        x = Integer.of(hints.node(state))
        listed = [Integer.of(each) for v in own or [x] for each in (v, *hints.terms(state, x, v))]
        listed += map(Integer.of, hints.of_pair(state, *own)) if len(own) == 2 else []
        terms = list({each.key: each for each in listed}.values())
        for universal in (*self.universals, *more):
            yield from universal.over(terms)
        for entry in hints.using:
            if isinstance(entry, Citation):
                for v in own or [x]:
                    yield self.fact(entry.fact).at([each(x, v) for each in entry.choices])
            else:
                yield from self.fact(entry).over(terms)

    def fact(self, fact: Fact) -> _Universal:
        def of_nodes(*nodes: Value) -> Truth:
            return implies(all_of(map(self.meanings.is_node, nodes)), fact(*nodes))

        if fact not in self.facts:
            self.facts[fact] = _Universal(fact.name, of_nodes, len(fact.variables))
        return self.facts[fact]

    def oblige(self, name: str, premises: Sequence[Named], goals: Sequence[Named]) -> None:
        def explain(value: Evaluate) -> Counterexample:
            failed = next(what for what, goal in goals if not value(Condition.of(goal)))
            return {"reason": f"{name}: nothing shows that {failed}"}

        goal = all_of(goal for _, goal in goals)
        given = [*(("the semantics of the code", each) for each in self.truths), *premises]
        source, uses = self.contract.function, [fact.name for fact in self.contract.cited]
        self.obligations.append(
            Obligation.of(name, given, goal, "QF_UFLIA", explain=explain, source=source, uses=uses)
        )

    def show(
        self, place: str, statements: Statements, hints: Hints, state: State, start: Truth = True
    ) -> None:
        """The statements, and then the checks since `start` held, before anything more is assumed.

        Statements are about unbounded arrays of unbounded integers, so they assume no check.
        """
        shown: list[_Universal] = []
        fresh = [Integer.fresh(each) for each in "vuw"]
        for name, statement in statements.items():
            universal, more = _universal(name, statement), list(shown)
            own = fresh[: len(universal.variables)]
            if isinstance(statement, contracts.ByInduction):
                more.append(_hypothesis(statement, *own))
            premises = [("this is reached", self.guard), *self.instances(hints, state, own, more)]
            self.oblige(f"{place}: {name}", premises, [universal.at(own)])
            shown.append(_universal(name, statement, self.guard))
        if self.checks:
            premises = [("this is reached", start), *self.instances(hints, state, [], shown)]
            self.oblige(f"{place}: each step is safe", premises, self.checks)
        self.checks = []

    def forget_locals(self, node: ast.For | ast.While) -> None:
        """Those that the loop assigns. One that is no number cannot be read until it is set."""
        values = self.frames[-1].locals
        for each in ast.walk(node):
            if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store):
                old = values.pop(each.id, None)
                if is_truth(old):
                    values[each.id] = Condition.fresh(f"local_{each.id}")
                elif isinstance(old, Integer | int):
                    values[each.id] = self.unknown(f"local_{each.id}", int)
                elif each.id in self.arguments:
                    # A statement would read the argument at the head, and the local after a turn.
                    raise self.refusal(each)

    def loop(self, node: ast.For | ast.While) -> None:
        frame, guard = self.frames[-1], self.guard
        if self.looping or not self.loops:
            fault = "is within another" if self.looping else "has no invariant"
            raise UntranslatableError(f"a loop of {frame.function.__qualname__} {fault}")
        loop = self.loops.pop(0)
        place = f"{frame.function.__name__}, loop {len(self.contract.loops) - len(self.loops)}"
        turn = Integer.fresh("turn")
        count: Value
        count, item = self.sequence(node.iter) if isinstance(node, ast.For) else (None, None)
        started = loop.start(self.state())
        self.add_ghosts(started)
        first = self.state(turn=Integer.of(0))
        self.show(f"before {place}", loop.invariant(first), loop.hints, first)

        def take_a_turn() -> Truth:
            self.guard, frame.locals, self.touched = guard, dict(at_head), []
            at_test = dict(self.memory)
            goes_on = count > turn if isinstance(node, ast.For) else truth(self.value(node.test))
            # The last test is followed by no turn, so it may have nothing to show or to store.
            if self.checks or self.memory != at_test:
                raise self.refusal(node)
            self.guard = guard & goes_on
            self.checks.append(
                ("the turns are few", implies(self.guard, turn < self.meanings.size))
            )
            if isinstance(node, ast.For) and item is not None:
                self.assign(node.target, item(turn))
            self.turn(node.body)
            return goes_on

        self.looping = True
        self.forget_locals(node)
        at_head, returns = frame.locals, len(frame.returns)
        # A trial finds what the body stores to. It takes every branch, so the real one adds none.
        memory, truths = dict(self.memory), list(self.truths)
        take_a_turn()
        for column, contents in memory.items():
            if self.memory[column] is not contents:
                memory[column] = Contents.anything(column)
        self.memory, self.truths, self.checks = dict(memory), truths, []
        frame.locals, frame.returns[returns:] = at_head, []
        self.ghosts = {**self.ghosts, **{name: function(name) for name in started}}
        head = self.state(turn=turn)
        self.truths += [turn >= 0, True if count is None else (turn == 0) | (turn <= count)]
        self.assume(loop.invariant(head), guard)

        goes_on = take_a_turn()
        if any(is_truth(old) != is_truth(frame.locals[name]) for name, old in at_head.items()):
            raise self.refusal(node)
        at_end, ghosts = self.state(turn=turn), self.ghosts
        stepped = loop.step(head, at_end)
        self.ghosts = {**ghosts, **{name: stepped[name] for name in started}}
        self.show(
            place, loop.invariant(self.state(turn=turn + 1)), loop.hints, at_end, guard & goes_on
        )

        # From here on, `head` is the last visit to the head: the loop ended there, or returned.
        self.truths.append(negate(self.guard))
        if len(frame.returns) == returns:
            self.memory = memory
        self.guard, frame.locals, self.ghosts = guard & negate(goes_on), at_head, ghosts
        self.looping, self.touched = False, []

    def changed_by(self, contract: Contract) -> list[Column]:
        return [
            column
            for name, array in self.arguments.items()
            for field, column in (array.columns.items() if isinstance(array, Array) else ())
            if {name, f"{name}.{field}"} & set(contract.changes.split())
        ]

    def call(self, shipped: FunctionType, arguments: Sequence[Value]) -> Value:
        callee = next((each for each in self.contract.calls if each.function is shipped), None)
        if callee is None:
            return super().call(shipped, arguments)
        caller, ghosts = (self.arguments, self.frames), self.ghosts
        self.ghosts = {name: ghosts[name] for name in callee.given}
        returns = str(shipped.__annotations__.get("return", ""))
        self.arguments, self.frames = dict(zip(callee.parameters, arguments, strict=True)), []
        kinds = {id(self.arguments[name]): kind for name, kind in callee.parameters.items()}
        own = {id(caller[0][name]): kind for name, kind in self.contract.parameters.items()}
        is_as_proved = len(kinds) == len(arguments) and kinds.items() <= own.items()
        if self.looping or not is_as_proved or returns not in {"bool", "None"}:
            raise UntranslatableError(f"{shipped.__name__} is not called as it was proved")
        state = self.state()
        for statements in *callee.assumes(state), self.is_read_alike(callee, state):
            self.show(f"calling {shipped.__name__}", statements, Hints(), state)
        self.memory |= {column: Contents.anything(column) for column in self.changed_by(callee)}
        self.add_ghosts({name: function(name) for name in callee.finds})
        result = Condition.fresh("result") if returns == "bool" else None
        self.assume(callee.ensures(self.state(), result), self.guard)
        (self.arguments, self.frames), self.ghosts = caller, {**ghosts, **self.ghosts}
        return result

    def is_read_alike(self, callee: Contract, state: State) -> Statements:
        read = {
            each: self.meanings.within(each, it)
            for each, it in callee.interpretation(state).items()
        }

        def alike(v: Value) -> Truth:
            same = [each(*[v] * each.arity) == it(*[v] * each.arity) for each, it in read.items()]
            return all_of([callee.size(state) == self.meanings.size, *same])

        return {"it is about the caller's tree": alike} if read or callee.cited else {}

    def ensures(self, title: str, follows: Follows) -> list[Obligation]:
        """That whatever state this function leaves when it succeeds is as a later one expects."""
        self.add_ghosts({name: function(name) for name in self.contract.finds})
        with interpreted(self.meanings):
            state = self.state()
            self.assume(self.contract.ensures(state, True))
            self.show(title, follows.statements(state), Hints(), state)
        return self.obligations

    def is_possible(self, name: str, when: Callable[[State], Truth]) -> Obligation:
        """That the requirements can hold `when` this does, at the first and last nodes."""
        with interpreted(self.meanings):
            state, size = self.state(), self.meanings.size
            self.assume(self.contract.requires(state))
            hints = Hints(terms=lambda s, x, v: [size - 1])
            self.oblige(name, [(name, when(state)), *self.instances(hints, state, [], [])], [])
        return self.obligations[0]

    def prove(self) -> list[Obligation]:
        contract, name = self.contract, self.contract.function.__name__
        with interpreted(self.meanings):
            for statements in contract.assumes(self.state()):
                self.assume(statements)
            before = dict(self.memory)
            result = self.call(contract.function, list(self.arguments.values()))  # type: ignore[arg-type]
            if self.loops:
                raise UntranslatableError(f"{name} has fewer loops than invariants")
            for column in before.keys() - self.changed_by(contract):
                if self.memory[column] is not before[column]:
                    raise UntranslatableError(f"{name} may not change {column.name}")
            state = self.state()
            self.show(f"after {name}", contract.ensures(state, result), contract.hints, state)
        return self.obligations


def _universal(name: str, statement: Value, when: Truth = True) -> _Universal:
    if isinstance(statement, contracts.ByInduction):
        return _Universal(name, statement.holds, 1, when)
    if callable(statement):
        return _Universal(name, statement, contracts.arity(statement), when)
    return _Universal(name, lambda: statement, 0, when)


def _hypothesis(statement: contracts.ByInduction, v: Integer) -> _Universal:
    def of_smaller(u: Value) -> Truth:
        measure = statement.measure
        return implies(between(0, measure(u), measure(v) - 1), statement.holds(u))

    return _Universal("the induction hypothesis", of_smaller, 1)


def obligations(contract: Contract) -> list[Obligation]:
    with hidden(contract.opaque, contract.total) as stand_ins:
        found = _Proof(contract, stand_ins).prove()
        for follows in contract.follows:
            for earlier in follows.after:
                title = f"{contract.function.__name__} after {earlier.function.__name__}"
                found += _Proof(earlier, stand_ins).ensures(title, follows)
    return found


def is_possible(contract: Contract, case: str, when: Callable[[State], Truth]) -> Obligation:
    name = f"{contract.function.__name__} can be called {case}"
    return _Proof(contract, {}).is_possible(name, when)


class _WithAnyGhost(SimpleNamespace):
    def __getattr__(self, name: str) -> Value:
        return vars(self).setdefault(name, function(name))


def formulas(contract: Contract) -> dict[str, Truth]:
    """How the contract reads the symbols, and all that it assumes and ensures."""
    with hidden(contract.opaque, contract.total) as stand_ins:
        proof = _Proof(contract, stand_ins)
        state = proof.state()
        is_bool = contract.function.__annotations__.get("return") == "bool"
        result = (Condition if is_bool else Integer).fresh("result")
        with interpreted(proof.meanings):
            requires, *follows = contract.assumes(state)
            ensures = contract.ensures(_WithAnyGhost(**vars(state)), result)
            v: Value = Integer.fresh("v")
            reads = {
                x.name: Integer.named(x.name) == x(*[v] * x.arity)
                for x in contract.interpretation(state)
            }
            stated = [("reads", reads), ("requires", requires), *(("follows", x) for x in follows)]
            found = {
                f"{verb}: {name}": Condition(_universal(name, each).formula)
                for verb, group in (*stated, ("ensures", ensures))
                for name, each in group.items()
            }
    takes = all_of([*proof.truths, Integer.named("size") == contract.size(state)])
    return {"takes: arrays of the stated dtypes": takes, **found}
