"""Phrases that the text and the page share."""

import re

from forebear_proofs.claims import NOT_IS_ANCESTOR, ONE_ROOT, Counterexample, Expected, Step
from forebear_proofs.report.results import Entry, Report

_ON_A_SERVER = (".concurrent", ".concurrent.fuzz", ".interrupted", ".batches")
_LISTED_PARENTS = 100
_SCRIPT_LINES, _SCRIPT_WIDTH = 200, 8000
_MANY_COLUMNS = re.compile(r"\bSELECT (?:[\w.]+(?: AS \w+)?, ){4,}[\w.]+(?: AS \w+)? FROM")
_TABLE = re.compile(r'"\w+"\.(?=")')


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def cases_of(entry: Entry) -> str:
    cases, raised = entry["cases"], entry.get("counts", {}).get("raised", 0)
    if entry["id"].endswith(".batches"):
        return f"{counted(cases, 'statement')}, {raised:,} refused"
    if entry["id"].endswith(_ON_A_SERVER):
        return f"{counted(cases, 'schedule')}, {raised:,} raised"
    unit = "sequence" if ".edits." in entry["id"] else "tree"
    return counted(cases, "obligation" if entry["method"] == "smt" else unit)


def caveats(report: Report) -> list[str]:
    """What a reader of the verdict might wrongly take to be shown."""
    said = [f"Not the whole gate: {'; '.join(report['partial'])}."] if report["partial"] else []
    for entry in (entry for entry in report["claims"] if entry["status"] == "proved"):
        said += [f"{entry['id']}: {x}." for x in (ONE_ROOT, NOT_IS_ANCESTOR) if x in entry["scope"]]
    ids = [entry["id"] for entry in report["claims"]]
    stores = {each.partition(".")[0] for each in ids if ".edits." in each}
    raced = {each.partition(".")[0] for each in ids if each.endswith(_ON_A_SERVER)}
    if stores.intersection(report["user_schemes"]) - raced:
        said.append("Concurrency was not checked: see --postgres.")
    return said


def reuse_of(whole: Entry | Report) -> str:
    reused, parts = whole["reused"], whole["parts"]
    return "reused" if reused == parts else f"{reused:,} of {parts:,} parts reused"


def scope_of(entry: Entry) -> dict[str, str]:
    """By heading: the cases that the claim covers, and the widest label that it saw."""
    said = {"scope": entry["scope"]}
    if width := entry.get("width"):
        claimed = "" if width["claimed"] is None else f", of {width['claimed']:,} claimed,"
        observed, nodes = counted(width["observed"], "bit"), counted(width["nodes"], "node")
        said["width"] = f"{observed} observed{claimed} at {nodes}"
    return said


def tree_of(found: Counterexample) -> str:
    nodes = counted(found.get("nodes", len(found.get("parents", ()))), "node")
    return f"{nodes} ({found['shape']})" if "shape" in found else nodes


def parents_of(found: Counterexample) -> str:
    if len(parents := found["parents"]) <= _LISTED_PARENTS:
        return str(parents)
    return f"[{', '.join(map(str, parents[:12]))}, ...] (all are in --json)"


def script_of(found: Counterexample) -> str:
    lines = [
        f"{line[:200]}... # the whole call is in --json" if len(line) > _SCRIPT_WIDTH else line
        for line in found["script"].splitlines()
    ]
    if len(lines) > _SCRIPT_LINES:
        lines[10:-10] = [f"# {len(lines) - 20:,} more calls are in --json"]
    return "\n".join(lines)


def marks_of(found: Counterexample, node: int) -> str:
    """Which ends of the wrong pair it is: u, v, both or neither."""
    return "".join(m for m, end in zip("uv", found.get("pair", ()), strict=False) if end == node)


def facts_of(found: Counterexample, node: int) -> dict[str, object]:
    """What is known of one node, by name."""
    columns = ("label", found.get("labels", [])), ("interval", found.get("intervals", []))
    known = {name: values[node] for name, values in columns if 0 <= node < len(values)}
    if "pair_labels" in found and node in found.get("pair", ()):
        known["label"] = found["pair_labels"][found["pair"].index(node)]
    fields = found.get("fields", [])
    return {**known, **(fields[node] if 0 <= node < len(fields) else {})}


def node_of(found: Counterexample, node: int) -> str:
    return ", ".join(f"{name} {value}" for name, value in facts_of(found, node).items())


def details_of(found: Counterexample) -> dict[str, str]:
    """By heading: what follows the picture, the script or the race."""
    said, pair = {}, found.get("pair", ())
    for mark, node in zip("uv", () if "script" in found else pair, strict=False):
        said[mark] = f"node {node}, {node_of(found, node)}".rstrip(", ")
    if "expected" in found and pair:
        verb = "is" if found["expected"] else "is not"
        said["expected"] = f"node {pair[0]} {verb} an ancestor of node {pair[1]}"
    said |= {"decoder": found.get("decoding", ""), "codec": found.get("codec", "")}
    said["obligation"] = found.get("obligation", "")
    said["values"] = ", ".join(f"{name} = {x}" for name, x in found.get("values", {}).items())
    said["replay"] = found.get("replay", "")
    return {heading: text for heading, text in said.items() if text}


def brief(step: Step) -> str:
    """On one line, and without the quoted names with which an ORM pads a statement."""
    if "note" in step:
        return f"-- {step['note']}"
    text = " ".join(step["statement"].split())
    if len({*_TABLE.findall(text)}) == 1:
        text = _TABLE.sub("", text)
    text = re.sub(r'"(\w+)"', r"\1", text)
    return _MANY_COLUMNS.sub("SELECT ... FROM", text)


def should_hold(expected: Expected, place: int) -> str:
    after = f", after {expected['after']}" * bool(expected["after"])
    return f"{'or' if place else 'it should hold'}{after}"
