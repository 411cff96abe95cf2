"""Newick and NHX. Nodes are numbered in the order that they start, and named by their labels.

The scanner is our own: the libraries make an object for each node, which is many times slower.
"""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Nodes, Words
from forebear.errors import ForebearError
from forebear.storage.context import SEVERAL_PARENTS, Context, shown
from forebear.storage.spans import Bytes, byte_set, scan
from forebear.tree import Tree, with_text

TAB, LF, CR, SPACE, QUOTE, APOSTROPHE, COMMA, COLON, SEMICOLON = b"\t\n\r \"',:;"
OPEN_PAREN, CLOSE_PAREN, OPEN_BRACKET, CLOSE_BRACKET, BACKSLASH = b"()[]\\"
_DONE, _TOO_MANY, _UNFINISHED, _OPEN_COMMENT, _OPEN_QUOTE = range(5)
_UNCLOSED, _OUTSIDE, _BAD_LENGTH, _UNEXPECTED, _UNENDED = range(5, 10)
_CAUSES = {
    _UNFINISHED: "the file ends before the tree's closing ';': is it truncated?",
    _OPEN_COMMENT: "this comment never closes: is the file truncated?",
    _OPEN_QUOTE: "this quote never closes: is the file truncated?",
    _UNCLOSED: "the tree ends with a '(' still open; a label that holds ';' needs quotes",
    _OUTSIDE: "this is outside all parentheses: a '(' is missing, or a ')' is extra",
    _BAD_LENGTH: "the branch length is not a number; a label that holds ':' needs quotes",
    _UNEXPECTED: "expected ',', ')' or ';' in a Newick tree; a label with punctuation needs quotes",
}
_ENDS_LABEL = byte_set(b"()[],:;" + bytes(range(TAB)) + bytes(range(CR + 1, SPACE)))
# With the braces of jplace's edge numbers, and the letters of nan and inf.
_IN_LENGTH = byte_set(b"0123456789+-.eE{}naifNAIF")
_BEFORE_NODE, _BEFORE_LABEL, _BEFORE_LENGTH, _IN_LENGTHS, _AFTER_LENGTH = range(5)
# What is left of a NEXUS block when its trees are cut out.
_END_OF_BLOCK = re.compile(rb"(?i)(?<=[;\n])\s*end(block)?\s*;?\s*\Z")
_HYBRID = r"#(H|R|LGT)?\d+$"


def read_newick(data: bytes, context: Context) -> Tree:
    if (end := _END_OF_BLOCK.search(data, max(0, len(data) - 256))) and b"(" in data:
        context.notices.append("the 'end;' after the last tree is skipped")
        data = data[: end.start()]
    parents, names = parse_trees(data, context)
    return with_text(Tree(parents), names=arrow.unless_blank(names))


def parse_trees(data: bytes, context: Context) -> tuple[Nodes, pa.Array]:
    """Parents and labels. A quote inside a label is doubled; some programs write \\' instead."""
    try:
        parents, names = _parse(data, context, escapes=False)
    except ForebearError:
        if b"\\'" not in data:
            raise
        parents, names = _parse(data, context, escapes=True)
        context.notices.append("\\' inside a quoted label is read as an apostrophe")
    if b"#" in data:
        _refuse_networks(parents, names, context)
    return parents, names


def _refuse_networks(parents: Nodes, names: pa.Array, context: Context) -> None:
    """Extended Newick writes a node once for each parent, with the same tag, such as #H1."""
    trees, seen = np.cumsum(parents < 0), set()
    is_leaf = np.bincount(parents + 1, minlength=len(parents) + 1)[1:] == 0
    for node in np.flatnonzero(arrow.matching(names, _HYBRID)).tolist():
        name, _, tag = names[node].as_py().rpartition("#")
        # PAML marks many branches #1, but names each of its tips, and each differently.
        bare = tag.isdigit()
        stub = bare and not name and is_leaf[node]
        key = (trees[node], tag, name if bare else "")
        if (key in seen and (name or not bare)) or stub:
            raise context.error(
                f"{shown('#' + tag)} marks a node with two parents: this is extended Newick, "
                f"a network and not a tree, and {SEVERAL_PARENTS}"
            )
        seen.add(key)


def _parse(data: bytes, context: Context, *, escapes: bool) -> tuple[Nodes, pa.Array]:
    # Each node follows one of these marks, or starts the file. Comments may hold more of them.
    room = 1 + sum(map(data.count, (b"(", b",", b";")))
    room = min(room, context.options.max_nodes)
    parents = np.empty(room, np.int32)
    slots = np.zeros(room, np.int32)
    offsets = np.empty(room + 2, np.int64)
    text = np.empty(len(data), np.uint8)
    status, offset, count, labels = scan(
        _scan_trees, data, escapes, _ENDS_LABEL, _IN_LENGTH, parents, slots, offsets, text
    )
    if status == _TOO_MANY:
        raise context.too_many_nodes()
    if status == _UNENDED:
        context.notices.append("the last tree is complete but for its ';'")
    elif status != _DONE:
        raise context.error_at(data, offset, _CAUSES[status])
    if count == 0:
        raise context.error("the file is empty: it holds no Newick tree")
    names = arrow.take(arrow.from_offsets(offsets[: labels + 1], text), slots[:count])
    return parents[:count], names


def _scan_trees(
    data: Bytes,
    escapes: bool,
    ends_label: Bytes,
    in_length: Bytes,
    parents: Nodes,
    slots: Nodes,
    offsets: Words,
    text: Bytes,
) -> tuple[int, int, int, int]:
    """Return a status, its offset, and the numbers of nodes and labels.

    An inner node's label comes after its children's, so `slots` says which label is whose.
    Label 0 is the empty one.
    """
    size = len(data)
    at = count = written = offsets[0] = offsets[1] = 0
    labels = 1
    node = -1  # Before a node, its parent; from then on, the node itself.
    state = _BEFORE_NODE
    while at < size:
        byte = data[at]
        start = at
        at += 1
        if byte == SPACE or TAB <= byte <= CR:
            continue
        if byte == OPEN_BRACKET:
            at = _past_comment(data, at)
            if at < 0:
                return _OPEN_COMMENT, start, count, labels
            continue
        if state == _BEFORE_NODE:
            if byte == SEMICOLON and node < 0:
                continue
            if count == len(parents):
                return _TOO_MANY, start, count, labels
            parents[count] = node
            node = count
            count += 1
            if byte == OPEN_PAREN:
                continue
            state = _BEFORE_LABEL
        if byte in (COMMA, CLOSE_PAREN):
            node = parents[node]
            if node < 0:
                return _OUTSIDE, start, count, labels
            state = _BEFORE_NODE if byte == COMMA else _BEFORE_LABEL
        elif byte == SEMICOLON:
            node = parents[node]
            if node >= 0:
                return _UNCLOSED, start, count, labels
            state = _BEFORE_NODE
        elif byte == COLON:
            state = _IN_LENGTHS
        elif state == _IN_LENGTHS and in_length[byte]:
            while at < size and (in_length[data[at]] or data[at] == LF or data[at] == CR):
                at += 1
            state = _AFTER_LENGTH
        elif ends_label[byte] or state == _BEFORE_LENGTH:
            return _UNEXPECTED, start, count, labels
        elif state != _BEFORE_LABEL:
            return _BAD_LENGTH, start, count, labels
        else:
            if byte in (APOSTROPHE, QUOTE):
                at, written = _copy_quoted(data, start, escapes, text, written)
                if at < 0:
                    return _OPEN_QUOTE, start, count, labels
            else:
                at, written = _copy_plain(data, start, ends_label, text, written)
            slots[node] = labels
            labels += 1
            offsets[labels] = written
            state = _BEFORE_LENGTH
    # Every '(' is closed, and there was one.
    if 0 <= node < count - 1 and parents[node] < 0 and state not in (_BEFORE_NODE, _IN_LENGTHS):
        return _UNENDED, size, count, labels
    return (_DONE if node < 0 else _UNFINISHED), size, count, labels


def _past_comment(data: Bytes, at: int) -> int:
    depth = 1
    while depth and at < len(data):
        depth += (data[at] == OPEN_BRACKET) - (data[at] == CLOSE_BRACKET)
        at += 1
    return -1 if depth else at


def _copy_quoted(data: Bytes, at: int, escapes: bool, text: Bytes, written: int) -> tuple[int, int]:
    quote = data[at]
    at += 1
    while at < len(data):
        byte = data[at]
        at += 1
        if escapes and byte == BACKSLASH and at < len(data) and data[at] == quote:
            byte = data[at]
            at += 1
        elif byte == quote:
            if at == len(data) or data[at] != quote:
                return at, written
            at += 1
        text[written] = byte
        written += 1
    return -1, written


def _copy_plain(
    data: Bytes, at: int, ends_label: Bytes, text: Bytes, written: int
) -> tuple[int, int]:
    """Spaces inside a label stay. Line breaks go, since some programs wrap at a fixed width."""
    end = written
    while at < len(data) and not ends_label[data[at]]:
        byte = data[at]
        at += 1
        if byte >= SPACE or byte == TAB:
            text[written] = byte
            written += 1
        if byte > SPACE:
            end = written
    return at, end
