"""Formally checked ancestry labels for trees. The names here are the library's whole public API."""

import importlib
import importlib.util
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from forebear.codec import Codec
    from forebear.differences import diff
    from forebear.errors import ForebearError
    from forebear.hierarchy import audit, read, repair
    from forebear.label_tables.public import read_labels, to_table, write_labels
    from forebear.labeling import Labeling, label, update
    from forebear.sql import to_sql
    from forebear.tree import Tree

__all__ = [
    "Codec",
    "ForebearError",
    "Labeling",
    "Tree",
    "audit",
    "diff",
    "label",
    "read",
    "read_labels",
    "repair",
    "to_sql",
    "to_table",
    "update",
    "write_labels",
]
_HOMES = {
    "Codec": "codec",
    "ForebearError": "errors",
    "Labeling": "labeling",
    "Tree": "tree",
    "audit": "hierarchy",
    "diff": "differences",
    "label": "labeling",
    "read": "hierarchy",
    "read_labels": "label_tables.public",
    "repair": "hierarchy",
    "to_sql": "sql",
    "to_table": "label_tables.public",
    "update": "labeling",
    "write_labels": "label_tables.public",
}

if not TYPE_CHECKING:  # Or else a type checker would accept any misspelt name.

    def __getattr__(name: str) -> object:
        """Names load on first use: labelling neither waits for the readers nor depends on them."""
        if name in _HOMES:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
            return globals()[name]
        if name.isalpha() and importlib.util.find_spec(f"{__name__}.{name}"):
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
