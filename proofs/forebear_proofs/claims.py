"""What a claim is, and what checking one can find."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, NotRequired, TypeAlias, TypedDict

if TYPE_CHECKING:
    # Every worker loads this file, and not every part needs NumPy.
    from forebear.arrays import Nodes

Profile: TypeAlias = Literal["quick", "full", "deep"]
Method: TypeAlias = Literal["smt", "exhaustive", "fuzz"]
Solver: TypeAlias = Literal["z3", "cvc5"]
Status: TypeAlias = Literal["proved", "checked", "tested", "refuted", "vacuous", "unknown", "error"]

PASSING: dict[Method, Status] = {"smt": "proved", "exhaustive": "checked", "fuzz": "tested"}
# A scope may end in these. They narrow a pass so much that the verdict repeats them.
ONE_ROOT, NOT_IS_ANCESTOR = "one root only", "the proof is not about is_ancestor or mark"


class Hierarchy(NamedTuple):
    """A tree or forest from a file of the user's."""

    file: str
    parents: Nodes


class Postgres(NamedTuple):
    """The server on which a run makes its scratch databases."""

    # libpq's, with any password.
    parameters: dict[str, str]
    # Starts the name of each of those databases.
    prefix: str
    # For sockets. It goes when the run ends.
    folder: str
    isolation: str
    # Without its password; empty for a throwaway server.
    url: str = ""


@dataclass(frozen=True)
class Settings:
    profile: Profile = "full"
    # None: the fixed default, except that `deep` fuzzing explores afresh.
    seed: int | None = None
    solver: Solver = "z3"
    max_nodes: int | None = None
    # A folder to receive every SMT obligation as a standalone file.
    export: Path | None = None
    trees: tuple[Hierarchy, ...] = ()
    # Set by a lock of format 1, which holds its claims to any depth and any number of children.
    any_shape: bool = False
    # Put every question to the solver, with no shortcut.
    recheck: bool = False
    postgres: Postgres | None = field(default=None, repr=False)
    # One race to run, in place of all that a claim covers.
    replay: str | None = None


class Step(TypedDict):
    """A session sends a statement, or something happens to it, such as a wait."""

    session: str
    statement: NotRequired[str]
    note: NotRequired[str]


class Rows(TypedDict):
    title: str
    columns: list[str]
    rows: list[list[str | None]]


class Expected(TypedDict):
    after: str  # the order of the sessions
    forest: list[list[int]]  # [node, parent]
    tables: list[Rows]  # empty if the store does not get there even one edit at a time


class Race(TypedDict):
    sessions: dict[str, str]  # each one's edit
    steps: list[Step]
    holds: list[Rows]
    expected: list[Expected]  # any one of them would be right
    schedule: NotRequired[str]  # what --replay takes


class Counterexample(TypedDict, total=False):
    reason: str  # always present: one sentence
    parents: list[int]  # a tree that is too large to list may have only `shape` and `nodes`
    shape: str  # what the tree is, or where it is from: "a path"
    nodes: int
    pair: list[int]  # u and v
    expected: bool  # whether u is an ancestor of v
    decoding: str  # which of the decoder's conditions hold at the pair
    labels: Sequence[int | str]  # by node; the repr of one that is no integer
    pair_labels: Sequence[int | str]  # of u and v, where `labels` would be too many
    intervals: list[list[int]]  # by node
    fields: list[dict[str, int]]  # by node
    edits: list[str]  # calls on an empty store
    script: str  # the same calls as a program, with the check that fails
    before: list[list[int]]  # [node, parent] for the forest before the last edit
    after: list[list[int]]  # and after it
    edit: str  # the last edit
    answer: list[str]  # the query that went wrong, then each thing that it gave
    answered: list[list[int]]  # [node, parent] for the forest that the store's answers describe
    race: Race  # of a store in PostgreSQL; `edits` built the forest `before` it
    codec: str
    obligation: str  # the SMT obligation that failed
    values: dict[str, int | bool]  # the solver's model
    replay: str  # a command; the gate fills it in


class Width(TypedDict):
    """The bits of the widest label on the largest trees that were tried."""

    nodes: int
    observed: int
    claimed: int | None


def widest(widths: Iterable[Width]) -> Width:
    return max(widths, key=lambda width: (width["nodes"], width["observed"]))


class Findings(TypedDict, total=False):
    """What a part that passes has to show."""

    width: Width
    invariants: list[str]
    # What was tried on the cases, such as "labelings". A lock holds each claim's sums.
    counts: dict[str, int]


@dataclass(frozen=True)
class Outcome:
    """What one part of a claim found. `cases` counts trees, sequences of edits or obligations."""

    status: Status
    cases: int = 0
    counterexample: Counterexample | None = None
    # Why it is vacuous, unknown or an error; or the traceback of a refutation.
    detail: str = ""
    findings: Findings | None = None
    # What it cost, which the gate fills in. A part that passed in an earlier run costs nothing.
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    reused: bool = False


# Picklable, so that it can run in another process or on another machine.
Part: TypeAlias = Callable[[], Outcome]


class Statement(NamedTuple):
    """Something that a proof assumes or concludes. The lock holds its digest."""

    role: Literal["axiom", "premise", "hypothesis", "contract", "theorem"]
    name: str
    text: str  # for people
    digest: str  # of the formula


@dataclass(frozen=True)
class Claim:
    id: str
    method: Method
    statement: str
    scope: str
    # The scope as numbers, for the lock file: a larger one is a wider claim.
    bounds: Mapping[str, int]
    # Smallest cases first. Lazy, so that listing claims is cheap.
    parts: Callable[[], Sequence[Part]] = field(repr=False)
    # The ids of the claims that this one rests on.
    uses: tuple[str, ...] = ()
    # Numbers that the lock keeps from falling, where having none is the widest claim.
    limits: Mapping[str, int] = field(default_factory=dict)
    # The claimed width by number of nodes, which the lock keeps from rising.
    bits: Mapping[int, int] = field(default_factory=dict)
    # All that a proof assumes, and what it concludes. Picklable, and the same in every profile.
    statements: Callable[[], Sequence[Statement]] = field(default=tuple, repr=False, compare=False)
    # By name, the function that states each of its lemmas.
    lemmas: Mapping[str, Callable[..., object]] = field(default_factory=dict, compare=False)
