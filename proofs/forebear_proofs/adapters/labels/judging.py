"""Run a user's `mark` and `is_ancestor` in sandboxes, check the answers, and diagnose a fault."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from forebear_fuzz.failure import Failure
from forebear_fuzz.oracle import Oracle
from forebear_fuzz.pruning import by_depth, is_parents_first, parents_first
from forebear_fuzz.shapes import boundary_weights
from forebear_proofs.adapters.sandbox import HURRY, Fault, Sandbox, Subject
from forebear_proofs.checks.fuzzing import outcome_of
from forebear_proofs.checks.labels.answers import Pairs, require_distinct, require_within
from forebear_proofs.claims import Findings, Outcome, Status, Width, widest

# Which pairs of a tree's nodes to ask about: their first nodes, and their second.
Chooser: TypeAlias = Callable[[Oracle], ArrayLike]

_ALL_LABELS_UP_TO, _MOST_SAMPLED = 10_000, 1 << 16
_ALL_PAIRS_UP_TO, _THOROUGH_UP_TO = 40, 600


def every_pair(oracle: Oracle) -> ArrayLike:
    return oracle.pairs(len(oracle.parents) ** 2)


def sampled_pairs(oracle: Oracle) -> ArrayLike:
    return oracle.pairs(max(_ALL_PAIRS_UP_TO**2, 8 * len(oracle.parents)))


def telling_pairs(oracle: Oracle, all_up_to: int = _ALL_PAIRS_UP_TO) -> ArrayLike:
    """A limit may spoil one node alone. So each node is asked about beside its parent, and the
    extreme ones beside each other, as well as a sample."""
    if (count := len(oracle.parents)) <= all_up_to:
        return every_pair(oracle)
    children = np.flatnonzero(oracle.parents >= 0)
    places = [0, 1, 2, -1, -2, -3, count // 2, *(n - 1 for n in boundary_weights(count)[-3:])]
    marked = np.unique([np.arange(count)[places], np.argsort(oracle.depths, kind="stable")[places]])
    among = np.repeat(marked, len(marked)), np.tile(marked, len(marked))
    sample = oracle.pairs(min(max(_ALL_PAIRS_UP_TO**2, 4 * count), _MOST_SAMPLED))
    return np.hstack([(oracle.parents[children], children), among, sample])


def thorough_pairs(oracle: Oracle) -> ArrayLike:
    return telling_pairs(oracle, _THOROUGH_UP_TO)


def _including(pair: tuple[int, int] | None) -> Chooser:
    """For a second look, which must include the pair that failed."""
    return lambda oracle: np.column_stack([pair or (0, 0), thorough_pairs(oracle)])


class Hang(Failure):
    """A call outlasted its time limit."""


class _Marked(NamedTuple):
    # The labels; or, if those are no integers, numbers that are equal where they are.
    numbers: list[int]
    pickled: bytes | None
    size: int  # in bytes

    @property
    def labels(self) -> list[int] | bytes:
        return self.pickled or self.numbers


class Judge:
    """Labels travel as pickles from a process that marks to one that never does."""

    def __init__(self, subject: Subject, decoder: Sandbox | None = None) -> None:
        self._subject, self._bounded = subject, "bits" in subject.methods
        # While set, a call gets a fraction of its time, and a Hang is only a suspicion.
        self.hurried = False
        self._certain = Failure("")
        self._marker, self._decoder = Sandbox(subject.source), decoder or Sandbox(subject.source)
        # Behaviour that is allowed but suspect, such as printing. Each names the first tree.
        self.notices: dict[str, str] = {}
        self._width: Width | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._marker.close()
        self._decoder.close()

    def check(self, trees: list[list[int]], choose: Chooser) -> None:
        """Raise Failure unless the scheme is right on `trees`, which are all of one size."""
        try:
            self._check(trees, self._decoder, choose)
        except Failure as failure:
            if not (self.hurried and isinstance(failure, Hang)):
                self._certain = failure
            # Waiting out the whole limit at each step would make shrinking take minutes.
            self.hurried |= isinstance(failure, Hang)
            raise

    def confirmed(self, smallest: Failure) -> Failure:
        """Give a hurried call its whole time. If it then passes, a larger tree's failure stands."""
        if smallest is not self._certain:
            self.hurried = False
            with contextlib.suppress(Failure):
                self.check([list(smallest.parents)], _including(smallest.pair))
        return self._certain

    def size_of_labels(self, tree: list[int]) -> int:
        return self._mark([tree])[0].size

    def passed(self, status: Status, cases: int) -> Outcome:
        return Outcome(status, cases, findings=self._width and Findings(width=self._width))

    def refuted(self, cases: int, failure: Failure) -> Outcome:
        failure.reason += self._diagnosis(failure)
        return outcome_of(cases, failure)

    def _mark(self, trees: list[list[int]]) -> list[_Marked]:
        jobs = [(tree, self._bounded) for tree in trees]
        return [_Marked(*each) for each in self._call(self._marker, "mark", jobs, trees)]

    def _check(self, trees: list[list[int]], decoder: Sandbox, choose: Chooser) -> None:
        n = len(trees[0])
        labelings = self._mark(trees)
        bits = self._call(decoder, "bits", [(n,)], trees)[0] if self._bounded else None
        for tree, marked in zip(trees, labelings, strict=True):
            with self._about(tree, marked):
                if bits is not None:
                    require_within(marked.numbers, bits)
                require_distinct(marked.numbers)
            if marked.pickled is None and min(marked.numbers) >= 0:
                width = Width(nodes=n, observed=max(marked.numbers).bit_length(), claimed=bits)
                self._width = widest([width, self._width or width])
        oracles = [Oracle(tree) for tree in trees]
        asked = [np.array(choose(oracle), np.int64) for oracle in oracles]
        jobs = [
            (marked.labels, upper.tobytes(), lower.tobytes())
            for marked, (upper, lower) in zip(labelings, asked, strict=True)
        ]
        try:
            replies = self._call(decoder, "is_ancestor", jobs, trees)
        except Failure as failure:
            fault = failure.__cause__
            assert isinstance(fault, Fault)
            u, v = asked[fault.job][:, fault.call].tolist()
            failure.pair = u, v
            with self._about(trees[fault.job], labelings[fault.job]):
                raise
        for tree, marked, oracle, (u, v), reply in zip(
            trees, labelings, oracles, asked, replies, strict=True
        ):
            with self._about(tree, marked):
                Pairs.of(oracle, u, v).require("is_ancestor", np.frombuffer(reply, np.bool_))

    def _call(
        self, sandbox: Sandbox, method: str, jobs: list[Any], trees: list[list[int]]
    ) -> list[Any]:
        seconds = self._subject.seconds_for(trees[0] if method == "mark" else ())
        try:
            reply = sandbox.call(method, jobs, seconds / HURRY**self.hurried)
        except Fault as fault:
            kind = Hang if fault.hung else Failure
            reason = f"{method} {fault.what}"
            raise kind(reason, trees[fault.job], traceback=fault.traceback) from fault
        if line := reply.printed.strip().partition("\n")[0]:
            said = f"{method} prints {line!r} on parents {trees[0][:9]} (discarded)"
            self.notices.setdefault("printed", said)
        if reply.mutated:
            said = f"mark changes its argument on parents {trees[0][:9]} (it has a copy)"
            self.notices.setdefault("mutated", said)
        return reply.results

    @contextlib.contextmanager
    def _about(self, tree: list[int], marked: _Marked) -> Iterator[None]:
        try:
            yield
        except Failure as failure:
            failure.parents = tree
            if failure.pair is not None:
                failure.expected = bool(Oracle(tree).is_ancestor(*failure.pair))
            few = len(tree) <= _ALL_LABELS_UP_TO
            job = marked.labels, range(len(tree)) if few else failure.pair or ()
            with contextlib.suppress(Fault):
                [shown] = self._marker.call("shown", [job], self._subject.seconds_for(tree)).results
                failure.labels, failure.pair_labels = (shown, None) if few else (None, shown)
            raise

    def _diagnosis(self, failure: Failure) -> str:
        """The likely cause, where an experiment points to one."""
        tree, pair = list(failure.parents), failure.pair
        self.hurried = isinstance(failure, Hang)
        if self._passes(tree, self._decoder, pair):
            return "; it passes on a second try, so it depends on chance or history"
        if self._passes(tree, self._marker, pair):
            return (
                "; it passes in the process that ran mark, so the likely cause is that the "
                "decoder remembers the tree, when it may use only n and the two labels"
            )
        if not is_parents_first(tree):
            numbers = np.argsort(by_depth(tree)).tolist()
            same = pair and (numbers[pair[0]], numbers[pair[1]])
            if self._passes(parents_first(tree), self._decoder, same):
                return (
                    "; it passes once parents are numbered before their children, "
                    "but nodes may come in any order"
                )
        return "; note that mark changes its argument" * ("mutated" in self.notices)

    def _passes(self, tree: list[int], decoder: Sandbox, pair: tuple[int, int] | None) -> bool:
        try:
            self._check([tree], decoder, _including(pair))
        except Failure:
            return False
        return True
