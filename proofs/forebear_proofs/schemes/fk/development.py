"""The proofs of `fk`, in the paper's order."""

from __future__ import annotations

from forebear_proofs.schemes.fk import bounded, codec, decoding, loops, placement, theorem
from forebear_proofs.theory.development import Development, Section, Theorem

DEVELOPMENT = Development(
    earlier=[
        Section(
            "Claims 1 and 2: under LPO1, LPO2 and distinctness, D1 and D2 hold just for ancestors.",
            "every tree, every marking, any integer intervals",
            {},
            [decoding.claim_1, decoding.claim_2],
            "lpo-decodes.all-trees",
            is_a_theorem=True,
        )
    ],
    marking=Section(
        "The marker's heavy nodes, supervisors and DFS numbers are the paper's. Lemma 1: its "
        "intervals are legal, distinct and within J, and meet LPO1 and LPO2.",
        "every tree and every J, for k up to 64; on machine words for L up to 26",
        {"k": placement.LEVELS[-1], "word_levels": placement.WORD_LEVELS[-1]},
        [*placement.HYPOTHESES, placement.interval_is_legal],
        more_levels=placement.LEVELS,
    ),
    theorem=Theorem(
        statement="Theorem 1: labels are distinct, take L + 6⌈lg L⌉ + 7 bits, decode to ancestry "
        "and pass the certificate. The marker takes linear time.",
        scope="every tree of up to 2^L nodes, for each L that fk.codec covers",
        are_right=theorem.theorem_1,
        pass_the_certificate=theorem.pass_the_certificate,
        using=[theorem.corollary_1],
    ),
    marker=loops.MARKER,
    codecs=codec.CODECS,
    codec_statement="A label holds both intervals in L + 6⌈lg L⌉ + 7 bits, and decodes by D1 and "
    "D2 with no overflow.",
    codec_bound="levels",
    other_claims=bounded.claims_for,
)
