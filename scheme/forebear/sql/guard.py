"""A migration after which PostgreSQL's own constraints keep a table acyclic and its paths right."""

import logging
import re
import zlib
from importlib import resources
from string import Template

from forebear.errors import ForebearError, QuestionError
from forebear.sql.parent_columns import ParentColumn, Run, find, unquoted

_ID_TYPES = ("smallint", "integer", "bigint", "uuid", "text", "character varying", "bpchar")
_RULES = {"c": "CASCADE", "n": "SET NULL", "d": "SET DEFAULT"}
# What a B-tree entry holds, less its own header and an array's.
_PATH_BYTES = 2660
_TABLE = """
SELECT c.relnamespace::regnamespace::text, quote_ident(relname),
    relkind = 'r' AND NOT relhassubclass AND NOT row_security_active(c.oid),
    format_type(coalesce(nullif(typbasetype, 0), t.oid), -1),
    ARRAY(SELECT ARRAY[quote_ident(attname), format_type(atttypid, atttypmod), attgenerated::text]
        FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
    EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisunique AND indpred IS NULL
        AND indnkeyatts = 1 AND indkey[0] = k.attnum),
    EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indpred IS NULL AND indisvalid
        AND indkey[0] = p.attnum),
    EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgname = 'zz_guard_insert'),
    confdeltype, condeferrable, condeferred
FROM pg_class c JOIN pg_attribute k ON k.attrelid = c.oid JOIN pg_type t ON t.oid = k.atttypid
    JOIN pg_attribute p ON p.attrelid = c.oid
    LEFT JOIN pg_constraint ON (conrelid, confrelid) = (c.oid, c.oid) AND p.attnum = ANY (conkey)
WHERE c.oid = {}::regclass AND quote_ident(k.attname) = {} AND quote_ident(p.attname) = {}
LIMIT 1"""
# The rows that no root leads to, and the longest path in bytes. Text is padded to 4 bytes.
_ROWS = """
WITH RECURSIVE down(id, bytes) AS (
    SELECT {1}, 2 * {3} FROM {0} t WHERE {2} IS NULL
    UNION ALL SELECT t.{1}, bytes + {3} FROM {0} t JOIN down ON t.{2} = down.id)
SELECT (SELECT count(*) FROM {0}) - count(*), coalesce(max(bytes), 0) FROM down"""

_LINES = """
WITH RECURSIVE down(id, line) AS (
    SELECT {1}, ARRAY[{1}::text] FROM {0} WHERE {2} IS NULL
    UNION ALL SELECT t.{1}, line || t.{1}::text FROM {0} t JOIN down ON t.{2} = down.id)
SELECT {3} FROM {0} t JOIN down ON t.{1} = down.id {4}"""
_MARK = "[/.,:|>-]"
_DEPTH = re.compile(r'"?(\w+_)?(depth|level|lvl)"?', re.IGNORECASE)


class CorruptError(ForebearError):
    """The table is not a forest."""


def tree_in(run: Run, table: str | None, parent: str | None) -> ParentColumn:
    found = find(run, table, parent)
    if len(found) > 1:
        answers = ({"table": each.table, "parent": unquoted(each.parent)} for each in found)
        raise QuestionError("which is the parent column?", *answers)
    if not found:
        raise ForebearError(
            f"there is no table {f'{table!r} ' if table else ''}with an id and "
            + (f"a column {parent!r}" if parent else "a parent column; name one with --parent")
        )
    return found[0]


def migration(run: Run, tree: ParentColumn) -> str:
    literals = ("E'" + name.replace("\\", "\\\\").replace("'", "''") + "'" for name in tree)
    [facts] = run(_TABLE.format(*literals))
    schema, name, is_plain, kind, columns, is_unique, has_index, is_guarded, *own_key = facts
    names = "".join([schema, *tree, *(column for column, *_ in columns)])
    for flaw, cause in [
        (is_guarded, "it has a guard already"),
        (not is_plain, "it is partitioned or inherited from, or hides rows from this user"),
        (kind not in _ID_TYPES, f"its id is {kind}, and not an integer, a UUID or text"),
        (not is_unique, f"{tree.id} has no unique index of its own"),
        (not names.isprintable() or "$$" in names, "a name holds $$ or a control character"),
    ]:
        if flaw:
            raise ForebearError(f"cannot guard {tree.table}: {cause}")
    _check_rows(run, tree, is_text=kind in _ID_TYPES[4:])

    prefix = ""
    while {f"{prefix}above", f"{prefix}path"} & {column for column, *_ in columns}:
        prefix += "tree_"
    # Names are cut at 63 bytes, which must not make two of them alike.
    stem = unquoted(name)
    if not (stem.isascii() and stem.isidentifier() and len(stem) <= 40):
        stem = f"t{zlib.crc32(stem.encode()):08x}"
    # With no foreign key so far, the application may delete or add rows in any order.
    rule, deferrable, deferred = own_key if own_key[0] else ("a", True, True)
    timing = " DEFERRABLE" * deferrable + " INITIALLY DEFERRED" * deferred
    own = _own_columns(run, tree, [each[:2] for each in columns if not each[2]])
    if own:
        notice = "the guard keeps %s right too; any triggers that did so can be dropped"
        logging.getLogger("forebear").info(notice, " and ".join(own))
    line = f"array_append(NEW.{prefix}above, NEW.{tree.id}::{kind})"
    # The template's statements and comments that this table does not need.
    unneeded = ["${stem}_parent"] * has_index + ["${stem}_own"] * (not own)
    text = resources.files(__package__).joinpath("guard.sql").read_text("utf-8")
    pieces = re.findall(r"(?s).*?;\n(?! |END)", text)
    text = "".join(piece for piece in pieces if not any(name in piece for name in unneeded))
    return Template(text.rstrip()).substitute(
        tree._asdict(),
        table=f"{schema}.{name}",
        schema=schema,
        stem=f"{stem.lower()}_guard",
        type=kind,
        above=f"{prefix}above",
        path=f"{prefix}path",
        on_delete=_RULES.get(rule, "NO ACTION"),
        timing=timing,
        # The table's own triggers may update a subtree while a move is still on its way down.
        key_timing=" DEFERRABLE INITIALLY DEFERRED" if own else timing,
        own=" ".join(f"NEW.{column} := {value.format(line)};" for column, value in own.items()),
    )


def _own_columns(run: Run, tree: ParentColumn, columns: list[list[str]]) -> dict[str, str]:
    """The paths of ids and the depths that the table has, and that are right in every row. Each
    comes with its value, as SQL in which {0} is the array of ids from the root to the row."""
    cells = ", ".join(["line", *(f"t.{column}::text" for column, _ in columns)])
    found = {}
    for line, *row in run(_LINES.format(*tree, cells, "ORDER BY cardinality(line) DESC LIMIT 1")):
        root, *rest = map(re.escape, line)
        path = f"({_MARK}?){root}({_MARK})" + r"(?:\2)".join(rest) + f"({_MARK}?)"
        for (column, kind), cell in zip(columns, row if len(line) > 1 else (), strict=False):
            if kind.endswith("[]") and cell == f"{{{','.join(line)}}}":
                value = "{0}"
            elif match := re.fullmatch(path, cell or ""):
                value = "'{}' || array_to_string({{0}}, '{}') || '{}'".format(*match.groups())
            elif _DEPTH.fullmatch(column) and cell in (str(len(line)), str(len(line) - 1)):
                value = f"cardinality({{0}}) - {len(line) - int(cell)}"
            else:
                continue
            agrees = f"t.{column}::text IS NOT DISTINCT FROM ({value.format('line')})::text"
            if run(_LINES.format(*tree, f"bool_and({agrees})", "")) == [(True,)]:
                found[column] = value
    return found


def _check_rows(run: Run, tree: ParentColumn, *, is_text: bool) -> None:
    size = f"(octet_length(t.{tree.id}) + 7) / 4 * 4" if is_text else f"pg_column_size(t.{tree.id})"
    [(astray, longest)] = run(_ROWS.format(*tree, f"({size})"))
    if astray:
        raise CorruptError(
            f"{astray:,} of its rows are orphans or lie on or below a cycle "
            f"(a root's {tree.parent} must be NULL)"
        )
    if longest > _PATH_BYTES:
        raise ForebearError(
            f"cannot guard {tree.table}: it is too deep; its longest path takes {longest:,} bytes, "
            f"and an index holds {_PATH_BYTES:,}"
        )
