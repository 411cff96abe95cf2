"""The proofs of `interval`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from forebear.backends.words import levels_for
from forebear.schemes.interval import SCHEME, kernel
from forebear_proofs.claims import Claim, Settings
from forebear_proofs.kernel.development import Development, Section, proving
from forebear_proofs.kernel.models import Model, column
from forebear_proofs.rules.certificate import certificate_claim
from forebear_proofs.schemes.interval import codec, loops, marker
from forebear_proofs.theory import folds, ranges
from forebear_proofs.theory.labels import levels, run_marker
from forebear_proofs.theory.loops.schemes import cited
from forebear_proofs.theory.tree import weight

_SCOPE = f"every tree of up to 2^L nodes, L from 1 to {folds.LEVELS[-1]}"


def _models(parents: Sequence[int]) -> Iterator[Model]:
    layout = kernel.layout(levels_for(len(parents)))
    packed, work, _ = run_marker(SCHEME, layout, parents)
    start, size = column(work, "start"), column(work, "weight")
    postorder = sorted(range(len(parents)), key=lambda v: (start(v) + size(v), -v))
    yield Model(
        f"interval:{layout.levels}",
        {
            **folds.fold_meanings(parents, postorder),
            **packed,
            levels: lambda: layout.levels,
            weight: size,
            ranges.position: start,
        },
        derived=[folds.counted_is, marker.end_is, marker.reach_is, marker.frontier_is],
        schedule=postorder,
    )


def _other_claims(settings: Settings) -> list[Claim]:
    return [
        Claim(
            "interval.codec",
            "smt",
            "A label takes 2L bits, sorts in preorder, and decodes as a range with no overflow.",
            f"signed 64-bit words, L from 1 to {folds.LEVELS[-1]}",
            {"levels": len(folds.LEVELS)},
            lambda: [
                proving("interval.codec", settings, codec.obligations, each)
                for each in folds.LEVELS
            ],
        ),
        certificate_claim(
            "interval",
            settings,
            f"L from 1 to {folds.LEVELS[-1]}",
            codec.certificate_obligations,
            [(each,) for each in folds.LEVELS],
        ),
    ]


DEVELOPMENT = Development(
    "interval",
    [
        Section(
            "marker.all-trees",
            "A node's range holds just its descendants, and its numbers fit L bits.",
            _SCOPE,
            {"levels": len(folds.LEVELS)},
            [
                *marker.HYPOTHESES,
                marker.siblings_lie_as_they_are_lined_up,
                ranges.range_holds_just_the_descendants,
                *cited(loops.CONTRACTS),
            ],
        ),
        Section(
            "theorem",
            "Labels are distinct, take 2L bits, decode to ancestry and pass the certificate.",
            _SCOPE,
            {},
            [marker.theorem, marker.labels_pass],
        ),
    ],
    _models,
    _other_claims,
)
