"""The report as plain text."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterator

from forebear_proofs.claims import Counterexample
from forebear_proofs.report import races, words
from forebear_proofs.report.results import Entry, Report, passed

_DRAWN_NODES, _DRAWN_WIDTH = 40, 40


def claim_line(entry: Entry) -> str:
    scope = entry["scope"]
    if passed(entry) and entry["cases"]:
        scope += f"; {words.cases_of(entry)}"
    if "width" in entry:
        scope += f"; {words.width_of(entry['width'])}"
    if reuse := words.reuse_of(entry):
        scope += f"; {reuse}"
    status = entry["status"] if passed(entry) else entry["status"].upper()
    return (
        f"{status:<7} {entry['seconds']:6.1f}s  {entry['id']:<30}  {entry['statement']} [{scope}]"
    )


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
    if "expected" in example:
        yield f"expected: u is {'' if example['expected'] else 'not '}an ancestor of v" + (
            " (u = {}, v = {})".format(*example["pair"]) * ("script" in example)
        )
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
        "\n  ".join([f"{entry['id']}: proved by these invariants", *entry["invariants"]])
        for entry in claims
        if "invariants" in entry and entry["id"].partition(".")[0] in report["user_schemes"]
    ]
    blocks += [
        f"{entry['id']}: {entry['status']}\n{textwrap.indent(explanation(entry), '  ')}"
        for entry in failed
    ]
    unclosed = [
        each["id"] for each in failed if (each["method"], each["status"]) == ("smt", "unknown")
    ]
    if unclosed:
        blocks.append(f"Not confirmed by {report['solver']}: {', '.join(unclosed)}")
    if report["problems"]:
        blocks.append("\n".join(f"problem: {problem}" for problem in report["problems"]))
    counts = Counter(entry["status"] for entry in claims)
    tally = [f"{count} {status}" for status, count in counts.items()] or ["no claims"]
    if report["problems"]:
        tally.append(words.counted(len(report["problems"]), "problem"))
    verdict = "FAILED" if not report["ok"] else "PASSED" if report["complete"] else "PASSED IN PART"
    line = (
        f"{verdict}: {', '.join(tally)} (profile {report['profile']}, "
        f"{report['seconds']:.1f} s, {report['cpu_seconds']:.1f} s of CPU)"
    )
    if report["reused"]:
        line += f". {report['reused']:,} of {report['parts']:,} parts reused; --fresh runs them all"
    if report["partial"]:
        line += f". Not the whole gate: {'; '.join(report['partial'])}."
    if unraced := words.unraced(report):
        line = f"{line.removesuffix('.')}. {unraced}"
    return "\n\n".join([*blocks, line])
