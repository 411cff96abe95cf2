"""Read a `.sql` file: its schema, its named blocks and its attributes."""

import functools
import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from forebear.errors import ForebearError
from forebear.storage.context import Context
from forebear.storage.options import Options
from forebear.storage.source import to_utf8
from forebear_proofs.adapters.protocol import ATTRIBUTES, FLAGS
from forebear_proofs.checks.stores.contract import EDITS, QUERIES

MEMBERS = ("reset", *EDITS, *QUERIES)
# Those of psql's commands that make no difference to a schema count as comments.
_TOKEN = re.compile(
    r"""(?P<comment> --[^\n]* | /\*(?:/\*.*?\*/|.)*?\*/
        | ^\\(?:c|connect|echo|restrict|set|timing|unrestrict)\b[^\n]* )
    | [eE]'(?:[^'\\]|\\.|'')*' | '[^']*' | "[^"]*"
    | (?P<tag>\$(?:[^\W\d]\w*)?\$) .*? (?P=tag)
    | :: | (?<![\w\])]) :(?P<parameter>[^\W\d]\w*)
    | BEGIN\s+ATOMIC\b | \w[\w$]* | \S""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE | re.MULTILINE,
)
_SETTING = re.compile(r"--\s*(\w+)\s*:\s*([\w.]+)(\s+:\w+)?\s*")
# These would reach beyond the scratch database, or need roles that it lacks.
_ABOUT_THE_SERVER = re.compile(
    r"(CREATE|ALTER|DROP)\s+(ROLE|USER|GROUP|DATABASE|TABLESPACE|SYSTEM|SUBSCRIPTION)\b"
    r"|GRANT\b|REVOKE\b(?!.*\bFUNCTION\b.*\bFROM\s+PUBLIC$)|ALTER\s+DEFAULT\s+PRIVILEGES\b"
    r"|ALTER\b[^;]*\bOWNER\s+TO\s+\S+$",
    re.IGNORECASE,
)
# A guard is part of the schema, even if it was appended after a block.
_GUARD = "-- Written by forebear guard."
_NESTING = {"(": 1, ")": -1, "CASE": 1, "END": -1}


class Template(NamedTuple):
    """One statement, whose parameters are written `:name`."""

    text: str
    # Where it starts in the file; 0 if forebear wrote it.
    line: int = 0

    def bound(self, values: Mapping[str, str]) -> str:
        return "".join(values.get(name, text) for text, name in _pieces(self.text))


@functools.cache
def _pieces(text: str) -> list[tuple[str, str]]:
    """The text in pieces, each with the name of the parameter that it is, or ""."""
    pieces, end = [], 0
    for token in _TOKEN.finditer(text):
        if token["parameter"]:
            pieces += [(text[end : token.start()], ""), (token[0], token["parameter"].lower())]
            end = token.end()
    return [*pieces, (text[end:], "")]


class SqlFile(NamedTuple):
    path: str
    schema: list[Template]
    blocks: dict[str, list[Template]]
    attributes: dict[str, int]
    # From `-- tree: table.column`, which names the parent column if there is a doubt.
    tree: str | None = None
    lacks_last_semicolon: bool = False

    @property
    def timeout(self) -> int:
        """The seconds after which a statement has hung."""
        return self.attributes.get("timeout", 30)


def read(path: str) -> SqlFile:
    try:
        data = to_utf8(Path(path).expanduser().read_bytes(), Context(path, Options()))
    except OSError as error:
        raise ForebearError(f"{path}: {error.strerror}") from None
    except ForebearError:
        raise ForebearError(f"{path}: it is empty, or is not text; save it as UTF-8") from None
    text = re.sub("\r\n?", "\n", data.decode())
    file = SqlFile(path, [], {}, {})
    block, start, end, depth = file.schema, None, 0, 0

    def line_of(place: int) -> int:
        return text.count("\n", 0, place) + 1

    def end_statement() -> None:
        nonlocal start
        if start is not None:
            block.append(Template(text[start:end], line_of(start)))
        start = None

    for token in _TOKEN.finditer(text):
        if token[0] == ";" and depth == 0:
            end_statement()
        elif not token["comment"]:
            start, end = token.start() if start is None else start, token.end()
            word = token[0].upper()
            opens_body = word.startswith("BEGIN") and word.endswith("ATOMIC")
            depth = max(0, depth + _NESTING.get(word, opens_body))
        elif token[0].startswith(_GUARD):
            end_statement()
            block = file.schema
        elif depth == 0 and (setting := _SETTING.fullmatch(token[0])):
            key, value, place = setting[1], setting[2], f"{path}:{line_of(token.start())}"
            if key == "name" or (key.lower() == "name" and value in MEMBERS):
                if value not in MEMBERS:
                    raise ForebearError(f"{place}: {value} is none of {', '.join(MEMBERS)}")
                if value in file.blocks:
                    raise ForebearError(f"{place}: there is already a block named {value}")
                end_statement()
                block = file.blocks[value] = []
            elif key == "tree":
                file = file._replace(tree=value)
            elif key in FLAGS and value.lower() in ("true", "false"):
                file.attributes[key] = value.lower() == "true"
            elif key in ATTRIBUTES:
                if key in FLAGS or not (value.isdecimal() and int(value) > 0):
                    wanted = "true or false" if key in FLAGS else "a positive integer"
                    raise ForebearError(f"{place}: {key} is {value}, but must be {wanted}")
                file.attributes[key] = int(value)
    file = file._replace(lacks_last_semicolon=start is not None)
    end_statement()
    for name in [name for name, statements in file.blocks.items() if not statements]:
        raise ForebearError(f"{path}: the block {name} has no statement")
    if skipped := [each for each in file.schema if _ABOUT_THE_SERVER.match(each.text)]:
        lines = ", ".join(str(each.line) for each in skipped[:8]) + ", ..." * (len(skipped) > 8)
        notice = "%s: statements on roles and databases are not run: line %s"
        logging.getLogger("forebear").info(notice, path, lines)
    return file._replace(schema=[each for each in file.schema if each not in skipped])
