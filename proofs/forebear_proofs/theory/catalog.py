"""The SMT claims of each scheme, and what they take on trust."""

from __future__ import annotations

from dataclasses import replace

from forebear_proofs.claims import Claim, Settings

TRUSTED_BASE = (
    "The solver: z3, or cvc5 when it rechecks the same SMT-LIB text.",
    "Induction: in a finite tree, a false statement has a counterexample that is least in any "
    "strict order.",
    "The NumPy between the proved loops, which allocates their arrays and deals ranges to "
    "threads. It is checked on small forests, and tested on large and spoiled ones.",
    "The code that runs the proved decoder on Python ints and in SQL. It is tested.",
    "Only for the claim that labelling never fails: the axioms of a rooted tree and of siblings "
    "that take turns, and the facts that restate over integers what is proved of words. These "
    "are checked on every small tree.",
    "That what is proved of 64-bit words, with no overflow, holds of integers, and the reverse.",
    "The translation of Python's operators and loops into solver terms, as numba runs them; "
    "the code that instantiates facts and composes lemmas; and how each loop's contract reads the "
    "proofs' symbols and follows the one before.",
    "Python, NumPy, numba and LLVM, which run the proved functions; and the compiled forms of "
    "four primitives.",
)


def claims_for(scheme: str, settings: Settings) -> list[Claim]:
    from forebear_proofs.kernel.development import claims_of, development_of
    from forebear_proofs.theory.loops import catalog as loops

    # No proof reads the user's trees, and each part would carry a copy.
    settings = replace(settings, trees=())
    *lemmas, theorem = claims_of(development_of(scheme), settings)
    theorem = replace(theorem, uses=(*theorem.uses, f"{scheme}.loops"))
    return [*lemmas, *loops.claims_for(scheme, settings), theorem]
