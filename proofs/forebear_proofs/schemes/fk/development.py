"""The proofs of `fk`, in the paper's order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from forebear.backends.words import levels_for
from forebear.schemes.fk import SCHEME, kernel, marker
from forebear.schemes.fk.layout import layout
from forebear_proofs.claims import Claim, Settings
from forebear_proofs.kernel.development import Development, Section, proving
from forebear_proofs.kernel.models import Model, column
from forebear_proofs.rules.bounded import NODES, parts_by_tree
from forebear_proofs.rules.certificate import certificate_claim
from forebear_proofs.schemes.fk import (
    bounded,
    codec,
    conditions,
    decoding,
    decomposing,
    loops,
    marking,
    placement,
    theorem,
    widths,
)
from forebear_proofs.theory.folds import fold_meanings
from forebear_proofs.theory.labels import levels, run_marker
from forebear_proofs.theory.loops.schemes import cited
from forebear_proofs.theory.tree import weight

_QUICK_LEVELS = (1, 2, 5, 8, 16, 26)


def _models(parents: Sequence[int]) -> Iterator[Model]:
    nodes = range(len(parents))[::-1]
    fields = layout(levels_for(len(parents)))
    packed, work, _ = run_marker(SCHEME, fields, parents)
    ends = [kernel.interval(*marker.fields(node, work)) for node in range(len(parents))]
    yield Model(
        f"fk:{fields.levels}",
        {
            **fold_meanings(parents, nodes),
            **packed,
            levels: lambda: fields.levels,
            placement.universe: lambda: fields.universe,
            weight: column(work, "weight"),
            marking.light: lambda v: v == 0 or int(work[parents[v]]["heavy"]) != v,
            marking.sup: column(work, "supervisor"),
            marking.dfs: column(work, "dfs"),
            placement.i: column(work, "i"),
            placement.a: column(work, "a"),
            placement.b: column(work, "b"),
            decoding.lo: lambda v: ends[v][0],
            decoding.hi: lambda v: ends[v][1],
        },
        derived=[*decomposing.DERIVED, placement.size_is, placement.room_is, placement.alpha_is],
        schedule=nodes,
    )


def _other_claims(settings: Settings) -> list[Claim]:
    nodes = NODES[settings.profile]
    quick = settings.profile == "quick"
    chosen = _QUICK_LEVELS if quick else widths.WORD_LEVELS
    named = f"L = {', '.join(map(str, chosen))}" if quick else f"L from 1 to {chosen[-1]}"
    return [
        Claim(
            "fk.lpo-decodes.bounded",
            "smt",
            "LPO1, LPO2 and distinctness imply Claim 1, and D1 and D2 for just the ancestors.",
            f"every ordered tree of up to {nodes} nodes, every marking, any integer intervals",
            {"nodes": nodes},
            lambda: parts_by_tree("fk.lpo-decodes.bounded", settings, nodes, bounded.obligations),
        ),
        Claim(
            "fk.lpo-needed",
            "smt",
            "Without LPO1, or without LPO2, Claims 1 and 2 have a counterexample.",
            "one is found among the marked trees of 3 nodes",
            {},
            lambda: [proving("fk.lpo-needed", settings, bounded.each_condition_is_needed)],
        ),
        Claim(
            "fk.codec",
            "smt",
            "A label holds both intervals in L + 6⌈lg L⌉ + 7 bits, and decodes by D1 and D2 "
            "with no overflow.",
            f"signed 64-bit words, {named}",
            {"levels": len(chosen)},
            lambda: [proving("fk.codec", settings, codec.obligations, each) for each in chosen],
        ),
        certificate_claim(
            "fk", settings, named, codec.certificate_obligations, [(each,) for each in chosen]
        ),
    ]


DEVELOPMENT = Development(
    "fk",
    [
        Section(
            "lpo-decodes.all-trees",
            "Claims 1 and 2: under LPO1, LPO2 and distinctness, D1 and D2 hold just for ancestors.",
            "every tree, every marking, any integer intervals",
            {},
            [decoding.claim_1, decoding.claim_2],
        ),
        Section(
            "marker.all-trees",
            "The marker's heavy nodes, supervisors and DFS numbers are the paper's. Lemma 1: its "
            "intervals are legal, distinct and within J, and meet LPO1 and LPO2.",
            "every tree and every J, for k up to 64; on machine words for L up to 26",
            {"k": placement.LEVELS[-1], "word_levels": widths.WORD_LEVELS[-1]},
            [
                *decomposing.HYPOTHESES,
                conditions.not_empty,
                conditions.lpo1,
                conditions.lpo2,
                conditions.distinct,
                placement.interval_is_legal,
                widths.placing_fits_machine_words,
                widths.starting_fits_machine_words,
                *cited(loops.CONTRACTS),
            ],
        ),
        Section(
            "theorem",
            "Theorem 1: labels are distinct, take L + 6⌈lg L⌉ + 7 bits, decode to ancestry "
            "and pass the certificate. The marker takes linear time.",
            "every tree of up to 2^L nodes, for each L that fk.codec covers",
            {},
            [theorem.corollary_1, theorem.theorem_1, theorem.labels_pass],
        ),
    ],
    _models,
    _other_claims,
)
