"""The subcommands. Each is a module here with `configure` and `run`.

A subcommand imports what it needs inside `run`, so that `--help` stays instant.
"""

from __future__ import annotations

import argparse
import importlib
from collections.abc import Sequence

COMMANDS: tuple[str, ...] = (
    "verify",
    "info",
    "label",
    "update",
    "query",
    "descendants",
    "ancestors",
    "audit",
    "repair",
    "sql",
    "explain",
)


def parse(line: Sequence[str]) -> argparse.Namespace:
    """A line that starts with a subcommand loads no other."""
    parser = argparse.ArgumentParser(
        prog="forebear", description="Formally checked ancestry labels for trees."
    )
    names = [name for name in line[:1] if name in COMMANDS]
    if not names:
        from importlib import metadata

        parser.add_argument("--version", action="version", version=metadata.version("forebear"))
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in names or COMMANDS:
        module = importlib.import_module(f"{__package__}.{name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser.parse_args(line)
