"""A workbook. Cells are edited in their sheet's XML, so that charts and the rest survive."""

from __future__ import annotations

import dataclasses
import io
import itertools
import re
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterator
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.comparing.findings import Rows
from forebear.errors import ForebearError
from forebear.storage import cells
from forebear.storage.container import not_kept, nulled, require_as_planned
from forebear.storage.context import Context, reason, shown
from forebear.storage.document import Document
from forebear.storage.plan import Plan
from forebear.storage.table import Table
from forebear.storage.xlsx.markup import CELL, FORMULA, ROW, attribute, cell_name, column_of
from forebear.storage.xlsx.reading import Layout, read_xlsx

_TYPE_OR_SPANS = re.compile(r"""\s(t|spans)\s*=\s*["'][^"']*["']""")
# Excel keeps 15 digits of a number.
_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,14}")
# What XML cannot hold or would normalise, and text that would be taken for such an escape.
_UNSPELLABLE = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_LONGEST = 32767


class Workbook(Document):
    @property
    def _layout(self) -> Layout:
        assert isinstance(self.table.layout, Layout)
        return self.table.layout

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        texts = arrow.take(self.table.stored(column), rows)
        return nulled(texts, ~cells.filled(texts))

    def edited(self, plan: Plan) -> bytes:
        if plan.resizes:
            cause = "rows must be added or removed, which is not done in a workbook"
            raise not_kept(self.table, cause)
        self._refuse_areas(plan)
        book, title, result = self._layout.book, self.table.sheet or "", io.BytesIO()
        sheet = self._sheet(book.xml(title), plan).encode(errors="surrogateescape")
        parts = {book.sheets[title]: sheet}
        if not book.calculates_on_opening and any(FORMULA.search(book.xml(t)) for t in book.sheets):
            parts[book.main] = _calculating_on_opening(book.archive.read(book.main))
        with zipfile.ZipFile(io.BytesIO(self.original)) as old, zipfile.ZipFile(result, "w") as new:
            new.comment = old.comment
            for part in old.infolist():
                new.writestr(part, parts.get(part.filename) or old.read(part))
        return result.getvalue()

    def _refuse_areas(self, plan: Plan) -> None:
        for what, areas in (
            ("a merged cell; split it first", self._layout.merged),
            ("an array formula, and gives a wrong value", self._layout.arrays),
        ):
            top, left, bottom, right = np.array(areas, int).reshape(-1, 4).T
            for change in plan.changes:
                rows = self._layout.rows[change.rows]
                hit = np.searchsorted(rows, top) < np.searchsorted(rows, bottom, "right")
                for at in np.flatnonzero(hit & (left <= change.column) & (change.column <= right)):
                    raise self.table.context.error(f"{cell_name(top[at], left[at])} is {what}")

    def _sheet(self, sheet: str, plan: Plan) -> str:
        wanted: dict[int, list[tuple[int, str, bool, bool]]] = defaultdict(list)
        for change in plan.changes:
            old = self.table.text(change.column)
            numbers = arrow.matching(old, f"^({_NUMBER.pattern})$").sum()
            numeric = bool(2 * numbers >= cells.filled(old).sum() and not change.is_text)
            rows = self._layout.rows[change.rows].tolist()
            for number, text in zip(rows, change.texts.to_pylist(), strict=True):
                wanted[number].append((change.column, text, change.is_text, numeric))

        def edited_row(row: re.Match[str]) -> str:
            if (number := int(attribute("r", row[2])) - 1) not in wanted:
                return row[0]
            prefix, found, end = row[1], {}, 0
            for cell in CELL.finditer(row[3] or ""):
                found[column_of(attribute("r", cell[2]))] = cell[2], cell[3] or ""
                end = cell.end()
            for column, text, is_text, numeric in wanted[number]:
                old = found.get(column) or (f' r="{cell_name(number, column)}"', "")
                found[column] = self._cell(prefix, *old, text, is_text, numeric)
            written = (f"<{prefix}c{found[i][0]}>{found[i][1]}</{prefix}c>" for i in sorted(found))
            body = "".join(written) + (row[3] or "")[end:]
            return f"<{prefix}row{_TYPE_OR_SPANS.sub('', row[2])}>{body}</{prefix}row>"

        return ROW.sub(edited_row, sheet)

    def _cell(
        self, prefix: str, attributes: str, old: str, text: str, is_text: bool, numeric: bool
    ) -> tuple[str, str]:
        """A number stays a number, and text stays text, if the cell then shows what it should.

        `numeric` is for a cell that was empty: whether its column holds numbers.
        """

        def refusal(fault: str) -> ForebearError:
            return not_kept(self.table, f"{attribute('r', attributes)} {fault}")

        if FORMULA.search(old):
            raise refusal("is a formula, and gives a wrong value")
        if len(text) > _LONGEST:
            raise refusal(f"would be longer than the {_LONGEST:,} characters of a cell")
        if old:
            numeric = attribute("t", attributes) not in ("s", "str", "inlineStr")
        attributes, number = _TYPE_OR_SPANS.sub("", attributes), text.lstrip("0") or "0"
        if not text:
            return attributes, ""
        if numeric and _NUMBER.fullmatch(number):
            digits = self._layout.book.digits.get(attribute("s", attributes) or "0", 0)
            if digits < 0 and not is_text:
                raise refusal("would not show a number, in the format that it has")
            if not is_text or (digits >= 0 and number.zfill(digits) == text):
                return attributes, f"<{prefix}v>{number}</{prefix}v>"
        content = f"<{prefix}is><{prefix}t>{_spelled(text)}</{prefix}t></{prefix}is>"
        return f'{attributes} t="inlineStr"', content

    def compared(self, plan: Plan, data: bytes) -> Table:
        book, title = self._layout.book, self.table.sheet or ""
        old, new = book.archive, zipfile.ZipFile(io.BytesIO(data))
        if old.namelist() != new.namelist():
            raise not_kept(self.table, "the workbook would not keep all its parts")
        for name in old.namelist():
            is_kept = name == book.sheets[title] or old.read(name) == new.read(name)
            if not is_kept and not (
                name == book.main and _settings(old, name) == _settings(new, name)
            ):
                raise not_kept(self.table, f"the part {shown(name)} would change")
        planned = {
            cell_name(row, change.column)
            for change in plan.changes
            for row in self._layout.rows[change.rows].tolist()
        }
        sheets = book.xml(title).encode(errors="surrogateescape"), new.read(book.sheets[title])
        try:
            for was, now in itertools.zip_longest(*(_rest(each, planned) for each in sheets)):
                if was != now:
                    raise not_kept(self.table, f"{(was or now)[0]} would not be kept as it is")
        except ElementTree.ParseError as error:
            raise not_kept(self.table, f"the sheet would be malformed ({reason(error)})") from None
        options = dataclasses.replace(self.table.context.options, sheet=title)
        stored = read_xlsx(data, Context(self.table.context.source, options))
        assert isinstance(stored, Table)
        # A number is right in any padding that its cell's format gives it.
        numbers = {c.column: c for c in plan.changes if not c.is_text and c.numerals.all()}
        for column, change in numbers.items():
            values, valid = cells.integers(arrow.take(stored.text(column), change.rows))
            texts = cells.replaced(stored.text(column), change.rows, cells.numerals(values))
            stored = stored.with_cells({column: texts} if valid.all() else {})
        return require_as_planned(plan, stored, plan.written_columns)


def _calculating_on_opening(workbook: bytes) -> bytes:
    """Or else a formula that uses a mended cell would go on showing its old result."""
    workbook = re.sub(rb"""\sfullCalcOnLoad\s*=\s*["']\w*["']""", b"", workbook)
    if b"calcPr" not in workbook:
        earlier = rb"(?s).*</?(\w+:|)(sheets|functionGroups|externalReferences|definedNames) ?/?>"
        workbook = re.sub(earlier, rb"\g<0><\1calcPr/>", workbook, count=1)
    return re.sub(rb"<(\w+:)?calcPr\b", rb'\g<0> fullCalcOnLoad="1"', workbook)


def _settings(archive: zipfile.ZipFile, part: str) -> list[object]:
    root = ElementTree.fromstring(archive.read(part))
    return [_flat(each) for each in root if not each.tag.endswith("}calcPr")]


def _spelled(text: str) -> str:
    return escape(_UNSPELLABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text))


def _rest(sheet: bytes, planned: Collection[str]) -> Iterator[tuple[str, object]]:
    """All that a sheet holds but the planned cells' values, a row at a time."""
    for _, element in ElementTree.iterparse(io.BytesIO(sheet)):
        if element.tag.endswith("main}row"):
            styles = {
                c.get("r"): c.get("s") for c in element if c.get("r") in planned and c.get("s")
            }
            others = [_flat(cell) for cell in element if cell.get("r") not in planned]
            yield f"row {element.get('r')}", (element.attrib | {"spans": ""}, styles, others)
            element.clear()
    yield "what is around the rows", _flat(element)


def _flat(element: ElementTree.Element) -> list[object]:
    return [(each.tag, each.attrib, each.text, len(each)) for each in element.iter()]
