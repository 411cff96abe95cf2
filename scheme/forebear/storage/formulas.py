"""Keep a spreadsheet from running a CSV cell as a formula, in a way that can be undone exactly.

To read a label table from CSV or TSV, pass its id, parent and name columns through `restore`,
unless `is_verbatim` holds for its header line. Parquet and SQLite cells are never altered.
"""

import pyarrow as pa
import pyarrow.compute as pc

# Apostrophes in front of a formula gain one more, so that no two texts are stored alike.
_FORMULA = r"^'*(?:[\t\r\n]|\s*[-=+@－＝＋＠])"
_NUMBER = r"^'*[-+][0-9]+(?:\.[0-9]+)?$"

# Quotes that no CSV parser sees, and that no other writer puts around this one name alone.
VERBATIM_MARK = '"codec"'


def is_verbatim(header: str) -> bool:
    """Whether text that starts with a label table's header says that its cells are as given."""
    return header.lstrip("\ufeff").startswith(
        (f"id,parent,label,{VERBATIM_MARK}", f"id\tparent\tlabel\t{VERBATIM_MARK}")
    )


def at_risk(cells: pa.Array) -> pa.Array:
    """Which cells `neutralise` changes."""
    risky = pc.match_substring_regex(cells, _FORMULA)
    if not pc.any(risky).as_py():
        return risky
    return pc.and_not(risky, pc.match_substring_regex(cells, _NUMBER))


def looks_neutralised(cells: pa.Array) -> pa.Array:
    """Which cells `restore` changes."""
    marked = pc.starts_with(cells, "'")
    return pc.and_(marked, at_risk(cells)) if pc.any(marked).as_py() else marked


def neutralise(cells: pa.Array) -> pa.Array:
    return pc.if_else(at_risk(cells), pc.utf8_replace_slice(cells, 0, 0, "'"), cells)


def restore(cells: pa.Array) -> pa.Array:
    """The inverse of `neutralise`, on a string array or chunked array. Nulls stay null."""
    marked = looks_neutralised(cells)
    if not pc.any(marked).as_py():
        return cells
    return pc.if_else(marked, pc.utf8_replace_slice(cells, 0, 1, ""), cells)
