"""What calamine does not report of a workbook: its parts, number formats, formulas and size.

Cells are found by patterns, since an XML parser would take five times as long as calamine does.
"""

from __future__ import annotations

import contextlib
import functools
import posixpath
import re
import string
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from xml.etree import ElementTree

import pyarrow.compute as pc

from forebear import arrow

PREFIX = r"(?:|[A-Za-z0-9_]++:)"
FORMULA = re.compile(rf"<{PREFIX}f[\s/>]")
_PLACE = r"""\sr\s*=\s*["']"""
_DATE_FORMATS = (*range(14, 23), 45, 46, 47)


def attribute(name: str, attributes: str) -> str:
    found = re.search(rf"""\s{name}\s*=\s*["']([^"']*)""", attributes)
    return found[1] if found else ""


def cell_name(row: int, column: int) -> str:
    """Rows and columns count from 0."""
    letters, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


@functools.lru_cache
def column_of(name: str) -> int:
    letters = reversed(name.rstrip(string.digits).upper())
    return sum((ord(letter) - ord("@")) * 26**at for at, letter in enumerate(letters)) - 1


class Book:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.main = dict(self._links("").values())["officeDocument"]
        root, links = ElementTree.fromstring(archive.read(self.main)), self._links(self.main)
        # Each sheet's part, by its title.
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


def _with_places(sheet: str) -> str:
    """A row or a cell need not say where it is, if it follows the one before."""
    row = column = -1

    def placed(start: re.Match[str]) -> str:
        nonlocal row, column
        opening, tag, attributes = start.groups()
        given = attribute("r", attributes)
        if tag == "row":
            row, column = int(given) - 1 if given else row + 1, -1
        else:
            column = column_of(given) if given else column + 1
        place = row + 1 if tag == "row" else cell_name(row, column)
        return start[0] if given else f'{opening} r="{place}"{attributes}'

    if not re.search(rf"<{PREFIX}(?:c|row)\b(?![^>]*?{_PLACE})", sheet):
        return sheet
    return re.sub(rf"(<{PREFIX}(row|c))\b([^>]*)", placed, sheet)


class Sheet:
    def __init__(self, book: Book, title: str) -> None:
        self.book, self.part = book, book.sheets[title]
        self.xml = _with_places(book.archive.read(self.part).decode(errors="surrogateescape"))
        if "sheetData" not in self.xml:
            raise ValueError("a sheet is not in UTF-8, or has no cells")
        filled = re.findall(rf"""<{PREFIX}c\b[^>]*?{_PLACE}([^"']*+)[^>]*+(?<!/)>""", self.xml)
        places = arrow.from_strings(filled)
        rows = arrow.integers(pc.ascii_ltrim(places, string.ascii_letters))
        letters = pc.unique(pc.ascii_rtrim(places, string.digits)).to_pylist()
        self.height = int(rows.max(initial=0))
        self.width = max(map(column_of, letters), default=-1) + 1

    def _cells(self, having: str) -> Iterator[tuple[int, int, str, str]]:
        """The row, column, attributes and saved value of each whose markup goes on as `having`."""
        pattern = (
            rf"<{PREFIX}c\b(?={having})(?=[^>]*?{_PLACE}([A-Z]+)([0-9]+))([^>]*+)(?<!/)>\s*"
            rf"(?:<{PREFIX}f\b[^>]*+>(?:[^<]*</{PREFIX}f>)?\s*)?"
            rf"(?:<{PREFIX}is>\s*)?(?:<{PREFIX}[vt]\b[^>]*+(?<!/)>([^<]*))?"
        )
        for letters, row, attributes, value in re.findall(pattern, self.xml):
            yield int(row) - 1, column_of(letters), attributes, value

    def areas(self, having: str) -> Iterator[tuple[int, ...]]:
        """The top, left, bottom and right of each element whose markup starts as `having`."""
        for element in re.findall(rf"<{PREFIX}{having}[^>]*", self.xml):
            ends = re.findall(r"([A-Za-z]+)\$?([0-9]+)", attribute("ref", element))
            if corners := [(int(row) - 1, column_of(letters)) for letters, row in ends]:
                yield *corners[0], *corners[-1]

    def shared_size(self, limit: int) -> int:
        """The bytes of shared strings in all the cells; or a bound on them within `limit`."""
        sizes = self.book.string_sizes
        if (bound := self.height * self.width * max(sizes, default=0)) <= limit:
            return bound
        return sum(sizes[int(at)] for *_, at in self._cells(r"""[^>]*?\st\s*=\s*.s["']""") if at)

    def exact_numbers(self) -> Iterator[tuple[int, int, str]]:
        """The row, column and text of each number that a float would round, or its style pads."""
        if re.search("v>[0-9]{16}", self.xml):  # As programs other than Excel save them.
            for row, column, _, value in self._cells(rf"[^>]*+>\s*<{PREFIX}v>[0-9]{{16,}}<"):
                yield row, column, value
        for digits in {digits for digits in self.book.digits.values() if digits > 0}:
            styles = "|".join(style for style, each in self.book.digits.items() if each == digits)
            having = rf"""(?![^>]*?\st\s*=\s*.[^n])[^>]*?\ss\s*=\s*.(?:{styles})["']"""
            for row, column, _, value in self._cells(having):
                with contextlib.suppress(ValueError):  # Some programs save 7 as 7.0.
                    if (number := float(value)).is_integer() and 0 <= number < 2**53:
                        yield row, column, str(int(number)).zfill(digits)

    @functools.cached_property
    def _formulas(self) -> dict[int, dict[int, str | None]]:
        """By column and then row: a formula's saved value, or None."""
        found: dict[int, dict[int, str | None]] = defaultdict(dict)
        computed = self._cells(rf"[^>]*+>\s*{FORMULA.pattern}") if FORMULA.search(self.xml) else ()
        for row, column, attributes, value in computed:
            # A formula that gave empty text has a type that says so.
            is_saved = value or attribute("t", attributes) in ("str", "inlineStr")
            found[column][row] = value if is_saved else None
        return found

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
            suspects = zeros if self.book.wants_calculating and blanks > 1 else []
        elif self.book.wants_calculating:
            suspects = doubtful if zeros or blanks > 1 else []
        else:
            suspects = zeros if len(zeros) > 1 and not self.book.was_calculated else []
        missing = [row for row, value in values.items() if value is None]
        return min(missing or suspects, default=None)
