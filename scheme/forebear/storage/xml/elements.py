"""Parse XML with Expat, which opens no file and no socket, and limits what entities expand to."""

import array
import collections
import re
from collections.abc import Callable
from xml.parsers import expat

import numpy as np

from forebear.storage.context import Context, LimitError, listed

# As in <field name="parent_id">, which MySQL, phpMyAdmin and Odoo write.
GENERIC = ("field", "column")
# Expat before 2.7 recurses through entities, and overflows the stack on a long enough chain.
_MOST_COMPOSITE_ENTITIES = 2000
# Expat refuses more than this many times the input so far, and Python cannot adjust that.
_AMPLIFICATION = 100
_ERRORS = expat.errors
_TRUNCATED = (
    _ERRORS.XML_ERROR_NO_ELEMENTS,
    _ERRORS.XML_ERROR_UNCLOSED_TOKEN,
    _ERRORS.XML_ERROR_UNCLOSED_CDATA_SECTION,
)


class Elements:
    """Every element, in document order. Its tag is `names[tags[element]]`.

    For each tag, `children` has the tags that it ever holds, and `fields` its `attributes` too.
    """

    def __init__(self, data: bytes, context: Context) -> None:
        self.data, self.context, self._padding = data, context, 0
        context.check_estimate(data.count(b"<") - sum(map(data.count, (b"</", b"<!", b"<?"))))
        if b"<!ENTITY" in data:
            self._check_entities()
        parents, tags = array.array("i"), array.array("i")
        numbers: dict[str, int] = {}
        fields: dict[int, set[str]] = collections.defaultdict(set)
        unread: dict[str, None] = {}
        current = -1

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal current
            number = numbers.setdefault(tag, len(numbers))
            if attributes:
                fields[number].update(attributes)
                if tag in GENERIC and current >= 0:
                    fields[tags[current]].add(attributes.get("name", ""))
            parents.append(current)
            current = len(tags)
            tags.append(number)

        def end(tag: str) -> None:
            nonlocal current
            current = parents[current]

        def external(entity: str | None, base: object, address: str | None, public: object) -> int:
            if entity is not None:  # Otherwise it is a part of the DTD.
                unread[address or entity] = None
            return 1

        def skipped(entity: str, is_parameter: bool) -> None:
            if not is_parameter:
                unread[f"&{entity};"] = None

        parser = new_parser()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.ExternalEntityRefHandler, parser.SkippedEntityHandler = external, skipped
        self.feed(parser, inside=lambda: "" if current < 0 else list(numbers)[tags[current]])
        context.check_nodes(len(tags))
        if unread:
            what = listed(unread, 3)
            context.notices.append(f"external entities are never loaded, so {what} is left out")
        self.parents, self.tags, self.names = np.asarray(parents), np.asarray(tags), list(numbers)
        self.children: dict[str, set[str]] = {tag: set() for tag in numbers}
        pairs = self.tags[self.parents[1:]].astype(np.int64) * len(numbers) + self.tags[1:]
        for holder, tag in (divmod(pair, len(numbers)) for pair in np.unique(pairs).tolist()):
            self.children[self.names[holder]].add(self.names[tag])
        self.attributes = {tag: fields[number] for tag, number in numbers.items()}
        self.fields = {tag: self.attributes[tag] | self.children[tag] for tag in numbers}

    def feed(
        self, parser: expat.XMLParserType, size: int | None = None, inside: Callable[[], str] = str
    ) -> None:
        """Parse the whole document, or `size` bytes of it. `inside` gives the tag that is open."""
        declaration = re.match(rb"<\?xml\s.*?\?>|", self.data, re.DOTALL)
        split = declaration.end() if declaration else 0
        try:
            parser.Parse(self.data[:split] + b" " * self._padding, False)
            parser.Parse(memoryview(self.data)[split:size], size is None)
        except expat.ExpatError as error:
            cause = _ERRORS.messages[error.code]
            if cause == _ERRORS.XML_ERROR_AMPLIFICATION_LIMIT_BREACH:
                raise self._too_much() from None
            if cause in _TRUNCATED:
                cause = "the file ends before its root element does: is it truncated?"
            cause += f" (inside <{inside()[:60]}>)" * bool(inside())
            offset = max(parser.ErrorByteIndex - self._padding, 0)
            raise self.context.error_at(self.data, offset, f"malformed XML: {cause}") from None

    def _check_entities(self) -> None:
        """A dry run. Spaces count as input, and so raise Expat's limit to the user's."""
        limit = self.context.options.max_entity_bytes
        self._padding = min(limit // _AMPLIFICATION, 2**27)
        room, composite = limit + len(self.data) + self._padding, 0

        def count(text: str) -> None:
            nonlocal room
            if (room := room - len(text)) < 0:
                raise self._too_much()

        def declare(name: str, is_parameter: bool, text: str | None, *external: object) -> None:
            nonlocal composite
            composite += bool(re.search(r"[&%][^\s&;#<]+;", text or ""))
            if composite > _MOST_COMPOSITE_ENTITIES:
                cause = f"more than the limit of {composite - 1:,} entities refer to others"
                raise self.context.error(cause)

        parser = new_parser()
        parser.EntityDeclHandler = declare
        parser.DefaultHandlerExpand = parser.CharacterDataHandler = count
        self.feed(parser)

    def _too_much(self) -> LimitError:
        return LimitError(
            f"{self.context.source}: its entities expand past the limit of "
            f"{self.context.options.max_entity_bytes:,} bytes; raise it with --max-entity-bytes"
        )


def new_parser() -> expat.XMLParserType:
    """It reads UTF-8, whatever the declaration says, and skips all that is external."""
    parser = expat.ParserCreate("utf-8")
    parser.specified_attributes = parser.buffer_text = True
    parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_ALWAYS)
    parser.ExternalEntityRefHandler = lambda *entity: 1
    return parser
