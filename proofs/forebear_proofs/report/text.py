"""The report as plain text."""

import itertools
import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

from forebear_proofs.claims import Claim, Counterexample, Rows
from forebear_proofs.report import words
from forebear_proofs.report.results import Entry, Report, passed

_DRAWN_NODES, _DRAWN_WIDTH = 40, 40
_SHORT_NAME = 6
_RACE_WIDTH, _GAP = 92, 3


def columns(in_a_pipe: int = 80) -> int:
    return shutil.get_terminal_size((in_a_pipe, 0)).columns


def printable(text: str) -> str:
    """A user's exception may say anything, but terminals and XML cannot take it."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def wrapped(text: str, width: int) -> str:
    """Fold each line that is too long. What continues an indented line is indented further."""
    lines = []
    for line in printable(text).split("\n"):
        indent = len(line) - len(line.lstrip())
        hanging = " " * min(indent + 2, width // 2) if indent else ""
        lines.append(textwrap.fill(line, width, subsequent_indent=hanging, break_on_hyphens=False))
    return "\n".join(lines)


def _indented(text: str) -> str:
    return textwrap.indent(text, "  ")


def _fitted(line: str, name: str) -> str:
    """Give up the padding first, then the start of the scheme's name, and last the counts."""
    line = line if len(line) <= columns() else " ".join(line.split())
    if (excess := len(line) - columns()) > 0 and len(name) > _SHORT_NAME + 3:
        line = line.replace(name, f"...{name[min(excess + 3, len(name) - _SHORT_NAME) :]}", 1)
    return line if len(line) <= columns() else f"{line[: max(columns() - 3, 0)]}..."


def claim_line(entry: Entry, *, verbose: bool = False) -> str:
    notes = [words.cases_of(entry)] if passed(entry) and entry["cases"] else []
    if width := entry.get("width"):
        claimed = "" if width["claimed"] is None else f" of {width['claimed']}"
        notes.append(f"{width['observed']}{claimed} bits")
    if entry["reused"]:
        notes.append(words.reuse_of(entry))
    status = entry["status"] if passed(entry) else entry["status"].upper()
    line = f"{status:<7}  {entry['id']:<33} {entry['seconds']:6.1f}s  {', '.join(notes)}"
    line = _fitted(line.rstrip(), entry["id"].partition(".")[0])
    return f"{line}\n{wrapped(_indented(statement(entry)), columns())}" if verbose else line


def statement(entry: Entry) -> str:
    """What the claim says, and of what."""
    said = [("claim", entry["statement"]), *words.scope_of(entry).items()]
    said += [("invariant", each) for each in entry.get("invariants", ())]
    return "\n".join(f"{name}: {value}" for name, value in said)


def listing(claim: Claim, *, verbose: bool) -> str:
    """A claim that has not been run. In full, with all that its proof assumes and concludes."""
    if not verbose:
        room = max(columns() - max(len(claim.id), 33) - 1, 3)
        return f"{claim.id:<33} {textwrap.shorten(claim.statement, room, placeholder='...')}"
    said = [claim.statement, f"method: {claim.method}", f"scope: {claim.scope}"]
    for name, listed in ("uses", claim.uses), ("lemmas", claim.lemmas):
        said += [f"{name}: {', '.join(listed)}"] if listed else []
    for each in claim.statements():
        said += [f"{each.role} {each.name} [{each.digest}]", _indented(each.text)]
    return wrapped("\n".join([claim.id, *map(_indented, said)]), columns())


def _drawing(example: Counterexample) -> Iterator[str]:
    parents, rows = example["parents"], {}
    stack = [(node, "", "") for node, parent in enumerate(parents) if parent == -1][::-1]
    while stack:
        node, own, below = stack.pop()
        rows[node] = f"{own}{node}"
        children = [child for child, parent in enumerate(parents) if parent == node]
        for child in reversed(children):
            twig, stem = ("`- ", "   ") if child == children[-1] else ("|- ", "|  ")
            stack.append((child, below + twig, below + stem))
    width = max(map(len, rows.values()), default=0)
    for node, row in rows.items() if width <= _DRAWN_WIDTH else ():
        marks = "=".join(words.marks_of(example, node))
        yield f"  {row:<{width}}  {marks:<3} {words.node_of(example, node)}".rstrip()


def _race(example: Counterexample, room: int) -> Iterator[str]:
    """A column for each session, and then the rows."""
    race, room = example["race"], max(40, min(room - 4, _RACE_WIDTH))
    adds = " ".join(call.removeprefix("store.") for call in example["edits"])
    yield f"from {adds or 'an empty store'}:"
    width = (room + _GAP) // len(race["sessions"])
    yield "  " + "".join(f"{f'{k}: {v}':<{width}}" for k, v in race["sessions"].items()).rstrip()
    for step in race["steps"]:
        indent = " " * (2 + width * list(race["sessions"]).index(step["session"]))
        for line in textwrap.wrap(words.brief(step), width - _GAP, subsequent_indent="  "):
            yield indent + line
    blocks = [["the database holds", *_tables(race["holds"])]]
    for place, expected in enumerate(race["expected"]):
        edges = [[str(node), None if up < 0 else str(up)] for node, up in expected["forest"]]
        tables = expected["tables"] or [Rows(title="", columns=["node", "parent"], rows=edges)]
        blocks.append([words.should_hold(expected, place), *_tables(tables)])
    widths = [max(map(len, block)) + 2 * _GAP for block in blocks]
    if sum(widths) > room + 2 * _GAP:
        yield from itertools.chain(*blocks)
    else:
        for row in itertools.zip_longest(*blocks, fillvalue=""):
            yield "".join(map(str.ljust, row, widths)).rstrip()


def _tables(tables: Sequence[Rows]) -> Iterator[str]:
    for table in tables:
        yield from [f"  {table['title']}:"] * (len(tables) > 1)
        cells = [table["columns"], *([cell or "" for cell in row] for row in table["rows"])]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        yield from ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def explanation(entry: Entry, indent: str = "", width: int = sys.maxsize) -> str:
    """Why a claim failed. A script or a command is never wrapped, so that it can be pasted."""
    example, lines = entry.get("counterexample", {}), list[str]()

    def say(*texts: str, room: int = width) -> None:
        lines.extend(wrapped(textwrap.indent(text, indent), room) for text in texts if text)

    say(example.get("reason", ""))
    if "race" in example:
        say(*_race(example, width))
    elif "script" in example:
        say(_indented(words.script_of(example)), room=sys.maxsize)
    elif parents := example.get("parents"):
        say(f"tree: {words.tree_of(example)}, parents {words.parents_of(example)}")
        say(*_drawing(example) if len(parents) <= _DRAWN_NODES else ())
    elif "nodes" in example:
        say(f"tree: {words.tree_of(example)}")
    for heading, text in words.details_of(example).items():
        say(f"{heading}: {text}", room=sys.maxsize if heading == "replay" else width)
    say(entry.get("detail", "").rstrip())
    return "\n".join(lines)


def conclusion(report: Report) -> str:
    """What follows the claims' lines: each failure in full, then the verdict."""
    # In a log, a whole line is easier to search for.
    width = columns(in_a_pipe=sys.maxsize)
    failed = [entry for entry in report["claims"] if not passed(entry)]
    blocks = [
        f"{entry['id']}: {entry['status']}\n{explanation(entry, '  ', width)}\n"
        + wrapped(_indented(statement(entry)), columns())
        for entry in failed
    ]
    unclosed = [x["id"] for x in failed if (x["method"], x["status"]) == ("smt", "unknown")]
    if unclosed:
        blocks.append(wrapped(f"Not confirmed by {report['solver']}: {', '.join(unclosed)}", width))
    if report["problems"]:
        blocks.append(wrapped("\n".join(f"problem: {x}" for x in report["problems"]), width))
    return "\n\n".join([*blocks, wrapped("\n".join(_summary(report, len(failed))), columns())])


def _summary(report: Report, failed: int) -> Iterator[str]:
    counts = Counter(entry["status"] for entry in report["claims"])
    tally = ", ".join(f"{count} {status}" for status, count in counts.items()) or "no claims"
    times = f"{report['seconds']:.1f} s ({report['cpu_seconds']:.1f} s of CPU)"
    yield f"Profile {report['profile']}: {tally}, in {times}."
    if report["reused"]:
        yield f"{report['reused']:,} of {report['parts']:,} parts reused; --fresh runs them all."
    yield from words.caveats(report)
    totals = [f"{failed} failed"] * bool(failed) + [f"{counts.total() - failed} passed"]
    totals += [f"{report['deselected']} deselected"] * bool(report["deselected"])
    totals += [words.counted(len(report["problems"]), "problem")] * bool(report["problems"])
    verdict = "FAILED" if not report["ok"] else "PASSED" if report["complete"] else "PASSED IN PART"
    yield f"{verdict}: {', '.join(totals)}"
