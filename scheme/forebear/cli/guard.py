"""Print a migration after which PostgreSQL keeps a table free of cycles, and its paths right.

examples:
  forebear guard postgresql://app@db/shop --table categories -o guard.sql
  forebear guard schema.sql
"""

from __future__ import annotations

import argparse
import contextlib
import os
import shlex
from typing import Any

import forebear
from forebear.errors import ForebearError


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="URL", help="a PostgreSQL database, which is only read; or a schema.sql")
    add("--table", metavar="NAME", help="needed if several tables have a parent column")
    add("--parent", metavar="COL", help="the parent column, if it is not found")
    add("-o", "--output", metavar="FILE", help="write the SQL here, and not to stdout")


def _first_fault(url: str, table: str, roles: dict[str, Any]) -> str:
    """A question about some other column is no reason to refuse, nor is an empty table."""
    with contextlib.suppress(ForebearError):
        for fault in forebear.audit(url, sheet=table, limit=1, **roles).to_pylist():
            return f"in row {fault['id']}, {fault['fault']}"
    return ""


def run(arguments: argparse.Namespace) -> int:
    from forebear import atomic
    from forebear.cli.shared.stored import print_exactly
    from forebear.sql import guard
    from forebear.sql.parent_columns import Run, unquoted
    from forebear.storage.context import Context
    from forebear.storage.databases import opened
    from forebear.storage.options import Options
    from forebear.storage.servers.urls import Url, is_url

    source = Url(arguments.source) if is_url(arguments.source) else arguments.source
    with contextlib.ExitStack() as stack:
        query: Run
        fill = None
        if isinstance(source, Url) and source.engine == "postgres":
            query = stack.enter_context(opened(source, Context(source, Options()))).run
        elif not isinstance(source, Url) and source.lower().endswith(".sql"):
            from forebear_proofs.gate.database import queries_on

            query, fill = stack.enter_context(queries_on(source))
        else:
            raise ForebearError(f"{source}: a guard is for a postgresql:// URL or a .sql file")
        tree = guard.tree_in(query, arguments.table, arguments.parent)
        if fill:
            fill(tree)
        roles = {"id": unquoted(tree.id), "parent": unquoted(tree.parent)}
        try:
            text = guard.migration(query, tree)
            if isinstance(source, Url) and (fault := _first_fault(source, tree.table, roles)):
                raise guard.CorruptError(fault)
        except guard.CorruptError as error:
            flags = [word for role, name in roles.items() for word in (f"--{role}", name)]
            audit = shlex.join(["forebear", "audit", source, "--table", tree.table, *flags])
            raise ForebearError(
                f"cannot guard {tree.table}: {error}. To list the faults:\n  {audit}"
            ) from None
    if arguments.output in (None, "-"):
        # The blank line lets it follow a schema that ends in a comment with no line break.
        print_exactly(f"\n{text}")
    elif os.path.realpath(arguments.output) == os.path.realpath(source):
        raise ForebearError(f"cannot write {source}: it is the input; to add to it, use >>")
    else:
        atomic.write_text(arguments.output, f"{text}\n", [source])
    return 0
