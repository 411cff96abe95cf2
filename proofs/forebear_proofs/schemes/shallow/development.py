"""The proofs of `shallow`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from forebear.backends.words import levels_for
from forebear.schemes.shallow import SCHEME, kernel
from forebear_proofs.claims import Claim, Settings
from forebear_proofs.kernel.development import Development, Section, proving
from forebear_proofs.kernel.facts import Fact
from forebear_proofs.kernel.models import Model
from forebear_proofs.rules.certificate import certificate_claim
from forebear_proofs.schemes.shallow import codec, loops, marker, size
from forebear_proofs.theory import folds, ranges
from forebear_proofs.theory.labels import levels, run_marker
from forebear_proofs.theory.loops.schemes import cited

_QUICK_DEPTH_BITS = (0, 3, 6)


def _model(
    parents: Sequence[int], depths: list[int], layout: kernel.ShallowLayout, exempt: list[Fact]
) -> Model:
    packed, _, labels = run_marker(SCHEME, layout, parents)
    ends = [kernel.unpack(layout, each) for each in labels]
    bottom_up = range(len(parents))[::-1]
    deepest = 2**layout.depth_bits - 1
    return Model(
        f"shallow:{layout.levels}:{layout.depth_bits}",
        {
            **folds.fold_meanings(parents, bottom_up),
            **packed,
            levels: lambda: layout.levels,
            marker.depth_bits: lambda: layout.depth_bits,
            marker.universe: lambda: layout.universe,
            marker.longest: lambda: 1 << layout.length_bits,
            size.deepest: lambda: deepest,
            size.levels_left: lambda v: deepest - depths[v],
            ranges.position: lambda v: ends[v][0],
            ranges.end: lambda v: ends[v][1],
        },
        derived=[
            *(folds.weight_is, folds.counted_is, size.paired_is),
            *(marker.grain_is, marker.length_is, marker.room_is, marker.total_is),
            *(marker.start_is, marker.place_is, marker.reach_is, marker.frontier_is),
        ],
        schedule=bottom_up,
        exempt=exempt,
    )


def _models(parents: Sequence[int]) -> Iterator[Model]:
    depths = [0]
    for up in parents[1:]:
        depths.append(depths[up] + 1)
    own_levels = levels_for(len(parents))
    yield _model(parents, depths, kernel.layout(*kernel.for_capacity(own_levels, max(depths))), [])
    # D = 0 has the coarsest grain, and is the only one at which a small tree rounds.
    yield _model(parents, depths, kernel.layout(own_levels + 8, 0), [size.tree_is_shallow])


def _other_claims(settings: Settings) -> list[Claim]:
    quick = settings.profile == "quick"
    chosen = _QUICK_DEPTH_BITS if quick else marker.DEPTH_BITS
    named = f"D = {', '.join(map(str, chosen))}" if quick else f"D from 0 to {chosen[-1]}"
    return [
        Claim(
            "shallow.codec",
            "smt",
            "A label holds its interval in L + D + 5 bits, and decodes by containment with no "
            "overflow.",
            f"signed 64-bit words, {named}, every L whose labels fit 63 bits",
            {"depth_bits": len(chosen)},
            lambda: [proving("shallow.codec", settings, codec.obligations, d) for d in chosen],
        ),
        certificate_claim(
            "shallow", settings, named, codec.certificate_obligations, [(each,) for each in chosen]
        ),
    ]


DEVELOPMENT = Development(
    "shallow",
    [
        Section(
            "marker.all-trees",
            "Intervals nest as the tree does, within twice its capacity.",
            f"every tree of up to 2^L nodes and depth below 2^D, L up to {folds.LEVELS[-1]}, "
            f"D up to {marker.DEPTH_BITS[-1]}",
            {"levels": len(folds.LEVELS), "depth_bits": len(marker.DEPTH_BITS)},
            [
                size.marker_accepts,
                size.codec_has_just_enough_depth_bits,
                *marker.HYPOTHESES,
                ranges.range_holds_just_the_descendants,
                *cited(loops.CONTRACTS),
            ],
        ),
        Section(
            "theorem",
            "Labels are distinct, take L + D + 5 bits, decode to ancestry and pass the "
            "certificate.",
            "every tree of up to 2^L nodes and depth below 2^D, where shallow.codec covers L and D",
            {},
            [codec.theorem, marker.labels_pass],
        ),
    ],
    _models,
    _other_claims,
)
