"""The gate's report as one HTML page, with no scripts and nothing to fetch."""

import contextlib
import inspect
import linecache
import textwrap
import tokenize
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources

from forebear.explain import drawing
from forebear.explain.markup import Markup, join, tag
from forebear.explain.theme import stylesheet
from forebear_proofs.report import words
from forebear_proofs.report.html import counterexample, lemmas
from forebear_proofs.report.html.legend import MEANINGS, anchor, bases, chip, tone
from forebear_proofs.report.results import Entry, Report, passed

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def render(report: Report) -> str:
    claims = {entry["id"]: entry for entry in report["claims"]}
    title = "Failed" if not report["ok"] else "Passed in part" if report["partial"] else "Passed"
    if report["schemes"]:
        title += f": {', '.join(report['schemes'])}"
    failures = [entry for entry in claims.values() if not passed(entry)]
    failures.sort(key=lambda entry: entry["status"] != "refuted")
    # The most urgent first.
    sections = {
        "Problems": _bullets(report["problems"], "problems"),
        "Failures": join(*map(_failure, failures)),
        "Theorems": _theorems(claims),
        "Claims": join(*_claims(claims)),
        "Trusted base": join(
            *(join(_aside(note), _bullets(each, "trusted")) for note, each in bases(report))
        ),
    }
    ids = {name: name.lower().replace(" ", "-") for name, body in sections.items() if body}
    style = resources.files(__name__).joinpath("page.css").read_text(encoding="utf-8")
    head = join(
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        stylesheet(drawing.STYLE, style),
    )
    main = join(
        _header(report, title),
        tag("nav", *(tag("a", name, href=f"#{id_}") for name, id_ in ids.items())),
        *(tag("section", tag("h2", name), sections[name], id=id_) for name, id_ in ids.items()),
        tag("footer", f"Source {report['source']}", class_="aside"),
    )
    page = tag("html", tag("head", head), tag("body", tag("main", main)), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


def _aside(*content: str) -> Markup:
    return tag("p", *content, class_="aside")


def _bullets(sentences: Sequence[str], classes: str) -> Markup:
    items = [tag("li", sentence) for sentence in sentences]
    return tag("ul", *items, class_=classes) if items else Markup()


def _header(report: Report, title: str) -> Markup:
    entries = report["claims"]
    summary = f"{sum(map(passed, entries)):,} of {words.counted(len(entries), 'claim')} passed."
    if report["problems"]:
        summary += f" The run itself has {words.counted(len(report['problems']), 'problem')}."
    if report["reused"]:
        summary += f" From earlier runs: {report['reused']:,} of {report['parts']:,} parts reused."
    given = {key: report.get(key) for key in ("version", "profile", "solver", "seed", "shard")}
    settings = [f" · {name} {value}" for name, value in given.items() if value is not None]
    notes = (tag("p", each) for each in [summary, *words.caveats(report)])
    verdict = tag("div", _aside("forebear verify", *settings), tag("h1", title), *notes)
    counts = Counter(entry["status"] for entry in entries)
    present = [status for status in MEANINGS if counts[status]]
    tally = [tag("li", chip(x, f"{counts[x]:,} "), tag("span", MEANINGS[x])) for x in present]
    colour = "good" if report["ok"] else "bad"
    return tag("header", verdict, tag("ul", *tally, class_="tally"), class_=colour)


def _card(entry: Entry, *content: str, class_: str = "card", id: str = "") -> Markup:
    heading = tag("h3", chip(entry["status"]), " ", tag("code", entry["id"]))
    return tag("article", heading, _aside(entry["statement"]), *content, class_=class_, id=id)


def _failure(entry: Entry) -> Markup:
    why = [counterexample.render(entry["counterexample"])] if "counterexample" in entry else []
    why += [tag("pre", entry["detail"])] if "detail" in entry else []
    link = f"failed-{anchor(entry['id'])}"
    return _card(entry, *why, id=link, class_=f"card {tone(entry['status'])}")


def _theorems(claims: Mapping[str, Entry]) -> Markup:
    """The proofs that rest on other claims, and that nothing rests on."""
    used = {lemma for entry in claims.values() for lemma in entry["uses"]}
    proofs = [name for name, entry in claims.items() if entry["method"] == "smt" and entry["uses"]]
    cards = [_card(claims[x], lemmas.render(x, claims)) for x in proofs if x not in used]
    note = "An arrow leads from a lemma to a claim that rests on it; arrows that others imply are "
    note += "left out. Each box links to its statement."
    return join(_aside(note), *cards) if cards else Markup()


def _claims(claims: Mapping[str, Entry]) -> Iterator[Markup]:
    for scheme in dict.fromkeys(name.partition(".")[0] for name in claims):
        rows = (_claim(claims[name], claims) for name in claims if name.partition(".")[0] == scheme)
        yield join(tag("h3", scheme), tag("ul", *rows, class_="claims"))


def _claim(entry: Entry, claims: Mapping[str, Entry]) -> Markup:
    about = [tag("code", entry["id"], class_="id"), tag("p", entry["statement"])]
    facts = words.scope_of(entry)
    if entry["uses"]:
        links = [tag("a", x, href=f"#{anchor(x)}") if x in claims else x for x in entry["uses"]]
        facts["uses"] = Markup(", ".join(map(join, links)))
    about += [_aside(tag("b", name.title()), " ", value) for name, value in facts.items()]
    if listing := _bullets(entry.get("invariants", ()), "invariants"):
        about.append(tag("details", tag("summary", "Invariants"), listing, open="open"))
    about += [_lemma(name, place) for name, place in entry.get("lemmas", {}).items()]
    cost = [entry["method"], words.cases_of(entry) if entry["cases"] else ""]
    cost += [f"{entry['seconds']:,.1f} s", words.reuse_of(entry) if entry["reused"] else ""]
    link, status = anchor(entry["id"]), chip(entry["status"])
    verdict = tag("div", status) if passed(entry) else tag("a", status, href=f"#failed-{link}")
    aside = tag("div", *(tag("span", text) for text in cost if text), class_="aside cost")
    return tag("li", verdict, tag("div", *about), aside, id=link)


def _lemma(name: str, place: str) -> Markup:
    file, _, line = place.rpartition(":")
    lines = linecache.getlines(str(resources.files("forebear_proofs") / file))
    source = ""
    # A shard that is being merged may come from other source.
    with contextlib.suppress(SyntaxError, tokenize.TokenError):
        source = textwrap.dedent("".join(inspect.getblock(lines[int(line) - 1 :])))
    summary = tag("summary", tag("code", name), " ", tag("span", place, class_="aside"))
    return tag("details", summary, tag("pre", source))
