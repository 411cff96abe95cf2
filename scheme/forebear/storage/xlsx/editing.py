"""A workbook. Cells are edited in their sheet's XML, so that charts and the rest survive."""

from __future__ import annotations

import io
import itertools
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import IO, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

import numpy as np
import pyarrow as pa
from openpyxl.utils import column_index_from_string, get_column_letter

from forebear import arrow
from forebear.comparing.findings import Rows
from forebear.errors import ForebearError
from forebear.storage import cells
from forebear.storage.container import not_kept, nulled
from forebear.storage.context import reason, shown
from forebear.storage.document import Document
from forebear.storage.plan import Plan
from forebear.storage.table import Table
from forebear.storage.xlsx.markup import unescaped
from forebear.storage.xlsx.reading import Layout

_ROW = re.compile(r"<((?:\w+:)?)row\b([^>]*?)(?:/>|>(.*?)</\1row>)", re.DOTALL)
_CELL = re.compile(r"<((?:\w+:)?)c\b([^>]*?)(?:/>|>(.*?)</\1c>)", re.DOTALL)
_PLACE = re.compile(r"""\sr\s*=\s*["']([A-Z]*)(\d+)""")
_STYLE = re.compile(r"""\ss\s*=\s*["'](\d+)""")
_TYPE = re.compile(r"""\st\s*=\s*["'](\w+)["']""")
_SPANS = re.compile(r"""\sspans\s*=\s*["'][^"']*["']""")
_FORMULA = re.compile(r"<(\w+:)?f[\s/>]")
# Excel keeps 15 digits of a number.
_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,14}")
# What XML cannot hold or would normalise, and text that would be taken for such an escape.
_UNSPELLABLE = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_LONGEST = 32767


class _Cell(NamedTuple):
    text: str
    is_text: bool
    among_numbers: bool


_Wanted = dict[int, dict[int, _Cell]]  # By row and column, from 1.


class Workbook(Document):
    @property
    def _layout(self) -> Layout:
        assert isinstance(self.table.layout, Layout)
        return self.table.layout

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        texts = arrow.take(self.table.stored(column), rows)
        return nulled(texts, ~cells.filled(texts))

    def _wanted(self, plan: Plan) -> _Wanted:
        wanted: _Wanted = defaultdict(dict)
        for change in plan.changes:
            old = self.table.text(change.column)
            filled, numbers = cells.filled(old), arrow.matching(old, f"^({_NUMBER.pattern})$")
            numeric = bool(2 * numbers.sum() >= filled.sum() and not change.is_text)
            rows = self._layout.numbers[change.rows].tolist()
            for number, text in zip(rows, change.texts.to_pylist(), strict=True):
                wanted[number][change.column + 1] = _Cell(text, change.is_text, numeric)
        return wanted

    def edited(self, plan: Plan) -> bytes:
        if plan.resizes:
            cause = "rows must be added or removed, which is not done in a workbook"
            raise not_kept(self.table, cause)
        self._refuse_areas(plan)
        result = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(self.original)) as old, zipfile.ZipFile(result, "w") as new:
            new.comment = old.comment
            for member in old.infolist():
                content = old.read(member)
                if member.filename == self._layout.part:
                    sheet = self._sheet(content.decode(errors="surrogateescape"), plan)
                    content = sheet.encode(errors="surrogateescape")
                new.writestr(member, content)
        return result.getvalue()

    def _refuse_areas(self, plan: Plan) -> None:
        for what, areas in self._layout.areas.items():
            left, top, right, bottom = np.array(areas).T
            for change in plan.changes:
                rows = self._layout.numbers[change.rows]
                hit = np.searchsorted(rows, top) < np.searchsorted(rows, bottom, "right")
                for at in np.flatnonzero(
                    hit & (left <= change.column + 1) & (change.column < right)
                ):
                    raise self.table.context.error(f"{_name(top[at], left[at])} is {what}")

    def _sheet(self, sheet: str, plan: Plan) -> str:
        number, wanted = 0, self._wanted(plan)

        def row(match: re.Match[str]) -> str:
            nonlocal number
            number = int(place[2]) if (place := _PLACE.search(match[2])) else number + 1
            if number not in wanted:
                return match[0]
            prefix, column, end, found = match[1], 0, 0, {}
            for cell in _CELL.finditer(match[3] or ""):
                place = _PLACE.search(cell[2])
                column = column_index_from_string(place[1]) if place else column + 1
                named = "" if place else f' r="{_name(number, column)}"'
                found[column], end = (named + cell[2], cell[3] or ""), cell.end()
            for column, new in wanted[number].items():
                attributes, content = found.get(column) or (f' r="{_name(number, column)}"', "")
                if _FORMULA.search(content):
                    cause = f"{_name(number, column)} is a formula, and gives a wrong value"
                    raise self.table.context.error(cause)
                found[column] = self._cell(prefix, attributes, bool(content), new)
            written = (f"<{prefix}c{found[i][0]}>{found[i][1]}</{prefix}c>" for i in sorted(found))
            body = "".join(written) + (match[3] or "")[end:]
            return f"<{prefix}row{_SPANS.sub('', match[2])}>{body}</{prefix}row>"

        return _ROW.sub(row, sheet)

    def _cell(self, prefix: str, attributes: str, was_filled: bool, new: _Cell) -> tuple[str, str]:
        """A number stays a number, and text stays text, if the cell then shows what it should."""
        kind, style = _TYPE.search(attributes), _STYLE.search(attributes)
        attributes = _TYPE.sub("", attributes)
        if not new.text:
            return attributes, ""
        was_text = kind is not None and kind[1] in ("s", "str", "inlineStr")
        numeric = not was_text if was_filled else new.among_numbers
        number = (new.text.lstrip("0") or "0") if new.is_text else new.text
        if numeric and _NUMBER.fullmatch(number):
            digits = self._layout.digits.get(int(style[1]) if style else 0, 0)
            if not new.is_text or (digits >= 0 and number.zfill(digits) == new.text):
                return attributes, f"<{prefix}v>{number}</{prefix}v>"
        text = _spelled(new.text)
        return (
            f'{attributes} t="inlineStr"',
            f"<{prefix}is><{prefix}t>{text}</{prefix}t></{prefix}is>",
        )

    def compared(self, plan: Plan, data: bytes) -> Table:
        try:
            with (
                zipfile.ZipFile(io.BytesIO(self.original)) as old,
                zipfile.ZipFile(io.BytesIO(data)) as new,
            ):
                if old.namelist() != new.namelist():
                    raise not_kept(self.table, "the workbook would not keep all its parts")
                for before, after in zip(old.infolist(), new.infolist(), strict=True):
                    if before.filename == self._layout.part:
                        with old.open(before) as was, new.open(after) as now:
                            self._compare_sheets(was, now, self._wanted(plan))
                    elif old.read(before) != new.read(after):
                        raise not_kept(
                            self.table, f"the part {shown(before.filename)} would change"
                        )
        except (zipfile.BadZipFile, ElementTree.ParseError) as error:
            raise not_kept(self.table, f"the sheet would be malformed ({reason(error)})") from None
        return plan.result

    def _compare_sheets(self, was: IO[bytes], now: IO[bytes], wanted: _Wanted) -> None:
        pairs = itertools.zip_longest(_rows(was), _rows(now), fillvalue=(-1, Element("")))
        for (number, old), (new_number, new) in pairs:
            if number in wanted and number == new_number:
                self._compare_cells(number, old, new, wanted.pop(number))
            elif number != new_number or _flat(old) != _flat(new):
                what = f"row {number}" if number > 0 else "what is around the rows"
                raise not_kept(self.table, f"{what} would not be kept as it is")
        if wanted:
            raise not_kept(self.table, f"row {min(wanted)} is not in the sheet's XML")

    def _compare_cells(
        self, number: int, old: Element, new: Element, wanted: dict[int, _Cell]
    ) -> None:
        def refusal(column: int, fault: str) -> ForebearError:
            return not_kept(self.table, f"{_name(number, column)} would {fault}")

        was, now = _cells(old), _cells(new)
        for column, planned in wanted.items():
            before, after = was.pop(column, Element("")), now.pop(column, Element(""))
            text, digits = (
                "".join(after.itertext()),
                self._layout.digits.get(int(after.get("s", 0))),
            )
            if after.get("t") == "inlineStr":
                text = unescaped(text)
            elif after.get("t", "n") != "n" or (text and (digits or 0) < 0):
                raise refusal(column, "not show a number, in the format that it has")
            elif text and planned.is_text:
                text = text.zfill(digits or 0)
            if text != planned.text:
                raise refusal(column, f"hold {shown(text)} in place of {shown(planned.text)}")
            if len(text) > _LONGEST:
                raise refusal(column, f"be longer than the {_LONGEST:,} characters of a cell")
            if before.get("s") != after.get("s"):
                raise refusal(column, "lose its style")
        for column in was.keys() | now.keys():
            if column not in was or column not in now or _flat(was[column]) != _flat(now[column]):
                raise refusal(column, "not be kept as it is")
        if old.attrib | {"spans": ""} != new.attrib | {"spans": ""}:
            raise not_kept(self.table, f"row {number} would not keep its format")


def _name(row: int, column: int) -> str:
    return f"{get_column_letter(min(column, 2**14))}{row}"


def _spelled(text: str) -> str:
    return escape(_UNSPELLABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text))


def _rows(sheet: IO[bytes]) -> Iterator[tuple[int, Element]]:
    """Each with its number; and last, as number 0, all else that the sheet has."""
    number = 0
    for _, element in ElementTree.iterparse(sheet):
        if element.tag.endswith("main}row"):
            number = int(float(element.get("r", number + 1)))
            yield number, element
            element.clear()
    yield 0, element


def _cells(row: Element) -> dict[int, Element]:
    """By column, and with that taken out of their attributes."""
    column, found = 0, {}
    for cell in row:
        place = cell.attrib.pop("r", None)
        column = column_index_from_string(place.rstrip("0123456789")) if place else column + 1
        found[column if cell.tag.endswith("}c") else 2**15] = cell
    return found


def _flat(element: Element) -> list[object]:
    return [(each.tag, each.attrib, each.text, len(each)) for each in element.iter()]
