"""Repairs of what real tables have, in place and by a script."""

import datetime
import uuid
from random import Random

import pytest

from hierarchy_helpers import as_csv, forest, rows_of
from server_helpers import COLUMNS, RIGHT, STALE
from table_helpers import forebear, read_csv, refusal, succeed

LONG_AGO = datetime.datetime(2001, 2, 3)


def test_a_repair(server, repair):
    server.create()
    assert repair(server) is None
    assert server.rows() == RIGHT
    assert repair(server) is None
    succeed("audit", server.url())


def test_a_dry_run_and_the_record_of_changes(server, tmp_path):
    server.create()
    url = server.url()
    assert "2 rows would be changed" in succeed("repair", url, "-o", url, "--dry-run")
    assert "2 rows would be changed" in succeed("repair", url, "-o", "fix.sql")
    assert succeed("repair", url, "-o", "-") == (tmp_path / "fix.sql").read_text()
    assert server.rows() == STALE
    assert "2 rows changed" in succeed("repair", url, "-o", url, "--changes", "changes.csv")
    assert "1.2.3.5,1.2.4.3.5" in (tmp_path / "changes.csv").read_text()


def test_where_a_repair_cannot_go(server):
    server.create()
    url, other = server.url(), {"mysql": "postgres", "postgres": "mysql"}[server.name]
    assert "same URL" in refusal("repair", url, "-o", url.replace("?", "x?"))
    assert "ends in .sql" in refusal("repair", url, "-o", "out.csv")
    assert "no folder" in refusal("repair", url, "-o", "absent/fix.sql")
    assert "--dialect" in refusal("repair", url, "-o", "fix.sql", "--dialect", other)


@pytest.mark.parametrize(
    ("convention", "rules"),
    [
        ("treebeard paths", "UNIQUE (path), CHECK (length(path) = 4 * depth)"),
        ("django-mptt", "UNIQUE (tree_id, lft), CHECK (0 < lft AND lft < rght)"),
        ("outline", 'UNIQUE ("Outline Number")'),
        ("odoo", "UNIQUE (parent_path)"),
        ("ancestry", "CHECK (ancestry <> '')"),
    ],
)
def test_moves_under_unique_indexes_and_checks(server, repair, tmp_path, convention, rules):
    """The oracle is the repair of a file, which has no indexes to get in the way."""
    nodes = forest(Random(convention), 30)
    rows = rows_of(nodes, convention, parents=True)
    rows[2]["parent_id"], rows[3]["parent_id"] = nodes[-1].id, ""
    rows.sort(key=lambda row: row["id"])
    kinds = {
        name: "varchar(99)" if isinstance(cell, str) else "int" for name, cell in rows[0].items()
    }
    kinds |= {"id": "int PRIMARY KEY", "parent_id": "int"}
    columns = ", ".join(f'"{name}" {kind}' for name, kind in kinds.items())
    server.create(
        f"{columns}, {rules}", [[None if x == "" else x for x in r.values()] for r in rows]
    )
    (tmp_path / "t.csv").write_text(as_csv(rows))
    flags = ("--path", "Outline Number") * (convention == "outline")
    succeed("repair", "t.csv", "-o", "right.csv", *flags)
    assert repair(server, *flags) is None
    stored = [["" if cell is None else str(cell) for cell in row] for row in server.rows()]
    assert stored == [list(row.values()) for row in read_csv("right.csv")]


def test_rows_that_trade_values_in_a_collation(server, repair):
    names = {1: "Top", 2: "Ant", 3: "Bee", 4: "Cat", 5: "Dog", 6: "Eel", 7: "Fox"}
    right = [(id, 1 if id > 1 else None, n, f"Top/{n}" if id > 1 else n) for id, n in names.items()]
    stale = [right[0], (2, 1, "Ant", "top/BEE"), (3, 1, "Bee", "top/ANT"), *right[3:]]
    server.create("id int PRIMARY KEY, parent_id int, name text, path varchar(7) NOT NULL", stale)
    server.run(
        f"CREATE UNIQUE INDEX i ON t ({'lower(path)' if server.name == 'postgres' else 'path'})"
    )
    assert repair(server, "--path", "path", "--parent", "parent_id") is None
    assert server.rows() == right


@pytest.mark.parametrize("swapped", [False, True])
def test_text_stays_text(server, repair, swapped):
    names = ["Top", "it's", "a\\", "\\'; DROP TABLE t; --", '$check$ :x "q" `b` %s {0}', "é😀"]
    names += ["line\r\nbreak\x1a.", "\\! echo"]
    right = [(1, None, "Top", "Top")]
    right += [(id, 1, name, f"Top > {name}") for id, name in enumerate(names[1:], 2)]
    right += [(id, 1, f"n{id}", f"Top > n{id}") for id in range(20, 30)]
    stale = [(*row[:3], "Top > old" if 1 < row[0] < 20 else row[3]) for row in right]
    table, column = "Odd $check$ 't';`%", 'Full; "path" --\\'
    quoted = '"' + column.replace('"', '""') + '"'
    columns = f'id int PRIMARY KEY, "ParentID" int, name text, "order" int, {quoted} text'
    server.create(columns, [(*row[:3], 0, row[3]) for row in stale], f'"{table}"')
    if swapped:
        server.swap_backslashes()
    assert repair(server, "--path", column, "--parent", "ParentID", table=table) is None
    assert server.rows(f'id, "ParentID", name, {quoted}', f'"{table}"') == right


def test_a_composite_key_in_another_schema(server, repair):
    server.run("CREATE SCHEMA other")
    columns = (
        "site char(4), id bigint, parent_id bigint, depth numeric(4, 1), PRIMARY KEY (site, id)"
    )

    def shifted(rows):
        return [("a'b", 2**62 + id, up and 2**62 + up, depth) for id, up, _, depth in rows]

    server.create(columns, shifted(STALE), "other.t")
    assert repair(server, "--depth", "depth", "--parent", "parent_id", table="other.t") is None
    assert server.rows("id, depth", "other.t") == [row[1::2] for row in shifted(RIGHT)]


def test_a_path_that_is_the_primary_key_beside_a_unique_id(server, repair):
    columns = "id int UNIQUE, parent_id int, path varchar(99) PRIMARY KEY, depth int"
    server.create(columns)
    assert repair(server) is None
    assert server.rows() == RIGHT


def test_binary_ids(server, repair):
    def spelled(rows):
        def of(id):
            return id and uuid.UUID(int=id << 120 | 0x27005C).bytes

        return [(of(id), of(up), depth) for id, up, _, depth in rows]

    kind = "bytea" if server.name == "postgres" else "binary(16)"
    server.create(f"id {kind} PRIMARY KEY, parent_id {kind}, depth int", spelled(STALE))
    assert repair(server, "--depth", "depth", "--parent", "parent_id") is None
    assert server.rows() == spelled(RIGHT)


@pytest.mark.parametrize("kind", ["types.ltree", "int[]", "text[]", "jsonb"])
@pytest.mark.parametrize(
    "rows", [STALE, [(*row[:2], None, 0) for row in STALE]], ids=["stale", "null"]
)
def test_paths_of_other_types(postgres, repair, kind, rows):
    def spelled(path):
        marks = "{}" if "[]" in kind else "[]" if kind == "jsonb" else ""
        return (
            marks[0] + path.replace(".", ", " if kind == "jsonb" else ",") + marks[1]
            if path and marks
            else path
        )

    columns = f"id int PRIMARY KEY, parent_id int, path {kind}"
    postgres.create(columns, [(id, up, spelled(path)) for id, up, path, _ in rows])
    assert repair(postgres, "--path", "path", "--parent", "parent_id") is None
    assert postgres.rows("id, path::text") == [(row[0], spelled(row[2])) for row in RIGHT]


def test_a_generated_column(server, repair):
    dots = "length(path) - length(replace(path, '.', ''))"
    server.create("id int PRIMARY KEY, parent_id int, path varchar(99)", [x[:3] for x in STALE])
    server.run(f"ALTER TABLE t ADD depth int GENERATED ALWAYS AS ({dots}) STORED")
    server.run("ALTER TABLE t ADD tag char(32) GENERATED ALWAYS AS (md5(path)) STORED")
    assert repair(server) is None
    assert server.rows("id, parent_id, path, depth") == RIGHT


@pytest.mark.parametrize(
    "columns",
    [
        "ancestor int, descendant int, depth int, PRIMARY KEY (ancestor, descendant)",
        "ancestor int, descendant int, depth int, UNIQUE (ancestor, descendant, depth)",
        "ancestor int, descendant int, depth int",
    ],
)
def test_a_closure_table(server, repair, columns):
    right = sorted(
        (int(above), id, distance)
        for id, _, path, _ in RIGHT
        for distance, above in enumerate(path.split(".")[::-1])
    )
    stale = [row for row in right if row[:2] not in [(2, 5), (1, 5)]] + [(1, 5, 9), (6, 5, 2)]
    server.create(columns, stale)
    if "(" not in columns:
        assert "no primary key" in repair(server)
        server.run("ALTER TABLE t ADD id serial PRIMARY KEY")
    assert repair(server) is None
    assert server.rows("ancestor, descendant, depth") == right


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("id int, parent_id int, path varchar(99), depth int", "no primary key"),
        ("id int, parent_id int, path varchar(99) PRIMARY KEY, depth int", "only key"),
        (COLUMNS.replace("99", "8"), "too long"),
        (f"{COLUMNS}, CONSTRAINT shallow CHECK (depth < 4)", "shallow"),
    ],
)
def test_tables_that_cannot_be_repaired(server, repair, columns, message):
    server.create(columns)
    assert message in repair(server)
    assert server.rows() == STALE


def test_a_view(server, repair):
    server.create()
    server.run("CREATE VIEW v AS SELECT * FROM t")
    assert "it is a view" in repair(server, table="v")


def test_an_engine_that_cannot_roll_back(mysql, repair):
    mysql.create(suffix="ENGINE = MyISAM")
    assert "MyISAM, cannot roll back" in repair(mysql)


def test_row_level_security(postgres, repair):
    postgres.create()
    postgres.add_user("x")
    postgres.run("GRANT ALL ON t TO guest; ALTER TABLE t ENABLE ROW LEVEL SECURITY")
    postgres.run("CREATE POLICY p ON t USING (id < 6)")
    assert "row-level security" in refusal("audit", postgres.url("guest:x"))
    assert "row-level security" in repair(postgres, url=postgres.url("guest:x"))
    assert postgres.rows() == STALE


def test_partitions(postgres, repair):
    postgres.run(f"CREATE TABLE t ({COLUMNS}) PARTITION BY HASH (id)")
    for part in range(2):
        postgres.run(
            f"CREATE TABLE t{part} PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER {part})"
        )
    postgres.create(table="source")
    postgres.run("INSERT INTO t TABLE source")
    assert repair(postgres) is None
    assert postgres.rows() == RIGHT


@pytest.mark.parametrize("setting", ["path = OLD.path", "name = 'other'"])
def test_a_trigger_that_alters_a_cell(server, repair, setting):
    server.create(f"{COLUMNS}, name text", [(*row, "n") for row in STALE])
    server.on_update(setting)
    assert "nothing was written" in repair(server)
    assert server.rows() == [(*row, "n") for row in STALE]


def test_a_trigger_that_alters_a_column_outside_the_hierarchy(server):
    server.create(f"{COLUMNS}, price decimal(5, 2)", [(*row, 1) for row in STALE])
    server.on_update("price = 2")
    assert "'price' would change too (2 rows)" in refusal(
        "repair", server.url(), "-o", server.url()
    )
    assert server.rows() == [(*row, 1) for row in STALE]


def test_a_trigger_may_keep_the_time(server):
    server.create(f"{COLUMNS}, updated_at timestamp NULL", [(*row, LONG_AGO) for row in STALE])
    server.on_update("updated_at = now()")
    flags = ["--side-effects"] * (server.name == "mysql")  # Where any trigger counts.
    said = forebear("repair", server.url(), "-o", server.url(), *flags).err
    assert "set the time in 'updated_at'" in said
    assert [row[:4] for row in server.rows()] == RIGHT


def test_a_stamp_of_mysqls_own_is_kept(mysql, repair):
    columns = f"{COLUMNS}, updated_at timestamp DEFAULT now() ON UPDATE now()"
    mysql.create(columns, [(*row, LONG_AGO) for row in STALE])
    assert repair(mysql) is None
    assert mysql.rows() == [(*row, LONG_AGO) for row in RIGHT]


@pytest.mark.parametrize("rule", ["CASCADE", "SET NULL", "NO ACTION"])
def test_a_foreign_key_to_the_path(server, repair, rule):
    server.create(
        f"{COLUMNS}, UNIQUE (path), FOREIGN KEY (parent_id) REFERENCES t (id)",
        sorted(STALE, key=lambda row: row[0] in (3, 5)),
    )
    key = f"FOREIGN KEY (place) REFERENCES t (path) ON UPDATE {rule}"
    server.create(f"place varchar(99), {key}", [("1.2.3",)], "items")
    assert ("foreign key" if rule == "NO ACTION" else "--side-effects") in repair(server)
    assert (server.rows(), server.rows(table="items")) == (STALE, [("1.2.3",)])
    if rule != "NO ACTION":
        assert repair(server, "--side-effects") is None
        assert server.rows() == RIGHT
        assert server.rows(table="items") == [("1.2.4.3" if rule == "CASCADE" else None,)]
