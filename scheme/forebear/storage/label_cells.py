"""Read a label table's labels, codec and format from cells of text."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forebear import arrow
from forebear.codec import Codec
from forebear.errors import ForebearError
from forebear.schemes.base import MAX_BITS
from forebear.storage import label_columns
from forebear.storage.cells import integers
from forebear.storage.context import Context, listed, shown
from forebear.storage.table import Table


def is_plain_integer(cells: pa.Array) -> NDArray[np.bool_]:
    """Which cells come back the same from a 64-bit integer."""
    return integers(cells)[1] & arrow.matching(cells, r"^(0|-?[1-9][0-9]*)$")


def not_an_integer(what: str, cell: pa.Scalar) -> str:
    text = cell.as_py()
    return f"{what} is {shown(text)}, not a 64-bit integer" if text.strip() else f"{what} is blank"


def stored_codec(text: str, context: Context) -> Codec:
    try:
        codec = Codec.parse(text[:100])
    except ForebearError as error:
        raise context.error(str(error)) from None
    if codec.bits > MAX_BITS:
        raise context.error(f"the {codec.bits}-bit labels of {codec} do not fit a table")
    return codec


def format_of(table: Table) -> str:
    if label_columns.VERSION not in table.names:
        return label_columns.TEXT_IDS
    versions = list(filter(None, pc.unique(table.text(label_columns.VERSION)).to_pylist()))
    for version in versions:
        if version not in (label_columns.TEXT_IDS, label_columns.INTEGER_IDS):
            raise table.context.error(
                f"the table is in format {shown(version)}, and this release of forebear "
                "reads formats 1 and 2; upgrade forebear"
            )
    return str(min(versions, default=label_columns.TEXT_IDS))


def require_labels(table: Table) -> Table:
    version = format_of(table)
    if not label_columns.is_label_table(table.names):
        missing = [name for name in label_columns.REQUIRED if name not in table.names]
        raise table.context.error(
            f"not a label table: it has no column {listed(missing)}; make one with `forebear label`"
        )
    if version == label_columns.INTEGER_IDS:
        ids = table.text("id")
        if not (valid := integers(ids)[1]).all():
            raise table.context.error(
                f"the ids of format {version} are integers, but one is "
                f"{shown(ids[int(valid.argmin())].as_py())}; if a later release wrote the table, "
                "upgrade forebear"
            )
    return table
