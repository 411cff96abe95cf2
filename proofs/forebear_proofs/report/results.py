"""From the outcomes of parts to each claim's status, and to the report that `--json` writes."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from importlib import metadata
from typing import Any, NamedTuple, NotRequired, TypeAlias, TypedDict

from forebear_proofs.claims import PASSING, Counterexample, Method, Outcome, Status, Width, widest

# The worst first.
FAILING: tuple[Status, ...] = ("refuted", "error", "vacuous", "unknown")
# By claim, then by the part's place.
Results: TypeAlias = dict[str, dict[int, Outcome]]


class _Details(TypedDict, total=False):
    """The keys that a claim has only where they apply."""

    lemmas: dict[str, str]  # by name, "file:line"
    counts: dict[str, int]
    counterexample: Counterexample
    detail: str
    width: Width
    invariants: list[str]


class Heading(_Details):
    """What the report says of a claim, whatever its status."""

    id: str
    method: Method
    statement: str
    scope: str
    uses: list[str]
    parts: int


class Entry(Heading):
    status: Status
    seconds: float
    cpu_seconds: float
    cases: int
    reused: int  # parts


class Header(TypedDict):
    """What the report says of a run, whatever its verdict."""

    partial: list[str]  # why this is less than the whole gate
    deselected: int
    problems: list[str]
    profile: str
    solver: str
    seed: int | None
    source: str  # hashes, joined by "+": forebear's, then each user's scheme's
    schemes: list[str]
    user_schemes: list[str]
    shard: NotRequired[str]
    for_merge: NotRequired[dict[str, Any]]


class Report(Header):
    ok: bool
    complete: bool
    version: str
    seconds: float
    cpu_seconds: float
    parts: int
    reused: int
    claims: list[Entry]


class Outline(NamedTuple):
    """All that a report needs besides outcomes. A shard carries it, so merging runs no code."""

    header: Header
    claims: list[Heading]
    # By claim: the cases, and other counts, that the lock says it must run.
    least: dict[str, dict[str, int]]


def passed(entry: Entry) -> bool:
    return entry["status"] == PASSING[entry["method"]]


def counts_of(entry: Entry) -> dict[str, int]:
    return {"cases": entry["cases"], **entry.get("counts", {})}


def judge(heading: Heading, outcomes: Mapping[int, Outcome], lemmas: Sequence[Entry]) -> Entry:
    """A claim passes only if all of its parts ran and passed, and so did its lemmas."""
    found, method = [outcomes[place] for place in sorted(outcomes)], heading["method"]
    status, others = PASSING[method], [each for each in found if each.status != PASSING[method]]
    details = [each.detail for each in others]
    if worst := [failing for failing in FAILING if any(x.status == failing for x in others)]:
        status = worst[0]
    elif others:
        status = "error"
        details = [f"a part of this {method} claim calls itself {others[0].status}"]
    elif len(found) != heading["parts"]:
        status, details = "error", [f"{len(found)} of its {heading['parts']} parts ran"]
    elif found and method != "smt" and not any(each.cases for each in found):
        status, details = "vacuous", ["no case was run"]
    elif broken := [each for each in lemmas if not passed(each)]:
        status = "unknown"
        details = [f"it rests on {each['id']}, whose status is {each['status']}" for each in broken]
    entry: Entry = {
        **heading,
        "status": status,
        "seconds": round(sum(each.seconds for each in found), 3),
        "cpu_seconds": round(sum(each.cpu_seconds for each in found), 3),
        "cases": sum(each.cases for each in found),
        "reused": sum(each.reused for each in found),
    }
    if status == "refuted":
        smallest = next(each for each in found if each.status == "refuted")
        entry["counterexample"] = smallest.counterexample or {"reason": smallest.detail}
        # Another refutation's traceback would pass for this one's.
        details = [smallest.detail, *(each.detail for each in found if each.status in FAILING[1:])]
    if any(details):
        entry["detail"] = "\n".join(dict.fromkeys(filter(None, details)))
    findings = [each.findings for each in found if each.findings and passed(entry)]
    if widths := [each["width"] for each in findings if "width" in each]:
        entry["width"] = widest(widths)
    if invariants := [line for each in findings for line in each.get("invariants", ())]:
        entry["invariants"] = invariants
    if counts := sum((Counter(each.get("counts")) for each in findings), Counter[str]()):
        entry["counts"] = dict(counts)
    return entry


class Judge:
    """Collects outcomes, and passes each claim's entry to `show` as soon as it is final."""

    def __init__(self, outline: Outline, show: Callable[[Entry], None]) -> None:
        self._outline, self._show = outline, show
        self._headings = {heading["id"]: heading for heading in outline.claims}
        self._waiting: Results = {}
        self._entries: dict[str, Entry] = {}

    def add(self, claim_id: str, outcomes: dict[int, Outcome]) -> None:
        """`outcomes` are all that the claim will have."""
        self._waiting[claim_id] = outcomes
        while entry := next(filter(None, map(self._final_entry, self._waiting)), None):
            del self._waiting[entry["id"]]
            self._entries[entry["id"]] = entry
            self._show(entry)

    def _final_entry(self, claim_id: str) -> Entry | None:
        """A claim that fails by itself, as one on a cycle does, need not wait for its lemmas."""
        heading, outcomes = self._headings[claim_id], self._waiting[claim_id]
        # A shard may hold no part of a lemma; the merge judges that.
        uses = [each for each in heading["uses"] if each in self._headings]
        if all(each in self._entries for each in uses):
            return judge(heading, outcomes, [self._entries[each] for each in uses])
        return None if passed(alone := judge(heading, outcomes, [])) else alone

    def report(self, seconds: float) -> Report:
        header = self._outline.header
        entries = [self._entries[claim_id] for claim_id in self._headings]
        problems = header["problems"] + [
            f"{entry['id']} ran {count:,} {what}, but is locked at {least:,}"
            for entry in filter(passed, entries)
            for what, least in self._outline.least.get(entry["id"], {}).items()
            if (count := counts_of(entry).get(what, 0)) < least
        ]
        return {
            "ok": not problems and all(map(passed, entries)),
            "complete": not header["partial"],
            **header,
            "problems": problems,
            "version": metadata.version("forebear"),
            "seconds": round(seconds, 3),
            "cpu_seconds": round(sum(entry["cpu_seconds"] for entry in entries), 3),
            "parts": sum(entry["parts"] for entry in entries),
            "reused": sum(entry["reused"] for entry in entries),
            "claims": entries,
        }
