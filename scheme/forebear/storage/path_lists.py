"""Lists of paths, one to a line. A node's id is its path, and its name is the last step."""

from __future__ import annotations

import array
import collections
import functools
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Nodes
from forebear.storage.context import SEVERAL_PARENTS, Context, shown
from forebear.storage.records import note_twins
from forebear.storage.table import Table
from forebear.tree import Tree, with_text

_CRUMB = " > "
_USUAL = ("/", "\\", _CRUMB)
_OTHERS = ("::", ";", "|", ":", " » ", " › ", " -> ", ">", ".")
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


def first_lines(data: bytes) -> list[str]:
    lines = (line for line in _lines(data[: 2**20]) if not line.startswith("#"))
    return list(itertools.islice(lines, 2000))


def _evidence(paths: list[str], mark: str) -> tuple[int, int]:
    """How many of these paths share their first step, and how many extend another by a step."""
    bodies = {path.removeprefix(mark).removesuffix(mark.strip()) for path in paths}
    firsts = collections.Counter(body.partition(mark)[0] for body in bodies)
    long = [body for body in bodies if mark in body]
    sharing = sum(firsts[body.partition(mark)[0]] > 1 for body in long)
    return sharing, sum(body.rpartition(mark)[0] in bodies for body in long)


def separator_of(lines: list[str]) -> str:
    """That of files or categories, unless one of accounts, lineages or dotted names does better."""
    counts = {mark: sum(mark in line for line in lines) for mark in _USUAL + _OTHERS}
    scores = {mark: _evidence(lines, mark) if count else (0, 0) for mark, count in counts.items()}
    usual = max(map(scores.__getitem__, _USUAL))
    for mark in sorted(_OTHERS, key=scores.__getitem__, reverse=True):
        if scores[mark] <= usual:
            break
        # A colon may belong to a drive, a URL or a time of day, and a dot to any file's name.
        if mark == ":" and any(re.search(r":[/\\]|\d:\d\d\b(?![ \w])", line) for line in lines):
            continue
        if mark == "." and (usual[0] or scores[mark][1] < max(2, counts[mark])):
            continue
        if mark not in ";|" or _are_lineages(lines, mark):
            return mark
    slash = max("/\\", key=counts.__getitem__)
    # A category's name often holds a slash, but a file's name seldom holds " > " or " / ".
    if counts[_CRUMB] and 4 * counts[_CRUMB] >= counts[slash]:
        return _CRUMB
    return " / " if 2 * sum(" / " in line for line in lines) > counts[slash] else slash


def _are_lineages(lines: list[str], mark: str) -> bool:
    """In a table of edges an id recurs in another column, but a taxon has one place."""
    rows = [[step.strip() for step in line.strip(mark).split(mark)] for line in lines]
    if rows[0][0] == "sep=" or any(re.fullmatch(r"-?[\d.,]+", steps[-1]) for steps in rows[:2]):
        return False
    names = {name for steps in rows for name in steps if name}
    if all(re.match(r"\w{1,4}__", line) for line in lines):  # As in d__Bacteria.
        return True
    places = {(name, steps.index(name)) for steps in rows for name in steps if name}
    links = {pair for steps in rows for pair in itertools.pairwise(["", *filter(None, steps)])}
    ragged = len({line.count(mark) for line in lines}) > 1
    return (ragged or len(places) == len(names)) and 10 * len(links) <= 11 * len(names)


def may_be_headed(lines: list[str], mark: str) -> bool:
    """Whether lineages could as well be a table of levels, under a header."""
    firsts = [line.partition(mark)[0] for line in lines]
    is_even = len({line.count(mark) for line in lines}) == 1
    return mark in ";|" and is_even and firsts.count(firsts[0]) == 1 and "__" not in firsts[0]


def are_paths(lines: list[str], mark: str) -> bool:
    """Whether nearly every line starts as another does, or is a bare word. Any text has slashes."""
    if have_ids(lines) or _are_outlined(lines) or any(map(_BRANCH.match, lines)):
        return True
    if 5 * sum(mark in line for line in lines) < len(lines):
        return False
    lines = list(dict.fromkeys(_NUMBERED.sub("", line, count=1) for line in lines))
    rows = [[step.strip() for step in line.split(mark) if step.strip()] for line in lines]
    firsts, whole = collections.Counter(steps[0] for steps in rows if steps), set(map(tuple, rows))

    def fits(line: str, steps: list[str]) -> bool:
        unbalanced = any(s.count(a) != s.count(b) for s in steps for a, b in ("()", "[]"))
        if _NO_PATH.search(line.removesuffix(mark)) or unbalanced:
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


def have_ids(lines: list[str]) -> bool:
    """Whether each line is an id of its own and then a path."""
    matches = [_IDENTIFIED.fullmatch(line) for line in lines]
    pairs = {match[1]: match[2] for match in matches if match and "\t" not in match[2]}
    paths = list(pairs.values())
    # A stray line is then an error, not a reason to take every id for part of a path.
    if 4 * len(set(paths)) < 3 * len(lines) or not lines:
        return False
    plain = sum(" : " in line for line in lines) >= len(pairs)  # "Red Wine" is no id and a path.
    if not plain and not all(any(map(str.isdigit, id)) for id in pairs):
        return False
    sharing, extending = _evidence(paths, mark := separator_of(paths))
    better = (extending > 0 or plain) and sharing > _evidence(lines, mark)[0]
    return better and not (mark == _CRUMB and _is_numbered(lines))


def _is_numbered(lines: list[str]) -> bool:
    """Every line has a number of its own, unlike paths that merely start with one."""
    return len({match[0] for line in lines if (match := _NUMBERED.match(line))}) == len(lines) > 1


def _are_outlined(lines: list[str]) -> bool:
    """Whether each line is an outline number and then a name."""
    numbers = [match[1] for line in lines if (match := _OUTLINED.fullmatch(line))]
    deep = sum("." in number for number in numbers)
    return len(set(numbers)) == len(lines) and 2 * _evidence(numbers, ".")[1] > deep


def read_paths(data: bytes, context: Context) -> Tree | Table:
    head, given = first_lines(data), context.options.separator
    if any(map(_BRANCH.match, head)):
        raise context.error("this is a drawing of a tree; list whole paths, as `find` does")
    if identified := have_ids(head):
        context.notices.append("each line starts with its node's id")
        head = [match[2] for line in head if (match := _IDENTIFIED.fullmatch(line))]
    elif not given and _are_outlined(head):
        return _read_outline(data, context)
    mark = given or separator_of(head)
    other = "" if given else {"/": "\\", "\\": "/"}.get(mark, "")
    other *= any(other in line and mark not in line for line in head)
    if not given:
        marks = " or ".join(map(shown, filter(None, (mark, other))))
        context.notices.append(f"{marks} separates steps; --separator changes that")
    if numbered := mark == _CRUMB and _is_numbered(head):
        context.notices.append("the number that starts each line is not part of the path")
    forest, own_ids = _Forest(mark, context), dict[int, str]()
    for line in _lines(data):
        if line.startswith("#") and (line.startswith("# ") or mark not in line):
            continue
        match = _IDENTIFIED.fullmatch(line) if identified else None
        path = match[2] if match else _NUMBERED.sub("", line, count=1) if numbered else line
        node = forest.add(path.replace(other, mark) if other else path)
        if identified and (not match or node < 0 or own_ids.setdefault(node, match[1]) != match[1]):
            lacking = "path" if match else "id"
            raise _bad_line(data, line, f"this line has no {lacking} of its own", context)
    if not forest.names:
        raise context.error("the file is empty: it holds no path")
    parents, names = np.asarray(forest.parents), arrow.from_strings(forest.names)
    note_twins(parents, names, context)
    # The ids of a deep path are quadratic in its length, so they are spelled out only on demand.
    ids = functools.partial(_spelled_out, parents, names, forest.leads, mark, context)
    if not identified:
        return with_text(Tree(parents), ids=ids, names=names)
    texts = [own_ids.get(node, path) for node, path in enumerate(ids().to_pylist())]
    for text, _ in collections.Counter(texts).most_common(len(set(texts)) < len(texts)):
        raise context.error(f"id {shown(text)} is given to two paths, and {SEVERAL_PARENTS}")
    return with_text(Tree(parents), ids=arrow.from_strings(texts), names=names)


def _read_outline(data: bytes, context: Context) -> Table:
    rows = []
    for line in (line for line in _lines(data) if not line.startswith("#")):
        if (match := _OUTLINED.fullmatch(line)) is None:
            raise _bad_line(data, line, "expected a number such as 1.2, and a name", context)
        rows.append((match[1], match[1].rpartition(".")[0], match[2]))
    columns = [arrow.from_strings(column) for column in zip(*rows, strict=True)]
    return Table.of_table(pa.table(columns, ["id", "parent", "name"]), context)


def _bad_line(data: bytes, line: str, cause: str, context: Context) -> Exception:
    return context.error_at(data, max(data.find(line.encode()), 0), cause)


def _lines(data: bytes) -> Iterator[str]:
    for line in io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", errors="ignore"):
        path = line.strip().strip("\ufeff\0").replace("\u00a0>\u00a0", _CRUMB)
        if path[:1] == '"' == path[-1] and path.count('"') == 2:
            path = path[1:-1]
        if path:
            yield path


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
