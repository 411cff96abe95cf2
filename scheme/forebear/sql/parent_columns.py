"""Find a PostgreSQL database's trees in its catalog, so that an empty table will do."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

Run: TypeAlias = Callable[[str], list[tuple[Any, ...]]]

_PARENT = re.compile(r'"?(.*parent.*|pid)"?', re.IGNORECASE)
# A foreign key of several columns counts if all but one, such as a tenant, refer to themselves.
_SELF_REFERENCES = """
SELECT DISTINCT conrelid::regclass::text, min(quote_ident(k.attname)), min(quote_ident(p.attname))
FROM pg_constraint c, unnest(conkey, confkey) AS pair(parent, key), pg_attribute p, pg_attribute k
WHERE conrelid = confrelid AND conparentid = 0 AND parent <> key
    AND (p.attrelid, p.attnum, k.attrelid, k.attnum) = (conrelid, parent, conrelid, key)
GROUP BY c.oid, conrelid HAVING count(*) = 1"""
# Each column beside a primary key or an id, unless it refers to another table.
_OTHERS = """
SELECT c.oid::regclass::text, quote_ident(k.attname), quote_ident(p.attname)
FROM pg_class c JOIN pg_attribute k ON k.attrelid = c.oid JOIN pg_attribute p ON p.attrelid = c.oid
WHERE relkind IN ('r', 'p') AND NOT relispartition AND p.attnum > 0 AND p.attnum <> k.attnum
    AND relnamespace::regnamespace::text !~ '^(pg_|information_schema$)' AND k.attnum > 0
    AND coalesce((SELECT conkey = ARRAY[k.attnum] FROM pg_constraint
        WHERE conrelid = c.oid AND contype = 'p' AND cardinality(conkey) = 1), k.attname = 'id')
    AND NOT EXISTS (SELECT FROM pg_constraint
        WHERE conrelid = c.oid AND confrelid NOT IN (0, c.oid) AND p.attnum = ANY (conkey))"""


class ParentColumn(NamedTuple):
    """Each name is quoted where SQL needs it."""

    table: str
    id: str
    parent: str


def unquoted(name: str) -> str:
    return re.sub(r'"((?:[^"]|"")*)"', lambda part: part[1].replace('""', '"'), name)


def find(run: Run, table: str | None = None, parent: str | None = None) -> list[ParentColumn]:
    """The likeliest. A foreign key to the same table comes before a name such as parent_id."""

    def wanted(query: str) -> list[ParentColumn]:
        found = sorted(ParentColumn(*row) for row in run(query))
        return _named(_named(found, "table", table), "parent", parent)

    linked = wanted(_SELF_REFERENCES)
    found = linked or wanted(_OTHERS)
    named = [each for each in found if parent or _PARENT.fullmatch(each.parent)]
    return named or linked


def _named(found: list[ParentColumn], part: str, given: str | None) -> list[ParentColumn]:
    """Case matters only between two names that differ in nothing else."""
    if given is None:
        return found
    names = {unquoted(given), unquoted(given).removeprefix("public.")}
    exact = [each for each in found if unquoted(getattr(each, part)) in names]
    folded = set(map(str.casefold, names))
    return exact or [each for each in found if unquoted(getattr(each, part)).casefold() in folded]
