"""Write a new table as Parquet."""

import io
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.parquet as pq

_GROUP = 1 << 17
# The columns of label tables and records of changes that are worth a dictionary.
_REPEATING = ["parent", "codec", "forebear_format", "action", "column"]


class ParquetWriter:
    def encoded(self, rows: pa.Table) -> bytes:
        file = io.BytesIO()
        pq.write_table(
            rows, file, _GROUP, compression="zstd", use_dictionary=_REPEATING, store_schema=False
        )
        return file.getvalue()

    def decoded(self, data: bytes) -> Iterator[pa.Table]:
        for batch in pq.ParquetFile(pa.BufferReader(data)).iter_batches(use_threads=False):
            yield pa.Table.from_batches([batch])
