"""Phrases that the text and the page share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from forebear_proofs.claims import NOT_IS_ANCESTOR, ONE_ROOT, Counterexample, Width

_ON_A_SERVER = (".concurrent", ".concurrent.fuzz", ".interrupted", ".batches")
_LISTED_PARENTS = 100
_SCRIPT_LINES, _SCRIPT_WIDTH = 200, 8000


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def cases_of(entry: Mapping[str, Any]) -> str:
    if entry["id"].endswith(_ON_A_SERVER):
        raised = entry.get("counts", {}).get("raised", 0)
        if entry["id"].endswith(".batches"):
            return f"{counted(entry['cases'], 'statement')}, {raised:,} refused"
        return f"{counted(entry['cases'], 'schedule')}, {raised:,} raised"
    unit = "sequence" if ".edits." in entry["id"] else "tree"
    return counted(entry["cases"], "obligation" if entry["method"] == "smt" else unit)


def caveats(report: Mapping[str, Any]) -> list[str]:
    """What a reader of the verdict might wrongly take to be shown."""
    narrowed = [
        f"{entry['id']}: {caveat}."
        for entry in report["claims"]
        for caveat in (ONE_ROOT, NOT_IS_ANCESTOR)
        if entry["status"] == "proved" and caveat in entry["scope"]
    ]
    return [*narrowed, *filter(None, [unraced(report)])]


def unraced(report: Mapping[str, Any]) -> str:
    """A sentence, if a user's store was checked only one call at a time."""
    ids = [entry["id"] for entry in report["claims"]]
    stores = {each.partition(".")[0] for each in ids if ".edits." in each}
    raced = {each.partition(".")[0] for each in ids if each.endswith(_ON_A_SERVER)}
    left = stores.intersection(report.get("user_schemes", ())) - raced
    return "Concurrency was not checked: see --postgres." * bool(left)


def reuse_of(whole: Mapping[str, Any]) -> str:
    """Of a claim's entry, or of a report. Empty if every part was run."""
    reused, parts = whole.get("reused", 0), whole.get("parts", 0)
    if not reused:
        return ""
    return "reused" if reused == parts else f"{reused:,} of {parts:,} parts reused"


def width_of(width: Width) -> str:
    claimed = "" if width["claimed"] is None else f", of {width['claimed']:,} claimed,"
    observed, nodes = counted(width["observed"], "bit"), counted(width["nodes"], "node")
    return f"{observed} observed{claimed} at {nodes}"


def tree_of(found: Counterexample) -> str:
    nodes = counted(found.get("nodes", len(found.get("parents", ()))), "node")
    return f"{nodes} ({found['shape']})" if "shape" in found else nodes


def listed(parents: Sequence[int]) -> str:
    if len(parents) <= _LISTED_PARENTS:
        return str(list(parents))
    return f"[{', '.join(map(str, parents[:12]))}, ...] (all are in --json)"


def script_of(found: Counterexample) -> list[str]:
    lines = [
        f"{line[:200]}... # the whole call is in --json" if len(line) > _SCRIPT_WIDTH else line
        for line in found["script"].splitlines()
    ]
    if len(lines) > _SCRIPT_LINES:
        lines[10:-10] = [f"# {len(lines) - 20:,} more calls are in --json"]
    return lines


def about(found: Counterexample, node: int) -> dict[str, object]:
    """What is known of one node, by name."""
    by_node: dict[str, Sequence[object]] = {
        "label": found.get("labels", []),
        "interval": found.get("intervals", []),
    }
    known = {name: values[node] for name, values in by_node.items() if 0 <= node < len(values)}
    for end, label in zip(found.get("pair", ()), found.get("pair_labels", ()), strict=False):
        if end == node:
            known["label"] = label
    fields = found.get("fields", [])
    return {**known, **(fields[node] if 0 <= node < len(fields) else {})}
