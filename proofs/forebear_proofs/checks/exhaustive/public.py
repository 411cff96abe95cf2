"""Send small trees through the public API: `Tree.from_parents`, `label` and the codec."""

from __future__ import annotations

import itertools

import forebear
from forebear_fuzz.promises import lg
from forebear_proofs.checks.exhaustive.check import wrong_answer
from forebear_proofs.checks.exhaustive.compile_once import one_compiler
from forebear_proofs.checks.exhaustive.subjects import least_levels
from forebear_proofs.checks.exhaustive.trees import TreeRange
from forebear_proofs.claims import Counterexample, Outcome
from forebear_proofs.evidence import promises_of


def check_range(name: str, trees: TreeRange) -> Outcome:
    with one_compiler(f"{name}-public"):
        _fault(name, [-1, 0, 1])
    cases = labelings = 0
    for tree in trees:
        cases += 1
        backwards = [-1 if parent < 0 else len(tree) - 1 - parent for parent in reversed(tree)]
        forest = [parent - 1 for parent in tree[1:]]
        for parents in filter(None, (tree, backwards, forest)):
            if found := _fault(name, parents):
                return Outcome("refuted", cases, found | {"parents": parents})
            labelings += 1
    return Outcome("checked", cases, findings={"counts": {"labelings": labelings}})


def _ancestors(parents: list[int], node: int) -> set[int]:
    found = set()
    while (node := parents[node]) >= 0:
        found.add(node)
    return found


def _fault(name: str, parents: list[int]) -> Counterexample | None:
    try:
        labeling = forebear.label(forebear.Tree.from_parents(parents), name)
        codec = forebear.Codec.parse(str(labeling.codec))
        answers = codec.is_ancestor(labeling.labels[:, None], labeling.labels).tolist()
    except (StopIteration, ValueError) as error:
        return Counterexample(reason=f"a valid tree is refused: {error!r}")
    labels: list[int] = labeling.labels.tolist()
    found = Counterexample(labels=labels, codec=str(codec))
    above = [_ancestors(parents, node) for node in range(len(parents))]
    unseen = parents.count(-1) > 1
    depth = max(map(len, above)) + unseen
    bound = promises_of(name).bound(least_levels(len(parents) + unseen), lg(depth + 1))
    if labeling.bits > bound or any(label >> labeling.bits for label in labels):
        return found | {"reason": f"the labels do not fit in {min(bound, labeling.bits)} bits"}
    for u, v in itertools.product(range(len(parents)), repeat=2):
        expected = u in above[v]
        if u != v and labels[u] == labels[v]:
            reason = f"nodes {u} and {v} have the same label"
        elif not expected == answers[u][v] == _scalar(codec, labels[u], labels[v]):
            reason = wrong_answer(u, v, expected)
        else:
            continue
        return found | {"reason": reason, "pair": [u, v], "expected": expected}
    return None


def _scalar(codec: forebear.Codec, a: int, b: int) -> bool | None:
    try:
        return codec.is_ancestor(a, b)
    except (ArithmeticError, ValueError):
        return None
