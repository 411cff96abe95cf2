"""The subcommands. Each is a module here with `configure` and `run`.

The first line of its docstring is its summary, and the rest, its examples, ends its `--help`.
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
    "diff",
    "query",
    "descendants",
    "ancestors",
    "audit",
    "repair",
    "guard",
    "sql",
    "explain",
)


def parse(line: Sequence[str]) -> argparse.Namespace:
    """A line that starts with a subcommand loads no other."""
    parser = argparse.ArgumentParser(
        prog="forebear",
        description="Formally checked ancestry labels for trees.",
        epilog="For a command's options and examples, run: forebear COMMAND --help",
    )
    names = [name for name in line[:1] if name in COMMANDS]
    if not names:
        from importlib import metadata

        parser.add_argument("--version", action="version", version=metadata.version("forebear"))
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in names or COMMANDS:
        module = importlib.import_module(f"{__package__}.{name}")
        summary, _, examples = (module.__doc__ or "").partition("\n\n")
        command = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=examples,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser.parse_args(line or ["--help"])
