"""What calamine does not report of a workbook: its parts, number formats, formulas and size."""

from __future__ import annotations

import posixpath
import re
import string
import zipfile
from collections import defaultdict
from xml.etree import ElementTree

import pyarrow.compute as pc

from forebear import arrow

_PREFIX = r"(?:|[A-Za-z0-9_]++:)"
# Groups: the prefix, the attributes and the content.
ROW, CELL = (
    re.compile(rf"<({_PREFIX}){tag}\b([^>]*?)(?:/>|>(.*?)</\1{tag}>)", re.DOTALL)
    for tag in ("row", "c")
)
FORMULA = re.compile(rf"<{_PREFIX}f[\s/>]")
_PLACE = r"""\sr\s*=\s*["']([A-Z]{1,3})([0-9]{1,7})["']"""
_START = re.compile(rf"<({_PREFIX})(row|c)\b([^>]*)>")
_FILLED = re.compile(rf"""<{_PREFIX}c\b[^>]*?\sr\s*=\s*["']([^"']*+)[^>]*+(?<!/)>""")
_UNPLACED = re.compile(rf"<{_PREFIX}(?:c|row)\b(?![^>]*?\sr\s*=)")
_NUMERAL = re.compile(rf"<{_PREFIX}c\b(?=[^>]*?{_PLACE})([^>]*+)>\s*<{_PREFIX}v>([0-9]+)<")
_COMPUTED = re.compile(
    rf"<{_PREFIX}c\b(?=[^>]*?{_PLACE})([^>]*+)>\s*<{_PREFIX}f\b([^>]*+)>"
    rf"(?:[^<]*</{_PREFIX}f>)?\s*(?:<{_PREFIX}is>\s*)?(?:<{_PREFIX}[vt]\b[^>]*+(?<!/)>([^<]*))?"
)
_DATE_FORMATS = (*range(14, 23), 45, 46, 47)
# The top, left, bottom and right of some cells. Rows and columns count from 0.
Area = tuple[int, int, int, int]


def attribute(name: str, attributes: str) -> str:
    found = re.search(rf"""\s{name}\s*=\s*["']([^"']*)""", attributes)
    return found[1] if found else ""


def cell_name(row: int, column: int) -> str:
    letters, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def column_of(name: str) -> int:
    letters = reversed(name.rstrip("0123456789").upper())
    return sum((ord(letter) - ord("@")) * 26**at for at, letter in enumerate(letters)) - 1


class Book:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        [main] = (part for kind, part in self._links("").values() if kind == "officeDocument")
        self.main = main
        root, links = ElementTree.fromstring(archive.read(main)), self._links(main)
        self.sheets: dict[str, str] = {}
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            [(kind, part)] = (links[v] for k, v in sheet.attrib.items() if k.endswith("}id"))
            if kind == "worksheet":
                self.sheets[sheet.attrib["name"]] = part
        parts = dict(links.values())
        # Only a spreadsheet program records an order of calculation.
        self.was_calculated = "calcChain" in parts
        settings = next((each.attrib for each in root.iterfind("{*}calcPr")), {})
        self.calculates_on_opening = settings.get("fullCalcOnLoad") in ("1", "true")
        self.wants_calculating = not self.was_calculated and (
            self.calculates_on_opening or settings.get("calcOnSave") in ("0", "false")
        )
        strings = archive.read(parts["sharedStrings"]) if "sharedStrings" in parts else b""
        self.string_sizes = list(map(len, re.split(rb"<(?:\w+:)?si\b", strings)[1:]))
        self.digits = _digits(archive.read(parts["styles"])) if "styles" in parts else {}

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and the name of each part that this one refers to."""
        folder, name = posixpath.split(part)
        links = self.archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
        return {
            each.attrib["Id"]: (
                posixpath.basename(each.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, each.attrib["Target"])).lstrip("/"),
            )
            for each in ElementTree.fromstring(links)
        }

    def xml(self, title: str) -> str:
        """A sheet, in which every row and cell says where it is."""
        sheet = self.archive.read(self.sheets[title]).decode(errors="surrogateescape")
        row = column = -1

        def placed(start: re.Match[str]) -> str:
            nonlocal row, column
            prefix, tag, attributes = start.groups()
            given = attribute("r", attributes)
            if tag == "row":
                row, column = int(given) - 1 if given else row + 1, -1
            else:
                column = column_of(given) if given else column + 1
            place = row + 1 if tag == "row" else cell_name(row, column)
            return start[0] if given else f'<{prefix}{tag} r="{place}"{attributes}>'

        return _START.sub(placed, sheet) if _UNPLACED.search(sheet) else sheet


def _digits(styles: bytes) -> dict[str, int]:
    """By style: to how many digits it pads a number, or -1 if it shows a date or a time."""
    root, formats = ElementTree.fromstring(styles), dict.fromkeys(map(str, _DATE_FORMATS), -1)
    for each in root.iterfind("{*}numFmts/{*}numFmt"):
        code = each.attrib["formatCode"]
        if re.fullmatch("00+", code):
            formats[each.attrib["numFmtId"]] = len(code)
        elif re.search("(?i)[dmyhs]", re.sub(r'"[^"]*"|\[[^]]*]|[\\_].', "", code)):
            formats[each.attrib["numFmtId"]] = -1
    used = (each.get("numFmtId", "") for each in root.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): formats[number] for style, number in enumerate(used) if number in formats}


class Sheet:
    """Found by patterns, since an XML parser would take five times as long as calamine does."""

    def __init__(self, book: Book, title: str) -> None:
        self._book, self._xml = book, book.xml(title)
        if "sheetData" not in self._xml:
            raise ValueError("a sheet is not in UTF-8, or has no cells")
        places = arrow.from_strings(_FILLED.findall(self._xml))
        rows = arrow.integers(pc.ascii_ltrim(places, string.ascii_letters))
        letters = pc.unique(pc.ascii_rtrim(places, string.digits)).to_pylist()
        self.has_merged_cells = "mergeCell" in self._xml
        self._filled, self.height = len(places), int(rows.max(initial=0))
        self.width = max(map(column_of, letters), default=-1) + 1
        # By column and then row: a formula's saved value, or None.
        self._formulas: dict[str, dict[int, str | None]] = defaultdict(dict)
        self.arrays: list[Area] = []
        computed = _COMPUTED.findall(self._xml) if FORMULA.search(self._xml) else []
        for column, row, cell, formula, value in computed:
            # A formula that gave empty text has a type that says so.
            is_saved = value or attribute("t", cell) in ("str", "inlineStr")
            self._formulas[column][int(row) - 1] = value if is_saved else None
            if "ref" in formula and attribute("t", formula) in ("array", "dataTable"):
                ends = re.findall("([A-Z]+)([0-9]+)", attribute("ref", formula))
                corners = [(int(number) - 1, column_of(name)) for name, number in ends]
                self.arrays.append((*corners[0], *corners[-1]))

    def shared_size(self, limit: int) -> int:
        """The bytes of shared strings in all the cells; or a bound on them within `limit`."""
        sizes = self._book.string_sizes
        if (bound := self._filled * max(sizes, default=0)) <= limit:
            return bound
        found = _NUMERAL.findall(self._xml)
        return sum(sizes[int(at)] for *_, cell, at in found if attribute("t", cell) == "s")

    def padded(self) -> list[tuple[int, int, int]]:
        """The row, column and digits of each cell whose style shows 7 as 007."""
        styles = {style: size for style, size in self._book.digits.items() if size > 0}
        having = rf"""\ss\s*=\s*["']({"|".join(styles)})["']"""
        found = re.findall(
            rf"<{_PREFIX}c\b(?=[^>]*?{having})[^>]*?{_PLACE}", self._xml if styles else ""
        )
        columns = {name: column_of(name) for name in {each[1] for each in found}}
        return [(int(row) - 1, columns[name], styles[style]) for style, name, row in found]

    def long_numbers(self) -> list[tuple[int, int, str]]:
        """Whole numbers that a float would round, as programs other than Excel save them."""
        found = _NUMERAL.findall(self._xml) if re.search("v>[0-9]{16}", self._xml) else []
        return [(int(row) - 1, column_of(name), n) for name, row, _, n in found if len(n) > 15]

    def uncalculated(self, column: int, header: int, blanks: int) -> int | None:
        """The first row below `header` whose formula has no result, or a stand-in for one.

        A program that cannot calculate saves 0 or empty text, and either would mark a root.
        `blanks` is how many of the column's cells show one of those, formulas or not.
        """
        formulas = self._formulas[cell_name(0, column)[:-1]]
        values = {row: value for row, value in formulas.items() if row > header}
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
