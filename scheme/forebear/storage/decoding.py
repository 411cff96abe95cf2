"""Turn text in any encoding into UTF-8, which is all that the parsers see."""

from __future__ import annotations

import codecs
import contextlib
import re

from forebear.storage.context import Context, place_in, shown

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_DECLARATION = re.compile(r"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"'>]+)["']""")
_ALIASES = {"windows-31j": "cp932", "windows-874": "cp874", "x-mac-roman": "mac-roman"}
_EBCDIC_XML = "<?xml".encode("cp037")
_STRAY = "[\udc80-\udcff]"
_DOS_END_OF_FILE = b"\x1a"


def to_utf8(data: bytes, context: Context) -> bytes:
    encoding = context.options.encoding or _marked(data) or _declared(data)
    data = _guessed(data, context) if encoding is None else _recoded(data, encoding, context)
    # A mark is doubled when one program saves what another took for text.
    data = data.removeprefix(codecs.BOM_UTF8).removeprefix(codecs.BOM_UTF8)
    data = data.removesuffix(_DOS_END_OF_FILE)
    if not data or data.isspace():
        raise context.error("the file is empty")
    return data


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, the zero bytes of ASCII characters give a wide encoding away.
    head = data[:4096]
    for encoding in ("utf-32-le", "utf-32-be"):
        if re.match(rb"([^\0]\0\0\0){2}" if "le" in encoding else rb"(\0\0\0[^\0]){2}", head):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 16, 4 * min(even, odd), 1):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _declared(data: bytes) -> str | None:
    head = data[:256].decode("cp037" if data.startswith(_EBCDIC_XML) else "latin-1")
    match = _XML_DECLARATION.match(head)
    # A declaration that could be read a byte at a time is wrong to say UTF-16.
    if match is None or re.match(r"utf-?(16|32)", match[1], re.IGNORECASE):
        return None
    return _ALIASES.get(match[1].lower(), match[1])


def _recoded(data: bytes, encoding: str, context: Context) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "ignore").encode(errors="ignore")
        raise context.error_at(
            before,
            len(before),
            f"not valid {encoding} ({error.reason}): the file is damaged, "
            "or needs another --encoding",
        ) from None
    except (LookupError, ValueError):
        raise context.error(
            f"cannot read the encoding {shown(encoding)}; name another with --encoding"
        ) from None


def _guessed(data: bytes, context: Context) -> bytes:
    if data.isascii():
        return data
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data" and not data[: error.start].isascii():
            raise context.error_at(
                data, error.start, "the file ends inside a character: it is truncated"
            ) from None
        guess, text = _legacy(data, context)
        context.notices.append(
            f"not UTF-8 ({place_in(data, error.start)}), so read as {guess}; "
            "if names look wrong, give --encoding"
        )
        return text.encode()
    return data


def _legacy(data: bytes, context: Context) -> tuple[str, str]:
    from forebear.storage.code_pages import WINDOWS_1252, guess

    with contextlib.suppress(UnicodeDecodeError):
        text = data.decode("cp932")
        if re.search("[ぁ-ヶ]{2}", text):
            return "Shift-JIS", text
    text = data.decode(errors="surrogateescape")
    strays = len(data) - len(text.encode(errors="ignore"))
    if 2 * strays >= len(data) - len(text.encode("ascii", "ignore")):
        return guess(data, context)
    # A few words in a double-byte code page can be mostly valid UTF-8 by chance, but seldom whole.
    runs = re.finditer("[^\0-\x7f]+", text)
    if all(re.search(_STRAY, run[0]) for run in runs):
        title, guessed = guess(data, context)
        if title != "Windows-1252":
            return title, guessed
    mended = re.sub(_STRAY, lambda byte: WINDOWS_1252[ord(byte[0]) & 0xFF], text)
    return "a mix of UTF-8 and Windows-1252", mended
