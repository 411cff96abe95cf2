"""Label a large tree through the public API, and judge what comes back."""

from __future__ import annotations

import contextlib
import functools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import forebear
from forebear import Codec, Labeling, Tree, schemes
from forebear.schemes.base import MAX_BITS
from forebear_fuzz.failure import Failure
from forebear_fuzz.promises import lg
from forebear_fuzz.shapes import Fixed, renumbered
from forebear_proofs.checks.large import answers, queries, scalars
from forebear_proofs.checks.large.answers import FailureAt
from forebear_proofs.checks.large.oracle import Oracle
from forebear_proofs.checks.large.trials import Trial
from forebear_proofs.claims import Counterexample, Outcome
from forebear_proofs.evidence import promises_of, with_cores

_LISTED_NODES = 1000
_CORES = 8


class _Options(NamedTuple):
    capacity: int | None = None
    max_depth: int | None = None

    def __str__(self) -> str:
        given = [f"{name}={value}" for name, value in self._asdict().items() if value is not None]
        return f"with {', '.join(given)}" if given else "fitted"


_widths: dict[tuple[str, _Options], int] = {}


@contextlib.contextmanager
def _must_work(step: str) -> Iterator[None]:
    """The input is valid, so a refusal or a crash is as wrong as a wrong answer."""
    try:
        yield
    except (Failure, FailureAt, MemoryError):
        raise
    except Exception as error:
        raise Failure(f"{step} raises {type(error).__name__}: {error}") from error


class _Case:
    """The answers are judged in the numbering that the tree was built in, where relatives lie
    close in memory. Only `label`, and a counterexample, see it renumbered."""

    def __init__(self, scheme: str, trial: Trial) -> None:
        self.scheme, self.promises, self.trial = schemes.get(scheme), promises_of(scheme), trial
        source = trial.tree
        # The order is each given node's number as built.
        self.parents, self.order = (
            source.built() if isinstance(source, Fixed) else (source.parents, slice(None))
        )
        self.counts = Counter(labelings=0, nodes=0)
        self.unseen = int(np.count_nonzero(self.parents < 0) > 1)
        self.size = len(self.parents) + self.unseen
        self.options = _Options()
        self.labeling: Labeling | None = None

    @functools.cached_property
    def oracle(self) -> Oracle:
        """Built late, so that on the largest trees it does not share memory with the marker."""
        return Oracle(self.parents)

    @functools.cached_property
    def depth(self) -> int:
        return int(self.oracle.depths.max()) + self.unseen

    def _bound(self, options: _Options) -> tuple[int, int]:
        """The L and D of the promised width."""
        levels = max(1, lg(options.capacity or self.size))
        if not self.scheme.uses_depth or (options.capacity and options.max_depth is None):
            return levels, levels
        return levels, lg(1 + (self.depth if options.max_depth is None else options.max_depth))

    def _has_a_codec(self, options: _Options) -> bool:
        levels, depth_bits = self._bound(options)
        fits = self.promises.bound(levels, depth_bits) <= MAX_BITS
        return fits and levels <= self.promises.max_levels

    def _roomy(self, max_depth: int | None) -> list[_Options]:
        """Each capacity that is a power of two, holds the tree, and has a codec."""
        powers = [_Options(2**levels, max_depth) for levels in range(lg(self.size), 32)]
        return list(filter(self._has_a_codec, powers))

    def choices(self) -> list[_Options]:
        fitted, tight, codecs = _Options(), _Options(self.size), self.trial.codecs
        few = {
            "fitted": [fitted],
            "tight": [tight],
            "largest": self._roomy(None)[-1:],
            "both": [fitted, tight],
        }
        if codecs in few:
            return few[codecs]
        found = [fitted, tight]
        for max_depth in [None, self.depth] if self.scheme.uses_depth else [None]:
            roomy = self._roomy(max_depth)
            if codecs == "edges":
                narrow = sum(self._bits(each) <= 31 for each in roomy)
                roomy = [*roomy[max(0, narrow - 1) : narrow + 1], *roomy[-1:]]
            found += roomy
        return list(dict.fromkeys(found))

    def _bits(self, options: _Options) -> int:
        """A capacity's codec is the same for every tree, so the smallest tells its width."""
        if (key := (self.scheme.name, options)) not in _widths:
            self.options = options
            _widths[key] = self._label(Tree.from_parents([-1])).bits
        return _widths[key]

    def _label(self, tree: Tree) -> Labeling:
        capacity, max_depth = self.options
        with _must_work("label"):
            return forebear.label(tree, self.scheme.name, capacity=capacity, max_depth=max_depth)

    def check(self) -> None:
        with _must_work("Tree.from_parents"):
            tree = Tree.from_parents(renumbered(self.parents, self.order))
        for options in self.choices():
            earlier, self.labeling, self.options = self.labeling, None, options
            self.labeling = labeling = self._label(tree)
            self._check_width(labeling)
            self.counts.update(labelings=1, nodes=len(self.parents))
            if earlier is None or earlier.codec != labeling.codec:
                self._check_answers(labeling)
            elif not np.array_equal(earlier.labels, labeling.labels):
                raise Failure("labelling twice with one codec gives different labels")

    def _check_width(self, labeling: Labeling) -> None:
        levels, depth_bits = self._bound(self.options)
        if not self.promises.has_width(labeling.bits, levels, depth_bits):
            raise Failure(
                f"at L = {levels} labels take {labeling.bits} bits, "
                f"not {self.promises.width_in_words}"
            )

    @functools.cached_property
    def pairs(self) -> answers.Pairs:
        return answers.sample(self.oracle)

    def _check_answers(self, given: Labeling) -> None:
        answers.check_labels(given, len(self.parents))
        oracle, pairs, labels = self.oracle, self.pairs, np.empty_like(given.labels)
        labels[self.order] = given.labels
        has_ranges = self.scheme.descendant_range is not None
        with _must_work("decoding"):
            # As a reader of stored labels has it.
            labeling = Labeling(labels, Codec.parse(str(given.codec)))
            by_label, ordered = answers.in_order(labels, given.labels, self.order)
            answers.check_relatives(labeling, oracle)
            answers.check_sample(labeling, pairs)
            answers.check_lines(labeling, oracle, pairs)
            if has_ranges:
                answers.check_ranges(labeling, oracle, pairs, by_label, ordered)
            if self.trial.arrays:
                queries.check_types(labeling, pairs)
                queries.check_layouts(labeling, pairs)
                self.counts.update(arrays=1)
            if self.trial.scalars:
                scalars.check_types(labeling, pairs, has_ranges)
                scalars.check_refusals(labeling, has_ranges)
                self.counts.update(scalars=1)
            for length in self.trial.threaded:
                queries.check_threads(labeling, pairs, length)
                self.counts.update(pairs=length)

    def counterexample(self, failure: Failure | FailureAt) -> Counterexample:
        source, count = self.trial.tree, len(self.parents)
        as_built = np.arange(count, dtype=np.int32)[self.order]
        if isinstance(failure, FailureAt):
            failure = failure.told(*(int(np.argmax(as_built == node)) for node in failure.nodes))
        if isinstance(source, Fixed):
            shape, tree = f"a {source.shape}, {source.numbering}", str(source)
        else:
            shape = tree = source.file
        found = Counterexample(
            reason=f"on {tree}, {self.options}: {failure.reason}", shape=shape, nodes=count
        )
        if count <= _LISTED_NODES:
            found["parents"] = renumbered(self.parents, self.order).tolist()
        if self.labeling is not None:
            found["codec"] = str(self.labeling.codec)
            if failure.pair is not None:
                u, v = as_built[list(failure.pair), None]
                found["pair"] = list(failure.pair)
                found["expected"] = bool(self.oracle.is_ancestor(u, v)[0])
                found["pair_labels"] = self.labeling.labels[found["pair"]].tolist()
        return found


def run(scheme: str, trials: Sequence[Trial]) -> Outcome:
    counts: Counter[str] = Counter()
    with with_cores(_CORES):
        for done, trial in enumerate(trials):
            case = _Case(scheme, trial)
            try:
                case.check()
            except (Failure, FailureAt) as failure:
                return Outcome("refuted", done, case.counterexample(failure))
            counts += case.counts
            del case  # before the next tree is built
    return Outcome("tested", len(trials), findings={"counts": counts})
