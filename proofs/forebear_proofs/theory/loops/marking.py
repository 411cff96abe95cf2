"""The contracts of every scheme's marker and decoder. A scheme gives only its marker's proof."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from forebear import bulk
from forebear.backends.words import Truth
from forebear.schemes.base import Scheme
from forebear_proofs.kernel.facts import Fact
from forebear_proofs.kernel.logic import between, implies
from forebear_proofs.kernel.symbols import Meanings
from forebear_proofs.theory.loops import certificate, interpretations
from forebear_proofs.theory.loops.certificate_inputs import SiblingOrder, lining_up
from forebear_proofs.theory.loops.folding import labelled
from forebear_proofs.theory.loops.ordering import PLACE, is_top_down, parents_stand_before
from forebear_proofs.theory.loops.permutation import ANY_NODES, LABELS, NODES, count, is_node, sized
from forebear_proofs.theory.loops.weights import WEIGHED
from forebear_proofs.theory.scope import layout_type
from forebear_proofs.vcgen.contracts import Contract, Follows, Hints, Loop, State, Statements
from forebear_proofs.vcgen.memory import Value


def deciding(scheme: Scheme[Any], layout: type) -> Contract:
    """The array decoder's loop: each answer is the kernel's, and no stray label goes unnoticed.

    `<scheme>.codec` says what the kernel gives on labels; for other words, `seen` tells.
    """

    def decided(s: State, seen: Value, pairs: Value) -> Statements:
        def answered(j: Value) -> Truth:
            right = (s.answers[j] == 1) == s.kernel(scheme.is_ancestor)(s.layout, s.a[j], s.b[j])
            noticed = implies(seen >= 0, between(0, s.a[j], seen) & between(0, s.b[j], seen))
            return implies(between(0, j, pairs - 1), right & noticed)

        return {"each pair has the kernel's answer, and labels from 0 to `seen`": answered}

    return Contract(
        function=bulk._loop(scheme.is_ancestor),
        parameters={"layout": layout, "a": LABELS, "b": LABELS, "answers": (np.bool_,)},
        size=lambda s: s.answers.size,
        requires=lambda s: {"sizes": (s.a.size == s.answers.size) & (s.b.size == s.answers.size)},
        changes="answers",
        ensures=lambda s, result: decided(s, result, s.answers.size),
        loops=[Loop(lambda s: decided(s, s.seen, s.turn))],
        total=[scheme.is_ancestor],
    )


def one_pass(
    scheme: Scheme[Any],
    function: Callable[..., Any],
    without: str = "",
    follows: Sequence[Follows] = (),
    **rest: Any,
) -> Contract:
    """The contract of a function that takes the parameters of `Scheme.mark`, but for one."""
    by_number = scheme.siblings == "by number"
    parameters = {
        "parents": NODES if by_number else ANY_NODES,
        "order": ANY_NODES,
        "layout": layout_type(scheme),
        "work": (scheme.record,),
        "labels": LABELS,
    }
    parameters.pop(without, None)

    def requires(s: State) -> Statements:
        records = s.work.size

        def is_ordered(v: Value) -> Truth:
            if not scheme.leaves_need_no_record:
                return is_top_down(s, v)
            has_record = implies(is_node(s, v) & (s.place(v) > 0), s.parents[v] < records)
            return is_top_down(s, v) & has_record & parents_stand_before(s, records, v)

        found = {"sizes": sized(s, s.order), "ordered": is_ordered, "records": records == count(s)}
        if scheme.leaves_need_no_record:
            found["records"] = between(1, records, count(s)) & (s.order[0] < records)
        if by_number:
            found["the root"] = s.parents[s.order[0]] == -1
        if "labels" in parameters:
            found["labels"] = s.labels.size == count(s)
        if not without:
            is_wide = (s.layout.bits <= 63) & (s.labels.most >= 2**63 - 1)
            found["their dtype"] = (s.layout.bits <= 31) | is_wide
        return found

    def interpretation(s: State) -> Meanings:
        if by_number:
            return interpretations.by_number(s, s.order[0])
        return interpretations.against_the_order(s, s.order[0], s.place)

    return Contract(
        function=function,
        parameters=parameters,
        size=count,
        given=PLACE,
        requires=requires,
        interpretation=interpretation,
        follows=[WEIGHED, *follows],
        **rest,
    )


@dataclass(frozen=True, kw_only=True)
class Marker:
    """The proof of a marker. The fields are those of `Contract`."""

    hints: Hints
    opaque: Sequence[Callable[..., Any]]
    loops: Sequence[Loop] = ()
    calls: Sequence[Contract] = ()
    # What it leaves in the records, for the scheme's `hint` to read.
    leaves: Callable[[State], Statements] = lambda s: {}
    # The passes that leave the same, and that fitting a codec runs in place of `mark`.
    fitting: Sequence[Contract] = ()
    # The premise that holds once they say yes. A fitted codec's theorem may assume it.
    accepts: Fact | None = None
    hint: SiblingOrder = field(default_factory=SiblingOrder)

    def contracts(self, scheme: Scheme[Any]) -> list[Contract]:
        """The marker's first. With each that one of them calls or follows."""

        def leaves(s: State) -> Statements:
            if (accepts := self.accepts) is None:
                return self.leaves(s)
            return {**self.leaves(s), "it fits": lambda v: implies(is_node(s, v), accepts(v))}

        mark = one_pass(
            scheme,
            scheme.mark,
            changes="work labels",
            ensures=lambda s, result: {**leaves(s), "the tree is accepted": result, **labelled(s)},
            loops=self.loops,
            calls=self.calls,
            hints=self.hints,
            opaque=self.opaque,
        )
        layout = layout_type(scheme)
        found = [
            mark,
            certificate.checking(scheme, layout),
            deciding(scheme, layout),
            lining_up(scheme, self.hint, Follows([mark, *self.fitting], leaves)),
        ]
        for contract in found:
            earlier = [x for each in contract.follows if each is not WEIGHED for x in each.after]
            found += [x for x in dict.fromkeys([*contract.calls, *earlier]) if x not in found]
        return found
