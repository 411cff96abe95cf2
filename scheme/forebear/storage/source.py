"""Get an input's bytes, decompressed, without ever holding more than the limit."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from forebear.storage.context import Context, reason
from forebear.storage.servers.urls import Url, is_url

_CHUNK = 2**22
# Past this much, output is only measured, and decompressed again once it is known to fit.
_HELD_UNMEASURED = 2**27
_COMPRESSIONS: tuple[tuple[str, bytes, Callable[[IO[bytes]], Any]], ...] = (
    ("gzip", rb"\x1f\x8b", gzip.open),
    ("bzip2", rb"BZh[1-9]1AY&SY", bz2.open),
    ("xz", rb"\xfd7zXZ\x00", lzma.open),
)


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


def load(source: Any, context: Context) -> bytes:
    try:
        if source == "-":
            data = _drain(getattr(sys.stdin, "buffer", sys.stdin) or io.BytesIO(), context)
        elif isinstance(source, str | os.PathLike):
            with open(source, "rb") as file:
                if os.fstat(file.fileno()).st_size > context.options.max_bytes:
                    raise context.too_large()
                data = _drain(file, context)
        else:
            data = _drain(source, context)
    except (OSError, EOFError, UnicodeError) as error:
        raise context.error(getattr(error, "strerror", None) or reason(error)) from None
    # Twice, because a download of a compressed file is sometimes compressed again.
    return _decompressed(_decompressed(data, context), context)


def _chunks(file: IO[Any], context: Context) -> Iterator[bytes]:
    room = context.options.max_bytes
    while chunk := file.read(min(_CHUNK, room + 1)):
        room -= len(chunk)
        if room < 0:
            raise context.too_large()
        yield chunk.encode() if isinstance(chunk, str) else chunk


def _drain(file: IO[Any], context: Context) -> bytes:
    held = io.BytesIO()
    held.writelines(_chunks(file, context))
    return held.getvalue()


def _decompressed(data: bytes, context: Context) -> bytes:
    for kind, magic, opener in _COMPRESSIONS:
        if not re.match(magic, data):
            continue
        try:
            held, size = io.BytesIO(), 0
            for chunk in _chunks(opener(io.BytesIO(data)), context):
                size += len(chunk)
                if size <= _HELD_UNMEASURED:
                    held.write(chunk)
            if size <= _HELD_UNMEASURED:
                return held.getvalue()
            held.close()
            return _drain(opener(io.BytesIO(data)), context)
        except EOFError:
            raise context.error(f"the {kind} data ends early: the file is truncated") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise context.error(f"the {kind} data is damaged ({reason(error)})") from None
    return data
