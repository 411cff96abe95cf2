"""Check a range of trees: by the compiled walk, or through the public API."""

import contextlib
import functools
from collections.abc import Iterator

import numpy as np
from filelock import FileLock

from forebear import Labeling, schemes
from forebear.backends.cache import cache_folder
from forebear.errors import BugError
from forebear_fuzz.failure import Failure
from forebear_fuzz.oracle import Oracle
from forebear_proofs.checks.exhaustive import variants, walk
from forebear_proofs.checks.exhaustive.trees import TreeRange
from forebear_proofs.checks.exhaustive.variants import Variant, Variants, checks_of
from forebear_proofs.checks.fuzzing import outcome_of
from forebear_proofs.checks.labels import answers
from forebear_proofs.checks.labels.case import Case, Options, add_labels, add_tree
from forebear_proofs.claims import Outcome
from forebear_proofs.scheme_modules import promises_of

_REASONS = {
    walk.NO_FIT: "the marker refuses a tree that the codec must hold",
    walk.OUT_OF_RANGE: "the marker goes outside one of its arrays",
    walk.TOO_WIDE: "a label is too wide",
    walk.WRONG_PAIR: "the decoder's answer for some pair depends on how it is compiled",
    variants.WRONG_RANGE: "the descendant range of node {node} is not exactly its descendants",
}


@contextlib.contextmanager
def _one_compiler(kernel: str) -> Iterator[None]:
    """While one process compiles, the others wait to load its code from the cache."""
    with contextlib.ExitStack() as held:
        # Without file locks or a cache to write, the only loss is that each one compiles.
        with contextlib.suppress(NotImplementedError, OSError):
            cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
            held.enter_context(FileLock(cache_folder() / f"{kernel}.lock"))
        yield


def check_range(name: str, codecs: Variants, trees: TreeRange) -> Outcome:
    scheme, checks, promises = schemes.get(name), checks_of(name), promises_of(name)
    conditions = checks.conditions or variants.range_conditions(scheme.descendant_range)
    lanes = walk.lanes_for(trees.nodes)
    run = walk.walker(checks.marker(scheme.mark), scheme.is_ancestor, conditions, lanes)
    first, cases = trees.first(), []
    try:
        tried = list(codecs(name, trees.nodes))
    except Failure as failure:
        failure.parents = first
        return outcome_of(0, failure)
    with _one_compiler(f"{name}-{lanes}"):
        run(tried[0].layout, tried[0].options, walk.buffers_for(scheme, first), trees.ordered, 0)
    for variant in tried:
        (codec, layout, options), buffers = variant, walk.buffers_for(scheme, first)
        try:
            walked, fault, node = run(layout, options, buffers, trees.ordered, trees.size)
        except BugError:
            walked, fault, node = 0, walk.OUT_OF_RANGE, 0
        if fault != walk.FINE:
            return outcome_of(walked, _describe(name, variant, buffers, fault, node))
        if layout.bits > options.bits or (promises.exact and layout.bits != options.bits):
            reason = f"the codec has {layout.bits} bits, but {promises.width} is {options.bits}"
            return outcome_of(0, Failure(reason, first, codec=codec))
        cases.append(walked)
    return Outcome("checked", min(cases), findings={"counts": {"labelings": sum(cases)}})


def _describe(
    name: str, variant: Variant, buffers: walk.WalkBuffers, fault: int, node: int
) -> Failure:
    """The walk only says what kind of fault it met. Find the nodes to blame."""
    failure = Failure({**_REASONS, **checks_of(name).reasons}[fault].format(node=node))
    codec, layout, options = variant
    if fault not in (walk.NO_FIT, walk.OUT_OF_RANGE):
        # In machine words, like the walk: with Python's integers an overflow would vanish.
        decode = functools.partial(walk.compiled(schemes.get(name).is_ancestor), layout)
        bits = min(options.bits, layout.bits)
        try:
            answers.check_every_pair(Oracle(buffers.parents), buffers.labels.tolist(), bits, decode)
        except Failure as found:
            failure = found
        add_labels(failure, promises_of(name), layout, buffers.labels)
    add_tree(failure, buffers.parents)
    failure.codec = codec
    return failure


class _SmallCase(Case):
    def check_labeling(self, labeling: Labeling, options: Options) -> None:
        labels, decode = labeling.labels, labeling.codec.is_ancestor
        pairs = answers.check_every_pair(self.oracle, labels.tolist(), labeling.bits, decode)
        pairs.require("the array decoder", decode(labels[:, None], labels).ravel())


def check_public(name: str, trees: TreeRange) -> Outcome:
    """Through `Tree.from_parents`, `label` and the codec."""
    promises, cases, labelings = promises_of(name), 0, 0
    with _one_compiler(f"{name}-public"), contextlib.suppress(Failure):
        _SmallCase(promises, np.array([-1, 0, 1])).check([Options()])
    for cases, tree in enumerate(trees, 1):
        backwards = [-1 if parent < 0 else len(tree) - 1 - parent for parent in reversed(tree)]
        forest = [parent - 1 for parent in tree[1:]]
        for parents in filter(None, (tree, backwards, forest)):
            try:
                _SmallCase(promises, np.array(parents)).check([Options()])
            except Failure as failure:
                return outcome_of(cases, failure)
            labelings += 1
    return Outcome("checked", cases, findings={"counts": {"labelings": labelings}})
