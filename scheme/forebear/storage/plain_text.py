"""Whether text with no signature is a table, a list of paths, or neither. Any text has slashes."""

import collections
import re

from forebear.storage.context import Context
from forebear.storage.delimited.reading import Dialect, sniff
from forebear.storage.path_lists import BRANCH, IDENTIFIED, first_lines, prefix_of, separator_of

# As in code, markup, logs, settings and listings of files, and seldom in a name.
_NO_PATH = re.compile(
    r"[;{},]$|^(//|/?\*+|--|>) |\*/|</|/>|\s[-+=!]?=\s|\d:\d\d:\d\d|\s\w+://|\]\("
    r"|^[\w.-]+=([^/]*$|[/$])|^\[[\w .-]+\]$|:\d+:\d+:|^[^>]*\w /\w|^[A-Za-z\d+/]{64}$"
    r"|^((19|20)\d\d/\d\d?/\d\d?|\d\d?/\d\d?/(19|20)\d\d|\d\d/\d\d/\d\d)( [^/]*)?$"
    r"|^[-dl][-r][-w][-\w]{7}\W? |^[\da-f]{32,}  |^(\?\?|[MADR] ) "
)
# A `Key: value`, or a sentence; and a slash in mid-sentence, as in "tea and/or cake".
_STATEMENT = re.compile(r"^[\w .-]+: | [a-z]+[.!?]$")
_ALTERNATIVES = re.compile(r" [a-z\d]+/[a-z\d]+,? |^\S+ \S+ [^/]*[a-z\d]/[a-z\d]+[.!?]?$")
_FOLDER = re.compile(r"\S*[^\W\d]\S*")


def table_or_paths(head: bytes, named: str | None, context: Context) -> str:
    dialect, given, lines = sniff(head, context), context.options.separator, first_lines(head)
    mark = given or separator_of(lines)
    nested = sum(mark in line for line in lines)
    if dialect.has_header and (dialect.regularity >= 0.5 or nested < len(lines) / 2 or mark == "|"):
        return "csv"
    if not named and re.search(rb"[\x00-\x08\x0e-\x1a]", head):
        raise context.error("cannot tell the format: the file is not text; name it with --format")
    # Lineages that are all as long could as well be a table of levels, under a header.
    firsts = [line.partition(mark)[0] for line in lines]
    is_even = mark in ";|" and len({line.count(mark) for line in lines}) == 1
    may_be_headed = is_even and firsts.count(firsts[0]) == 1 and "__" not in firsts[0]
    may_be_paths = lines and (not named or (mark in ";|" and not may_be_headed))
    if may_be_paths and not _is_table(dialect, lines, mark) and (given or _are_paths(lines, mark)):
        indented = re.findall(rb"(?m)^[ \t]+(\S.*)", head)
        bare = any(mark.encode() not in line for line in indented)
        if not given and bare and len(lines) > len(indented) >= len(lines) / 2:
            cause = "this looks like an indented outline, which is not read"
            raise context.error(f"{cause}; if each line is a whole path, give --format paths")
        if not given and may_be_headed:
            levels = ",".join(map(str, range(1, dialect.width + 1)))
            table: dict[str, str | int] = {"format": "csv", "header_row": 1, "levels": levels}
            raise context.ask("is the first line a path, or a header?", {"format": "paths"}, table)
        return "paths"
    if named or dialect.regularity >= 0.5:
        return "csv"
    raise context.error(
        "cannot tell the format: it does not look like a table, XML, Newick, JSON or a list of "
        "paths; name it with --format"
    )


def refuse_a_table(data: bytes, context: Context) -> None:
    """Read as paths, each row of a table would be one step, or be split at a date's slashes."""
    dialect, lines = sniff(data, context), first_lines(data)
    mark = context.options.separator or separator_of(lines)
    is_regular = dialect.regularity >= 0.9 and len(lines) > 1
    if is_regular and (dialect.has_header or _is_table(dialect, lines, mark)):
        raise context.error(
            f"this is a table, with cells split by {dialect.separator!r}, and not a list of "
            "paths; leave out --format, and if a column holds paths, name it with --path"
        )


def _is_table(dialect: Dialect, lines: list[str], mark: str) -> bool:
    """Whether the lines have cells, besides the steps that `mark` splits."""
    if dialect.regularity < 0.7:
        return False
    if dialect.separator == ",":  # In a name, a comma is punctuation: a space follows it.
        return any(re.search(r",\S", line) for line in lines)
    return dialect.separator != mark and (dialect.is_tab or prefix_of(lines) is not IDENTIFIED)


def _are_paths(lines: list[str], mark: str) -> bool:
    """Whether nearly every line starts as another does, or is a bare word."""
    if prefix_of(lines) or any(map(BRANCH.match, lines)):
        return True
    lines = [re.sub(r"^\d+ - ", "", line) for line in lines]  # As in "01 - Intro/a.mp3".
    rows = {line: tuple(filter(None, map(str.strip, line.split(mark)))) for line in lines}
    firsts, whole = collections.Counter(steps[:1] for steps in rows.values()), set(rows.values())

    def fits(line: str, steps: tuple[str, ...]) -> bool:
        unbalanced = any(s.count(a) != s.count(b) for s in steps for a, b in ("()", "[]"))
        if _NO_PATH.search(line.removesuffix(mark)) or unbalanced:
            return steps[:-1] in whole and len(steps) > 1
        if mark == ":" and ": " in line:  # A setting or a message, unless it is one of a family.
            return steps[:-1] in whole or len(steps) > 2
        is_prose = any(step.count(" ") > 3 for step in steps) or _STATEMENT.search(line)
        return firsts[steps[:1]] > 1 or not is_prose

    # Folders may each hold one file, but fractions and sentences are not folders.
    related = [firsts[x[:1]] > 1 or bool(_FOLDER.fullmatch(x[0])) for x in rows.values() if x[1:]]
    are_few = len(related) < 8 and not any(map(_ALTERNATIVES.search, lines))
    are_deep = 5 * sum(mark in line for line in lines) >= len(lines)
    are_fit = 5 * sum(map(fits, rows, rows.values())) >= 4 * len(rows)
    return are_deep and are_fit and (are_few or 2 * sum(related) >= len(related))
