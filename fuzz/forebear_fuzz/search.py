"""Look for a tree on which a property fails, and make it small. A seed fixes the whole search."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias
from unittest import mock

import hypothesis
import numpy as np
from hypothesis.errors import Flaky
from hypothesis.internal.conjecture import providers

from forebear_fuzz.failure import Failure
from forebear_fuzz.oracle import by_depth
from forebear_fuzz.shapes import renumbered

# Given a list of parents, and then any options, it raises Failure if the property fails.
Check: TypeAlias = Callable[..., None]

# Shrinking has a budget of work, not of time, so that its result does not depend on the machine.
_SHRINK_BUDGET = 2_000_000
_WORK_PER_CHECK = 4000  # and one for each node
# Above this size, only a few runs of each length are tried, so that the short ones get their turn.
_SMALL, _TRIES = 200, 6
# Quiet, and with nothing that depends on the clock, the machine or an earlier run.
_SETTINGS = hypothesis.settings(
    backend="hypothesis",
    database=None,
    deadline=None,
    derandomize=False,
    phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
    print_blob=False,
    report_multiple_bugs=False,
    suppress_health_check=list(hypothesis.HealthCheck),
    verbosity=hypothesis.Verbosity.quiet,
)


class _Search:
    failure: Failure | None = None

    def __init__(self, check: Check) -> None:
        self._check, self._budget, self.cases = check, _SHRINK_BUDGET, 0

    def fails(self, parents: list[int], *options: object) -> bool:
        if self.failure is None:
            self.cases += 1
        else:
            self._budget -= _WORK_PER_CHECK + len(parents)
            if self._budget < 0 or len(parents) > len(self.failure.parents):
                return False
        try:
            self._check(parents, *options)
        except Failure as failure:
            failure.parents, self.failure, self._options = parents, failure, options
            return True
        return False

    def pruned(self) -> Failure | None:
        if self.failure is not None:
            self._budget = _SHRINK_BUDGET
            prune(list(self.failure.parents), lambda tree: self.fails(tree, *self._options))
        return self.failure


# Hypothesis mixes in constants from whatever modules are loaded, and caches them under
# ./.hypothesis. A seed would then replay only in a process with the same imports.
@mock.patch.multiple(
    providers, _get_local_constants=vars(providers)["Constants"], CONSTANTS_CACHE={}
)
def sample(check: Check, cases: Any, examples: int, seed: int) -> tuple[int, Failure | None]:
    """`cases` is a strategy for the arguments. Gives how many were tried, and any failure."""

    @hypothesis.seed(seed)
    @hypothesis.settings(_SETTINGS, max_examples=examples)
    @hypothesis.given(cases)
    def holds(case: tuple[Any, ...]) -> None:
        if search.fails(*case):
            raise Failure("")

    search = _Search(check)
    try:
        holds()
    except (Failure, Flaky):
        if search.failure is None:
            raise
    return search.cases, search.pruned()


def shrunk(check: Check, parents: list[int]) -> Failure | None:
    search = _Search(check)
    return search.pruned() if search.fails(parents) else None


def _smaller(parents: list[int], run: int) -> Iterator[list[int]]:
    """Each lacks a run of nodes. An orphan goes to its nearest ancestor that stays."""
    starts = range(len(parents) - run, -1, -run)
    for start in starts[:: max(1, len(starts) // _TRIES) if len(parents) > _SMALL else 1]:
        above = np.array(parents)
        for _ in range(len(parents).bit_length()):
            above = np.where((start <= above) & (above < start + run), above[above], above)
        candidate = renumbered(above, np.r_[:start, start + run : len(parents)]).tolist()
        # A tree must not become a forest: the property may not take one.
        if 1 <= candidate.count(-1) <= parents.count(-1):
            yield candidate


def prune(parents: list[int], fails: Callable[[list[int]], bool]) -> list[int]:
    """Drop nodes for as long as it fails. Hypothesis cannot do that to a tree grown from a seed."""
    before = None
    while parents is not before:
        before, tidy = parents, renumbered(np.array(parents), by_depth(parents)).tolist()
        if any(parent > node for node, parent in enumerate(parents)) and fails(tidy):
            parents = tidy
        for power in reversed(range(len(parents).bit_length())):
            while found := next(filter(fails, _smaller(parents, 1 << power)), None):
                parents = found
    return parents
