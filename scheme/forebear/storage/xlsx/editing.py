"""Repair a workbook. Cells are edited in their sheet's XML, so that charts and the rest survive."""

import io
import itertools
import re
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterator
from html import escape
from xml.etree import ElementTree

from forebear import arrow
from forebear.storage import cells
from forebear.storage.container import Document, not_kept, require_as_planned
from forebear.storage.context import reason, shown
from forebear.storage.plan import Plan
from forebear.storage.table import Table
from forebear.storage.xlsx.markup import FORMULA, PREFIX, attribute, cell_name, column_of
from forebear.storage.xlsx.reading import read_xlsx

# Groups: the prefix, the attributes and the content.
_ROW, _CELL = (rf"(?s)<({PREFIX}){tag}\b([^>]*?)(?:/>|>(.*?)</\1{tag}>)" for tag in ("row", "c"))
_TYPE_OR_SPANS = re.compile(r"""\s(t|spans)\s*=\s*["'][^"']*["']""")
# Excel keeps 15 digits of a number.
_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,14}")
# What XML cannot hold or would normalise, and text that would be taken for such an escape.
_UNSPELLABLE = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_LONGEST = 32767
_FIXED_AREAS = {
    r"mergeCell\b": "a merged cell; split it first",
    r"f\s[^>]*?\bt\s*=\s*.(?:array|dataTable)": "an array formula, and gives a wrong value",
}


class Workbook(Document):
    def write(self, plan: Plan) -> None:
        if plan.resizes:
            cause = "rows must be added or removed, which is not done in a workbook"
            raise not_kept(self.table, cause)
        sheet, _ = self.table.layout
        book, result = sheet.book, io.BytesIO()
        parts = {sheet.part: self._sheet(plan).encode(errors="surrogateescape")}
        sheets = (book.archive.read(part).decode("latin-1") for part in book.sheets.values())
        if not book.calculates_on_opening and any(map(FORMULA.search, sheets)):
            parts[book.main] = _calculating_on_opening(book.archive.read(book.main))
        with zipfile.ZipFile(io.BytesIO(self.original)) as old, zipfile.ZipFile(result, "w") as new:
            new.comment = old.comment
            for part in old.infolist():
                new.writestr(part, parts.get(part.filename) or old.read(part))
        self.data = result.getvalue()

    def _sheet(self, plan: Plan) -> str:
        sheet, numbers = self.table.layout
        fixed = [(what, area) for kind, what in _FIXED_AREAS.items() for area in sheet.areas(kind)]
        wanted: dict[int, list[tuple[int, str, bool, bool]]] = defaultdict(list)
        for change in plan.changes:
            rows, old = numbers[change.rows], self.table.text(change.column)
            for what, (top, left, bottom, right) in fixed:
                first, last = rows.searchsorted((top, bottom + 1))
                if first < last and left <= change.column <= right:
                    raise self.table.context.error(f"{cell_name(top, left)} is {what}")
            numerals = arrow.matching(old, f"^({_NUMBER.pattern})$").sum()
            numeric = bool(2 * numerals >= cells.filled(old).sum() and not change.is_text)
            for number, text in zip(rows.tolist(), change.texts.to_pylist(), strict=True):
                wanted[number].append((change.column, text, change.is_text, numeric))

        def edited_row(row: re.Match[str]) -> str:
            if (number := int(attribute("r", row[2])) - 1) not in wanted:
                return row[0]
            prefix, found, end = row[1], {}, 0
            for cell in re.finditer(_CELL, row[3] or ""):
                found[column_of(attribute("r", cell[2]))] = cell[2], cell[3] or ""
                end = cell.end()
            for column, text, is_text, numeric in wanted[number]:
                old = found.get(column) or (f' r="{cell_name(number, column)}"', "")
                found[column] = self._cell(prefix, *old, text, is_text, numeric)
            written = (f"<{prefix}c{found[i][0]}>{found[i][1]}</{prefix}c>" for i in sorted(found))
            body = "".join(written) + (row[3] or "")[end:]
            return f"<{prefix}row{_TYPE_OR_SPANS.sub('', row[2])}>{body}</{prefix}row>"

        return re.sub(_ROW, edited_row, sheet.xml)

    def _cell(
        self, prefix: str, attributes: str, old: str, text: str, is_text: bool, numeric: bool
    ) -> tuple[str, str]:
        """A number stays a number, and text stays text, if the cell then shows what it should.

        `numeric` is for a cell that was empty: whether its column holds numbers.
        """
        name, number = attribute("r", attributes), text.lstrip("0") or "0"
        if FORMULA.search(old):
            raise not_kept(self.table, f"{name} is a formula, and gives a wrong value")
        if len(text) > _LONGEST:
            raise not_kept(self.table, f"{name} would pass the {_LONGEST:,} characters of a cell")
        if old:
            numeric = attribute("t", attributes) not in ("s", "str", "inlineStr")
        attributes = _TYPE_OR_SPANS.sub("", attributes)
        if not text:
            return attributes, ""
        if numeric and _NUMBER.fullmatch(number):
            digits = self.table.layout[0].book.digits.get(attribute("s", attributes) or "0", 0)
            if digits < 0 and not is_text:
                raise not_kept(self.table, f"{name} would not show a number, in its format")
            if not is_text or (digits >= 0 and number.zfill(digits) == text):
                return attributes, f"<{prefix}v>{number}</{prefix}v>"
        content = f"<{prefix}is><{prefix}t>{_spelled(text)}</{prefix}t></{prefix}is>"
        return f'{attributes} t="inlineStr"', content

    def read_back(self, plan: Plan) -> None:
        sheet, numbers = self.table.layout
        old, new = sheet.book.archive, zipfile.ZipFile(io.BytesIO(self.data))
        if old.namelist() != new.namelist():
            raise not_kept(self.table, "the workbook would not keep all its parts")
        planned = {cell_name(n, c.column) for c in plan.changes for n in numbers[c.rows].tolist()}
        for name in old.namelist():
            is_sheet = name == sheet.part
            was = sheet.xml.encode(errors="surrogateescape") if is_sheet else old.read(name)
            if was == (now := new.read(name)):
                continue
            try:
                pairs = itertools.zip_longest(*(_rest(x, planned) for x in (was, now)))
                if not (is_sheet or name == sheet.book.main) or any(a != b for a, b in pairs):
                    raise not_kept(self.table, f"the rest of {shown(name)} would not be kept")
            except ElementTree.ParseError as error:
                raise not_kept(self.table, f"it would be malformed ({reason(error)})") from None
        stored = read_xlsx(self.data, self.table.quietly(sheet=self.table.sheet).context)
        assert isinstance(stored, Table)
        # A number is right in any padding that its cell's format gives it.
        for change in (c for c in plan.changes if not c.is_text and c.numerals.all()):
            values, valid = cells.integers(arrow.take(stored.text(change.column), change.rows))
            texts = cells.replaced(stored.text(change.column), change.rows, cells.numerals(values))
            stored = stored.with_cells({change.column: texts} if valid.all() else {})
        require_as_planned(plan, stored, plan.written_columns)


def _calculating_on_opening(workbook: bytes) -> bytes:
    """Or else a formula that uses a mended cell would go on showing its old result."""
    workbook = re.sub(rb"""\sfullCalcOnLoad\s*=\s*["']\w*["']""", b"", workbook)
    if b"calcPr" not in workbook:
        earlier = rb"(?s).*</?(\w+:|)(sheets|functionGroups|externalReferences|definedNames) ?/?>"
        workbook = re.sub(earlier, rb"\g<0><\1calcPr/>", workbook, count=1)
    return re.sub(rb"<(\w+:)?calcPr\b", rb'\g<0> fullCalcOnLoad="1"', workbook)


def _spelled(text: str) -> str:
    return escape(_UNSPELLABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text))


def _rest(part: bytes, planned: Collection[str]) -> Iterator[object]:
    """All that a part holds, a row at a time, but the planned cells' values and `calcPr`."""
    for _, element in ElementTree.iterparse(io.BytesIO(part)):
        if element.tag.endswith("main}row"):
            yield element.attrib | {"spans": ""}
            yield {c.get("r"): c.get("s") for c in element if c.get("r") in planned and c.get("s")}
            yield [_flat(cell) for cell in element if cell.get("r") not in planned]
            element.clear()
    yield element.attrib, [_flat(each) for each in element if not each.tag.endswith("}calcPr")]


def _flat(element: ElementTree.Element) -> list[object]:
    return [(each.tag, each.attrib, each.text, len(each)) for each in element.iter()]
