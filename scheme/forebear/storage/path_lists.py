"""Lists of paths, one to a line. A node's id is its path, and its name is the last step."""

from __future__ import annotations

import array
import collections
import functools
import io
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Nodes
from forebear.hierarchy.link import link
from forebear.hierarchy.naming import warn_of_twins
from forebear.hierarchy.paths.spelling import are_lineages, evidence
from forebear.storage.context import SEVERAL_PARENTS, Context, shown
from forebear.tree import Tree, with_text

_CRUMB = " > "
_SPACED_SLASH = " / "
_SNIFFED_BYTES = 2**20
# As `tree` prints it, on Unix or Windows, in Unicode or ASCII.
_BRANCH = re.compile(r"[├└]─|[|`]-- |[+\\]---")
_SITE = re.compile(r"[a-z][a-z0-9+]+://[^/]+")
# As Google numbers its product categories: "3237 - Animals & Pet Supplies > Live Animals".
_NUMBERED = re.compile(r"\d+ - ")
# As Shopify gives its own: "gid://shopify/TaxonomyCategory/ap-1   : Animals > Live Animals".
_IDENTIFIED = re.compile(r"(\S+?)(?::?\s+[-:=|]\s+|:?\s+)(\S.*)")
# "1.2 Seeds": here the id is the path.
_OUTLINED = re.compile(r"(\d+(?:\.\d+)*)\.?\s+(\S.*)")
# As in code, markup, logs and settings, and seldom in a name.
_NO_PATH = re.compile(
    r"[;{},]$|^(//|/?\*+|--|>) |\*/|</|/>|\s[-+=!]?=\s|\d:\d\d:\d\d|\s\w+://|\]\("
    r"|^[\w.-]+=([^/]*$|[/$])|^\[[\w .-]+\]$|:\d+:\d+:|^[^>]*\w /\w|^[A-Za-z\d+/]{64}$"
    r"|^((19|20)\d\d/\d\d?/\d\d?|\d\d?/\d\d?/(19|20)\d\d|\d\d/\d\d/\d\d)( [^/]*)?$"
)
# A `Key: value`, or a sentence; and a slash in mid-sentence, as in "tea and/or cake".
_STATEMENT = re.compile(r"^[\w .-]+: | [a-z]+[.!?]$")
_ALTERNATIVES = re.compile(r" [a-z\d]+/[a-z\d]+,? |^\S+ \S+ [^/]*[a-z\d]/[a-z\d]+[.!?]?$")
_FOLDER = re.compile(r"\S*[^\W\d]\S*")
_WEIGHED_LINES = 2000


def first_lines(data: bytes) -> list[str]:
    sniffed = data[: data.find(b"\n", _SNIFFED_BYTES) + 1 or 2 * _SNIFFED_BYTES]
    return [line for line in _lines(sniffed) if not line.startswith("#")]


def are_paths(lines: list[str], mark: str | None = None) -> bool:
    """Whether nearly every line starts as another does, or is a bare word. Any text has slashes."""
    lines = list(dict.fromkeys(lines[:_WEIGHED_LINES]))
    if any(map(_BRANCH.match, lines)):
        return True  # The reader says what this is.
    if _is_numbered(lines):
        lines = [_NUMBERED.sub("", line, count=1) for line in lines]
    splitter = re.compile(re.escape(mark) if mark else r"[/\\]| > ")
    rows = [[step.strip() for step in splitter.split(line) if step.strip()] for line in lines]
    firsts = collections.Counter(steps[0] for steps in rows if steps)
    whole = set(map(tuple, rows))

    def fits(line: str, steps: list[str]) -> bool:
        if _NO_PATH.search(line.removesuffix(mark or "")) or not all(map(_is_balanced, steps)):
            return tuple(steps[:-1]) in whole and len(steps) > 1
        if mark == ":" and ": " in line:  # A setting or a message, unless it is one of a family.
            return tuple(steps[:-1]) in whole or len(steps) > 2
        if not steps or firsts[steps[0]] > 1:
            return True
        return all(step.count(" ") < 4 for step in steps) and not _STATEMENT.search(line)

    deep = [steps for steps in rows if len(steps) > 1]
    # Folders may each hold one file, but fractions and sentences are not folders.
    related = sum(firsts[each[0]] > 1 or bool(_FOLDER.fullmatch(each[0])) for each in deep)
    return 5 * sum(map(fits, lines, rows)) >= 4 * len(lines) and (
        2 * related >= len(deep) or (len(deep) < 8 and not any(map(_ALTERNATIVES.search, lines)))
    )


def _is_balanced(step: str) -> bool:
    return step.count('"') % 2 == 0 and all(step.count(a) == step.count(b) for a, b in ("()", "[]"))


def have_ids(lines: list[str]) -> bool:
    """Whether each line is an id of its own and then a path."""
    lines = lines[:_WEIGHED_LINES]
    matches = [_IDENTIFIED.fullmatch(line) for line in lines]
    pairs = {match[1]: match[2] for match in matches if match and "\t" not in match[2]}
    paths = list(pairs.values())
    # A stray line is then an error, not a reason to take every id for part of a path.
    if 4 * min(len(pairs), len(set(paths))) < 3 * len(lines):
        return False
    # "Red Wine" is no id and a path.
    plain = sum(" : " in line for line in lines) >= len(pairs)
    if not plain and not all(any(map(str.isdigit, id)) for id in pairs):
        return False
    for mark in _CRUMB, "/", "\\", ":", ";", "|":
        extending, sharing = evidence(paths, mark)
        if (extending or plain) and sharing > evidence(lines, mark)[1]:
            return not (mark == _CRUMB and _is_numbered(lines))
    return False


def are_outlined(lines: list[str]) -> bool:
    """Whether each line is an outline number and then a name."""
    numbers = [match[1] for line in lines if (match := _OUTLINED.fullmatch(line))]
    return len(set(numbers)) == len(lines) and 2 * evidence(numbers, ".")[0] > sum(
        "." in number for number in numbers
    )


def other_separator(lines: list[str], *, perhaps_a_table: bool = False) -> str | None:
    """A separator of accounts, lineages or dotted names, if it beats those of files."""
    lines = lines[:_WEIGHED_LINES]
    usual = max(evidence(lines, mark)[::-1] for mark in ("/", "\\", _CRUMB))

    def fits(mark: str) -> bool:
        extending, sharing = evidence(lines, mark)
        if mark == ".":
            return extending > 1 and not usual[0] and extending == sum("." in x for x in set(lines))
        if (sharing, extending) <= usual or not sharing:
            return False
        if mark == ":":  # Not a drive, a URL's scheme or a time of day.
            return not any(re.search(r":[/\\]|\d:\d\d\b(?![ \w])", line) for line in lines)
        return mark not in ";|" or _are_lineages(lines, mark, extending, perhaps_a_table)

    marks = filter(fits, ("::", ";", "|", ":", " » ", " › ", " -> ", ">", "."))
    return max(marks, key=lambda mark: evidence(lines, mark)[::-1], default=None)


def _are_lineages(lines: list[str], mark: str, extending: int, perhaps_a_table: bool) -> bool:
    """Lineages look like a table with no header, or like one of edges."""
    rows = [[step.strip() for step in line.strip(mark).split(mark)] for line in lines]
    firsts = [steps[0] for steps in rows]
    # An id recurs as a parent in another column. A taxon recurs only in its own lineage.
    places = {(name, steps.index(name)) for steps in rows for name in steps if name}
    recurring = len(places) > len({name for name, _ in places})
    if firsts[0] == "sep=" or any(re.fullmatch(r"-?[\d.,]+", each[-1]) for each in rows[:2]):
        return False
    ragged = len({line.count(mark) for line in lines}) > 1
    ranked = all(re.match(r"\w{1,4}__", first) for first in firsts)
    headed = firsts.count(firsts[0]) == 1 and not (ragged or ranked)
    if recurring and not (ragged or ranked):
        return False
    if headed and perhaps_a_table:
        return False
    return 2 * extending >= len(lines) or ranked or are_lineages(lines, mark)


def read_paths(data: bytes, context: Context) -> Tree:
    head = first_lines(data)
    if any(map(_BRANCH.match, head)):
        raise context.error("this is a drawing of a tree; list whole paths, as `find` does")
    identified = have_ids(head)
    if not identified and not context.options.separator and are_outlined(head):
        return _read_outline(data, context)
    if identified:
        context.notices.append("each line starts with its node's id")
        head = [match[2] for line in head if (match := _IDENTIFIED.fullmatch(line))]
    separator, also = _separators(head, context)
    numbered = separator == _CRUMB and _is_numbered(head)
    if numbered:
        context.notices.append("the number that starts each line is not part of the path")
    forest = _Forest(separator, context)
    given: dict[int, str] = {}
    for line in _lines(data):
        if line.startswith("#") and (line.startswith("# ") or separator not in line):
            continue
        if numbered:
            line = _NUMBERED.sub("", line, count=1)
        match = _IDENTIFIED.fullmatch(line) if identified else None
        path = match[2] if match else line
        node = forest.add(path.replace(also, separator) if also else path)
        if identified and (not match or node < 0 or given.setdefault(node, match[1]) != match[1]):
            cause = "has no id of its own" if not match else "has no path of its own"
            raise context.error_at(data, max(data.find(line.encode()), 0), f"this line {cause}")
    if not forest.names:
        raise context.error("the file is empty: it holds no path")
    parents, names = np.asarray(forest.parents), arrow.from_strings(forest.names)
    warn_of_twins(parents, names, context)
    # The ids of a deep path are quadratic in its length, so they are spelled out only on demand.
    ids = functools.partial(_spelled_out, parents, names, forest.leads, separator, context)
    if not identified:
        return with_text(Tree(parents), ids=ids, names=names)
    texts = [given.get(node, path) for node, path in enumerate(ids().to_pylist())]
    for text, _ in collections.Counter(texts).most_common(len(set(texts)) < len(texts)):
        raise context.error(f"id {shown(text)} is given to two paths, and {SEVERAL_PARENTS}")
    return with_text(Tree(parents), ids=arrow.from_strings(texts), names=names)


def _read_outline(data: bytes, context: Context) -> Tree:
    numbers, names = [], []
    for line in (line for line in _lines(data) if not line.startswith("#")):
        if (match := _OUTLINED.fullmatch(line)) is None:
            raise context.error_at(
                data, max(data.find(line.encode()), 0), "expected 1.2 and a name"
            )
        numbers.append(match[1])
        names.append(match[2])
    above = [number.rpartition(".")[0] for number in numbers]
    ids, parents, titles = map(arrow.from_strings, (numbers, above, names))
    return link(ids, parents, titles, context, lambda row: f"entry {row + 1}")


def _lines(data: bytes) -> Iterator[str]:
    for line in io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", errors="ignore"):
        path = line.strip().strip("\ufeff\0").replace("\u00a0>\u00a0", _CRUMB)
        if path[:1] == '"' == path[-1] and path.count('"') == 2:
            path = path[1:-1]
        if path:
            yield path


def _is_numbered(lines: list[str]) -> bool:
    """Every line has a number of its own, unlike paths that merely start with one."""
    numbers = {match[0] for line in lines if (match := _NUMBERED.match(line))}
    return len(numbers) == len(lines) > 1


def _separators(lines: list[str], context: Context) -> tuple[str, str]:
    """The separator, and another that means the same or else ""."""
    if context.options.separator:
        return context.options.separator, ""
    if other := other_separator(lines):
        context.notices.append(f"{shown(other)} separates steps; --separator changes that")
        if other in ";|" and not other_separator(lines, perhaps_a_table=True):
            context.warn("the first line is read as a path; if it is a header, give --format csv")
        return other, ""
    marks = ("/", "\\", _CRUMB)
    counts = {mark: sum(mark in line for line in lines) for mark in marks}
    chosen = max(marks, key=counts.__getitem__)
    # A category's name often holds a slash, but a file's name seldom holds " > ".
    if counts[_CRUMB] and 4 * counts[_CRUMB] >= counts[chosen]:
        return _CRUMB, ""
    if chosen == "/" and _has_spaced_slashes(lines):
        context.notices.append(f"{shown(_SPACED_SLASH)} separates steps; --separator changes that")
        return _SPACED_SLASH, ""
    other = "/" if chosen == "\\" else "\\"
    if any(other in line and chosen not in line for line in lines):
        context.notices.append("both / and \\ separate steps; to use just one, give --separator")
        return chosen, other
    if sum(map(bool, counts.values())) > 1:
        context.notices.append(f"only {shown(chosen)} separates steps; --separator changes that")
    return chosen, ""


def _has_spaced_slashes(lines: list[str]) -> bool:
    """As in "All / Office / Input/Output". No file's path has a space each side of a slash."""
    slashed = [line for line in lines if "/" in line]
    return 2 * sum(_SPACED_SLASH in line for line in slashed) > len(slashed)


class _Forest:
    def __init__(self, separator: str, context: Context) -> None:
        self.parents = array.array("i")
        self.names: list[str] = []
        self.leads: dict[int, str] = {}  # The separators in front of a root, as first written.
        self._separator, self._context = separator, context
        self._slashes = separator in ("/", "\\")
        self._children: dict[tuple[int, str], int] = {}
        self._folder, self._folder_node = "", -1

    def add(self, path: str) -> int:
        """Return the node that the path leads to."""
        folder, _, last = path.rpartition(self._separator)
        if self._folder_node >= 0 and folder == self._folder:
            return self._step(self._folder_node, last, path)
        self._context.check_estimate(path.count(self._separator))
        site = _SITE.match(path) if self._separator == "/" else None
        node = self._step(-1, site[0], path) if site else -1
        *steps, last = path[site.end() if site else 0 :].split(self._separator)
        for name in steps:
            node = self._step(node, name, path)
        self._folder, self._folder_node = folder, node if steps else -1
        return self._step(node, last, path)

    def _step(self, parent: int, name: str, path: str) -> int:
        if not self._slashes:
            name = name.strip()
        elif name == ".." and parent >= 0 and self.names[parent] != "..":
            return self.parents[parent]
        if name in ("", "."):
            return parent
        node = self._children.setdefault((parent, name), len(self.names))
        if node == len(self.names):
            self._context.check_nodes(node + 1)
            self.parents.append(parent)
            self.names.append(name)
            if parent < 0 and self._slashes:
                self.leads[node] = path[: len(path) - len(path.lstrip(self._separator))]
        return node


def _spelled_out(
    parents: Nodes, names: pa.Array, leads: dict[int, str], separator: str, context: Context
) -> pa.Array:
    paths: list[str] = []
    sizes: list[int] = []
    for parent, size in zip(parents.tolist(), arrow.lengths(names).tolist(), strict=True):
        sizes.append(size if parent < 0 else sizes[parent] + len(separator) + size)
    if sum(sizes) > context.options.max_bytes:
        raise context.too_large("its nodes' ids, which are whole paths, are together")
    for node, (parent, name) in enumerate(zip(parents.tolist(), names.to_pylist(), strict=True)):
        paths.append(leads.get(node, "") + name if parent < 0 else paths[parent] + separator + name)
    return arrow.from_strings(paths)
