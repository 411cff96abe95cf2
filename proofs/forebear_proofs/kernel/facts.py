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
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from forebear.backends.words import Truth
from forebear_proofs.kernel import names
from forebear_proofs.kernel.logic import Implication, any_of, implies, negate, pieces
from forebear_proofs.kernel.obligation import Obligation, script
from forebear_proofs.kernel.symbols import Read, Symbol, pinned, recorded, steadily
from forebear_proofs.kernel.terms import Integer, Node
from forebear_proofs.kernel.uncalled import require_calls

Body: TypeAlias = Callable[..., Truth]

# axiom: says what a tree is.  definition: gives a symbol its value, mostly by a shipped kernel.
# premise: a condition of the theorem, such as capacity.  codec: what the `.codec` claim proves
# on machine words.  hypothesis: stands for a lemma that is proved elsewhere.
Kind: TypeAlias = Literal["axiom", "definition", "premise", "codec", "hypothesis", "lemma"]


HERE = Node.fresh("v")


class Witness(Symbol[Node]):
    """Names a node that one lemma shows to exist. A symbol with another meaning would not do."""

    def __init__(self, name: str, arity: int) -> None:
        super().__init__(f"some_{name}", Node, arity)
        # When a lemma took it. That lemma's statement may name only witnesses taken earlier.
        self.taken = math.inf
        _witnesses.append(self)


_witnesses: list[Witness] = []
_clock = itertools.count()


def _require_fresh(witnesses: Sequence[Witness]) -> None:
    for witness in witnesses:
        is_repeated = sum(each is witness for each in witnesses) > 1
        if not isinstance(witness, Witness) or witness.taken < math.inf or is_repeated:
            raise ValueError(f"{witness.name} is not a fresh witness")


@dataclass(frozen=True, eq=False)
class Fact:
    """With `witnesses`, the body's last nodes are claimed to exist, and these symbols name them."""

    name: str
    kind: Kind
    body: Body
    witnesses: tuple[Witness, ...] = ()
    proof: Proof | None = None

    def __post_init__(self) -> None:
        if (self.kind == "lemma") != (self.proof is not None) or (
            self.witnesses and not self.proof
        ):
            raise ValueError(f"{self.name}: a lemma has a proof, and only a lemma has witnesses")
        _require_fresh(self.witnesses)
        now = next(_clock)
        for witness in self.witnesses:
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
        return steadily(self.body, self._reads, *nodes, *witnesses)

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
        return Obligation(f"{name} (the order is strict)", [*instances(self.by, (), nodes)], goal)


def rising(measure: Symbol[Integer]) -> Induction:
    return Induction(lambda u, v: measure(u) < measure(v))


def _stated(kind: Kind) -> Callable[[Body], Fact]:
    return lambda body: Fact(body.__name__, kind, body)


axiom, definition, premise = _stated("axiom"), _stated("definition"), _stated("premise")
from_codec, hypothesis = _stated("codec"), _stated("hypothesis")


@dataclass(frozen=True, eq=False, kw_only=True)
class Equation(Fact):
    """The definition `symbol(v) == value(v)`, which can also be run to find the symbol's values."""

    symbol: Symbol[Any]
    value: Callable[[Node], Any]

    @functools.cached_property
    def computed(self) -> tuple[Any, list[Read]]:
        """The value at `HERE`, and what it reads."""
        value, reads = recorded(lambda: self.value(HERE))
        return self.symbol.sort.of(value), reads

    @functools.cached_property
    def has_no_base_case(self) -> bool:
        value = self.computed[0]
        return isinstance(value, Integer) and "(ite " not in script(value == 0)


def definitions(facts: Iterable[Fact]) -> dict[Symbol[Any], Equation]:
    """Each after those that it reads at its own node. Raises if there is no such order."""
    found: dict[Symbol[Any], Equation] = {}
    for fact in facts:
        if isinstance(fact, Equation) and found.setdefault(fact.symbol, fact) is not fact:
            raise ValueError(f"{fact.symbol.name} is defined twice")
    here, always = dict[Equation, list[Equation]](), dict[Equation, list[Equation]]()
    for equation in found.values():
        used = [(found[each], nodes[0]) for each, nodes in equation.computed[1] if each in found]
        here[equation] = [each for each, node in used if node.key == HERE.key]
        always[equation] = [each for each, _ in used if equation.has_no_base_case]
    try:
        graphlib.TopologicalSorter(always).prepare()
        return {each.symbol: each for each in graphlib.TopologicalSorter(here).static_order()}
    except graphlib.CycleError as error:
        circle = " needs ".join(each.symbol.name for each in reversed(error.args[1]))
        raise ValueError(f"a definition is ill founded: {circle}") from None


def define(symbol: Symbol[Any], value: Callable[[Node], Any]) -> Equation:
    return Equation(
        f"definition of {symbol.name}",
        "definition",
        lambda v: symbol(v) == value(v),
        symbol=symbol,
        value=value,
    )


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
    _require_fresh(witnesses)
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
) -> Iterator[Truth]:
    for entry in entries:
        if isinstance(entry, Citation):
            yield entry.fact(*_nodes(choose(*nodes) for choose in entry.choices))
        else:
            chosen = itertools.product(terms, repeat=len(entry.variables))
            yield from itertools.starmap(entry, chosen)


def cited_by(goals: Sequence[Fact]) -> list[Fact]:
    needs: dict[Fact, list[Fact]] = {}
    pending = list(goals)
    for fact in pending:
        if fact not in needs:
            needs[fact] = fact.proof.cited if fact.proof else []
            pending.extend(needs[fact])
    return list(graphlib.TopologicalSorter(needs).static_order())


def _require_no_circle(fact: Fact, proof: Proof) -> None:
    """A witness is chosen to suit its statement, which therefore cannot depend on the choice."""
    parts = [fact.body(*map(_variable, inspect.signature(fact.body).parameters))]
    if proof.induction is not None:
        parts.append(proof.induction.earlier(_variable("u"), _variable("v")))
    named = {name for part in parts for name in names.declared(script(part))}
    for witness in _witnesses:
        if witness.taken >= fact.witnesses[0].taken and witness.solver_name in named:
            raise ValueError(f"{fact.name} is stated with {witness.name}, which has no meaning yet")


def obligations(fact: Fact) -> Iterator[Obligation]:
    proof = fact.proof
    assert proof is not None
    definitions(cited_by([fact]))
    for each in fact, *proof.cited:
        require_calls(each.value if isinstance(each, Equation) else each.body)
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
            _require_no_circle(fact, proof)
        goal, antecedent = goal_and_antecedent()
        premises = [case, antecedent, *instances(proof.using, nodes, terms)]
        if proof.induction is not None:
            for smaller in terms:
                if smaller is not nodes[-1]:
                    is_earlier = proof.induction.earlier(smaller, nodes[-1])
                    premises.append(implies(is_earlier, fact(*nodes[:-1], smaller)))
        if not proof.piecewise:
            return [Obligation(name, premises, goal, proof.logic)]
        return [
            Obligation(f"{name} (piece {place})", premises, piece, proof.logic)
            for place, piece in enumerate(pieces(goal), 1)
        ]

    if proof.induction is not None:
        yield proof.induction.is_strict(fact.name)
    if proof.cases is None:
        yield from step(fact.name, True)
        return
    term = proof.cases.term(*nodes)
    yield Obligation(
        f"{fact.name} (no other case)",
        [goal_and_antecedent()[1], *instances(proof.cases.by, nodes, terms)],
        any_of(term == value for value in proof.cases.values),
    )
    split, reads = names.readable(term.expr.decl().name()), set[int]()
    for value in proof.cases.values:
        case = term == value
        with pinned(term, value):
            found = steadily(step, reads, f"{fact.name} ({split}={value})", case)
        yield from found
