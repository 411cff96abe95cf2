"""Find each cell of delimited text, and where it lies.

Neither pyarrow nor `csv` would do: a repair needs each cell's place, and an error its line; rows
may end early; spaces may surround a quoted cell; and a quote that never closes must be an error.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.backends.jit import compiled
from forebear.comparing.findings import Mask
from forebear.storage import cells, spans
from forebear.storage.context import Context
from forebear.storage.grid import Grid
from forebear.storage.spans import Bytes

_TAB, _LF, _CR, _SPACE = b"\t\n\r "
_DONE, _NEVER_CLOSED, _TEXT_FOLLOWS = range(3)


@dataclass(frozen=True, eq=False)
class Cells:
    """Each of `bounds` is a cell's start and end, inside any quotes. It is copied on demand."""

    data: bytes
    separator: str
    quote: str  # "" for none.
    bounds: Words
    quoted: Mask
    line_starts: Words  # And then the end of the last line.

    def take(self, positions: pa.Array) -> pa.Array:
        """As an Arrow array's."""
        at, doubled = arrow.integers(positions), 2 * self.quote
        texts = arrow.take(arrow.from_offsets(self.bounds.ravel(), self.data), 2 * at)
        texts = texts.cast(arrow.TEXT)
        if (quoted := self.quoted[at]).any() and doubled.encode() in spans.joined(texts):
            return cells.where(quoted, pc.replace_substring(texts, doubled, self.quote), texts)
        return texts


def split(data: bytes, separator: str, context: Context, quote: str = '"') -> Grid:
    """Cut at every separator and line end, join what is quoted, and leave out blank rows."""
    letters = np.frombuffer(data if data.endswith(b"\n") else data + b"\n", np.uint8)
    is_end = letters == ord(separator)
    is_end |= letters == _LF
    if b"\r" in data:
        is_end[:-1] |= (letters[:-1] == _CR) & (letters[1:] != _LF)
    if np.count_nonzero(is_end) > context.options.max_cells:
        raise context.too_large("the table in memory is")
    ends = np.flatnonzero(is_end)
    lasts = np.flatnonzero(letters[ends] != ord(separator))  # Of each line.
    bounds = np.zeros((len(ends), 2), np.int32 if len(letters) < 2**31 else np.int64)
    bounds[:, 1], breaks = ends, ends[lasts]
    np.add(ends[:-1], 1, out=bounds[1:, 0])
    if b"\r" in data:
        bounds[lasts, 1] -= (letters[breaks] == _LF) & (letters[breaks - 1] == _CR)
    quoted, dropped = np.zeros((2, len(ends)), np.bool_)
    has_quotes = quote and quote.encode() in data
    quotes = np.flatnonzero(letters == ord(quote)) if has_quotes else ends[:0]
    if has_quotes and not _join_regular(quotes, bounds[:, 0], bounds[:, 1], quoted, dropped):
        join = compiled(_join_quoted, turns=len(quotes) // 8 + len(ends) // 64)
        status, at = join(letters, quotes, bounds[:, 0], bounds[:, 1], quoted, dropped)
        if status == _TEXT_FOLLOWS and separator == "\t":  # Many programs never quote TSV.
            return split(data, separator, context, "")
        if status == _TEXT_FOLLOWS:
            cause = f"text follows this quoted cell; a quote inside one is written {quote * 2}"
            raise context.error_at(data, at, cause)
        if status == _NEVER_CLOSED:
            raise context.error_at(data, at, "this quote never closes: is the file truncated?")
    line_starts = np.append(0, np.minimum(breaks + 1, len(data)))
    lines = np.append(0, np.flatnonzero(~dropped[lasts]) + 1)  # Those that start a row, from 0.
    starts = np.append(0, lasts + 1)[lines]
    if (blank := _are_blank(data, line_starts[lines], separator, quote)).any() or dropped.any():
        dropped |= np.repeat(blank, np.diff(starts))
        starts = starts[np.append(~blank, True)]
        starts -= np.searchsorted(np.flatnonzero(dropped), starts)
        bounds, quoted = np.compress(~dropped, bounds, axis=0), quoted[~dropped]
    found = Cells(data, separator, quote, bounds, quoted, line_starts)
    return Grid(found, starts, lines[:-1][~blank] + 1, "line")


def _join_regular(quotes: Words, starts: Words, ends: Words, quoted: Mask, dropped: Mask) -> bool:
    """`_join_quoted` with no compiler, if every quote is doubled or at a cell's very edge."""
    if len(quotes) % 2:
        return False
    apart = quotes[2::2] != quotes[1:-1:2] + 1
    opening, closing = quotes[::2][np.append(True, apart)], quotes[1::2][np.append(apart, True)]
    first, last = np.searchsorted(ends, (opening, closing))
    if (starts[first] != opening).any() or (ends[last] != closing + 1).any():
        return False
    dropped[first] = True  # Each run of dropped pieces is switched on, and then off.
    dropped[last] ^= True
    np.logical_xor.accumulate(dropped, out=dropped)
    starts[last], ends[last], quoted[last] = opening + 1, closing, True
    return True


def _join_quoted(
    data: Bytes, quotes: Words, starts: Words, ends: Words, quoted: Mask, dropped: Mask
) -> tuple[int, int]:
    """The last piece of a quoted cell becomes the whole of it. Return a status and its offset."""
    cell = turn = 0
    while turn < len(quotes):
        opening, turn = quotes[turn], turn + 1
        while ends[cell] < opening:
            cell += 1
        if not _are_spaces(data, starts[cell], opening):
            continue  # It is plain text, as in 5" nail.
        while turn + 1 < len(quotes) and quotes[turn + 1] == quotes[turn] + 1:
            turn += 2
        if turn == len(quotes):
            return _NEVER_CLOSED, opening
        closing, turn = quotes[turn], turn + 1
        while ends[cell] < closing:
            dropped[cell], cell = True, cell + 1
        if not _are_spaces(data, closing + 1, ends[cell]):
            return _TEXT_FOLLOWS, opening
        starts[cell], ends[cell], quoted[cell] = opening + 1, closing, True
    return _DONE, 0


def _are_spaces(data: Bytes, start: int, end: int) -> bool:
    while start < end and data[end - 1] in (_SPACE, _TAB):
        end -= 1
    return start == end


def _are_blank(data: bytes, starts: Words, separator: str, quote: str) -> Mask:
    """Of the rows from each start to the next. Most are told by their first letter."""
    letters, quote, mark = np.frombuffer(data, np.uint8), quote or "\0", f"\\x{ord(separator):02x}"
    firsts = letters.take(starts[:-1] + (letters[starts[:-1]] == ord(quote)), mode="clip")
    blank: Mask = (firsts <= _SPACE) | (firsts == ord(separator)) | (firsts == ord(quote))
    rows = arrow.take(arrow.from_offsets(starts, data), np.flatnonzero(blank))
    blank[blank] = arrow.matching(rows, rf"^([\0- {mark}]|{quote}\s*{quote}\s*({mark}|$))*$")
    return blank
