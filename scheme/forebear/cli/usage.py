"""The subcommands' arguments and help. Nothing heavy is imported, so that `--help` is instant.

Each subcommand is a function here that declares its arguments. The first line of its docstring is
its summary, and the rest ends its `--help`.
"""

import argparse
import functools
import inspect
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from forebear.storage import options

Add = Callable[..., argparse.Action]
_PREFER = "for text that is one node's id and another's name"
_WITH_SELF = "count a node as its own ancestor and descendant"
_OR_ELSE = "a postgresql:// or mysql:// URL; or - for standard input"


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """USER:PASSWORD@HOST may be a node's id, so it is hidden only when it is quoted back."""
        super().error(re.sub(r"(?<=\w):(?!//)\S+@", ":...@", message))


def _adder(group: argparse._ActionsContainer) -> Add:
    def add(usage: str, help: str, **more: Any) -> argparse.Action:
        """`usage` is such as "-o --output OUT", or "file TABLE". With no value, it is a switch."""
        *names, value = usage.split()
        if value.isupper():
            return group.add_argument(*names, metavar=value, help=help, **more)
        if "choices" not in more:
            more["action"] = "store_true"
        return group.add_argument(*names, value, help=help, **more)

    return add


def verify(parser: Parser) -> None:
    """Check the claims about the built-in schemes, or about your own.

    examples:
      forebear verify --profile quick
      forebear verify --list -v --only fk.theorem
      forebear verify --profile quick --scheme store.py:Mine --html report.html
    """

    def group(title: str) -> Add:
        return functools.partial(_adder(parser.add_argument_group(title)), default=None)

    add = group("what to check (--scheme, --command, --only and --trees may be repeated)")
    many = functools.partial(add, action="append")
    add("--profile", "how much (default: full)", choices=("quick", "full", "deep"))
    many("--scheme S", "built in, FILE.py:Name, MODULE:Name or FILE.sql (default: all built in)")
    many("--command CMD", "a program, in any language, that serves a store or labels as JSON lines")
    many("--only GLOB", "claims with this id or a lemma of this name, and all that they rest on")
    add("--max-nodes N", "enumerate trees up to this size", type=_whole(1, 64))
    many("--trees FILE", "try this hierarchy too, in any input format")
    add("--seed N", "for fuzzing and the solver", type=_whole(0, 2**32 - 1))
    add("--solver", "cvc5 rechecks the SMT claims (default: z3)", choices=("z3", "cvc5"))
    add("--recheck", "decide only the proofs, by the small checker: serially, and reusing nothing")

    add = group("concurrent edits")
    racing = "race a store's edits on a throwaway PostgreSQL, or in scratch databases at URL"
    add("--postgres URL", racing, nargs="?", const=True)
    add("--isolation LEVEL", "such as 'repeatable read' (default: the server's)")
    add("--replay RACE", "run just this race, as a refutation printed it")

    add = group("reports")
    add("--list", "name the claims, and check nothing")
    detail = "add each claim's statement and scope; with --list, all that it assumes too"
    add("-v --verbose", detail, default=False)
    add("-q --quiet", "print only failures and the verdict", default=False)
    add("--json FILE", "write the report as JSON", type=Path)
    add("--junit FILE", "write it as JUnit XML", type=Path)
    add("--html FILE", "write it as one self-contained page", type=Path)
    add("--export DIR", "write each SMT obligation as an SMT-LIB file", type=Path)

    add = group("the lock")
    add("--lock FILE", "use this lock instead of the built-in one", type=Path)
    add("--no-lock", "allow a narrower scope than locked")
    add("--write-lock FILE", "lock today's claims, and check nothing", type=Path)
    add(
        "--count",
        "with --write-lock: run quick and full, or --profile, and lock how many cases ran",
    )

    add = group("scale")
    add("--jobs N", "worker processes (default: every core)", type=_whole(1, 4096))
    add("--shard I/K", "do share I of K, from 1; save it with --json", type=_shard)
    add("--merge FILE", "judge the shards' JSON reports", type=Path, nargs="+")
    add("--scheduler ADDRESS", "run on this Dask cluster")
    add("--state DIR", "keep the parts that pass here, for reuse", type=Path)
    add("--fresh", "reuse no part that passed before")


def info(parser: Parser) -> None:
    """Print a hierarchy's size and shape, and the label width of each scheme.

    example:
      forebear info taxonomy.csv
    """
    add = _hierarchy(parser)
    add("--json", "print one JSON object")


def label(parser: Parser) -> None:
    """Label every node of a hierarchy, and write a label table.

    examples:
      forebear label taxonomy.csv -o labels.parquet
      forebear label taxonomy.csv --editable -o labels.sqlite
      forebear label postgresql://app@db/shop --table categories -o postgresql://app@db/shop
    """
    from forebear import schemes

    add = _hierarchy(parser, other_table="the table to write (default labels)")
    kinds = ".csv, .tsv, .csv.gz, .parquet, .sqlite or a URL (default: CSV on standard output)"
    add("-o --output OUT", kinds, default="-")
    add("--scheme", f"default {schemes.DEFAULT}, or the table's own", choices=schemes.NAMES)
    add("--editable", "63-bit labels with room for `forebear update`")
    add("--capacity N", "use one codec for all trees of up to N nodes", type=int)
    add("--max-depth D", "for shallow: and of depth up to D", type=int)
    ids = "store ids as text (the default), or as integers that join to an integer column"
    add("--ids", ids, choices=("text", "integer"))
    _writing(add)


def update(parser: Parser) -> None:
    """Bring an editable label table up to a new version of its hierarchy, keeping its labels.

    examples:
      forebear update labels.sqlite taxonomy-2.csv -o labels-2.sqlite
      forebear update postgresql://app@db/shop postgresql://app@db/shop --table categories
    """
    _adder(parser)("old TABLE", "from `forebear label --editable`; - for standard input")
    add = _hierarchy(parser, other_table="which label table")
    add("-o --output OUT", "write a new table, as `label` does (default: TABLE)")
    add("--changes CHANGES", "also write id, old_label and new_label, wherever those differ")
    add("--force", "even if FILE has little in common with TABLE")
    _writing(add)


def diff(parser: Parser) -> None:
    """List the nodes that were added, removed, moved or renamed; exit with 1 if there are any.

    examples:
      forebear diff taxonomy-1.csv taxonomy-2.csv
      forebear diff labels.sqlite taxonomy.csv -o changes.parquet
    """
    _adder(parser)("old OLD", "a label table, or a hierarchy that is read as NEW is")
    add = _hierarchy(parser, "NEW", other_table="OLD's table")
    add("-o --output OUT", "a file or database, as for `label`", default="-")
    _writing(add)


def query(parser: Parser) -> None:
    """Say whether U is an ancestor of V, from a label table.

    example:
      forebear query labels.parquet mammals cat
    """
    add = _label_table(parser)
    _pair(parser)
    add("--pairs FILE", "answer each line's U and V instead; - for standard input")


def descendants(parser: Parser) -> None:
    """List a node's descendants, in the table's order.

    example:
      forebear descendants labels.parquet mammals --names
    """
    _listing(parser, nodes=1)


def ancestors(parser: Parser) -> None:
    """List the ancestors of a node, or those common to several, from the root down.

    examples:
      forebear ancestors labels.parquet cat
      forebear ancestors labels.parquet cat pine --lowest
    """
    add = _listing(parser, nodes="+")
    add("--lowest", "only the lowest common ancestor, which may be one of the nodes")


def audit(parser: Parser) -> None:
    """Check a table's labels, paths, nested sets, depths and counts against its parent column.

    examples:
      forebear audit categories.csv
      forebear audit postgresql://app@db/shop --table categories
    """
    add = _hierarchy(parser, "TABLE")
    add("--limit N", "faults to show (default 10)", type=int, default=10)
    add("--json", "print one JSON object")


def repair(parser: Parser) -> None:
    """Rebuild a table's paths, nested sets, depths and counts from its parent column.

    examples:
      forebear repair categories.csv -o repaired.csv
      forebear repair postgresql://app@db/shop --table categories -o fix.sql
    """
    from forebear.storage.servers.urls import ENGINES

    add = _hierarchy(parser, "TABLE")
    add("-o --output OUT", "in TABLE's format, and may be TABLE or -; or a server's script, X.sql")
    add("--dialect", "for a script from a file: the server that will run it", choices=ENGINES)
    add("--dry-run", "say what would change, and leave OUT alone")
    add("--changes CHANGES", "also write each changed cell, old and new: .csv, .parquet or -")
    add("--raw", "in CHANGES, leave text that looks like a formula as it is")
    add(
        "--side-effects", "let a database's triggers and foreign keys change other cells and tables"
    )


def guard(parser: Parser) -> None:
    """Print a migration after which PostgreSQL keeps a table free of cycles, and its paths right.

    examples:
      forebear guard postgresql://app@db/shop --table categories -o guard.sql
      forebear guard schema.sql
    """
    add = _adder(parser)
    add("source URL", "a PostgreSQL database, which is only read; or a schema.sql")
    add("--table NAME", "needed if several tables have a parent column")
    add("--parent COL", "the parent column, if it is not found")
    add("-o --output FILE", "write the SQL here, and not to stdout")


def sql(parser: Parser) -> None:
    """Print a label table's ancestry test as SQL.

    example:
      forebear sql labels.sqlite --dialect sqlite
    """
    from forebear.sql.dialects import DIALECTS

    add, form = _label_table(parser), _adder(parser.add_mutually_exclusive_group())
    add("--dialect", "the engine that will run it", required=True, choices=DIALECTS)
    form("--under ID", "print a WHERE condition for this node's descendants")
    form("--inline", "print a condition on tables aliased a and b")
    form("--function NAME", "what to call the function (default is_ancestor)")
    add("--column COL", "the column that a condition tests (default label)")
    add("--with-self", _WITH_SELF)


def explain(parser: Parser) -> None:
    """Show how a scheme labels a small tree, and why U is or is not an ancestor of V.

    examples:
      forebear explain life.nwk mammals cat
      forebear explain life.nwk --scheme containment -o picture.svg
    """
    from forebear import schemes

    add = _hierarchy(parser)
    _pair(parser)
    add("--prefer", _PREFER, choices=("id", "name"))
    add("--scheme", "default fk, the paper's", choices=schemes.NAMES, default="fk")
    add("-o --output SVG", "draw a picture instead; - for standard output")


def _hierarchy(parser: Parser, file: str = "FILE", other_table: str = "") -> Add:
    """An input and the flags that describe it. `other_table` is what else --table may name."""
    add = _adder(parser.add_argument_group("input (found from the content unless given)"))
    add("--format F", ", ".join(options.FORMATS), choices=options.FORMATS)
    add("--id COL", "the column of ids: a heading, or a position from 1")
    add("--parent COL", "the column of parent ids")
    add("--name COL", "the column of names")
    add("--children KEY", "the JSON key of children, or the XML tag of nodes; '*' for every one")
    add("--sheet NAME", "the sheet of a workbook, or the table of a database")
    add("--header-row N", "the line of the headings; 0 for none", type=int)
    add("--footer-rows N", "how many rows at the end are no data", type=int)
    add("--separator TEXT", "what splits cells, or the steps of a path")
    add("--encoding NAME", "the text's encoding, such as cp1251")

    add = _adder(parser.add_argument_group("tables that hold a hierarchy in another way"))
    add("--path COLS", "paths or outline numbers; to audit or repair several, split them by commas")
    add("--step TEXT", "what splits that column's steps, their width, or 'prefix'")
    add("--left COL", "nested sets: the column of left numbers, such as lft")
    add("--right COL", "nested sets: the column of right numbers, such as rght")
    add("--tree-id COLS", "nested sets: what says which numbering a row is in")
    add("--ancestor COL", "a closure table's ancestors; --id is its descendants")
    add("--levels COLS", "a column for each level, from the top, split by commas")
    add("--depth COLS", "depths; with no other way, rows are in outline order")
    add("--child-count COLS", "counts of children or of descendants")
    add("--ignore COLS", "columns that are data, whatever their headings")
    add("--root VALUE", "the parent cell of a root, or the start of every path")
    add("--deleted COL", "rows in which this is set are no part of the tree")
    add("--convention WORDS", f"split by commas: {', '.join(options.CONVENTIONS)}")
    _limits(parser, ("entity-bytes", options.MAX_ENTITY_BYTES, "bytes that XML entities expand to"))

    add = _adder(parser)
    what = "in any tabular format" if file == "TABLE" else "a hierarchy, compressed or not"
    add(f"file {file}", f"{what}; {_OR_ELSE}")
    if other_table:
        add("--table NAME", f"{other_table}; but if {file} is a URL with no --sheet, its table")
    else:
        add("--table NAME", "which table, in a database", dest="input_table")
    return add


def _label_table(parser: Parser) -> Add:
    add = _adder(parser)
    add("file TABLE", "a label table, or its database's URL; - for standard input")
    add("--table NAME", "which label table, in a database with several")
    add("--prefer", _PREFER, choices=("id", "name"))
    _limits(parser)
    return add


def _listing(parser: Parser, nodes: int | str) -> Add:
    add = _label_table(parser)
    add("nodes NODE", "an id, or a name that only one node has", nargs=nodes)
    add("--with-self", _WITH_SELF)
    add("--names", "follow each id with a tab and its name")
    return add


def _pair(parser: Parser) -> None:
    for usage, role in ("u U", "ancestor"), ("v V", "descendant"):
        # Not nargs="?", with which argparse cannot take an option between the file and U.
        _adder(parser)(usage, f"the possible {role}: an id, or a name").required = False


def _writing(add: Add) -> None:
    add("--raw", "in CSV, leave text that looks like a formula as it is")
    add("--side-effects", "let a database's triggers and foreign keys change other tables")


def _limits(parser: Parser, *more: tuple[str, int, str]) -> None:
    """The limits on every input, and `more`: each a name, its default, and what it counts."""
    add = _adder(parser.add_argument_group("limits (K, M and G are powers of 1024)"))
    nodes = "nodes", options.MAX_NODES, "nodes"
    size = "bytes", options.MAX_BYTES, "bytes after decompression"
    for name, default, what in nodes, size, *more:
        add(f"--max-{name} N", f"{what} (default {default:,})", type=_amount, default=default)


def _amount(text: str) -> int:
    match = re.fullmatch(r"(\d[\d,_]*)(?:([KMG])I?B?)?", text.upper())
    if match is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 5000000 or 8G")
    return int(re.sub("[,_]", "", match[1])) << 10 * " KMG".index(match[2] or " ")


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch("[0-9]{1,20}", text) or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not an integer from {least} to {most}")
        return int(text)

    return parse


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch("([0-9]{1,4})/([0-9]{1,4})", text)
    if match is None or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/K, with 1 <= I <= K <= 9999")
    return int(match[1]), int(match[2])


_ASKING = query, descendants, ancestors, sql
COMMANDS = verify, info, label, update, diff, *_ASKING, audit, repair, guard, explain


def parse(line: Sequence[str]) -> argparse.Namespace:
    """The result's `run` names the function that runs the subcommand."""
    parser = Parser(
        prog="forebear",
        description="Formally checked ancestry labels for trees.",
        epilog="For a command's options and examples, run: forebear COMMAND --help",
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for declare in COMMANDS:
        name = declare.__name__
        module = "asking" if declare in _ASKING else name
        summary, _, examples = inspect.cleandoc(declare.__doc__ or "").partition("\n\n")
        command = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=examples,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.set_defaults(run=f"{__package__}.{module}:{name}", line=line)
        if name in line[:1]:
            declare(command)
    if not line or line[0] not in commands.choices:
        from importlib import metadata

        parser.add_argument("--version", action="version", version=metadata.version("forebear"))
    return parser.parse_args(line or ["--help"])
