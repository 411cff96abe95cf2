"""Parquet. Only the columns that change are encoded again; the others' bytes are copied."""
