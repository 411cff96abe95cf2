"""Text that is not Unicode, and does not say what it is."""

import pytest

from reader_helpers import answers, read
from table_helpers import succeed

RUSSIAN = ["Компания", "Отдел продаж", "Бухгалтерия"]
NAMES = [
    *((page, RUSSIAN) for page in ("cp1251", "koi8_r", "cp866")),
    ("cp1251", ["Москва"]),
    ("cp1253", ["Εταιρεία", "Πωλήσεις", "Λογιστήριο"]),
    ("gbk", ["公司", "人事部", "财务部"]),
    ("gbk", ["电子产品", "手机", "笔记本电脑"]),
    ("big5", ["公司", "功能部", "許可證"]),
    ("cp949", ["회사", "인사부", "재무부"]),
    ("cp932", ["会社", "営業部", "予定表"]),
    ("euc_jp", ["会社", "データ", "ひらがな"]),
]
NAMES += [("cp1250", ["Łódź", "Dział sprzedaży"]), ("cp1254", ["Müdürlük", "İnsan Kaynakları"])]
WESTERN = ["Zoë", "Société", "Geschäftsführung", "São Paulo", "Þórður", "Bob’s", "Fläche m²"]


@pytest.mark.parametrize(("encoding", "names"), NAMES)
def test_other_scripts(encoding, names):
    rows = "".join(f"{row + 1}|{row}|{name}\n" for row, name in enumerate(names))
    assert read(f"id|parent|name\n{rows}".encode(encoding)).names.tolist() == names
    path = "\\".join(["top", *names]).encode(encoding)
    assert read(path, format="paths").names.tolist() == ["top", *names]


@pytest.mark.parametrize("name", WESTERN)
def test_one_western_name(name, notices):
    assert read(f"id,parent,name\n1,,{name}\n".encode("cp1252")).names.tolist() == [name]
    assert "give --encoding" in notices.text


def test_backslashes_are_not_lost_to_a_doubtful_double_byte_encoding():
    data = "Maß\\Maß\\Maß\\\nÉé\\\nÉé\\Éé\\a.txt\n".encode("cp1252")
    assert read(data, **answers(data)[0]).names.tolist() == [*["Maß"] * 3, "Éé", "Éé", "a.txt"]


@pytest.mark.parametrize("start", ["GIF89a", "%PDF-1", '<meta charset="koi8-r">', "x" * 300_000])
def test_valid_utf8_is_never_taken_for_anything_else(start, notices):
    assert read(f"{start}/é\n", format="paths").names.tolist() == [start, "é"]
    assert "--encoding" not in notices.text


@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        ("cp1251", ""),
        ("cp932", ""),
        ("utf-16-be", "\ufeff"),
        ("utf-16-le", ""),
        ("utf-8", "\ufeff"),
    ],
)
def test_a_repair_writes_the_encoding_that_it_read(encoding, mark, tmp_path):
    text = mark + "id,parent_id,name,depth\n1,,Компания,0\n2,1,Отдел продаж,{}\n3,2,Бухгалтерия,2\n"
    (file := tmp_path / "t.csv").write_bytes(text.format(5).encode(encoding))
    succeed("repair", file, "-o", file, "--depth", "depth")
    assert file.read_bytes() == text.format(1).encode(encoding)
