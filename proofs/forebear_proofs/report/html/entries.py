"""How one claim of the JSON report is named and shown, wherever the page mentions it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias
from urllib.parse import quote

from forebear.explain.markup import Markup, tag
from forebear_proofs.claims import PASSING

Entry: TypeAlias = Mapping[str, Any]


def passes(entry: Entry) -> bool:
    return entry["status"] in PASSING.values()


def tone(status: str) -> str:
    return "good" if status in PASSING.values() else "bad" if status == "refuted" else "unsure"


def sign(status: str) -> str:
    """So that colour is never the only cue."""
    return {"good": "✓", "bad": "✗", "unsure": "!"}[tone(status)]


def chip(status: str, text: str = "") -> Markup:
    return tag("span", f"{sign(status)} {text or status}", class_=f"chip {tone(status)}")


def anchor(claim_id: str) -> str:
    return "claim-" + quote(claim_id, safe="", errors="backslashreplace")
