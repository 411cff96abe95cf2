"""Look for a tree on which a property fails, and make it small. A seed fixes the whole search."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar
from unittest import mock

import hypothesis
from hypothesis import strategies as st
from hypothesis.errors import Flaky
from hypothesis.internal.conjecture import providers

from forebear_fuzz.failure import Failure
from forebear_fuzz.pruning import prune

Options = TypeVar("Options")

# Shrinking has a budget of work, not of time, so that its result does not depend on the machine.
_SHRINK_BUDGET = 2_000_000
_WORK_PER_CHECK = 4000  # and one for each node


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


class _Halt(BaseException):
    """Not an Exception, so that Hypothesis lets it through."""


@dataclass
class Search(Generic[Options]):
    """`check(parents, options)` raises Failure. Any other exception ends the search."""

    check: Callable[[list[int], Options], None]
    cases: int = 0
    failure: Failure | None = None

    # Hypothesis mixes in constants from whatever modules are loaded, and caches them under
    # ./.hypothesis. A seed would then replay only in a process with the same imports.
    @mock.patch.multiple(
        providers, _get_local_constants=vars(providers)["Constants"], CONSTANTS_CACHE={}
    )
    def run(
        self, cases: st.SearchStrategy[tuple[list[int], Options]], *, examples: int, seed: int
    ) -> None:
        @hypothesis.seed(seed)
        @hypothesis.settings(_SETTINGS, max_examples=examples)
        @hypothesis.given(cases)
        def holds(case: tuple[list[int], Options]) -> None:
            if self._fails(*case):
                raise Failure("")

        self._within_budget(holds)
        self._within_budget(self._prune)

    def run_on(self, parents: list[int], options: Options) -> None:
        self._within_budget(lambda: self._fails(parents, options))
        self._within_budget(self._prune)

    def _prune(self) -> None:
        if self.failure is not None:
            prune(list(self.failure.parents), lambda tree: self._fails(tree, self._options))

    def _within_budget(self, step: Callable[[], object]) -> None:
        self._budget = _SHRINK_BUDGET
        try:
            step()
        except _Halt as halt:
            if halt.__cause__ is not None:
                raise halt.__cause__ from None
        except (Failure, Flaky):
            if self.failure is None:
                raise

    def _fails(self, parents: list[int], options: Options) -> bool:
        if self.failure is None:
            self.cases += 1
        else:
            self._budget -= _WORK_PER_CHECK + len(parents)
            if self._budget < 0:
                raise _Halt
            if len(parents) > len(self.failure.parents):
                return False
        try:
            self.check(parents, options)
        except Failure as failure:
            failure.parents = parents
            self.failure, self._options = failure, options
            return True
        except Exception as error:
            raise _Halt from error
        return False
