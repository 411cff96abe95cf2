"""What a report's claims take on trust. A user's class rests on none of forebear's proofs."""

import re
from collections.abc import Iterator, Sequence

from forebear_proofs.report.results import Report

TRUSTED_BASE = (
    "The solver: z3, or cvc5 when it rechecks the same SMT-LIB text.",
    "Induction: in a finite tree, a false statement has a counterexample that is least in any "
    "strict order.",
    "The NumPy between the proved loops, which allocates their arrays and deals ranges to "
    "threads. It is checked on small forests, and tested on large and spoiled ones.",
    "The code that runs the proved decoder on Python ints and in SQL. It is tested.",
    "Only for the claim that labelling never fails: the axioms of a rooted tree and of siblings "
    "that take turns. These are checked on every small tree.",
    "That what is proved of 64-bit words, with no overflow, holds of integers, and the reverse.",
    "The translation of Python's operators and loops into solver terms, as numba runs them; "
    "the code that instantiates facts and composes lemmas; and the statements of the theorem and "
    "of each loop's contract.",
    "Python, NumPy, numba and LLVM, which run the proved functions; and the compiled forms of "
    "four primitives.",
)
# Each sentence, and a pattern for the claims that need it, by what follows the class's name.
_FOR_A_CLASS = {
    "That the class stands for the code that you ship.": ".*",
    "The enumeration of small cases. Nothing is claimed beyond a claim's "
    "scope.": ".*exhaustive|rules.met|conditions",
    "The true answers, which come from parent pointers alone.": "exhaustive|fuzz|large",
    "The plain model of a forest, with which the store is compared after each edit.": "edits",
    "The solver, and the translation of Python's operators into its terms. Integers are "
    "unbounded: nothing is proved about overflow.": "rules.all-trees|conditions",
    "Induction over a tree, which leads from the invariants to every pair of "
    "nodes.": "rules.all-trees",
    "That your marker meets the rules or conditions, wherever no claim here checks "
    "it.": "rules.all-trees|conditions",
    "Python, and whatever the class imports.": ".*",
}


def bases(report: Report) -> Iterator[tuple[str, Sequence[str]]]:
    """A note, and the sentences that it introduces."""
    users = report["user_schemes"]
    ids = [entry["id"].partition(".") for entry in report["claims"]]
    if any(scheme not in users for scheme, _, _ in ids):
        yield "forebear's proofs take these on trust.", TRUSTED_BASE
    own = [what for scheme, _, what in ids if scheme in users]
    sentences = [
        sentence
        for sentence, pattern in _FOR_A_CLASS.items()
        if any(re.match(pattern, what) for what in own)
    ]
    if sentences:
        yield f"The claims about {', '.join(users)} take these on trust.", sentences
