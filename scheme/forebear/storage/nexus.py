"""NEXUS: the trees of its TREES blocks, with their tips' names from `Translate`."""

import itertools
import re

import numpy as np

from forebear import arrow
from forebear.storage.context import SEVERAL_PARENTS, Context, listed, shown
from forebear.storage.newick import are_tips, parse_trees
from forebear.tree import Tree, with_text

_COMMENT = rb"\[(?:[^\[\]]++|\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\])*+\]"
# An apostrophe inside a word, as in 5'end, opens no quote.
_QUOTED = rb"""(?<![\w'])'(?:[^'\\]++|''|\\'(?=\w)|\\)*+'|(?<!\w)"[^"\n]*+\""""
_GAP = rb"(?:\s++|%b)*+" % _COMMENT
_REST = rb"""(?:[^;'"\[]++|%b|%b|(?<=\w)'|")*+""" % (_COMMENT, _QUOTED)
# It ends at a semicolon, or at a comment or a quote that never closes.
_COMMAND = re.compile(rb"(?:\A\s*(?i:#nexus))?%b(\w*+)(%b)(.?)" % (_GAP, _REST))
_TREE_NAME = re.compile(rb"(?:%b|%b|[^=])*+=(?=\s*\S)" % (_COMMENT, _QUOTED))
_TAXA_LINK = re.compile(rb"(?i)\btaxa\s*=%b(%b|[^\s\[]+)" % (_GAP, _QUOTED))
_TOKEN = re.compile(rb"%b|%b|,|[^\s,\[]+" % (_COMMENT, _QUOTED))
_ALL_BUT_BREAKS = bytes(byte if byte in b"\r\n" else 32 for byte in range(256))


def read_nexus(data: bytes, context: Context) -> Tree:
    """Each tree is read as Newick where it lies, so that a fault's place is the file's."""
    trees, block, blocks = bytearray(data.translate(_ALL_BUT_BREAKS)), "", set()
    titled: dict[str, dict[str, str]] = {}  # Each TAXA block's labels by number, by its title.
    last_taxa: dict[str, str] = {}
    linked = translated = last_taxa  # What this TREES block has said.
    translations = []
    for command in _COMMAND.finditer(data):
        word, rest, at = command[1].lower().decode(), command[2], command.start(1)
        if command[3] not in (b";", b""):
            cause = f"this {'comment' if command[3] == b'[' else 'quote'} never closes"
            raise context.error_at(data, command.start(3), f"{cause}: is the file truncated?")
        if word in ("begin", "end", "endblock"):
            blocks.add(block := "".join(_words(rest)[:1]).lower())
            last_taxa, linked, translated = {} if block == "taxa" else last_taxa, {}, {}
        elif (block, word) == ("taxa", "taxlabels"):
            last_taxa |= {str(number): name for number, name in enumerate(_words(rest), 1)}
        elif (block, word) == ("taxa", "title"):
            titled[_title(rest)] = last_taxa
        elif (block, word) == ("trees", "link") and titled and (link := _TAXA_LINK.search(rest)):
            if (title := _title(link[1])) not in titled:
                cause = f"{shown(title)}, but the TAXA blocks are {listed(titled)}"
                raise context.error_at(data, at, f"LINK names the taxa {cause}")
            linked = titled[title]
        elif (block, word) == ("trees", "translate"):
            runs = itertools.groupby(_words(rest), lambda word: word == ",")
            entries = [list(words) for is_comma, words in runs if not is_comma]
            translated = {key: " ".join(name) for key, *name in entries if name}
            if len(translated) != len(entries):
                cause = "Translate needs pairs such as `1 ant,` with no key repeated"
                raise context.error_at(data, at, cause)
        elif block == "trees" and word in ("tree", "utree"):
            if (name := _TREE_NAME.match(data, *command.span(2))) is None:
                raise context.error_at(data, at, "expected TREE name = (...);")
            trees[name.end() : command.end()] = data[name.end() : command.end()]
            is_in_doubt = len(titled) > 1 and not linked and not translated
            if is_in_doubt and re.search(rb"[(,]\s*\d+\s*[:,)[]", rest):  # Tips that are numbers.
                cause = "no LINK says which TAXA block this tree uses; add `LINK TAXA = title;`"
                raise context.error_at(data, at, cause)
            taxa = linked or last_taxa
            are_numbered = taxa.keys().isdisjoint(taxa.values())  # Unless a label is a number.
            translations.append(translated or (taxa if are_numbered else {}))
    if not translations and blocks & {"network", "networks"}:
        raise context.error(f"this NEXUS file holds a network, and {SEVERAL_PARENTS}")
    if not translations:
        raise context.error("this NEXUS file has no tree: none is in a TREES block")
    parents, labels = parse_trees(bytes(trees), context)
    if len(translations) > 1:
        context.notices.append(f"its {len(translations):,} trees make one forest")
    names, which = labels.to_pylist(), (np.cumsum(parents < 0) - 1).tolist()
    for tip in np.flatnonzero(are_tips(parents)).tolist():  # Other numbers are support values.
        names[tip] = translations[which[tip]].get(names[tip], names[tip])
    return with_text(Tree(parents), names=arrow.unless_blank(arrow.from_strings(names)))


def _title(text: bytes) -> str:
    return " ".join(_words(text)).replace("_", " ").casefold()


def _words(text: bytes) -> list[str]:
    words = [token.decode() for token in _TOKEN.findall(text) if not token.startswith(b"[")]
    for at, word in enumerate(words):
        if len(word) > 1 and word[0] == word[-1] and word[0] in "'\"":
            words[at] = word[1:-1].replace("''", "'").replace("\\'", "'")
    return words
