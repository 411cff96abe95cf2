"""The proofs of `shallow`."""

from __future__ import annotations

from forebear_proofs.schemes.shallow import codec, loops, marker, size
from forebear_proofs.theory import ranges, scope
from forebear_proofs.theory.development import Development, Section, Theorem

DEVELOPMENT = Development(
    marking=Section(
        "Intervals nest as the tree does, within twice its capacity.",
        f"every tree of up to 2^L nodes and depth below 2^D, L up to {scope.LEVELS[-1]}, "
        f"D up to {marker.DEPTH_BITS[-1]}",
        {"levels": len(scope.LEVELS), "depth_bits": len(marker.DEPTH_BITS)},
        [
            size.marker_accepts,
            size.codec_has_just_enough_depth_bits,
            *marker.HYPOTHESES,
            ranges.range_holds_just_the_descendants,
        ],
    ),
    theorem=Theorem(
        statement="Labels are distinct, take L + D + 5 bits, decode to ancestry and pass the "
        "certificate.",
        scope="every tree of up to 2^L nodes and depth below 2^D, where shallow.codec covers L "
        "and D",
        are_right=marker.are_right,
        pass_the_certificate=marker.pass_the_certificate,
    ),
    marker=loops.MARKER,
    codecs=codec.CODECS,
    codec_statement="A label holds its interval in L + D + 5 bits, and decodes by containment "
    "with no overflow.",
    codec_bound="depth_bits",
    depths=[2**bits - 1 for bits in marker.DEPTH_BITS],
)
