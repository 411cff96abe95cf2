"""What several subcommands do with their arguments."""

import dataclasses
import logging
import sys
from argparse import Namespace
from typing import Any

from forebear.errors import ForebearError
from forebear.hierarchy import read
from forebear.progress import progress
from forebear.storage.options import Options
from forebear.storage.servers.urls import is_url
from forebear.tree import Tree

notify = logging.getLogger("forebear").info


def settle_table(arguments: Namespace) -> None:
    """With a URL and no --sheet, --table names the input's table, and not the label table."""
    if is_url(arguments.file) and arguments.sheet is None:
        arguments.sheet, arguments.table = arguments.table, None


def input_options(arguments: Namespace) -> dict[str, Any]:
    """The keywords for `read`."""
    options = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(Options)}
    if options["sheet"] is None:
        options["sheet"] = getattr(arguments, "input_table", None)
    return options


def label_table_options(arguments: Namespace) -> Options:
    limits = {"max_nodes": arguments.max_nodes, "max_bytes": arguments.max_bytes}
    return Options(sheet=arguments.table, **limits)


def writing_options(arguments: Namespace) -> dict[str, bool]:
    return {"raw": arguments.raw, "side_effects": arguments.side_effects}


def read_input(arguments: Namespace) -> Tree:
    if arguments.file == "-":  # A spinner would draw over what is being typed.
        return read("-", **input_options(arguments))
    with progress(f"reading {arguments.file}"):
        return read(arguments.file, **input_options(arguments))


def overwriting(output: str, what: str) -> ForebearError:
    return ForebearError(f"cannot write {output}: it is {what}; choose another name")


def print_exactly(text: str) -> None:
    """In UTF-8 for a program, which an escape would mislead. A console gets what it can show."""
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        print(text)
    else:
        sys.stdout.buffer.write(f"{text}\n".encode(errors="surrogateescape"))
