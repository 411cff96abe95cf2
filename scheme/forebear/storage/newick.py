"""Newick and NHX. Nodes are numbered in the order that they start, and named by their labels.

The scanner is our own: the libraries make an object for each node, which is many times slower.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Mask, Nodes, Words
from forebear.storage import cells, spans
from forebear.storage.context import SEVERAL_PARENTS, Context, shown
from forebear.storage.spans import Bytes
from forebear.tree import Tree, with_text

_TAB, _CR, _SPACE, _QUOTE, _APOSTROPHE, _COMMA, _COLON, _SEMICOLON = b"\t\r \"',:;"
_OPEN_PAREN, _CLOSE_PAREN, _OPEN_BRACKET, _CLOSE_BRACKET, _BACKSLASH = b"()[]\\"
_DONE, _UNENDED, _TOO_MANY, _UNFINISHED, _OPEN_COMMENT, _OPEN_QUOTE = range(6)
_UNCLOSED, _OUTSIDE, _BAD_LENGTH, _UNEXPECTED = range(6, 10)
_CAUSES = {
    _UNFINISHED: "the file ends before the tree's closing ';': is it truncated?",
    _OPEN_COMMENT: "this comment never closes: is the file truncated?",
    _OPEN_QUOTE: "this quote never closes: is the file truncated?",
    _UNCLOSED: "the tree ends with a '(' still open; a label that holds ';' needs quotes",
    _OUTSIDE: "this is outside all parentheses: a '(' is missing, or a ')' is extra",
    _BAD_LENGTH: "the branch length is not a number; a label that holds ':' needs quotes",
    _UNEXPECTED: "expected ',', ')' or ';' in a Newick tree; a label with punctuation needs quotes",
}
# Some programs wrap lines at a fixed width, even inside a label or a length.
_IN_LABEL = ~spans.byte_set(b"()[],:;" + bytes(range(_TAB)) + bytes(range(_CR + 1, _SPACE)))
# With the braces of jplace's edge numbers, and the letters of nan and inf.
_IN_LENGTH = spans.byte_set(b"0123456789+-.eE{}naifNAIF\r\n")
_BEFORE_NODE, _BEFORE_LABEL, _AFTER_LABEL, _BEFORE_LENGTH, _AFTER_LENGTH = range(5)
# What is left of a NEXUS block when its trees are cut out.
_END_OF_BLOCK = re.compile(rb"(?i)(?<=[;\n])\s*end(block)?\s*;?\s*\Z")

# PHYLIP and PAML start with the number of trees, and perhaps of tips.
_COUNTS = re.compile(rb"\s*\d+( +\d+)?(?= *\r?\n\s*\()")


def read_newick(data: bytes, context: Context) -> Tree:
    if counts := _COUNTS.match(data):
        data = re.sub(rb"\d", b" ", counts[0]) + data[counts.end() :]
    if (end := _END_OF_BLOCK.search(data, max(0, len(data) - 256))) and b"(" in data:
        context.notices.append("the 'end;' after the last tree is skipped")
        data = data[: end.start()]
    parents, names = parse_trees(data, context)
    return with_text(Tree(parents), names=arrow.unless_blank(names))


def parse_trees(data: bytes, context: Context) -> tuple[Nodes, pa.Array]:
    """Parents and labels. A quote inside a label is doubled; some programs write \\' instead."""
    # Each node follows one of these marks, or starts the file. Comments may hold more of them.
    room = min(1 + sum(map(data.count, (b"(", b",", b";"))), context.options.max_nodes)
    for escapes in (False, True) if b"\\'" in data else (False,):
        parents, slots = np.zeros((2, room), np.int32)
        starts, ends = np.zeros((2, room + 1), np.int64)
        arrays = _IN_LABEL, _IN_LENGTH, parents, slots, starts, ends
        status, offset, count = spans.scan(_scan, data, escapes, *arrays)
        if status not in _CAUSES:
            break
    else:
        raise context.error_at(data, offset, _CAUSES[status])
    if status == _TOO_MANY:
        raise context.too_many_nodes()
    if count == 0:
        raise context.error("the file is empty: it holds no Newick tree")
    if status == _UNENDED:
        context.notices.append("the last tree is complete but for its ';'")
    if escapes:
        context.notices.append("\\' inside a quoted label is read as an apostrophe")
    labels = spans.texts(data, starts[: slots.max() + 1], ends[: slots.max() + 1])
    names = arrow.take(_unquoted(labels, escapes), slots[:count])
    if b"#" in data:
        _refuse_networks(parents[:count], names, context)
    return parents[:count], names


def _unquoted(labels: pa.Array, escapes: bool) -> pa.Array:
    names, text = labels, spans.joined(labels)
    if any(map(text.__contains__, b" \t\r\n\v\f")):
        names = pc.ascii_rtrim_whitespace(labels)
    if any(map(text.__contains__, b"\r\n\v\f")):
        names = pc.replace_substring_regex(names, r"[\r\n\v\f]", "")
    for quote in "'\"":
        if quote.encode() in text:
            escaped = rf"[{quote}\\]{quote}" if escapes else 2 * quote
            inner = pc.utf8_slice_codeunits(labels, 1, -1)
            inner = pc.replace_substring_regex(inner, escaped, quote)
            names = cells.where(arrow.flags(pc.starts_with(labels, quote)), inner, names)
    return names


def are_tips(parents: Nodes) -> Mask:
    return ~np.bincount(parents + 1, minlength=len(parents) + 1)[1:].astype(np.bool_)


def _refuse_networks(parents: Nodes, names: pa.Array, context: Context) -> None:
    """Extended Newick writes a node once for each parent, with the same tag, such as #H1."""
    trees, is_tip, seen = np.cumsum(parents < 0), are_tips(parents), set()
    for node in np.flatnonzero(arrow.matching(names, r"#(H|R|LGT)?\d+$")).tolist():
        name, _, tag = names[node].as_py().rpartition("#")
        # PAML marks many branches #1, but names each of its tips, and each differently.
        key = trees[node], tag, name * tag.isdigit()
        is_bare = tag.isdigit() and not name
        if (is_bare and is_tip[node]) or (not is_bare and key in seen):
            raise context.error(
                f"{shown('#' + tag)} marks a node with two parents: this is extended Newick, "
                f"a network and not a tree, and {SEVERAL_PARENTS}"
            )
        seen.add(key)


def _scan(
    data: Bytes,
    escapes: bool,
    in_label: Mask,
    in_length: Mask,
    parents: Nodes,
    slots: Nodes,
    starts: Words,
    ends: Words,
) -> tuple[int, int, int]:
    """Return a status, its offset, and the number of nodes.

    An inner node's label comes after its children's, so `slots` says which label is whose.
    Label 0 is the empty one.
    """
    at = count = labels = 0
    node, state = -1, _BEFORE_NODE  # Before a node, its parent; from then on, the node itself.
    while at < len(data):
        start, byte, at = at, data[at], at + 1
        at = _past_comment(data, at) if byte == _OPEN_BRACKET else at
        if at < 0:
            return _OPEN_COMMENT, start, count
        is_skipped = byte in (_SPACE, _OPEN_BRACKET) or _TAB <= byte <= _CR
        if is_skipped or (byte == _SEMICOLON and node < 0):
            continue
        if state == _BEFORE_NODE:
            if count == len(parents):
                return _TOO_MANY, start, count
            parents[count] = node
            node, count = count, count + 1
            if byte == _OPEN_PAREN:
                continue
            state = _BEFORE_LABEL
        if byte in (_COMMA, _CLOSE_PAREN, _SEMICOLON):
            node, state = parents[node], _BEFORE_LABEL if byte == _CLOSE_PAREN else _BEFORE_NODE
            if (node < 0) != (byte == _SEMICOLON):
                return _OUTSIDE if node < 0 else _UNCLOSED, start, count
        elif byte == _COLON:
            state = _BEFORE_LENGTH
        elif state == _BEFORE_LENGTH and in_length[byte]:
            at, state = _past(data, at, in_length), _AFTER_LENGTH
        elif state != _BEFORE_LABEL or not in_label[byte]:
            is_length = state >= _BEFORE_LENGTH and in_label[byte]
            return _BAD_LENGTH if is_length else _UNEXPECTED, start, count
        else:
            is_quoted = byte in (_APOSTROPHE, _QUOTE)
            at = _past_quote(data, at, escapes) if is_quoted else _past(data, at, in_label)
            if at < 0:
                return _OPEN_QUOTE, start, count
            labels, state = labels + 1, _AFTER_LABEL
            slots[node], starts[labels], ends[labels] = labels, start, at
    # Every '(' is closed, and there was one.
    if 0 <= node < count - 1 and parents[node] < 0 and state not in (_BEFORE_NODE, _BEFORE_LENGTH):
        return _UNENDED, at, count
    return _DONE if node < 0 else _UNFINISHED, at, count


def _past(data: Bytes, at: int, allowed: Mask) -> int:
    while at < len(data) and allowed[data[at]]:
        at += 1
    return at


def _past_comment(data: Bytes, at: int) -> int:
    depth = 1
    while depth and at < len(data):
        depth += (data[at] == _OPEN_BRACKET) - (data[at] == _CLOSE_BRACKET)
        at += 1
    return -1 if depth else at


def _past_quote(data: Bytes, at: int, escapes: bool) -> int:
    quote = data[at - 1]
    while at < len(data):
        may_escape = data[at] == quote or (escapes and data[at] == _BACKSLASH)
        if may_escape and at + 1 < len(data) and data[at + 1] == quote:
            at += 1
        elif data[at] == quote:
            return at + 1
        at += 1
    return -1
