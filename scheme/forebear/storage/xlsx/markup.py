"""What openpyxl's streaming reader misses in a workbook's XML, or misreads."""

from __future__ import annotations

import io
import re
import zipfile
from collections import defaultdict
from typing import Any
from xml.parsers import expat

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.xml import constants
from openpyxl.xml.functions import fromstring, iterparse

_MAIN = constants.SHEET_MAIN_NS
_STRICT = re.compile(
    rb"""(=\s*["'])http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/"""
)
_TRANSITIONAL = rb"\1http://schemas.openxmlformats.org/\2/2006/"
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")


class Workbook(ExcelReader):  # type: ignore[misc]
    def __init__(self, data: bytes) -> None:
        super().__init__(_transitional(data), read_only=True, data_only=True, keep_links=False)
        self.read()
        # From the XML, since openpyxl takes fullCalcOnLoad to be set where it is absent.
        root = fromstring(self.archive.read(self.parser.workbook_part_name))
        settings = next((dict(each.attrib) for each in root.iter(f"{{{_MAIN}}}calcPr")), {})
        # Only a spreadsheet program records an order of calculation.
        self.was_calculated = any(name.endswith("calcChain.xml") for name in self.valid_files)
        self.wants_calculating = settings.get("fullCalcOnLoad") in ("1", "true") or (
            settings.get("calcOnSave") in ("0", "false") and not self.was_calculated
        )

    def read_strings(self) -> None:
        """With their escapes whole: openpyxl makes an escaped escape look like a plain one."""
        self.shared_strings = []
        if (part := self.package.find(constants.SHARED_STRINGS)) is not None:
            with self.archive.open(part.PartName[1:]) as source:
                for _, node in iterparse(source):
                    if node.tag == f"{{{_MAIN}}}si":
                        self.shared_strings.append(Text.from_tree(node).content)
                        node.clear()


def _transitional(data: bytes) -> io.BytesIO:
    """A Strict workbook has the same cells under other namespaces."""
    with zipfile.ZipFile(io.BytesIO(data)) as old:
        if not any(_STRICT.search(old.read(n)) for n in old.namelist() if n.endswith(".rels")):
            return io.BytesIO(data)
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as new:
            for name in dict.fromkeys(old.namelist()):
                new.writestr(name, _STRICT.sub(_TRANSITIONAL, old.read(name)))
    return file


def unescaped(text: str) -> str:
    """`_x000D_` stands for one unit of UTF-16."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return units.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")


class Markup:
    """One sheet's merged cells and formulas. Rows and columns count from 1."""

    def __init__(self, sheet: Any, book: Workbook) -> None:
        # By first row: the first column and the last row.
        self.merged: dict[int, list[tuple[int, int]]] = defaultdict(list)
        # The left, top, right and bottom of cells that cannot be written one by one, by why not.
        self.areas: dict[str, list[tuple[int, int, int, int]]] = defaultdict(list)
        # By column and then row: a formula's saved value, or None.
        self._formulas: dict[int, dict[int, str | None]] = defaultdict(dict)
        self._book = book
        self._row = self._column = 0
        self._kind, self._value, self._has_formula, self._in_value = "", "", False, False
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        with sheet._get_source() as source:
            parser.ParseFile(source)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.removeprefix(f"{_MAIN} "):
            case "row":
                # A row or a cell that does not say where it is follows the last.
                self._row, self._column = int(float(attributes.get("r", self._row + 1))), 0
            case "c":
                place = attributes.get("r")
                self._column = coordinate_to_tuple(place)[1] if place else self._column + 1
                self._kind, self._value, self._has_formula = attributes.get("t", "n"), "", False
            case "f":
                self._has_formula = True
                if attributes.get("t") in ("array", "dataTable") and "ref" in attributes:
                    self._note("an array formula, and gives a wrong value", attributes["ref"])
            case "v" | "t":
                self._in_value = True
            case "mergeCell":
                if area := self._note("a merged cell; split it first", attributes["ref"]):
                    self.merged[area[1]].append((area[0], area[3]))

    def _note(self, what: str, reference: str) -> tuple[int, int, int, int] | None:
        area: tuple[int, int, int, int] = range_boundaries(reference)
        if not all(area):
            return None
        self.areas[what].append(area)
        return area

    def _text(self, text: str) -> None:
        if self._in_value and self._has_formula:
            self._value += text

    def _end(self, tag: str) -> None:
        self._in_value = False
        if self._has_formula and tag == f"{_MAIN} c":
            # A formula that gave empty text has a type that says so.
            saved = self._value or self._kind in ("str", "inlineStr")
            self._formulas[self._column][self._row] = self._value if saved else None

    def uncalculated(self, column: int, header: int, blanks: int) -> int | None:
        """The first row below `header` whose formula has no result, or a stand-in for one.

        A program that cannot calculate saves 0 or empty text, and either would mark a root.
        `blanks` is how many of the column's cells show one of those, formulas or not.
        """
        values = {row: value for row, value in self._formulas[column].items() if row > header}
        zeros = [row for row, value in values.items() if value in ("0", "0.0")]
        doubtful = zeros + [row for row, value in values.items() if value == ""]
        if len(doubtful) < len(values):
            # The writer supplied results, and a tree's only root is one of them.
            suspects = zeros if self._book.wants_calculating and blanks > 1 else []
        elif self._book.wants_calculating:
            suspects = doubtful if zeros or blanks > 1 else []
        else:
            suspects = zeros if len(zeros) > 1 and not self._book.was_calculated else []
        missing = [row for row, value in values.items() if value is None]
        return min(missing or suspects, default=None)
