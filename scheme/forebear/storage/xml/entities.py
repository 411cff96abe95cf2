"""Measure what a document's internal entities would expand to, before anything expands them."""

from __future__ import annotations

import contextlib
import graphlib
import re
from collections import Counter
from typing import IO
from xml.parsers import expat

from forebear.errors import ForebearError
from forebear.storage.context import Context, shown

# Expat before 2.7 recurses through entities, and overflows the stack on a long enough chain.
_MOST_COMPOSITE_ENTITIES = 2000
# Expat has a guard of its own, which Python cannot adjust: past 8 MiB of output it refuses more
# than 100 times the input read so far. Spaces after the DTD count as input, and so lift it.
_UNGUARDED_BYTES = 2**22
_SAFE_RATIO = 50
_REFERENCE = re.compile(rb"&([^\s&;#<]+);")


class _PastDoctypeError(Exception):
    pass


def new_parser() -> expat.XMLParserType:
    """It reads UTF-8 whatever the declaration says. Expat itself opens no file and no socket."""
    parser = expat.ParserCreate("utf-8")
    parser.ordered_attributes = parser.specified_attributes = True
    parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_ALWAYS)
    return parser


def declares_entities(file: IO[bytes]) -> bool:
    """False for anything that is not XML."""
    declared = []

    def stop(*element: object) -> None:
        raise _PastDoctypeError

    def declare(*entity: object) -> None:
        declared.append(entity)
        stop()

    parser = expat.ParserCreate()
    parser.EntityDeclHandler, parser.StartElementHandler = declare, stop
    with contextlib.suppress(_PastDoctypeError, expat.ExpatError):
        parser.ParseFile(file)
    return bool(declared)


def too_much_expansion(context: Context) -> ForebearError:
    return context.error(
        f"its entities expand past the limit of {context.options.max_entity_bytes:,} bytes; "
        "raise it with --max-entity-bytes"
    )


def check_entities(data: bytes, context: Context) -> tuple[int, int]:
    """Return the offset at which the DTD ends, and how many spaces Expat should be fed there."""
    entities, body = _declarations(data, context)
    if not entities:
        return 0, 0
    limit = context.options.max_entity_bytes
    uses = {
        name: Counter(used for used in _REFERENCE.findall(text) if used in entities)
        for name, text in entities.items()
    }
    sizes: dict[bytes, int] = {}
    try:
        for name in graphlib.TopologicalSorter(uses).static_order():
            size = len(entities[name]) + sum(sizes[used] * n for used, n in uses[name].items())
            sizes[name] = min(size, limit + 1)
    except graphlib.CycleError as error:
        raise context.error(f"entity {shown(error.args[1][0].decode())} contains itself") from None
    total = 0
    for reference in _REFERENCE.finditer(data, body):
        total += sizes.get(reference[1], 0)
        if total > limit:
            raise too_much_expansion(context)
    return body, total // _SAFE_RATIO if total > _UNGUARDED_BYTES else 0


def _declarations(data: bytes, context: Context) -> tuple[dict[bytes, bytes], int]:
    entities: dict[bytes, bytes] = {}
    composite = body = 0
    parser = new_parser()

    def declare(name: str, is_parameter: bool, text: str | None, *external: object) -> None:
        nonlocal composite
        if text is None:
            return
        if not is_parameter:
            entities[name.encode()] = text.encode()
        composite += bool(_REFERENCE.search(text.encode()) or (is_parameter and "%" in text))
        if composite > _MOST_COMPOSITE_ENTITIES:
            raise context.error_at(
                data,
                parser.CurrentByteIndex,
                f"more than the limit of {_MOST_COMPOSITE_ENTITIES:,} entities refer to others",
            )

    def stop(*element: object) -> None:
        nonlocal body
        body = parser.CurrentByteIndex + 1
        raise _PastDoctypeError

    parser.EntityDeclHandler = declare
    parser.EndDoctypeDeclHandler = parser.StartElementHandler = stop
    # The real parse meets a fault in the DTD at the same place, and reports it.
    with contextlib.suppress(_PastDoctypeError, expat.ExpatError):
        parser.Parse(data, True)
    return (entities, body) if body else ({}, 0)
