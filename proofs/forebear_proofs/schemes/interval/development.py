"""The proofs of `interval`."""

from __future__ import annotations

from forebear_proofs.schemes.interval import codec, loops, marker
from forebear_proofs.theory import ranges, scope
from forebear_proofs.theory.development import Development, Section, Theorem

_SCOPE = f"every tree of up to 2^L nodes, L from 1 to {scope.LEVELS[-1]}"

DEVELOPMENT = Development(
    marking=Section(
        "A node's range holds just its descendants, and its numbers fit L bits.",
        _SCOPE,
        {"levels": len(scope.LEVELS)},
        [
            *marker.HYPOTHESES,
            marker.siblings_lie_as_they_are_lined_up,
            ranges.range_holds_just_the_descendants,
        ],
    ),
    theorem=Theorem(
        statement="Labels are distinct, take 2L bits, decode to ancestry and pass the certificate.",
        scope=_SCOPE,
        are_right=marker.are_right,
        pass_the_certificate=marker.pass_the_certificate,
    ),
    marker=loops.MARKER,
    codecs=codec.CODECS,
    codec_statement="A label takes 2L bits, sorts in preorder, and decodes as a range with no "
    "overflow.",
    codec_bound="levels",
)
