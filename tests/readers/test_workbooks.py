"""Workbooks as programs other than Excel write them."""

import io
import re
import zipfile

import pytest
import xlsxwriter

from reader_helpers import edges, read, refusal

CHAIN = {"1": None, "2": "1", "3": "2"}


def workbook(parents, names=(), merge=None, manual=False):
    """Rows with the ids 1, 2, ... A parent may be a formula and its saved result."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        if manual:
            book.set_calc_mode("manual")
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["id", "parent", "name"])
        sheet.write_column(1, 2, names)
        if merge:
            sheet.merge_range(merge, "")
        for row, parent in enumerate(parents, 1):
            sheet.write(row, 0, row)
            if isinstance(parent, tuple):
                sheet.write_formula(row, 1, parent[0], None, parent[1])
            else:
                sheet.write(row, 1, parent)
    return file.getvalue()


def edited(data, *changes):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for where, pattern, replacement in changes:
                text = re.sub(pattern, replacement, text) if where in name else text
            new.writestr(name, text)
    return file.getvalue()


SPELLINGS = {
    "plain": [],
    "prefixed": [("sheet1", r"<(/?)(?=\w)", r"<\1x:"), ("sheet1", "xmlns=", "xmlns:x=")],
    "indented": [("sheet1", "><(?!/v)", ">\n <"), ("sheet1", '"', "'")],
    "no places": [("sheet1", r' r="\w+"', "")],
    "strict": [
        (
            "",
            r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006",
            r"purl.oclc.org/ooxml/\1",
        )
    ],
}


@pytest.mark.parametrize("changes", SPELLINGS.values(), ids=SPELLINGS)
def test_markup_however_it_is_spelled(changes):
    assert "B3 is a formula" in refusal(edited(workbook([None, "=A2", "=A3"]), *changes))
    merged = edited(workbook([None, 1, None], merge="B3:B4"), *changes)
    assert edges(read(merged)) == {"1": None, "2": "1", "3": "1"}


@pytest.mark.parametrize(
    "book",
    [
        workbook([None, "=A2"]),
        workbook([None, "=A2"], manual=True),
        workbook([None, ("=A2", 1), "=A3"]),
        workbook([None, ("=A2", ""), ("=A3", "")]),
        edited(workbook([None, "=A2", "=A3"]), ("workbook", "<calcPr[^>]*>", "")),
    ],
    ids=["zero", "manual", "beside a result", "empty", "unmarked"],
)
def test_a_placeholder_is_no_root(book):
    assert "placeholder; recalculate" in refusal(book)


def test_results_that_were_saved_are_used():
    assert edges(read(workbook([("=0", 0), ("=A2", 1), ("=A3", 2)]))) == CHAIN
    assert edges(read(workbook([None, 1, 2], names=["=A2", "=A3"]))) == CHAIN
    forest = workbook([("=0", 0), ("=0", 0), ("=A3", 2)])
    calculated = edited(forest, ("workbook", ' fullCalcOnLoad="1"', ""))
    assert edges(read(calculated)) == {"1": None, "2": None, "3": "2"}


def test_escapes():
    names = ["two\r\nlines", "_x000D_ as typed", "ax005F_b"]
    assert read(workbook([None, 1, 2], names)).names.tolist() == names
    pair = edited(workbook([None], ["tree"]), ("sharedStrings", "tree", "_xD83C__xDF33_"))
    assert read(pair).names.tolist() == ["🌳"]


def test_numbers_too_long_for_a_float_keep_their_digits():
    book = edited(workbook([None, 1, 2]), ("sheet1", r"<v>(\d)</v>", r"<v>9007199254740992\1</v>"))
    book = edited(book, ("sheet1", r'(t="s"><v>)9007199254740992', r"\1"))
    assert read(book).ids.tolist() == [f"9007199254740992{digit}" for digit in "123"]


def test_an_error_is_no_blank():
    book = edited(workbook([None, 1, 7]), ("sheet1", "><v>7<", ' t="e"><v>#REF!<'))
    assert "#REF!" in refusal(book)


@pytest.mark.parametrize("place", ["XFD1048576", "xfd1048576", "ZZZZZ99999999"])
def test_one_cell_far_away_is_refused_before_memory_is_spent(place):
    book = edited(workbook([None, 1, 2]), ("sheet1", '"B4"', f'"{place}"'))
    assert "--max-bytes" in refusal(book)


def test_a_shared_string_counts_in_each_cell_that_shows_it():
    parents = [None, *range(1, 100)]
    assert "--max-bytes" in refusal(workbook(parents, ["x" * 30_000] * 100), max_bytes=10**6)
    assert len(read(workbook(parents, ["x" * 30_000]), max_bytes=10**6)) == 100
