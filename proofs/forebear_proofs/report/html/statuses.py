"""How the page shows a claim's status, and links to the claim."""

from urllib.parse import quote

from forebear.explain.markup import Markup, tag
from forebear_proofs.claims import PASSING, Status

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


def tone(status: Status) -> str:
    return "good" if status in PASSING.values() else "bad" if status == "refuted" else "unsure"


def chip(status: Status, count: str = "") -> Markup:
    return tag("span", f"{SIGNS[tone(status)]} {count}{status}", class_=f"chip {tone(status)}")


def anchor(claim_id: str) -> str:
    return "claim-" + quote(claim_id, safe="", errors="backslashreplace")
