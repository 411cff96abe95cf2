"""The proofs of `compact`."""

from __future__ import annotations

from forebear.schemes.compact.layout import all_layouts
from forebear_proofs.schemes.compact import codec, loops, measuring, placing, size, theorem
from forebear_proofs.theory import ranges, scope
from forebear_proofs.theory.development import Development, Section, Theorem

DEVELOPMENT = Development(
    marking=Section(
        "In a tree that the marker accepts, a node's range holds just its descendants; "
        "the codec for a capacity accepts every tree within it.",
        f"every tree and every codec; capacities up to 2^{scope.LEVELS[-1]}",
        {"levels": len(scope.LEVELS), "mantissas": len(measuring.MANTISSAS)},
        [
            *placing.HYPOTHESES,
            ranges.range_holds_just_the_descendants,
            placing.in_line,
            size.capacity_codec_accepts_every_tree,
        ],
    ),
    theorem=Theorem(
        statement="Labels are distinct, fit the width, decode to ancestry and pass the "
        "certificate.",
        scope="every tree that the marker accepts, fitted or within capacity, under each codec "
        "that compact.codec covers",
        are_right=theorem.are_right,
        pass_the_certificate=theorem.pass_the_certificate,
    ),
    marker=loops.MARKER,
    codecs=codec.CODECS,
    codec_statement="A label is within its width, sorts in preorder, and decodes as a range with "
    "no overflow; a capacity takes at most min(2L, L + 2⌈lg L⌉ + 3) bits.",
    codec_bound="shapes",
    layouts=all_layouts,
)
