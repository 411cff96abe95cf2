"""`<scheme>.large`: fixed trees of up to millions of nodes, for bugs that small ones hide."""

import bisect
import functools
from collections import Counter
from collections.abc import Iterator, Sequence
from unittest import mock

from forebear import Labeling, schemes
from forebear.schemes.base import MAX_BITS
from forebear_fuzz.failure import Failure
from forebear_fuzz.promises import lg
from forebear_fuzz.shapes import Fixed, path
from forebear_proofs.checks.fuzzing import outcome_of
from forebear_proofs.checks.labels.case import Case, Options
from forebear_proofs.checks.large import faulty_markers, queries
from forebear_proofs.checks.large.trials import Trial, trials_of
from forebear_proofs.claims import Claim, Outcome, Settings
from forebear_proofs.scheme_modules import promises_of


def claims_for(scheme: str, settings: Settings) -> list[Claim]:
    fixed = trials_of(settings.profile)
    trials = [trial for part in fixed for trial in part]
    trees = {trial.tree for trial in trials if isinstance(trial.tree, Fixed)}
    nodes = max(tree.size for tree in trees)
    pairs = max(length for trial in trials for length in trial.threaded)
    own = [[Trial(tree, "edges", arrays=True)] for tree in settings.trees]
    ranges = "; descendant ranges are exact" * bool(schemes.get(scheme).descendant_range)
    claim = Claim(
        f"{scheme}.large",
        "fuzz",
        f"Large trees get distinct labels of {promises_of(scheme).width_in_words}, and the "
        f"scalar, array and threaded decoders answer right{ranges}.",
        f"{len(trees)} fixed trees and forests of up to {nodes:,} nodes, queries of up to "
        f"{pairs:,} pairs{''.join(f', and {tree.file}' for tree in settings.trees)}",
        {"trees": len(trees), "nodes": nodes, "pairs": pairs},
        lambda: [functools.partial(run, scheme, part) for part in [*fixed, *own]],
    )
    return [claim, faulty_markers.claim_for(scheme, sorted({tree.size for tree in trees}))]


# A verdict must not depend on this machine's cores, so the library is told how many.
@mock.patch("forebear.backends.threads.cores", lambda: 8)  # noqa: PT008
def run(scheme: str, trials: Sequence[Trial]) -> Outcome:
    counts: Counter[str] = Counter()
    for done, trial in enumerate(trials):
        case, tree = _LargeCase(scheme, trial, counts), trial.tree
        try:
            case.check(case.choices())
        except Failure as failure:
            failure.shape = tree.description if isinstance(tree, Fixed) else tree.file
            return outcome_of(done, failure)
        del case  # before the next tree is built
    return Outcome("tested", len(trials), findings={"counts": counts})


@functools.cache
def _bits(scheme: str, options: Options) -> int:
    """A capacity's codec is the same for every tree, so the smallest tells its width."""
    case = Case(promises_of(scheme), path(1))
    return case.label(case.tree, options).bits


class _LargeCase(Case):
    def __init__(self, scheme: str, trial: Trial, counts: Counter[str]) -> None:
        tree, self._trial, self._counts = trial.tree, trial, counts
        parents = tree.parents() if isinstance(tree, Fixed) else tree.parents
        super().__init__(promises_of(scheme), parents)

    def choices(self) -> Iterator[Options]:
        """The trial's codecs, each counted as it is tried."""
        codecs = self._trial.codecs
        chosen = [] if codecs in ("tight", "largest") else [Options()]
        if codecs != "fitted":
            chosen.append(self._capacities(None)[-1] if codecs == "largest" else Options(self.size))
        if codecs in ("edges", "every"):
            for max_depth in [None, self.depth] if self.scheme.uses_depth else [None]:
                every = self._capacities(max_depth)
                chosen += every if codecs == "every" else self._edges(every)
        for options in dict.fromkeys(chosen):
            self._counts.update(labelings=1, nodes=len(self.parents))
            yield options

    def _capacities(self, max_depth: int | None) -> list[Options]:
        """Each that is a power of two, holds the tree, and has a codec."""
        levels = range(lg(self.size), self.promises.max_levels + 1)
        powers = [Options(2**each, max_depth) for each in levels]
        return [each for each in powers if self.promises.bound(*self.bound(each)) <= MAX_BITS]

    def _edges(self, every: list[Options]) -> list[Options]:
        """The two between which labels outgrow int32, and the largest."""
        wide = bisect.bisect(every, 31, key=lambda each: _bits(self.scheme.name, each))
        return [*every[max(0, wide - 1) : wide + 1], *every[-1:]]

    def check_labeling(self, labeling: Labeling, options: Options) -> None:
        super().check_labeling(labeling, options)
        if self._trial.arrays:
            queries.check_arrays(labeling, self.pairs)
            self._counts.update(arrays=1)
        if self._trial.scalars:
            queries.check_scalars(labeling, self.pairs)
            queries.check_refusals(labeling)
            self._counts.update(scalars=1)
        for length in self._trial.threaded:
            queries.check_threads(labeling, self.pairs, length)
            self._counts.update(pairs=length)
