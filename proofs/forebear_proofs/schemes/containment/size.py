"""The codec for a capacity accepts every tree within it: rounding compounds only lg n times."""

from __future__ import annotations

from forebear.backends.words import Truth
from forebear.schemes.containment import kernel, sizing
from forebear.schemes.containment.layout import layout
from forebear_proofs.kernel.facts import lemma
from forebear_proofs.kernel.logic import between, for_value, implies
from forebear_proofs.kernel.terms import Constant, Node
from forebear_proofs.schemes.compact.measuring import branch, need
from forebear_proofs.schemes.compact.placing import slots
from forebear_proofs.schemes.compact.size import bound_needs
from forebear_proofs.schemes.containment import placing, rounding
from forebear_proofs.schemes.containment.rounding import GRAINS, grain
from forebear_proofs.theory import folds, scope

_CODECS = {each: layout(*sizing.for_capacity(each)) for each in scope.LEVELS}
_SLOTS = sorted({codec.slots for codec in _CODECS.values()})

BOUND = bound_needs(_CODECS, sizing.growth, rounding.rounding_adds_little)
_BOUNDED = (
    BOUND.needs_are_within_the_bound,
    BOUND.codec_is_for_the_capacity,
    folds.tree_is_within_capacity,
)


@lemma(*_BOUNDED, rounding.grain_is_in_range)
def branches_are_measured(v: Node) -> Truth:
    return implies(branch(v), rounding.measured(v) & between(0, grain(v), GRAINS[-1]))


@lemma(
    *_BOUNDED,
    rounding.grain_is_the_finest_that_serves,
    cases=BOUND.each_mantissa,
)
def whole_grains_hold_the_need(v: Node) -> Truth:
    def within(most: int) -> Truth:
        return for_value(grain(v), GRAINS, lambda e: need(v) <= most // 2**e * 2**e)

    return implies(branch(v), for_value(slots(), _SLOTS, within))


@lemma(cases=rounding.EACH_GRAIN)
def need_within_whole_grains_fits(v: Node) -> Truth:
    def fits(most: Constant) -> Truth:
        def within(e: int) -> Truth:
            return implies(need(v) <= most // 2**e * 2**e, kernel.fits(most, need(v), grain(v)))

        return for_value(grain(v), GRAINS, within)

    return implies(rounding.measured(v), for_value(slots(), _SLOTS, fits))


capacity_codec_accepts_every_tree = lemma(
    *_BOUNDED,
    branches_are_measured,
    whole_grains_hold_the_need,
    need_within_whole_grains_fits,
)(placing.marker_accepts.body)
