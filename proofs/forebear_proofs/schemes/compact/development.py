"""The proofs of `compact`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from forebear.backends.words import levels_for
from forebear.schemes.compact import SCHEME, sizing
from forebear.schemes.compact.layout import CompactLayout, layout
from forebear_proofs.claims import Claim, Settings
from forebear_proofs.kernel.development import Development, Section, proving
from forebear_proofs.kernel.models import Model
from forebear_proofs.rules.certificate import certificate_claim
from forebear_proofs.schemes.compact import (
    certified,
    codec,
    loops,
    measuring,
    placing,
    size,
    widths,
)
from forebear_proofs.theory import folds, ranges
from forebear_proofs.theory.labels import levels, run_marker
from forebear_proofs.theory.loops.schemes import cited

# Coarse enough that small trees round, with 1, 2 and 16 leaves a slot.
_COARSE = ((19, 4, 0), (20, 5, 1), (14, 5, 0))
_QUICK_SHAPES = ((1, 1), (5, 0), (6, 1), (9, 5))


def _model(parents: Sequence[int], chosen: CompactLayout, for_capacity: bool) -> Model:
    packed, _, labels = run_marker(SCHEME, chosen, parents)
    bottom_up = range(len(parents))[::-1]
    return Model(
        f"compact:{chosen.bits}:{chosen.code_bits}:{chosen.mantissa}",
        {
            **folds.fold_meanings(parents, bottom_up),
            **packed,
            levels: lambda: levels_for(len(parents)),
            measuring.mantissa: lambda: chosen.mantissa,
            measuring.leaf_bits: lambda: chosen.leaf_bits,
            placing.first_leaf: lambda: chosen.first_leaf,
            placing.codes: lambda: 2**chosen.code_bits,
            placing.slots: lambda: chosen.slots,
            placing.slot: lambda v: labels[v] // 2**chosen.code_bits,
            placing.code: lambda v: labels[v] % 2**chosen.code_bits,
        },
        derived=[
            *(folds.weight_is, folds.counted_is, size.children_is, measuring.leaves_is),
            *(measuring.own_is, measuring.need_is, measuring.span_code_is, measuring.span_is),
            *(measuring.extent_is, measuring.total_is, measuring.slack_is, measuring.chosen_is),
            *placing.POSITIONS,
        ],
        schedule=bottom_up,
        exempt=[] if for_capacity else [size.codec_is_for_the_capacity],
    )


def _models(parents: Sequence[int]) -> Iterator[Model]:
    yield _model(parents, layout(*sizing.for_capacity(levels_for(len(parents)))), True)
    for parameters in _COARSE:
        yield _model(parents, layout(*parameters), False)


def _other_claims(settings: Settings) -> list[Claim]:
    quick = settings.profile == "quick"
    shapes = _QUICK_SHAPES if quick else codec.SHAPES
    named = f"(w, m) = {', '.join(map(str, shapes))}" if quick else "every codec"
    return [
        Claim(
            "compact.codec",
            "smt",
            "A label is within its width, sorts in preorder, and decodes as a range with no "
            "overflow; a capacity takes at most min(2L, L + 2⌈lg L⌉ + 3) bits.",
            f"signed 64-bit words, {named}",
            {"shapes": len(shapes)},
            lambda: [
                proving("compact.codec", settings, codec.layout_obligations),
                proving("compact.codec", settings, certified.radix_obligations),
                *(proving("compact.codec", settings, codec.obligations, *each) for each in shapes),
            ],
        ),
        certificate_claim(
            "compact",
            settings,
            named,
            codec.certificate_obligations,
            shapes,
            [codec.layout_obligations],
        ),
    ]


DEVELOPMENT = Development(
    "compact",
    [
        Section(
            "marker.all-trees",
            "In a tree that the marker accepts, a node's range holds just its descendants; "
            "the codec for a capacity accepts every tree within it.",
            f"every tree and every codec; capacities up to 2^{folds.LEVELS[-1]}",
            {"levels": len(folds.LEVELS), "mantissas": len(measuring.MANTISSAS)},
            [
                *placing.HYPOTHESES,
                ranges.range_holds_just_the_descendants,
                placing.in_line,
                placing.every_node_is_packable,
                widths.measuring_fits_machine_words,
                widths.placing_fits_machine_words,
                size.capacity_codec_accepts_every_tree,
                *cited(loops.CONTRACTS),
            ],
        ),
        Section(
            "theorem",
            "Labels are distinct, fit the width, decode to ancestry and pass the certificate.",
            "every tree that the marker accepts, fitted or within capacity, under each codec "
            "that compact.codec covers",
            {},
            [size.capacity_codec_accepts_every_tree, codec.theorem, certified.labels_pass],
        ),
    ],
    _models,
    _other_claims,
)
