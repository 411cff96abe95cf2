"""Get an input's bytes, decompressed and within the limit; and turn text into UTF-8."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from forebear import arrow
from forebear.storage.context import Context, reason, shown
from forebear.storage.servers.urls import Url, is_url

# Past this much, output is only measured, and decompressed again once it is known to fit.
_HELD_UNMEASURED = 2**27
_COMPRESSIONS: tuple[tuple[str, bytes, Callable[[IO[bytes]], Any]], ...] = (
    ("gzip", rb"\x1f\x8b", gzip.open),
    ("bzip2", rb"BZh[1-9]1AY&SY", bz2.open),
    ("xz", rb"\xfd7zXZ\x00", lzma.open),
)
_USUAL_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp874", "cp866"),
    *("koi8-r", "gb18030", "big5", "cp932", "euc-jp", "cp949"),
)
_ALIASES = {"windows-31j": "cp932", "windows-874": "cp874", "x-mac-roman": "mac-roman"}
# A declaration that can be read a byte at a time is wrong to say UTF-16.
_XML_ENCODING = re.compile(rb"""<\?xml\s[^>]*?encoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""")


def is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def name_of(source: object) -> str:
    if isinstance(source, str) and is_url(source):
        return str(Url(source))  # Without its password.
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    if not is_file(source):
        return type(source).__name__
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "input"


def path_of(source: Any) -> Path | None:
    """An open file has one too, if nothing of it has been read and its name still leads to it."""
    if isinstance(source, str | os.PathLike) and source != "-":
        return Path(os.fsdecode(source)) if os.fspath(source) else None
    with contextlib.suppress(AttributeError, OSError, TypeError, ValueError):
        file, name = (sys.stdin, "/dev/stdin") if source == "-" else (source, source.name)
        path = Path(os.path.realpath(name))
        if os.path.samestat(os.fstat(file.fileno()), path.stat()) and file.tell() == 0:
            return path
    return None


def database_path(source: object) -> Path | None:
    """SQLite is read where it lies, since its latest rows may be in another file."""
    from forebear.storage.sqlite.files import is_database

    path = path_of(source)
    return path if path is not None and is_database(path) else None


def load(source: Any, context: Context) -> bytes:
    try:
        if source == "-":
            data = _drain(getattr(sys.stdin, "buffer", sys.stdin) or io.BytesIO(), context)
        elif isinstance(source, str | os.PathLike):
            with open(source, "rb") as file:
                if (size := os.fstat(file.fileno()).st_size) > context.options.max_bytes:
                    raise context.too_large()
                data = file.read(size) + _drain(file, context)  # A pipe has no size.
        else:
            data = _drain(source, context)
    except (OSError, EOFError, UnicodeError) as error:
        raise context.error(getattr(error, "strerror", None) or reason(error)) from None
    # Twice, because a download of a compressed file is sometimes compressed again.
    return _decompressed(_decompressed(data, context), context)


def _drain(file: IO[Any], context: Context) -> bytes:
    held, most = io.BytesIO(), context.options.max_bytes
    while chunk := file.read(min(2**22, most + 1)):
        held.write(chunk.encode() if isinstance(chunk, str) else chunk)
        if held.tell() > most:
            raise context.too_large()
    return held.getvalue()


def _decompressed(data: bytes, context: Context) -> bytes:
    for kind, magic, opener in _COMPRESSIONS:
        if not re.match(magic, data):
            continue
        try:
            data = (file := opener(io.BytesIO(data))).read(_HELD_UNMEASURED)
            size = file.seek(min(context.options.max_bytes, sys.maxsize))  # Or to its end.
            if file.read(1):
                raise context.too_large()
            if size > len(data):
                file.seek(0)
                return bytes(file.read())
            return bytes(data)
        except EOFError:
            raise context.error(f"the {kind} data ends early: the file is truncated") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise context.error(f"the {kind} data is damaged ({reason(error)})") from None
    return data


def encoding_of(data: bytes, context: Context) -> str:
    """The one that the user or an XML declaration names; UTF-8; or else chardet's answer."""
    if named := context.options.encoding:
        return named
    if declared := _XML_ENCODING.match(data):
        name = declared[1].decode().lower()
        return _ALIASES.get(name, name)
    # Loading chardet would add a third to a small command's time. Zero bytes suggest UTF-16.
    if b"\0" not in data[:4096] and arrow.is_utf8(data):
        return "utf-8"
    import chardet

    found = chardet.detect(data, max_bytes=len(data), include_encodings=_USUAL_ENCODINGS)
    encoding = codecs.lookup(found["encoding"] or "utf-8").name
    if not encoding.startswith("utf"):
        # Half of a double-byte character can be the byte of a separator: ß\ is a Chinese word.
        text = data.decode(encoding, "ignore") if found["confidence"] < 0.02 else None
        if text and any(text.count(mark) < data.count(ord(mark)) for mark in "\\|"):
            doubt = "its encoding is in doubt, and so is where its steps or cells are split"
            raise context.ask(doubt, {"encoding": "cp1252"}, {"encoding": encoding})
        context.notices.append(f"read as {encoding}; if names look wrong, give --encoding")
    return encoding


def to_utf8(data: bytes, context: Context) -> bytes:
    """With no byte-order mark, even a doubled one, and no DOS end-of-file mark."""
    encoding = encoding_of(data, context)
    try:
        if encoding != "utf-8" or data.startswith(codecs.BOM_UTF8) or not arrow.is_utf8(data):
            data = data.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "ignore").encode(errors="ignore")
        cause = f"not valid {encoding} ({error.reason}): the file is not text, or is damaged"
        raise context.error_at(before, len(before), f"{cause}; try --encoding") from None
    except (LookupError, ValueError):
        raise context.error(f"cannot read the encoding {shown(encoding)}; try --encoding") from None
    if not (data := data.removesuffix(b"\x1a")) or data.isspace():
        raise context.error("the file is empty")
    return data
