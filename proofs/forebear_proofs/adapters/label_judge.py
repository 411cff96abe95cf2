"""Run a user's `mark` and `is_ancestor` in sandboxes, check the answers, and diagnose a fault."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from forebear_fuzz.failure import Failure
from forebear_fuzz.oracle import Numbers, Oracle, by_depth
from forebear_fuzz.shapes import boundary_weights, renumbered
from forebear_proofs.adapters.sandbox import Sandbox, Subject
from forebear_proofs.adapters.worker import Marked
from forebear_proofs.checks.fuzzing import outcome_of
from forebear_proofs.checks.labels.answers import Pairs, require_distinct, require_within
from forebear_proofs.checks.stores.replay import HURRY
from forebear_proofs.claims import Findings, Outcome, Status, Width, widest
from forebear_proofs.faults import Fault

_ALL_LABELS_UP_TO, _MOST_SAMPLED = 10_000, 80_000
_ALL_PAIRS_UP_TO, THOROUGH = 40, 600


class Judge(contextlib.ExitStack):
    """Labels travel as pickles from a process that marks to one that never does."""

    # Which pairs are asked: all on a tree of up to so many nodes, and else so many for each node.
    all_up_to, sampled = _ALL_PAIRS_UP_TO, 4
    # Set by a hang. A call then gets a fraction of its time, and a hang is only a suspicion.
    hurried = False
    _width: Width | None = None

    def __init__(self, subject: Subject, decoder: Sandbox | None = None) -> None:
        super().__init__()
        self._subject, self._bounded = subject, "bits" in subject.methods
        self._certain = Failure("")
        self._marker = self.enter_context(Sandbox(subject.source))
        self._decoder = self.enter_context(decoder or Sandbox(subject.source))
        # Behaviour that is allowed but suspect, such as printing. Each names the first tree.
        self.notices: dict[str, str] = {}

    def check(self, trees: list[list[int]], suspects: Sequence[int] = ()) -> None:
        """Raise Failure unless the scheme is right on `trees`, which are all of one size."""
        try:
            self._check(trees, self._decoder, suspects)
        except Failure as failure:
            if not (self.hurried and is_hang(failure)):
                self._certain = failure
            # Waiting out the whole limit at each step would make shrinking take minutes.
            self.hurried |= is_hang(failure)
            raise

    def passed(self, status: Status, cases: int) -> Outcome:
        return Outcome(status, cases, findings=self._width and Findings(width=self._width))

    def confirmed(self, smallest: Failure) -> Failure:
        """Give a hurried call its whole time. If it then passes, a larger tree's failure stands."""
        self.all_up_to, self.hurried = THOROUGH, False
        if smallest is not self._certain:
            with contextlib.suppress(Failure):
                self.check([list(smallest.parents)], smallest.pair or ())
        return self._certain

    def refuted(self, cases: int, smallest: Failure) -> Outcome:
        failure = self.confirmed(smallest)
        failure.reason += self._diagnosis(failure)
        return outcome_of(cases, failure)

    def mark(self, trees: list[list[int]]) -> list[Marked]:
        found = self._call(self._marker, "mark", [(tree, self._bounded) for tree in trees], trees)
        if any(each.mutated for each in found):
            said = f"mark changes its argument on parents {trees[0][:9]} (it has a copy)"
            self.notices.setdefault("mutated", said)
        return found

    def _pairs(self, oracle: Oracle, suspects: Sequence[int]) -> Numbers:
        """A limit may spoil one node alone. So each node is asked about beside its parent, and the
        extreme ones beside each other, as well as a sample."""
        if (count := len(oracle.parents)) <= self.all_up_to:
            return np.array(oracle.pairs(count**2), np.int64)
        children = np.flatnonzero(oracle.parents >= 0)
        places = [0, 1, 2, -1, -2, -3, count // 2, *(n - 1 for n in boundary_weights(count)[-3:])]
        extremes = np.unique([*oracle.nodes[places], *by_depth(oracle.parents)[places], *suspects])
        among = np.repeat(extremes, len(extremes)), np.tile(extremes, len(extremes))
        sample = oracle.pairs(min(max(_ALL_PAIRS_UP_TO**2, self.sampled * count), _MOST_SAMPLED))
        return np.hstack([(oracle.parents[children], children), among, sample], dtype=np.int64)

    def _check(self, trees: list[list[int]], decoder: Sandbox, suspects: Sequence[int]) -> None:
        n, labelings, oracles = len(trees[0]), self.mark(trees), [*map(Oracle, trees)]
        bits = self._call(decoder, "bits", [(n,)], trees)[0] if self._bounded else None
        asked, jobs = [self._pairs(oracle, suspects) for oracle in oracles], []
        try:
            for at, (numbers, labels, *_) in enumerate(labelings):
                if bits is not None:
                    require_within(numbers, bits)
                require_distinct(numbers)
                if isinstance(labels, list) and min(labels) >= 0:
                    width = Width(nodes=n, observed=max(labels).bit_length(), claimed=bits)
                    self._width = widest([width, self._width or width])
                jobs.append((labels, *(side.tobytes() for side in asked[at])))
            for at, reply in enumerate(self._call(decoder, "is_ancestor", jobs, trees)):
                Pairs.of(oracles[at], *asked[at]).require("is_ancestor", np.frombuffer(reply, bool))
        except Failure as failure:
            if isinstance(fault := failure.__cause__, Fault):
                at, failure.pair = fault.job, tuple(asked[fault.job][:, fault.call].tolist())
            if failure.pair is not None:
                failure.expected = bool(oracles[at].is_ancestor(*failure.pair))
            failure.parents, few = trees[at], n <= _ALL_LABELS_UP_TO
            job = labelings[at].labels, range(n) if few else failure.pair or ()
            with contextlib.suppress(Fault):
                [shown] = self._marker.call("shown", [job], self._subject.seconds_for(trees[at]))
                failure.labels, failure.pair_labels = (shown, None) if few else (None, shown)
            raise

    def _call(
        self, sandbox: Sandbox, method: str, jobs: list[Any], trees: list[list[int]]
    ) -> list[Any]:
        seconds = self._subject.seconds_for(trees[0] if method == "mark" else ())
        try:
            results = sandbox.call(method, jobs, seconds / HURRY**self.hurried)
        except Fault as fault:
            reason = f"{method} {fault.what}"
            raise Failure(reason, trees[fault.job], traceback=fault.traceback) from fault
        if line := sandbox.printed.strip().partition("\n")[0]:
            said = f"{method} prints {line!r} on parents {trees[0][:9]} (discarded)"
            self.notices.setdefault("printed", said)
        return results

    def _diagnosis(self, failure: Failure) -> str:
        """The likely cause, where an experiment points to one."""

        def passes(tree: list[int], decoder: Sandbox, suspects: Sequence[int]) -> bool:
            with contextlib.suppress(Failure):
                self._check([tree], decoder, suspects)
                return True
            return False

        tree, pair, self.hurried = list(failure.parents), failure.pair or (), is_hang(failure)
        if passes(tree, self._decoder, pair):
            return "; it passes on a second try, so it depends on chance or history"
        if passes(tree, self._marker, pair):
            return (
                "; it passes in the process that ran mark, so the likely cause is that the "
                "decoder remembers the tree, when it may use only n and the two labels"
            )
        if any(parent > node for node, parent in enumerate(tree)):
            order = by_depth(tree)
            tidy, same = renumbered(np.array(tree), order), np.argsort(order)[[*pair]]
            if passes(tidy.tolist(), self._decoder, same.tolist()):
                return "; it passes with parents numbered first, but nodes may come in any order"
        return "; note that mark changes its argument" * ("mutated" in self.notices)


def is_hang(failure: Failure) -> bool:
    return isinstance(failure.__cause__, Fault) and failure.__cause__.hung
