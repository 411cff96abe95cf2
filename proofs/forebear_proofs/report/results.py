"""From the results of parts to each claim's status, and to the report that `--json` writes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from typing import Any, NotRequired, TypeAlias, TypedDict

from forebear_proofs.claims import PASSING, Counterexample, Findings, Method, Status, Width, widest

# The worst first.
FAILING: tuple[Status, ...] = ("refuted", "error", "vacuous", "unknown")


class Result(TypedDict):
    """A part's outcome, and its cost."""

    status: Status
    cases: int
    counterexample: Counterexample | None
    detail: str
    findings: NotRequired[Findings | None]
    seconds: float
    cpu_seconds: float
    # From a worker to the cache of passes: the digest of all that it had read.
    reads: NotRequired[dict[str, str]]
    # It passed in an earlier run, and cost this one nothing.
    reused: NotRequired[bool]


# By claim, then by the part's place.
Results: TypeAlias = dict[str, dict[int, Result]]


class Heading(TypedDict):
    """A claim as plain data, before it has run."""

    id: str
    method: Method
    statement: str
    scope: str
    uses: list[str]
    parts: int  # in all shards together
    flawed: bool  # it names an unknown lemma, or lies on a cycle
    replay: str | None
    least: NotRequired[dict[str, int]]  # what the lock says that it must run
    lemmas: NotRequired[dict[str, str]]  # by name, "file:line"


class Outline(TypedDict):
    """All that a report says besides results. A shard carries it, so merging runs no code."""

    options: dict[str, Any]
    source: list[str]  # hashes: forebear's, then each user's scheme's
    user_schemes: NotRequired[list[str]]
    claims: list[Heading]
    problems: list[str]
    partial: list[str]  # why this is less than the whole gate
    deselected: NotRequired[int]  # claims


class Entry(TypedDict):
    """A claim and its status, as the report gives them."""

    id: str
    method: Method
    statement: str
    scope: str
    status: Status
    seconds: float
    cpu_seconds: float
    uses: list[str]
    cases: int
    parts: int
    reused: int  # of those parts
    counts: NotRequired[dict[str, int]]
    counterexample: NotRequired[Counterexample]
    detail: NotRequired[str]
    width: NotRequired[Width]
    invariants: NotRequired[list[str]]
    lemmas: NotRequired[dict[str, str]]


class Report(TypedDict):
    ok: bool
    complete: bool
    partial: list[str]
    deselected: int
    problems: list[str]
    version: str
    profile: str
    solver: str
    seed: int | None
    source: str
    seconds: float
    cpu_seconds: float
    parts: int
    reused: int
    schemes: list[str]
    user_schemes: list[str]
    claims: list[Entry]
    shard: NotRequired[str]
    for_merge: NotRequired[dict[str, Any]]


def failure(detail: str) -> Result:
    return Result(
        status="error", cases=0, counterexample=None, detail=detail, seconds=0.0, cpu_seconds=0.0
    )


def passed(entry: Entry) -> bool:
    return entry["status"] == PASSING[entry["method"]]


def judge(heading: Heading, results: Mapping[int, Result], lemmas: Sequence[Entry]) -> Entry:
    """A claim passes only if all of its parts ran and passed, and so did its lemmas."""
    method = heading["method"]
    found = [results[place] for place in sorted(results)]
    entry = Entry(
        id=heading["id"],
        method=method,
        statement=heading["statement"],
        scope=heading["scope"],
        status=PASSING[method],
        seconds=round(sum(result["seconds"] for result in found), 3),
        cpu_seconds=round(sum(result["cpu_seconds"] for result in found), 3),
        uses=heading["uses"],
        cases=sum(result["cases"] for result in found),
        parts=heading["parts"],
        reused=sum(result.get("reused", False) for result in found),
    )
    statuses = {result["status"] for result in found} - {PASSING[method]}
    details = [each["detail"] for each in found if each["status"] in statuses and each["detail"]]
    if worst := next((status for status in FAILING if status in statuses), None):
        entry["status"] = worst
    elif statuses or len(found) != heading["parts"]:
        entry["status"] = "error"
        said = f"a part of this {method} claim calls itself {' and '.join(sorted(statuses))}"
        details = [said if statuses else f"{len(found)} of its {heading['parts']} parts ran"]
    elif broken := [lemma for lemma in lemmas if not passed(lemma)]:
        entry["status"] = "unknown"
        details = [f"it rests on {each['id']}, whose status is {each['status']}" for each in broken]
    elif found and not entry["cases"] and method != "smt":
        entry["status"], details = "vacuous", ["no case was run"]
    if worst == "refuted":
        smallest = next(result for result in found if result["status"] == "refuted")
        example = smallest["counterexample"] or Counterexample(reason=smallest["detail"])
        entry["counterexample"] = example.copy()
        if heading["replay"] is not None:
            entry["counterexample"]["replay"] = heading["replay"]
            if "race" in example and "schedule" in example["race"]:
                entry["counterexample"]["replay"] += f" --replay '{example['race']['schedule']}'"
        # Another refutation's traceback would pass for this one's.
        details = [each["detail"] for each in found if each["status"] in statuses - {worst}]
        details = list(filter(None, [smallest["detail"], *details]))
    if passed(entry):
        findings = [result.get("findings") or Findings() for result in found]
        if widths := [each["width"] for each in findings if "width" in each]:
            entry["width"] = widest(widths)
        if invariants := [line for each in findings for line in each.get("invariants", ())]:
            entry["invariants"] = invariants
        if counts := sum((Counter(each.get("counts")) for each in findings), Counter[str]()):
            entry["counts"] = dict(counts)
    if places := heading.get("lemmas"):
        entry["lemmas"] = places
    if details:
        entry["detail"] = "\n".join(dict.fromkeys(details))
    return entry


class Judge:
    """Gives each claim its entry, as soon as its own results and its lemmas' entries are in."""

    def __init__(self, headings: Sequence[Heading]) -> None:
        self._headings = {heading["id"]: heading for heading in headings}
        self._waiting: Results = {}
        self._entries: dict[str, Entry] = {}

    def add(self, claim_id: str, results: dict[int, Result]) -> Iterator[Entry]:
        self._waiting[claim_id] = results
        while ready := [each for each in self._waiting if self._is_ready(each)]:
            for each in ready:
                lemmas = [self._entries[lemma] for lemma in self._lemmas(each)]
                self._entries[each] = judge(self._headings[each], self._waiting.pop(each), lemmas)
                yield self._entries[each]

    def entries(self) -> list[Entry]:
        return [self._entries[claim_id] for claim_id in self._headings]

    def _lemmas(self, claim_id: str) -> list[str]:
        """A shard may hold no part of a lemma; the merge judges that."""
        heading = self._headings[claim_id]
        return [use for use in heading["uses"] if use in self._headings and not heading["flawed"]]

    def _is_ready(self, claim_id: str) -> bool:
        return all(lemma in self._entries for lemma in self._lemmas(claim_id))


def ran(entry: Entry) -> dict[str, int]:
    return {"cases": entry["cases"], **entry.get("counts", {})}


def _too_few(headings: Sequence[Heading], entries: Sequence[Entry]) -> Iterator[str]:
    """Find claims that ran fewer cases than the lock counted, whatever their scope says."""
    for heading, entry in zip(headings, entries, strict=True):
        for what, least in heading.get("least", {}).items():
            if passed(entry) and (count := ran(entry).get(what, 0)) < least:
                yield f"{entry['id']} ran {count:,} {what}, but is locked at {least:,}"


def assemble(outline: Outline, entries: list[Entry], seconds: float) -> Report:
    problems = [*outline["problems"], *_too_few(outline["claims"], entries)]
    return Report(
        ok=not problems and all(map(passed, entries)),
        complete=not outline["partial"],
        partial=outline["partial"],
        deselected=outline.get("deselected", 0),
        problems=problems,
        version=metadata.version("forebear"),
        profile=outline["options"]["profile"],
        solver=outline["options"]["solver"],
        seed=outline["options"]["seed"],
        source="+".join(outline["source"]),
        seconds=round(seconds, 3),
        cpu_seconds=round(sum(entry["cpu_seconds"] for entry in entries), 3),
        parts=sum(entry["parts"] for entry in entries),
        reused=sum(entry["reused"] for entry in entries),
        schemes=outline["options"].get("schemes", []),
        user_schemes=outline.get("user_schemes", []),
        claims=entries,
    )
