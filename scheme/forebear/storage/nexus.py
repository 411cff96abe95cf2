"""NEXUS: the trees of its TREES blocks, with their tips' names from `Translate`."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from forebear import arrow
from forebear.storage.context import SEVERAL_PARENTS, Context, listed, shown
from forebear.storage.newick import parse_trees
from forebear.tree import Tree, with_text

_COMMENT = rb"\[(?:[^\[\]]++|\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\])*+\]"
# An apostrophe inside a word, as in 5'end, opens no quote.
_QUOTED = rb"""(?<![\w'])'(?:[^'\\]++|''|\\'(?=\w)|\\)*+'|(?<!\w)"[^"\n]*+\""""
_GAP = rb"(?:\s++|%b)*+" % _COMMENT
_COMMAND = re.compile(
    rb"""%b(\w*+)((?:[^;'"\[]++|%b|%b|(?<=\w)'|")*+)(;?)""" % (_GAP, _COMMENT, _QUOTED)
)
_TREE_NAME = re.compile(rb"(?:%b|%b|[^=])*+=" % (_COMMENT, _QUOTED))
_TAXA_LINK = re.compile(rb"(?i)\btaxa\s*=%b(%b|[^\s\[]+)" % (_GAP, _QUOTED))
_TOKEN = re.compile(rb"%b|%b|,|[^\s,\[]+" % (_COMMENT, _QUOTED))
_ALL_BUT_BREAKS = bytes(byte if byte in b"\r\n" else 32 for byte in range(256))


def read_nexus(data: bytes, context: Context) -> Tree:
    """Each tree is read as Newick where it lies, so that a fault's place is the file's."""
    start = re.match(rb"(?i)\s*#nexus", data)
    trees = bytearray(data.translate(_ALL_BUT_BREAKS))
    block, blocks = b"", set()
    # Each TAXA block's labels, by its title; and those that the trees are to use.
    titled: dict[str, dict[str, str]] = {}
    taxa: dict[str, str] = {}
    linked: dict[str, str] | None = None
    names_of: dict[str, str] = {}
    translations = []
    for command in _commands(data, start.end() if start else 0, context):
        word = command[1].lower()
        if word == b"begin":
            block = next(iter(_words(command[2])), "").lower().encode()
            blocks.add(block)
            names_of, linked = {}, None
            if block == b"taxa":
                taxa = {}
        elif word in (b"end", b"endblock"):
            block = b""
        elif block == b"taxa" and word == b"taxlabels":
            taxa |= {str(number): name for number, name in enumerate(_words(command[2]), 1)}
        elif block == b"taxa" and word == b"title":
            titled[_title(_words(command[2]))] = taxa
        elif block == b"trees" and word == b"link":
            if (link := _TAXA_LINK.search(command[2])) and titled:
                linked = _linked(titled, _title(_words(link[1])), command, context)
        elif block == b"trees" and word == b"translate":
            names_of = _translation(command, data, context)
        elif block == b"trees" and word in (b"tree", b"utree"):
            name = _TREE_NAME.match(data, command.start(2), command.end(2))
            if name is None or not data[name.end() : command.end(2)].strip():
                raise context.error_at(data, command.start(1), "expected TREE name = (...);")
            trees[name.end() : command.end()] = data[name.end() : command.end()]
            if linked is None and not names_of and len(titled) > 1:
                cause = "no LINK says which TAXA block this tree uses; add `LINK TAXA = title;`"
                if re.search(rb"[(,]\s*\d+\s*[:,)[]", command[2]):  # Tips that are numbers.
                    raise context.error_at(data, command.start(1), cause)
            used = taxa if linked is None else linked
            numbered = {} if set(used.values()) & set(used) else used
            translations.append(names_of or numbered)
    if not translations:
        if blocks & {b"network", b"networks"}:
            raise context.error(f"this NEXUS file holds a network, and {SEVERAL_PARENTS}")
        raise context.error("this NEXUS file has no tree: none is in a TREES block")
    parents, labels = parse_trees(bytes(trees), context)
    if len(translations) > 1:
        context.notices.append(f"its {len(translations):,} trees make one forest")
    # An inner node's number is a support value, not a taxon.
    tips = np.flatnonzero(np.bincount(parents + 1, minlength=len(parents) + 1)[1:] == 0)
    names, which = labels.to_pylist(), np.cumsum(parents < 0) - 1
    for tip, tree in zip(tips.tolist(), which[tips].tolist(), strict=True):
        names[tip] = translations[tree].get(names[tip], names[tip])
    return with_text(Tree(parents), names=arrow.unless_blank(arrow.from_strings(names)))


def _title(words: list[str]) -> str:
    return " ".join(words).replace("_", " ").casefold()


def _linked(
    titled: dict[str, dict[str, str]], title: str, command: re.Match[bytes], context: Context
) -> dict[str, str]:
    if title not in titled:
        cause = f"LINK names the taxa {shown(title)}, but the TAXA blocks are {listed(titled)}"
        raise context.error_at(command.string, command.start(1), cause)
    return titled[title]


def _commands(data: bytes, at: int, context: Context) -> Iterator[re.Match[bytes]]:
    while at < len(data) and (command := _COMMAND.match(data, at)):
        at = command.end()
        if not command[3] and at < len(data):
            what = "comment" if data[at : at + 1] == b"[" else "quote"
            raise context.error_at(data, at, f"this {what} never closes: is the file truncated?")
        yield command


def _words(text: bytes) -> list[str]:
    words = []
    for token in _TOKEN.findall(text):
        word = token.decode()
        if len(word) > 1 and word[0] == word[-1] and word[0] in "'\"":
            words.append(word[1:-1].replace("''", "'").replace("\\'", "'"))
        elif word[0] != "[":
            words.append(word)
    return words


def _translation(command: re.Match[bytes], data: bytes, context: Context) -> dict[str, str]:
    entries: list[list[str]] = [[]]
    for word in _words(command[2]):
        if word == ",":
            entries.append([])
        else:
            entries[-1].append(word)
    table = {words[0]: " ".join(words[1:]) for words in entries if len(words) > 1}
    if len(table) != sum(map(bool, entries)):
        raise context.error_at(
            data, command.start(1), "Translate needs pairs such as `1 ant,` with no key repeated"
        )
    return table
