"""The proofs of `containment`."""

from __future__ import annotations

from forebear.schemes.containment.layout import all_layouts
from forebear_proofs.schemes.containment import codec, loops, placing, rounding, theorem
from forebear_proofs.theory import ranges, scope
from forebear_proofs.theory.development import Development, Section, Theorem

DEVELOPMENT = Development(
    marking=Section(
        "In a tree that the marker accepts, a node's interval lies in its parent's and apart "
        "from its siblings'; the codec for a capacity accepts every tree within it.",
        f"every tree and every codec; capacities up to 2^{scope.LEVELS[-1]}",
        {"levels": len(scope.LEVELS), "mantissas": len(rounding.MANTISSAS)},
        [
            *placing.HYPOTHESES,
            ranges.range_holds_just_the_descendants,
            placing.unrelated_nodes_lie_apart,
            placing.in_line,
            placing.capacity_codec_accepts_every_tree,
        ],
    ),
    theorem=Theorem(
        statement="u is an ancestor of v exactly when u's interval, [label, high), strictly "
        "contains v's, and any two intervals are nested or disjoint. Labels are distinct, fit the "
        "codec's width, decode to ancestry and pass the certificate.",
        scope="every tree that the marker accepts, fitted or within capacity, under each codec "
        "that containment.codec covers",
        are_right=theorem.are_right,
        pass_the_certificate=theorem.pass_the_certificate,
        also=[theorem.ancestry_is_strict_containment, theorem.intervals_are_nested_or_disjoint],
    ),
    marker=loops.MARKER,
    codecs=codec.CODECS,
    codec_statement="A label is within its width, sorts in preorder, and decodes as one interval "
    "with no overflow; a capacity takes at most L + 2⌈lg L⌉ + 3 bits, and 31 up to 2^20 nodes.",
    codec_bound="shapes",
    layouts=all_layouts,
)
