"""The page's legend: what each status means, and what the claims take on trust."""

import re
from collections.abc import Iterator, Sequence
from urllib.parse import quote

from forebear.explain.markup import Markup, tag
from forebear_proofs.claims import PASSING, Status
from forebear_proofs.report.results import Report

# docs/soundness.md has the same in full, with each file.
TRUSTED_BASE = (
    "Python, NumPy, numba and LLVM, and the solver: z3, or cvc5 when it rechecks the same text.",
    "Induction on finite trees, and that integers and 64-bit words agree where nothing overflows.",
    "The axioms of a tree, each claim's premises, and the statements of theorems and contracts.",
    "The kernel, which decides 'proved', and the translation of operators and loops into terms.",
    "The code between the proved loops, and that which runs the proved decoder on Python's "
    "integers and in SQL. It is checked on small forests, and tested on large ones.",
)
# Each sentence, and a pattern for the claims that need it, by what follows the class's name.
_FOR_A_CLASS = {
    "That the class stands for the code that you ship.": ".*",
    "The enumeration of small cases. Nothing is claimed beyond a claim's "
    "scope.": ".*exhaustive|rules.met|conditions",
    "The true answers, which come from parent pointers alone.": "exhaustive|fuzz|large",
    "The plain model of a forest, with which the store is compared after each edit.": "edits",
    "The solver, and the translation of Python's operators into its terms. Integers are "
    "unbounded: nothing is proved about overflow.": "rules.all-trees|conditions|walk",
    "Induction over a tree, which leads from the invariants to every pair of "
    "nodes.": "rules.all-trees|walk",
    "That your marker meets the rules or conditions, wherever no claim here checks "
    "it.": "rules.all-trees|conditions",
    "Python, and whatever the class imports.": ".*",
}
MEANINGS: dict[Status, str] = {
    "proved": "A solver showed it for everything in scope.",
    "checked": "Every case in scope was run.",
    "tested": "Sampled or chosen cases were run.",
    "refuted": "There is a counterexample.",
    "vacuous": "The premises contradict each other.",
    "unknown": "It was neither shown nor refuted.",
    "error": "The check itself failed.",
}
# So that colour is never the only cue.
SIGNS = {"good": "✓", "bad": "✗", "unsure": "!"}


def bases(report: Report) -> Iterator[tuple[str, Sequence[str]]]:
    """A note, and the sentences that it introduces. A user's class rests on no built-in proof."""
    users = report["user_schemes"]
    ids = [entry["id"].partition(".") for entry in report["claims"]]
    if any(scheme not in users for scheme, _, _ in ids):
        yield "forebear's proofs take these on trust.", TRUSTED_BASE
    own = [what for scheme, _, what in ids if scheme in users]
    sentences = [x for x, needs in _FOR_A_CLASS.items() if any(re.match(needs, id_) for id_ in own)]
    if sentences:
        yield f"The claims about {', '.join(users)} take these on trust.", sentences


def tone(status: Status) -> str:
    return "good" if status in PASSING.values() else "bad" if status == "refuted" else "unsure"


def chip(status: Status, count: str = "") -> Markup:
    return tag("span", f"{SIGNS[tone(status)]} {count}{status}", class_=f"chip {tone(status)}")


def anchor(claim_id: str) -> str:
    return "claim-" + quote(claim_id, safe="", errors="backslashreplace")
