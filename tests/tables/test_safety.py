"""What would lose labels, or give a wrong answer, is refused under the defaults."""

import os
import shlex
import stat
from pathlib import Path

import pytest

from forebear.cli import update as update_command
from processes import run_sql
from table_helpers import ANIMALS, forebear, read_csv, refusal, succeed, write_csv


@pytest.fixture(autouse=True)
def folder(animals, monkeypatch):
    monkeypatch.chdir(animals.parent)


def editable(table):
    succeed("label", "animals.csv", "--editable", "-o", table)
    return Path(table)


def offered(message):
    return [shlex.split(line)[1:] for line in message.splitlines() if line.startswith("  forebear")]


@pytest.mark.parametrize("table", ["t.csv", "t.csv.gz", "t.parquet"])
def test_of_two_updates_at_once_the_later_refuses(table, monkeypatch):
    editable(table)
    Path("fish.csv").write_text(f"{ANIMALS}8,1,Fish\n")
    Path("frogs.csv").write_text(f"{ANIMALS}9,1,Frogs\n")

    def overtaken(arguments, read=update_command.read_input):
        if arguments.file == "fish.csv":
            succeed("update", table, "frogs.csv")
        return read(arguments)

    monkeypatch.setattr(update_command, "read_input", overtaken)
    assert "has changed it" in refusal("update", table, "fish.csv", "--changes", "changes.csv")
    assert succeed("descendants", table, 1).split() == list("2345679")
    assert not Path("changes.csv").exists()


@pytest.mark.parametrize(
    "text",
    [
        "id,parent\nceo,\ncto,ceo\ncfo,ceo\n",
        "id,parent,name\n7,,Ann\n6,7,Bob\n5,7,Cy\n4,6,Di\n3,6,Ed\n2,5,Flo\n1,5,Gus\n",
    ],
    ids=["other ids", "the same numbers"],
)
def test_an_unrelated_file_is_asked_about(text, extension):
    before = (table := editable(f"t.{extension}")).read_bytes()
    Path("staff.csv").write_text(text)
    [command] = offered(refusal("update", table, "staff.csv"))
    assert table.read_bytes() == before
    succeed(*command)
    assert succeed("audit", table).startswith(f"ok: {len(text.split()) - 1} nodes")


def test_a_tree_that_grows_tenfold_is_still_related():
    Path("more.csv").write_text(ANIMALS + "".join(f"{node},7,x\n" for node in range(8, 80)))
    assert "7 kept" in forebear("update", editable("t.csv"), "more.csv").err


@pytest.mark.parametrize("flags", [[], ["-o", "out.csv"]])
def test_a_blank_id_does_not_make_another_column_the_id(flags):
    rows = "code,path\n1,top\n2,top/a\n3,top/b\n4,top/a/c\n"
    Path("old.csv").write_text(rows)
    succeed("label", "old.csv", "--editable", "-o", "t.csv")
    before = Path("t.csv").read_bytes()
    Path("new.csv").write_text(rows.replace("\n4,", "\n,"))
    refusal("update", "t.csv", "new.csv", *flags)
    assert (Path("t.csv").read_bytes(), Path("out.csv").exists()) == (before, False)


@pytest.mark.parametrize(
    ("flags", "codec"), [(["--editable"], "containment:63:"), (["--scheme", "fk"], "fk:")]
)
def test_relabelling_keeps_the_scheme(extension, flags, codec):
    succeed("label", "animals.csv", "-o", table := f"t.{extension}", *flags)
    assert f"codec {codec}" in forebear("label", table, "-o", table).err
    assert "codec compact:" in forebear("label", table, "-o", table, "--scheme", "compact").err


def test_a_row_typed_into_an_editable_table_leaves_it_editable():
    head, *rows = editable("t.csv").read_text().splitlines(keepends=True)
    Path("t.csv").write_text("".join([head, "8,1,,,Fish\n", *rows]))
    assert "codec containment:63:" in forebear("label", "t.csv", "-o", "t.csv").err


QUESTIONS = ["query 1 2", "query 2 7", "descendants 1", "descendants 3", "ancestors 7"]


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("table", ["t.csv", "t.db"])
def test_rounded_labels_never_give_a_wrong_answer(table, question):
    command, *nodes = question.split()
    right = succeed(command, editable(table), *nodes)
    if table == "t.db":
        run_sql(table, "UPDATE labels SET label = label / 10000 * 10000")
    else:
        write_csv(table, [row | {"label": row["label"][:15] + "0000"} for row in read_csv(table)])
    outcome = forebear(command, table, *nodes)
    assert outcome[:2] == (0, right) or "parent column says otherwise" in outcome.err


@pytest.mark.parametrize("scheme", ["compact", "fk"])
@pytest.mark.parametrize("question", ["query 5 3", "descendants 5", "ancestors 7", "query 2 3"])
@pytest.mark.parametrize("table", ["t.csv", "t.db"])
def test_an_edited_parent_stops_the_answers_that_rest_on_it(table, question, scheme):
    Path("animals.csv").write_text(ANIMALS + "".join(f"{node},1,x\n" for node in range(8, 40)))
    succeed("label", "animals.csv", "-o", table, "--scheme", scheme)
    if table == "t.db":
        run_sql(table, "UPDATE labels SET parent = '5' WHERE id = '3'")
    else:
        Path(table).write_text(Path(table).read_text().replace("\n3,2,", "\n3,5,"))
    command, *nodes = question.split()
    assert "parent column says otherwise" in refusal(command, table, *nodes)
    assert succeed("query", table, 2, 4) == "true\n"


def test_pairs_and_printed_ranges_are_checked_too():
    editable("t.csv")
    write_csv("t.csv", [row | {"label": row["label"][:15] + "0000"} for row in read_csv("t.csv")])
    Path("pairs").write_text("".join(f"{u},{v}\n" for u in range(1, 8) for v in range(1, 8)))
    assert "says otherwise" in refusal("query", "t.csv", "--pairs", "pairs")
    assert "says otherwise" in refusal("sql", "t.csv", "--dialect", "sqlite", "--under", 1)


def test_an_id_that_is_another_nodes_name_is_asked_about(extension):
    Path("tips.nwk").write_text("((1,2),3);")
    succeed("label", "tips.nwk", "-o", table := f"t.{extension}")
    by_id, by_name = offered(refusal("query", table, 1, 2))
    assert (succeed(*by_id), succeed(*by_name)) == ("true\n", "false\n")
    Path("pairs").write_text("1,2\n")
    for line in f"ancestors {table} 1", f"query {table} --pairs pairs", "explain tips.nwk 1 2":
        assert len({succeed(*each) for each in offered(refusal(*line.split()))}) == 2


@pytest.mark.parametrize(
    "command",
    [
        "label private.csv -o out.csv",
        "label private.csv -o out.parquet",
        "label private.csv -o out.db",
        "update t.csv private.csv -o out.csv --changes out.db",
        "repair private.csv -o out.csv.gz --changes out.csv",
    ],
)
def test_the_outputs_of_a_private_file_are_private(command):
    editable("t.csv")
    Path("private.csv").write_text(ANIMALS)
    Path("private.csv").chmod(0o600)
    umask = os.umask(0o022)
    try:
        succeed(*command.split())
    finally:
        os.umask(umask)
    assert {stat.S_IMODE(path.stat().st_mode) for path in Path().glob("out.*")} == {0o600}


def test_a_like_shape_under_other_names_is_asked_about_but_a_translation_is_not():
    Path("zoo.csv").write_text("id,parent,name\n1,,Animals\n2,1,Mammals\n3,2,Cats\n4,1,Birds\n")
    Path("firm.csv").write_text("id,parent,name\n1,,Firm\n2,1,Sales\n3,1,Staff\n4,3,Pay\n")
    Path("de.csv").write_text(
        "id,parent,name\n1,,Tiere\n2,1,Säuger\n3,2,Katzen\n5,1,Fische\n4,1,Vögel\n"
    )
    succeed("label", "zoo.csv", "--editable", "-o", "t.csv")
    assert "--force" in refusal("update", "t.csv", "firm.csv")
    assert "4 kept" in forebear("update", "t.csv", "de.csv").err


def test_relabelling_takes_flags_that_name_the_tables_own_columns():
    flags = "--id", "id", "--parent", "parent"
    assert "containment:63:" in forebear("label", editable("t.csv"), "-o", "t.csv", *flags).err


@pytest.mark.parametrize(("holds", "mode"), [(None, 0o600), ("labels", 0o600), ("more", 0o644)])
def test_a_sqlite_file_that_is_only_an_output_is_as_private_as_its_source(animals, holds, mode):
    (table := Path("t.db")).touch()
    if holds:
        editable(table)
    if holds == "more":
        run_sql(table, "CREATE TABLE visits (animal)")
    table.chmod(0o644)
    animals.chmod(0o600)
    succeed("label", animals, "-o", table)
    assert stat.S_IMODE(table.stat().st_mode) == mode
