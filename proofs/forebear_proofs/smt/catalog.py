"""The SMT claims of each scheme, and what they take on trust."""

from __future__ import annotations

from dataclasses import replace

from forebear_proofs.claims import Claim, Settings

TRUSTED_BASE = (
    "The solver: z3, or cvc5 when it rechecks the same SMT-LIB text.",
    "Induction: in a finite tree, a false statement has a counterexample that is least in any "
    "strict order.",
    "The one loop that checks each labeling against its scheme's proved rules. It is tested on "
    "spoiled labelings, not proved.",
    "The code that runs the proved decoder on arrays, on Python ints and in SQL. It is tested.",
    "Only for the claim that labelling never fails: the axioms of a rooted tree, its heavy "
    "marking and its traversal order, and that each marker's loops compute the recurrences that "
    "the proofs are about. These are checked on every small tree, and tested on large ones.",
    "That what is proved of 64-bit words, with no overflow, holds of integers, and the reverse.",
    "The translation of Python's operators into solver terms, and the code that instantiates "
    "facts and composes lemmas.",
    "Python, NumPy, numba and LLVM, which run the proved functions; and numba's copies of "
    "two primitives.",
)


def claims_for(scheme: str, settings: Settings) -> list[Claim]:
    from forebear_proofs.smt.loops import catalog as loops
    from forebear_proofs.smt.prover.development import claims_of, development_of

    # No proof reads the user's trees, and each part would carry a copy.
    settings = replace(settings, trees=())
    *lemmas, theorem = claims_of(development_of(scheme), settings)
    theorem = replace(theorem, uses=(*theorem.uses, f"{scheme}.loops"))
    return [*lemmas, *loops.claims_for(scheme, settings), theorem]
