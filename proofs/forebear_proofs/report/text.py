"""The report as plain text."""

from __future__ import annotations

import shutil
import textwrap
from collections import Counter
from collections.abc import Iterator

from forebear_proofs.claims import Claim, Counterexample
from forebear_proofs.report import races, words
from forebear_proofs.report.results import Entry, Report, passed

_DRAWN_NODES, _DRAWN_WIDTH = 40, 40


def _columns() -> int:
    return shutil.get_terminal_size().columns


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        printable(text), _columns(), initial_indent=indent, subsequent_indent=indent
    )


def _fitted(line: str) -> str:
    """Give up the padding first, and then the end."""
    line = line if len(line) <= _columns() else " ".join(line.split())
    return line if len(line) <= _columns() else f"{line[: max(_columns() - 3, 0)]}..."


def claim_line(entry: Entry, *, verbose: bool = False) -> str:
    notes = [words.cases_of(entry)] if passed(entry) and entry["cases"] else []
    if width := entry.get("width"):
        claimed = "" if width["claimed"] is None else f" of {width['claimed']}"
        notes.append(f"{width['observed']}{claimed} bits")
    notes += filter(None, [words.reuse_of(entry)])
    status = entry["status"] if passed(entry) else entry["status"].upper()
    line = f"{status:<7}  {entry['id']:<33} {entry['seconds']:6.1f}s  {', '.join(notes)}".rstrip()
    return "\n".join([_fitted(line), *(statement(entry, "  ") if verbose else ())])


def statement(entry: Entry, indent: str = "") -> list[str]:
    """What the claim says, and of what."""
    said = [f"claim: {entry['statement']}", f"scope: {entry['scope']}"]
    if "width" in entry:
        said.append(f"width: {words.width_of(entry['width'])}")
    said += [f"invariant: {each}" for each in entry.get("invariants", ())]
    return [_wrapped(each, indent) for each in said]


def listing(claim: Claim, *, verbose: bool) -> str:
    """A claim that has not been run. In full, with all that its proof assumes and concludes."""
    if not verbose:
        room = max(_columns() - max(len(claim.id), 33) - 1, 3)
        return f"{claim.id:<33} {textwrap.shorten(claim.statement, room, placeholder='...')}"
    said = [claim.statement, f"method: {claim.method}", f"scope: {claim.scope}"]
    for name, listed in ("uses", claim.uses), ("lemmas", claim.lemmas):
        said += [f"{name}: {', '.join(listed)}"] if listed else []
    lines = [claim.id, *(_wrapped(each, "  ") for each in said)]
    for each in claim.statements():
        lines.append(_wrapped(f"{each.role} {each.name} [{each.digest}]", "  "))
        lines += [_wrapped(line, "    ") for line in each.text.splitlines()]
    return "\n".join(lines)


def _about(example: Counterexample, node: int) -> str:
    return ", ".join(f"{name} {value}" for name, value in words.about(example, node).items())


def _drawing(example: Counterexample) -> Iterator[str]:
    children: dict[int, list[int]] = {}
    for node, parent in enumerate(example["parents"]):
        children.setdefault(parent, []).append(node)
    rows = []
    stack = [(root, "", "") for root in reversed(children.get(-1, []))]
    while stack:
        node, own, below = stack.pop()
        rows.append((f"{own}{node}", node))
        for place, child in enumerate(reversed(children.get(node, []))):
            twig, stem = ("|- ", "|  ") if place else ("`- ", "   ")
            stack.append((child, below + twig, below + stem))
    width = max((len(row) for row, _ in rows), default=0)
    for row, node in rows if width <= _DRAWN_WIDTH else ():
        marks = [
            name for name, end in zip("uv", example.get("pair", ()), strict=False) if end == node
        ]
        yield f"  {row:<{width}}  {'='.join(marks):<3} {_about(example, node)}".rstrip()


def _counterexample(example: Counterexample) -> Iterator[str]:
    yield example["reason"]
    if "obligation" in example:
        yield f"obligation: {example['obligation']}"
    if parents := example.get("parents"):
        yield f"tree: {words.tree_of(example)}, parents {words.listed(parents)}"
        if len(parents) <= _DRAWN_NODES:
            yield from _drawing(example)
    elif "nodes" in example:
        yield f"tree: {words.tree_of(example)}"
    if "codec" in example:
        yield f"codec: {example['codec']}"
    if "race" in example:
        yield from races.lines(example)
    elif "script" in example:
        yield from (f"  {line}" for line in words.script_of(example))
    else:
        for name, node in zip("uv", example.get("pair", ()), strict=False):
            yield f"{name}: node {node}, {_about(example, node)}".rstrip(", ")
    if "expected" in example and "pair" in example:
        (u, v), verb = example["pair"], "is" if example["expected"] else "is not"
        yield f"expected: node {u} {verb} an ancestor of node {v}"
    if "decoding" in example:
        yield f"decoder: {example['decoding']}"
    if values := example.get("values"):
        yield "values: " + ", ".join(f"{name} = {value}" for name, value in values.items())
    if "replay" in example:
        yield f"replay: {example['replay']}"


def explanation(entry: Entry) -> str:
    """Why a claim failed."""
    lines = list(_counterexample(entry["counterexample"])) if "counterexample" in entry else []
    return printable("\n".join([*lines, *entry.get("detail", "").splitlines()]))


def printable(text: str) -> str:
    """A user's exception may say anything, but terminals and XML cannot take it."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def conclusion(report: Report) -> str:
    """What follows the claims' lines: each failure in full, then the verdict."""
    claims = report["claims"]
    failed = [entry for entry in claims if not passed(entry)]
    blocks = [
        f"{entry['id']}: {entry['status']}\n{textwrap.indent(explanation(entry), '  ')}\n"
        + "\n".join(statement(entry, "  "))
        for entry in failed
    ]
    unclosed = [
        each["id"] for each in failed if (each["method"], each["status"]) == ("smt", "unknown")
    ]
    if unclosed:
        blocks.append(f"Not confirmed by {report['solver']}: {', '.join(unclosed)}")
    if report["problems"]:
        blocks.append("\n".join(f"problem: {problem}" for problem in report["problems"]))
    return "\n\n".join([*blocks, "\n".join(map(_wrapped, _summary(report, len(failed))))])


def _summary(report: Report, failed: int) -> Iterator[str]:
    counts = Counter(entry["status"] for entry in report["claims"])
    tally = ", ".join(f"{count} {status}" for status, count in counts.items()) or "no claims"
    times = f"{report['seconds']:.1f} s ({report['cpu_seconds']:.1f} s of CPU)"
    yield f"Profile {report['profile']}: {tally}, in {times}."
    if report["reused"]:
        yield f"{report['reused']:,} of {report['parts']:,} parts reused; --fresh runs them all."
    if report["partial"]:
        yield f"Not the whole gate: {'; '.join(report['partial'])}."
    yield from words.caveats(report)
    totals = [f"{failed} failed"] * bool(failed) + [f"{counts.total() - failed} passed"]
    totals += [f"{report['deselected']} deselected"] * bool(report["deselected"])
    totals += [words.counted(len(report["problems"]), "problem")] * bool(report["problems"])
    verdict = "FAILED" if not report["ok"] else "PASSED" if report["complete"] else "PASSED IN PART"
    yield f"{verdict}: {', '.join(totals)}"
