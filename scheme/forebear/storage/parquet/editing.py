"""A table in one Parquet file."""

from __future__ import annotations

import base64
import functools
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from forebear import arrow
from forebear.errors import ForebearError
from forebear.storage import typed
from forebear.storage.container import altered, not_kept, require_texts
from forebear.storage.context import reason
from forebear.storage.document import Document
from forebear.storage.parquet.chunks import Parts
from forebear.storage.plan import Plan
from forebear.storage.table import Table

_ARROW_SCHEMA = b"ARROW:schema"
_FAILURES = (pa.ArrowException, OSError)


class Parquet(Document, typed.Typed):
    @functools.cached_property
    def _file(self) -> pq.ParquetFile:
        return _opened(self.original)

    @functools.cached_property
    def _decoded(self) -> dict[int, pa.Array]:
        return {}

    def arrow_column(self, column: int) -> pa.Array:
        if column >= len(self._file.schema_arrow):  # An index of pandas' that is only a note.
            return super().arrow_column(column)
        if column not in self._decoded:
            self._decoded[column] = typed.whole(self._file.reader.read_column(column))
        return self._decoded[column]

    def _rewritten(self, plan: Plan) -> list[int]:
        count = len(self._file.schema_arrow)
        columns = [*range(len(self.table.names))] if plan.resizes else plan.written_columns
        if columns[-1] >= count:
            raise typed.is_index(plan, columns[-1])
        return columns

    def edited(self, plan: Plan) -> bytes:
        columns = self._rewritten(plan)
        try:
            parts = Parts(self.original)
            ends = np.searchsorted(plan.kept, np.cumsum([group.rows for group in parts.groups]))
            ends[-1] += plan.added_count
            leaves = {leaf for column in columns for leaf in parts.leaves[column]}
            for group, rows in zip(parts.groups, np.diff(ends, prepend=0).tolist(), strict=True):
                group.resize(rows, leaves)
            for column in columns:
                self._put(plan, column, parts)
            return parts.assembled()
        except ForebearError:
            raise
        except (*_FAILURES, KeyError, ValueError) as error:
            raise not_kept(self.table, f"it cannot be written back ({reason(error)})") from None

    def _put(self, plan: Plan, column: int, parts: Parts) -> None:
        """Have Arrow encode the column, a row group at a time, and take its chunks."""
        leaves, heading = parts.leaves[column], self.table.heading(column)
        old = [self._file.schema.column(leaf) for leaf in leaves]
        if any(leaf.physical_type == "INT96" for leaf in old):
            raise not_kept(self.table, f"column {heading} is of INT96 times, which may not be kept")
        values, start = self.edited_column(plan, column), 0
        field = self._file.schema_arrow.field(column)
        is_retyped = field.type != values.type
        if (values.null_count and not field.nullable) or _leaves_its_enum(field, values):
            raise typed.too_narrow(plan, column, "Enum" if field.nullable else "that has no null")
        field = field.with_type(values.type)
        for group in (group for group in parts.groups if group.rows):
            was = self._file.metadata.row_group(0).column(leaves[0])
            sink = pa.BufferOutputStream()
            pq.write_table(
                pa.Table.from_arrays(
                    [values[start : start + group.rows]], schema=pa.schema([field])
                ),
                sink,
                row_group_size=group.rows,
                compression=group.chunks[leaves[0]].compression,
                use_dictionary=any("DICTIONARY" in encoding for encoding in was.encodings),
                write_statistics=was.is_stats_set,
                write_page_index=was.has_offset_index,
                store_decimal_as_integer=old[0].physical_type.startswith("INT"),
            )
            data, start = sink.getvalue().to_pybytes(), start + group.rows
            made = Parts(data)
            [(_, chunks)] = made.groups
            # The file's own description says more, if it fits: that this is an interval, say.
            if is_retyped or list(map(_shape, _opened(data).schema)) != list(map(_shape, old)):
                parts.fields[column] = made.fields[0]
            else:
                chunks = [
                    new.named_as(group.chunks[at]) for new, at in zip(chunks, leaves, strict=True)
                ]
            group.chunks[leaves[0] : leaves[-1] + 1] = chunks
        if is_retyped and (note := parts.note(_ARROW_SCHEMA)):
            schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(note[2])))
            note[2] = base64.b64encode(schema.set(column, field).serialize())

    def compared(self, plan: Plan, data: bytes) -> Table:
        """By Arrow's reading of the footer, not ours."""
        try:
            old, new, rewritten = self._file, _opened(data), self._rewritten(plan)
            if _notes(old) != _notes(new) or old.schema_arrow.names != new.schema_arrow.names:
                raise not_kept(self.table, "the file's metadata would not be kept as it is")
            if new.metadata.num_rows != len(plan.result) or len(old.schema) != len(new.schema):
                raise not_kept(self.table, "the file would gain or lose rows or columns")
            leaves = iter(range(len(old.schema)))
            for column, field in enumerate(old.schema_arrow):
                own = [next(leaves) for _ in range(_leaf_count(field.type))]
                if column in rewritten:
                    self._compare_values(plan, column, new, own)
                elif not field.equals(new.schema_arrow.field(column), check_metadata=True) or any(
                    _stored(old, self.original, leaf) != _stored(new, data, leaf) for leaf in own
                ):
                    raise altered(self.table, column)
        except _FAILURES as error:
            raise not_kept(self.table, f"it could not be read back ({reason(error)})") from None
        return plan.result

    def _compare_values(
        self, plan: Plan, column: int, new: pq.ParquetFile, leaves: list[int]
    ) -> None:
        before, after = self.arrow_column(column), typed.whole(new.reader.read_column(column))
        typed.require_kept(plan, column, before, after)
        for leaf in leaves if before.type == after.type else ():
            was, now = (file.schema.column(leaf).logical_type for file in (self._file, new))
            if was.to_json() != now.to_json():
                raise altered(self.table, column)
        if column in plan.written_columns:
            texts = arrow.trimmed(arrow.as_text(typed.texts_of(after)))
            require_texts(plan.result, column, texts, plan.result.text(column))


def _opened(data: bytes) -> pq.ParquetFile:
    return pq.ParquetFile(pa.BufferReader(data))


def _shape(leaf: Any) -> tuple[object, ...]:
    """What the bytes of a leaf's pages depend on."""
    length = leaf.length if leaf.physical_type == "FIXED_LEN_BYTE_ARRAY" else 0
    return leaf.physical_type, length, leaf.max_definition_level, leaf.max_repetition_level


def _leaves_its_enum(field: pa.Field, values: pa.Array) -> bool:
    """Polars lists an Enum's values in a note, each after its length, and can read no others."""
    for key, listed in (field.metadata or {}).items():
        if key.startswith(b"_PL_ENUM_VALUES"):
            texts = (
                text.encode() for text in pc.unique(values.cast(arrow.TEXT).drop_null()).to_pylist()
            )
            return any(b"%d;%b" % (len(text), text) not in listed for text in texts)
    return False


def _leaf_count(kind: pa.DataType) -> int:
    kind = getattr(kind, "storage_type", kind)
    return sum(_leaf_count(kind.field(at).type) for at in range(kind.num_fields)) or 1


def _notes(file: pq.ParquetFile) -> object:
    notes = (file.metadata.metadata or {}) | {_ARROW_SCHEMA: b""}
    return notes, file.metadata.created_by


def _stored(file: pq.ParquetFile, data: bytes, leaf: int) -> list[object]:
    """A leaf's description, and each of its chunks' with the very bytes of its pages."""
    found: list[object] = [file.schema.column(leaf)]
    for group in map(file.metadata.row_group, range(file.num_row_groups)):
        if group.num_rows:
            chunk = group.column(leaf)
            start = min(filter(None, (chunk.dictionary_page_offset, chunk.data_page_offset)))
            found += [
                (group.num_rows, chunk.num_values, chunk.compression, _figures(chunk)),
                (chunk.data_page_offset - start, chunk.has_offset_index, chunk.has_column_index),
                data[start : start + chunk.total_compressed_size],
            ]
    return found


def _figures(chunk: Any) -> str:
    """As text, since a bound may be NaN."""
    if (figures := chunk.statistics) is None:
        return ""
    return repr((figures.null_count, figures.has_min_max and (figures.min_raw, figures.max_raw)))
