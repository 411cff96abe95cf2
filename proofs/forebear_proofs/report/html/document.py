"""The page's sections, most urgent first."""

from __future__ import annotations

import contextlib
import inspect
import linecache
import textwrap
import tokenize
from collections import Counter
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

from forebear.explain import drawing
from forebear.explain.markup import Markup, join, tag
from forebear.explain.theme import stylesheet
from forebear_proofs.report.html import counterexample, lemmas, trusted
from forebear_proofs.report.html.entries import Entry, anchor, chip, passes, tone
from forebear_proofs.report.words import cases_of, caveats, counted, reuse_of, width_of

_MEANINGS = {
    "proved": "A solver showed it for everything in scope.",
    "checked": "Every case in scope was run.",
    "tested": "Sampled or chosen cases were run.",
    "refuted": "There is a counterexample.",
    "vacuous": "The premises contradict each other.",
    "unknown": "It was neither shown nor refuted.",
    "error": "The check itself failed.",
}
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def render(report: Mapping[str, Any]) -> str:
    """`report` is what `forebear verify --json` writes."""
    entries: Sequence[Entry] = report["claims"]
    claims = {entry["id"]: entry for entry in entries}
    verdict = "Passed" if report["ok"] else "Failed"
    if report["ok"] and report.get("partial"):
        verdict += " in part"
    failures = [entry for entry in entries if not passes(entry)]
    failures.sort(key=lambda entry: entry["status"] != "refuted")
    sections = {
        "Problems": _bullets(report.get("problems", ()), "problems"),
        "Failures": join(*map(_failure, failures)),
        "Theorems": _theorems(claims),
        "Claims": _claims(claims),
        "Trusted base": _trusted_base(report),
    }
    ids = {name: name.lower().replace(" ", "-") for name, body in sections.items() if body}
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", _title(report, verdict)),
        stylesheet(drawing.STYLE, style),
    )
    body = tag(
        "main",
        _header(report, verdict),
        tag("nav", *(tag("a", name, href=f"#{id_}") for name, id_ in ids.items())),
        *(tag("section", tag("h2", name), sections[name], id=id_) for name, id_ in ids.items()),
        tag("footer", f"Source {report['source']}", class_="aside") if "source" in report else "",
    )
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', body), lang='en')}\n"


def _title(report: Mapping[str, Any], verdict: str) -> str:
    return f"{verdict}: {', '.join(report['schemes'])}" if report.get("schemes") else verdict


def _header(report: Mapping[str, Any], verdict: str) -> Markup:
    entries = report["claims"]
    summary = f"{sum(map(passes, entries)):,} of {counted(len(entries), 'claim')} passed."
    if problems := report.get("problems"):
        summary += f" The run itself has {counted(len(problems), 'problem')}."
    if reuse := reuse_of(report):
        summary += f" From earlier runs: {'every part ' * (reuse == 'reused')}{reuse}."
    settings = [
        f"{name} {report[name]}"
        for name in ("version", "profile", "solver", "seed", "shard")
        if report.get(name) is not None
    ]
    partial = "; ".join(report.get("partial", ()))
    counts = Counter(entry["status"] for entry in entries)
    tally = [
        tag("li", chip(status, f"{counts[status]:,} {status}"), tag("span", meaning))
        for status, meaning in _MEANINGS.items()
        if counts[status]
    ]
    return tag(
        "header",
        tag(
            "div",
            tag("p", " · ".join(["forebear verify", *settings]), class_="aside"),
            tag("h1", _title(report, verdict)),
            tag("p", summary),
            tag("p", tag("b", "Not the whole gate: "), f"{partial}.") if partial else "",
            *(tag("p", each) for each in caveats(report)),
        ),
        tag("ul", *tally, class_="tally"),
        class_="good" if report["ok"] else "bad",
    )


def _bullets(sentences: Sequence[str], classes: str) -> Markup:
    items = [tag("li", sentence) for sentence in sentences]
    return tag("ul", *items, class_=classes) if items else Markup()


def _failure(entry: Entry) -> Markup:
    parts = [
        tag("h3", chip(entry["status"]), " ", tag("code", entry["id"])),
        tag("p", entry["statement"], class_="aside"),
    ]
    if entry.get("counterexample"):
        parts.append(counterexample.render(entry["counterexample"]))
    if entry.get("detail"):
        parts.append(tag("pre", entry["detail"]))
    classes = f"card {tone(entry['status'])}"
    return tag("article", *parts, id=f"failed-{anchor(entry['id'])}", class_=classes)


def _theorems(claims: Mapping[str, Entry]) -> Markup:
    cards = [
        tag(
            "article",
            tag("h3", chip(claims[name]["status"]), " ", tag("code", name)),
            tag("p", claims[name]["statement"]),
            lemmas.render(name, claims),
            class_="card",
        )
        for name in lemmas.theorems(claims)
    ]
    note = (
        "An arrow leads from a lemma to a claim that rests on it; arrows that others imply are "
        "left out. Each box links to its statement."
    )
    return join(tag("p", note, class_="aside"), *cards) if cards else Markup()


def _claims(claims: Mapping[str, Entry]) -> Markup:
    schemes: dict[str, list[Markup]] = {}
    for name, entry in claims.items():
        schemes.setdefault(name.partition(".")[0], []).append(_claim(entry, claims))
    return join(
        *(
            join(tag("h3", name), tag("ul", *rows, class_="claims"))
            for name, rows in schemes.items()
        )
    )


def _claim(entry: Entry, claims: Mapping[str, Entry]) -> Markup:
    link = anchor(entry["id"])
    about = [
        tag("code", entry["id"], class_="id"),
        tag("p", entry["statement"]),
        tag("p", tag("b", "Scope "), entry["scope"], class_="aside"),
    ]
    if width := entry.get("width"):
        about.append(tag("p", tag("b", "Width "), width_of(width), class_="aside"))
    if invariants := entry.get("invariants"):
        listing = _bullets(invariants, "invariants")
        about.append(tag("details", tag("summary", "Invariants"), listing, open="open"))
    if uses := entry.get("uses"):
        links = (
            tag("a", name, href=f"#{anchor(name)}") if name in claims else tag("span", name)
            for name in uses
        )
        about.append(
            tag("p", tag("b", "Uses "), *(join(a, " ") for a in links), class_="aside uses")
        )
    about += [_lemma(name, place) for name, place in entry.get("lemmas", {}).items()]
    status = chip(entry["status"])
    cost = [entry["method"], f"{entry['seconds']:,.1f} s"]
    if entry.get("cases"):
        cost.insert(1, cases_of(entry))
    cost += filter(None, [reuse_of(entry)])
    return tag(
        "li",
        tag("div", status) if passes(entry) else tag("a", status, href=f"#failed-{link}"),
        tag("div", *about),
        tag("div", *(tag("span", text) for text in cost), class_="aside cost"),
        id=link,
    )


def _lemma(name: str, place: str) -> Markup:
    file, _, line = place.rpartition(":")
    lines = linecache.getlines(str(resources.files("forebear_proofs") / file))
    source = ""
    # A shard that is being merged may come from other source.
    with contextlib.suppress(SyntaxError, tokenize.TokenError):
        source = textwrap.dedent("".join(inspect.getblock(lines[int(line) - 1 :])))
    summary = tag("summary", tag("code", name), " ", tag("span", place, class_="aside"))
    return tag("details", summary, tag("pre", source))


def _trusted_base(report: Mapping[str, Any]) -> Markup:
    return join(
        *(
            join(tag("p", note, class_="aside"), _bullets(sentences, "trusted"))
            for note, sentences in trusted.bases(report)
        )
    )
