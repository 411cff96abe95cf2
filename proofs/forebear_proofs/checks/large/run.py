"""Run the trials of `<scheme>.large`: choose each tree's codecs, and count what was tried."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from forebear import Labeling, Tree
from forebear.schemes.base import MAX_BITS
from forebear_fuzz.failure import Failure
from forebear_fuzz.promises import lg
from forebear_fuzz.shapes import Fixed
from forebear_proofs.checks.fuzzing import outcome_of
from forebear_proofs.checks.labels.case import Case, Options
from forebear_proofs.checks.large import array_queries, scalar_queries
from forebear_proofs.checks.large.trials import Trial
from forebear_proofs.claims import Outcome
from forebear_proofs.evidence import promises_of, with_cores

_CORES = 8
_widths: dict[tuple[str, Options], int] = {}


class _LargeCase(Case):
    def __init__(self, scheme: str, trial: Trial, counts: Counter[str]) -> None:
        tree, self._trial, self._counts = trial.tree, trial, counts
        parents, order = tree.built() if isinstance(tree, Fixed) else (tree.parents, slice(None))
        super().__init__(promises_of(scheme), parents, order)

    def choices(self) -> Iterator[Options]:
        for options in dict.fromkeys(self._choices()):
            self._counts.update(labelings=1, nodes=len(self.parents))
            yield options

    def _choices(self) -> Iterator[Options]:
        codecs = self._trial.codecs
        if codecs not in ("tight", "largest"):
            yield Options()
        if codecs not in ("fitted", "largest"):
            yield Options(self.size)
        if codecs == "largest":
            yield from self._roomy(None)[-1:]
        if codecs in ("edges", "every"):
            for max_depth in [None, self.depth] if self.scheme.uses_depth else [None]:
                roomy = self._roomy(max_depth)
                if codecs == "edges":
                    narrow = sum(self._bits(each) <= 31 for each in roomy)
                    roomy = [*roomy[max(0, narrow - 1) : narrow + 1], *roomy[-1:]]
                yield from roomy

    def _roomy(self, max_depth: int | None) -> list[Options]:
        """Each capacity that is a power of two, holds the tree, and has a codec."""
        levels = range(lg(self.size), self.promises.max_levels + 1)
        powers = [Options(2**each, max_depth) for each in levels]
        return [each for each in powers if self.promises.bound(*self.bound(each)) <= MAX_BITS]

    def _bits(self, options: Options) -> int:
        """A capacity's codec is the same for every tree, so the smallest tells its width."""
        if (key := (self.scheme.name, options)) not in _widths:
            self.options = options
            _widths[key] = self.label(Tree.from_parents([-1])).bits
        return _widths[key]

    def check_labeling(self, labeling: Labeling) -> None:
        super().check_labeling(labeling)
        has_ranges = self.scheme.descendant_range is not None
        if self._trial.arrays:
            array_queries.check_types(labeling, self.pairs)
            array_queries.check_layouts(labeling, self.pairs)
            self._counts.update(arrays=1)
        if self._trial.scalars:
            scalar_queries.check_types(labeling, self.pairs, has_ranges)
            scalar_queries.check_refusals(labeling, has_ranges)
            self._counts.update(scalars=1)
        for length in self._trial.threaded:
            array_queries.check_threads(labeling, self.pairs, length)
            self._counts.update(pairs=length)


def run(scheme: str, trials: Sequence[Trial]) -> Outcome:
    counts: Counter[str] = Counter()
    with with_cores(_CORES):
        for done, trial in enumerate(trials):
            case, tree = _LargeCase(scheme, trial, counts), trial.tree
            try:
                case.check(case.choices())
            except Failure as failure:
                failure.shape = (
                    f"a {tree.shape}, {tree.numbering}" if isinstance(tree, Fixed) else tree.file
                )
                return outcome_of(done, failure)
            del case  # before the next tree is built
    return Outcome("tested", len(trials), findings={"counts": counts})
