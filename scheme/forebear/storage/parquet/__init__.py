"""Parquet. A repair encodes only the columns that change, and copies the others' bytes.

That takes editing the footer, hence thrift.py. Writing the whole table through pyarrow would lose
data: DuckDB's INTERVAL comes back as a BLOB, and a TIMETZ as a TIME.
"""
