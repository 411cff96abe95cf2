"""The columns of a label table, by which it is recognised in every container."""

from collections.abc import Collection

REQUIRED = ("id", "parent", "label", "codec")
ALL = (*REQUIRED, "name")
TEXT = ("id", "parent", "name")
# Format 1 has no such column. Every later one has, so that an earlier release refuses it.
VERSION = "forebear_format"
TEXT_IDS, INTEGER_IDS = "1", "2"


def is_label_table(columns: Collection[str]) -> bool:
    return all(name in columns for name in REQUIRED)


def own(columns: Collection[str]) -> list[str]:
    return [name for name in columns if name in (*ALL, VERSION)]


def holds_only_labels(columns: Collection[str]) -> bool:
    """Whether a new label table can take this one's place with no column lost."""
    return is_label_table(columns) and len(own(columns)) == len(columns)
