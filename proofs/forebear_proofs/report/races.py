"""A failing schedule as text: a column for each session, and then the rows."""

import itertools
import re
import textwrap
from collections.abc import Iterator, Sequence

from forebear_proofs.claims import Counterexample, Expected, Rows, Step

_MOST_WIDTH, _GAP = 92, 3
_TABLE = re.compile(r'"\w+"\.(?=")')


def brief(step: Step) -> str:
    """On one line, and without the quoted names with which an ORM pads a statement."""
    if "note" in step:
        return f"-- {step['note']}"
    text = " ".join(step["statement"].split())
    if len({*_TABLE.findall(text)}) == 1:
        text = _TABLE.sub("", text)
    text = re.sub(r'"(\w+)"', r"\1", text)
    return re.sub(
        r"\bSELECT (?:[\w.]+(?: AS \w+)?, ){4,}[\w.]+(?: AS \w+)? FROM", "SELECT ... FROM", text
    )


def should_hold(expected: Expected, place: int) -> str:
    after = f", after {expected['after']}" * bool(expected["after"])
    return f"{'or' if place else 'it should hold'}{after}"


def lines(example: Counterexample, room: int) -> Iterator[str]:
    race, room = example["race"], max(40, min(room - 4, _MOST_WIDTH))
    adds = " ".join(call.removeprefix("store.") for call in example["edits"])
    yield f"from {adds or 'an empty store'}:"
    width = (room + _GAP) // len(race["sessions"])
    yield "  " + "".join(f"{f'{k}: {v}':<{width}}" for k, v in race["sessions"].items()).rstrip()
    for step in race["steps"]:
        indent = " " * (2 + width * list(race["sessions"]).index(step["session"]))
        for line in textwrap.wrap(brief(step), width - _GAP, subsequent_indent="  "):
            yield indent + line
    blocks = [["the database holds", *_tables(race["holds"])]]
    for place, expected in enumerate(race["expected"]):
        edges = [[str(node), None if up < 0 else str(up)] for node, up in expected["forest"]]
        tables = expected["tables"] or [Rows(title="", columns=["node", "parent"], rows=edges)]
        blocks.append([should_hold(expected, place), *_tables(tables)])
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
