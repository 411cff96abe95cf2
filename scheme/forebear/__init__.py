"""Formally checked ancestry labels for trees. The names here are the library's whole public API."""

import importlib
import importlib.util
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from forebear.codec import Codec
    from forebear.differences import diff
    from forebear.errors import ForebearError
    from forebear.hierarchy import audit, read, repair
    from forebear.label_tables.reading import read_labels
    from forebear.label_tables.writing import to_table, write_labels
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
    "codec": ["Codec"],
    "differences": ["diff"],
    "errors": ["ForebearError"],
    "hierarchy": ["audit", "read", "repair"],
    "label_tables.reading": ["read_labels"],
    "label_tables.writing": ["to_table", "write_labels"],
    "labeling": ["Labeling", "label", "update"],
    "sql": ["to_sql"],
    "tree": ["Tree"],
}

if not TYPE_CHECKING:  # Or else a type checker would accept any misspelt name.

    def __getattr__(name: str) -> object:
        """Names load on first use: labelling neither waits for the readers nor depends on them."""
        for home in (home for home, names in _HOMES.items() if name in names):
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{home}"), name)
            return globals()[name]
        if name.isalpha() and importlib.util.find_spec(f"{__name__}.{name}"):
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
