"""The proofs of `containment`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from forebear.backends.words import levels_for
from forebear.schemes.compact.layout import CompactLayout
from forebear.schemes.containment import SCHEME, kernel, sizing
from forebear.schemes.containment.layout import layout
from forebear_proofs.claims import Claim, Settings
from forebear_proofs.kernel.development import Development, Section, proving
from forebear_proofs.kernel.models import Model
from forebear_proofs.rules.certificate import certificate_claim
from forebear_proofs.schemes.compact import measuring
from forebear_proofs.schemes.compact import placing as rows
from forebear_proofs.schemes.compact.size import children_is
from forebear_proofs.schemes.containment import (
    certified,
    codec,
    loops,
    placing,
    rounding,
    size,
    widths,
)
from forebear_proofs.theory import folds, ranges
from forebear_proofs.theory.labels import levels, run_marker
from forebear_proofs.theory.loops.schemes import cited

# Coarse enough that small trees round, with 1, 2 and 16 leaves a slot.
_COARSE = ((18, 4, 0), (20, 5, 1), (18, 5, 0))
_QUICK_SHAPES = ((6, 1), (9, 5), (12, 6))


def _model(parents: Sequence[int], chosen: CompactLayout, for_capacity: bool) -> Model:
    packed, _, labels = run_marker(SCHEME, chosen, parents)
    bottom_up = range(len(parents))[::-1]
    return Model(
        f"containment:{chosen.bits}:{chosen.code_bits}:{chosen.mantissa}",
        {
            **folds.fold_meanings(parents, bottom_up),
            **packed,
            measuring.mantissa: lambda: chosen.mantissa,
            measuring.leaf_bits: lambda: chosen.leaf_bits,
            rows.first_leaf: lambda: chosen.first_leaf,
            rows.codes: lambda: 2**chosen.code_bits,
            rows.slots: lambda: chosen.slots,
            rows.slot: lambda v: labels[v] // 2**chosen.code_bits,
            rows.code: lambda v: labels[v] % 2**chosen.code_bits,
            levels: lambda: levels_for(len(parents)),
            codec.high: lambda v: kernel.descendant_range(chosen, labels[v])[1],
        },
        derived=[
            *(folds.weight_is, folds.counted_is, children_is, measuring.leaves_is),
            *(measuring.own_is, measuring.need_is, rounding.grain_is, rounding.span_is),
            *(rounding.end_slot_is, rounding.exponent_is, rounding.span_code_is),
            *(rounding.least_span_is, rounding.whole_grains_is, rounding.named_end_is),
            *(measuring.extent_is, measuring.total_is, measuring.slack_is, measuring.chosen_is),
            *placing.POSITIONS,
        ],
        schedule=bottom_up,
        exempt=[] if for_capacity else [size.BOUND.codec_is_for_the_capacity],
    )


def _models(parents: Sequence[int]) -> Iterator[Model]:
    yield _model(parents, layout(*sizing.for_capacity(levels_for(len(parents)))), True)
    for parameters in _COARSE:
        yield _model(parents, layout(*parameters), False)


def _codec_claim(settings: Settings) -> list[Claim]:
    quick = settings.profile == "quick"
    shapes = _QUICK_SHAPES if quick else codec.SHAPES
    named = f"(w, m) = {', '.join(map(str, shapes))}" if quick else "every codec"
    claim = "containment.codec"
    return [
        Claim(
            claim,
            "smt",
            "A label is within its width, sorts in preorder, and decodes as one interval with no "
            "overflow; a capacity takes at most L + 2⌈lg L⌉ + 3 bits, and 31 up to 2^20 nodes.",
            f"signed 64-bit words, {named}, up to 63 bits",
            {"shapes": len(shapes)},
            lambda: [
                proving(claim, settings, codec.layout_obligations),
                *(proving(claim, settings, codec.obligations, *each) for each in shapes),
            ],
        ),
        certificate_claim(
            "containment",
            settings,
            named,
            codec.certificate_obligations,
            shapes,
            shared=[codec.layout_obligations],
        ),
    ]


DEVELOPMENT = Development(
    "containment",
    [
        Section(
            "marker.all-trees",
            "In a tree that the marker accepts, a node's interval lies in its parent's and apart "
            "from its siblings'; the codec for a capacity accepts every tree within it.",
            f"every tree and every codec; capacities up to 2^{folds.LEVELS[-1]}",
            {"levels": len(folds.LEVELS), "mantissas": len(rounding.MANTISSAS)},
            [
                *placing.HYPOTHESES,
                ranges.range_holds_just_the_descendants,
                placing.unrelated_nodes_lie_apart,
                placing.in_line,
                placing.every_node_is_packable,
                widths.measuring_fits_machine_words,
                widths.placing_fits_machine_words,
                widths.floats_fit_machine_words,
                widths.rounding_fits_machine_words,
                widths.branches_lie_within_those_bounds,
                size.capacity_codec_accepts_every_tree,
                *cited(loops.CONTRACTS),
            ],
        ),
        Section(
            "theorem",
            "u is an ancestor of v exactly when u's interval, [label, high), strictly contains "
            "v's, and any two intervals are nested or disjoint. Labels are distinct, fit the "
            "codec's width, decode to ancestry and pass the certificate.",
            "every tree that the marker accepts, fitted or within capacity, under each codec "
            "that containment.codec covers",
            {},
            [size.capacity_codec_accepts_every_tree, *codec.THEOREM, certified.labels_pass],
        ),
    ],
    _models,
    _codec_claim,
)
