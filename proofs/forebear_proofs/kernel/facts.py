"""Facts about every node of every finite tree, and how a lemma becomes obligations.

A fact is a Python function from nodes to a condition. To prove one, its nodes become fresh
constants, and the facts that it cites are instantiated at a listed few terms. No quantifier
reaches the solver, so there is no search for instances that could loop or depend on a seed.
"""

from __future__ import annotations

import functools
import graphlib
import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

from forebear.backends.words import Truth
from forebear_proofs.kernel import names
from forebear_proofs.kernel.logic import Implication, any_of, implies, negate, pieces
from forebear_proofs.kernel.obligation import Named, Obligation
from forebear_proofs.kernel.symbols import Symbol, pinned, reads, run_uncached
from forebear_proofs.kernel.terms import Condition, Integer, Node

Body: TypeAlias = Callable[..., Truth]

# Only an axiom is taken on trust. A definition is shown to be well founded, a premise to hold
# throughout a claim's scope, and a fact about words by steps on words. A hypothesis stands for a
# lemma that each scheme proves in its own way.
Kind: TypeAlias = Literal["axiom", "definition", "premise", "words", "hypothesis", "lemma"]
_clock = itertools.count()


class Witness(Symbol[Node]):
    """Names a node that one lemma shows to exist. A symbol with another meaning would not do."""

    def __init__(self, name: str, arity: int) -> None:
        super().__init__(f"some_{name}", Node, arity)
        # When a lemma took it. That lemma's statement may name only witnesses taken earlier.
        self.taken = math.inf


@dataclass(frozen=True, eq=False)
class Fact:
    """With `witnesses`, the body's last nodes are claimed to exist, and these symbols name them."""

    name: str
    kind: Kind
    body: Body
    witnesses: tuple[Witness, ...] = ()
    proof: Proof | None = None

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind):
            raise ValueError(f"{self.name}: nothing proves a fact of the kind {self.kind}")
        is_lemma = self.kind == "lemma"
        if is_lemma != (self.proof is not None) or (self.witnesses and not is_lemma):
            raise ValueError(f"{self.name}: a lemma has a proof, and only a lemma has witnesses")
        if (self.kind == "definition") != isinstance(self, Definition):
            raise ValueError(f"{self.name}: only `define` makes a definition")
        now = next(_clock)
        for witness in self.witnesses:
            if not isinstance(witness, Witness) or witness.taken < math.inf:
                raise ValueError(f"{witness.name} is not a fresh witness")
            witness.taken = now

    @functools.cached_property
    def variables(self) -> list[str]:
        parameters = list(inspect.signature(self.body).parameters)
        return parameters[: len(parameters) - len(self.witnesses)]

    @functools.cached_property
    def _reads(self) -> set[int]:
        return set()

    def __call__(self, *nodes: Node) -> Truth:
        if len(nodes) != len(self.variables):
            raise TypeError(f"{self.name} is about {len(self.variables)} nodes, not {len(nodes)}")
        witnesses = [witness(*nodes) for witness in self.witnesses]
        return run_uncached(self.body, self._reads, *nodes, *witnesses)

    def at(self, *choices: Callable[..., Node]) -> Citation:
        """Cite just one instance. Each choice takes the nodes of the lemma being proved."""
        return Citation(self, choices)


@dataclass(frozen=True, eq=False)
class Citation:
    fact: Fact
    choices: tuple[Callable[..., Node], ...]


@dataclass(frozen=True, eq=False)
class Cases:
    """One obligation per value of `term`, and one that the facts in `by` leave no other value."""

    term: Callable[..., Integer]
    values: Sequence[int]
    by: Sequence[Fact | Citation]

    def __post_init__(self) -> None:
        if isinstance(self.values, Iterator) or isinstance(self.by, Iterator):
            raise TypeError("a case split is read more than once, so it cannot take an iterator")


@dataclass(frozen=True, eq=False)
class Proof:
    using: Sequence[Fact | Citation]
    terms: Callable[..., Sequence[Node]] | None
    induction: Induction | None
    cases: Cases | None
    candidates: Callable[..., Sequence[Sequence[Node]]] | None
    logic: str
    piecewise: bool

    @property
    def cited(self) -> list[Fact]:
        entries = [*self.using, *(self.cases.by if self.cases else ())]
        entries += self.induction.by if self.induction else ()
        return [each.fact if isinstance(each, Citation) else each for each in entries]


@dataclass(frozen=True, eq=False)
class Induction:
    """On the lemma's last node. Each use proves from the facts in `by` that `earlier` is a strict
    order; finite trees do the rest."""

    earlier: Callable[[Node, Node], Truth]
    by: tuple[Fact, ...] = ()

    def is_strict(self, name: str) -> Obligation:
        u, v, w = nodes = [_variable(each) for each in "uvw"]
        chain = self.earlier(u, v) & self.earlier(v, w)
        goal = negate(self.earlier(u, u)) & implies(chain, self.earlier(u, w))
        premises, uses = [*instances(self.by, (), nodes)], [fact.name for fact in self.by]
        title = f"{name} (the order is strict)"
        return Obligation.of(title, premises, goal, source=self.earlier, uses=uses)


def _stated(kind: Kind) -> Callable[[Body], Fact]:
    return lambda body: Fact(body.__name__, kind, body)


axiom, premise, hypothesis = _stated("axiom"), _stated("premise"), _stated("hypothesis")


@dataclass(frozen=True, eq=False, kw_only=True)
class Definition(Fact):
    symbol: Symbol[Any]
    value: Callable[[Node], Any]
    order: Induction | None

    def __call__(self, *nodes: Node) -> Truth:
        """The very equation that is shown to be well founded, whatever `body` is."""
        return self.symbol(*nodes) == run_uncached(self.value, self._reads, *nodes)


def define(
    symbol: Symbol[Any], value: Callable[[Node], Any], order: Induction | None = None
) -> Definition:
    """`symbol(v) == value(v)`. One definition of each recursion names the order of descent."""
    name = f"definition of {symbol.name}"
    return Definition(name, "definition", lambda v: True, symbol=symbol, value=value, order=order)


def lemma(
    *using: Fact | Citation,
    terms: Callable[..., Sequence[Node]] | None = None,
    induction: Induction | None = None,
    cases: Cases | None = None,
    witnesses: tuple[Witness, ...] = (),
    candidates: Callable[..., Sequence[Sequence[Node]]] | None = None,
    name: str | None = None,
    nonlinear: bool = False,
    piecewise: bool = False,
) -> Callable[[Body], Fact]:
    """Cited facts are instantiated at the lemma's own nodes and at `terms` of them.

    Applied to a hypothesis's `body`, this gives the lemma that the hypothesis stands for.
    cvc5 needs to be told which lemmas multiply two unknowns. With `piecewise`, each conjunct
    of the conclusion is an obligation, so that none is slowed by the others' arithmetic.
    """
    logic = "QF_UFNIA" if nonlinear else "ALL"
    proof = Proof(using, terms, induction, cases, candidates, logic, piecewise)
    return lambda body: Fact(name or body.__name__, "lemma", body, witnesses, proof)


@functools.cache
def _variable(name: str) -> Node:
    """No fact can name it. Lemmas share it only so that their terms are built once."""
    return Node.fresh(name)


def _nodes(chosen: Iterable[Node]) -> list[Node]:
    nodes = list(chosen)
    if not all(isinstance(each, Node) for each in nodes):
        raise TypeError(f"facts are about nodes, not {nodes}")
    return nodes


def instances(
    entries: Sequence[Fact | Citation], nodes: Sequence[Node], terms: Sequence[Node]
) -> Iterator[Named]:
    for entry in entries:
        if isinstance(entry, Citation):
            yield entry.fact.name, entry.fact(*_nodes(choose(*nodes) for choose in entry.choices))
        else:
            chosen = itertools.product(terms, repeat=len(entry.variables))
            yield from ((entry.name, entry(*each)) for each in chosen)


def cited_by(goals: Sequence[Fact], proofs: Mapping[Body, Fact] | None = None) -> list[Fact]:
    """The goals, each after all that it rests on. A hypothesis rests on its lemma in `proofs`.

    Raises if a proof rests on itself.
    """
    needs: dict[Fact, list[Fact]] = {}
    pending = list(goals)
    for fact in pending:
        if fact not in needs:
            proved_by = [proofs[fact.body]] if proofs and fact.body in proofs else []
            needs[fact] = fact.proof.cited if fact.proof else proved_by
            pending.extend(needs[fact])
    return list(graphlib.TopologicalSorter(needs).static_order())


def _require_earlier_witnesses(fact: Fact, proof: Proof) -> None:
    """A witness is chosen to suit its statement, which therefore cannot depend on the choice."""
    parts = [fact.body(*map(_variable, inspect.signature(fact.body).parameters))]
    if proof.induction is not None:
        parts.append(proof.induction.earlier(_variable("u"), _variable("v")))
    for symbol, _ in (read for part in parts for read in reads(Condition.of(part))):
        if isinstance(symbol, Witness) and symbol.taken >= fact.witnesses[0].taken:
            raise ValueError(f"{fact.name} is stated with {symbol.name}, which has no meaning yet")


def obligations(fact: Fact) -> Iterator[Obligation]:
    proof = fact.proof
    assert proof is not None
    uses = [each.name for each in proof.cited]
    stated = functools.partial(Obligation.of, source=fact.body, uses=uses)
    nodes = [_variable(name) for name in fact.variables]
    terms = [*nodes, *_nodes(proof.terms(*nodes) if proof.terms else ())]

    def goal_and_antecedent() -> tuple[Truth, Truth]:
        candidates = [*map(_nodes, proof.candidates(*nodes) if proof.candidates else [()])]
        if any(len(each) != len(fact.witnesses) for each in candidates):
            raise TypeError(f"{fact.name}: each candidate must have a node for each witness")
        options = [fact.body(*nodes, *witnesses) for witnesses in candidates]
        # If the goal fails then every option fails, so the first one's antecedent holds.
        antecedent = options[0].antecedent if isinstance(options[0], Implication) else True
        return options[0] if len(options) == 1 else any_of(options), antecedent

    def step(name: str, case: Truth) -> list[Obligation]:
        if fact.witnesses:
            _require_earlier_witnesses(fact, proof)
        goal, antecedent = goal_and_antecedent()
        premises = [
            ("the case", case),
            ("the antecedent", antecedent),
            *instances(proof.using, nodes, terms),
        ]
        if proof.induction is not None:
            for smaller in terms:
                if smaller is not nodes[-1]:
                    is_earlier = proof.induction.earlier(smaller, nodes[-1])
                    holds = implies(is_earlier, fact(*nodes[:-1], smaller))
                    premises.append(("the induction hypothesis", holds))
        goals = {name: goal}
        if proof.piecewise:
            goals = {f"{name} (piece {place})": each for place, each in enumerate(pieces(goal), 1)}
        return [stated(title, premises, each, proof.logic) for title, each in goals.items()]

    if proof.induction is not None:
        yield proof.induction.is_strict(fact.name)
    if proof.cases is None:
        yield from step(fact.name, True)
        return
    if not isinstance(term := proof.cases.term(*nodes), Integer):
        raise TypeError(f"{fact.name}: a case split is on an integer")
    yield stated(
        f"{fact.name} (no other case)",
        [("the antecedent", goal_and_antecedent()[1]), *instances(proof.cases.by, nodes, terms)],
        any_of(term == value for value in proof.cases.values),
    )
    split, seen = names.readable(term.expr.decl().name()), set[int]()
    for value in proof.cases.values:
        case = term == value
        with pinned(term, value):
            found = run_uncached(step, seen, f"{fact.name} ({split}={value})", case)
        yield from found
