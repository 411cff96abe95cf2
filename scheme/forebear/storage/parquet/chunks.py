"""Take a Parquet file apart into its column chunks, and put a file together from such chunks."""

from __future__ import annotations

import io
from typing import NamedTuple

from forebear.storage.parquet.thrift import Reader, Struct, encoded

_MAGIC = b"PAR1"
# The numbers of fields in parquet.thrift: of the file, a row group, a chunk, and its metadata.
_SCHEMA, _ROWS, _GROUPS, _NOTES, _ENCRYPTION = 2, 3, 4, 5, 8
_CHUNKS, _GROUP_SIZE, _GROUP_ROWS, _SORTING, _GROUP_START, _GROUP_PACKED, _ORDINAL = range(1, 8)
_FILE, _START, _METADATA, _OFFSETS, _OFFSETS_SIZE, _INDEX, _INDEX_SIZE = range(1, 8)
_PATH, _CODEC, _SIZE, _PACKED, _DATA, _INDEX_PAGE, _DICTIONARY, _BLOOM = 3, 4, 6, 7, 9, 10, 11, 14
_CHILDREN = 5  # Of an element of the schema.
_CODECS = {1: "snappy", 2: "gzip", 4: "brotli", 5: "lz4", 6: "zstd", 7: "lz4"}


class Chunk(NamedTuple):
    """One leaf column of one row group, and the file that its offsets lead into."""

    data: bytes
    entry: Struct

    @property
    def compression(self) -> str:
        return _CODECS.get(self.entry[_METADATA][_CODEC], "none")

    def named_as(self, other: Chunk) -> Chunk:
        self.entry[_METADATA][_PATH] = other.entry[_METADATA][_PATH]
        return self


class Group(NamedTuple):
    entry: Struct
    chunks: list[Chunk]

    @property
    def rows(self) -> int:
        return int(self.entry[_GROUP_ROWS])

    def resize(self, rows: int, unsorted: set[int]) -> None:
        """It no longer claims to be sorted by those leaves, or by any that follow them."""
        self.entry[_GROUP_ROWS] = rows
        for place, column in enumerate(self.entry.get(_SORTING, ())):
            if column[1] in unsorted:
                del self.entry[_SORTING][place:]


class Parts:
    """`fields` has the elements of the schema for each column, and `leaves` its chunks' places."""

    def __init__(self, data: bytes) -> None:
        size = int.from_bytes(data[-8:-4], "little")
        self._footer = footer = Reader(data, len(data) - 8 - size).struct()
        if _ENCRYPTION in footer:
            raise ValueError("it is encrypted")
        self.groups = [
            Group(group, [Chunk(data, entry) for entry in group[_CHUNKS]])
            for group in footer[_GROUPS]
            if group[_GROUP_ROWS]
        ]
        self.fields: list[list[Struct]] = []
        self.leaves: list[list[int]] = []
        awaited = leaf = 0
        for element in footer[_SCHEMA][1:]:
            if not awaited:
                self.fields.append([])
                self.leaves.append([])
                awaited = 1
            self.fields[-1].append(element)
            awaited += element.get(_CHILDREN, 0) - 1
            if not element.get(_CHILDREN):
                self.leaves[-1].append(leaf)
                leaf += 1

    def note(self, key: bytes) -> Struct | None:
        """Its field 2 is the value."""
        return next((each for each in self._footer.get(_NOTES, ()) if each[1] == key), None)

    def assembled(self) -> bytes:
        """Once only, since it moves the offsets."""
        file, footer = io.BytesIO(), self._footer
        groups = [group for group in self.groups if group.rows]
        file.write(_MAGIC)
        shifts = []
        for ordinal, (entry, chunks) in enumerate(groups):
            start = file.tell()
            shifts += [(chunk, _copy_pages(chunk, file)) for chunk in chunks]
            entry[_CHUNKS][:] = [chunk.entry for chunk in chunks]
            size = sum(chunk.entry[_METADATA][_SIZE] for chunk in chunks)
            figures = {_GROUP_START: start, _GROUP_PACKED: file.tell() - start, _ORDINAL: ordinal}
            entry |= {key: figures[key] for key in figures.keys() & entry} | {_GROUP_SIZE: size}
        for chunk, shift in shifts:
            _copy_indexes(chunk, shift, file)
        footer[_GROUPS][:] = [group.entry for group in groups]
        footer[_ROWS] = sum(group.rows for group in groups)
        footer[_SCHEMA][1:] = [element for field in self.fields for element in field]
        size = file.write(encoded(footer))
        file.write(size.to_bytes(4, "little") + _MAGIC)
        return file.getvalue()


def _copy_pages(chunk: Chunk, file: io.BytesIO) -> int:
    """Return how far they have moved."""
    entry, metadata = chunk.entry, chunk.entry[_METADATA]
    if entry.get(_FILE):
        raise ValueError("its rows are in other files")
    pages = [key for key in (_DATA, _DICTIONARY, _INDEX_PAGE) if metadata.get(key, 0) > 0]
    start: int = min(metadata[key] for key in pages if key != _INDEX_PAGE)
    shift = file.tell() - start
    file.write(memoryview(chunk.data)[start : start + metadata[_PACKED]])
    for key in pages:
        metadata[key] += shift
    if entry.get(_START):
        entry[_START] += shift
    return shift


def _copy_indexes(chunk: Chunk, shift: int, file: io.BytesIO) -> None:
    data, entry, metadata = chunk.data, chunk.entry, chunk.entry[_METADATA]
    if start := metadata.get(_BLOOM):
        header = Reader(data, start)
        size = header.struct()[1]
        metadata[_BLOOM] = file.tell()
        file.write(data[start : header.at + size])
    if start := entry.get(_INDEX):
        entry[_INDEX] = file.tell()
        file.write(data[start : start + entry[_INDEX_SIZE]])
    if start := entry.get(_OFFSETS):
        offsets = Reader(data, start).struct()
        for page in offsets[1]:
            page[1] += shift
        entry[_OFFSETS] = file.tell()
        entry[_OFFSETS_SIZE] = file.write(encoded(offsets))
