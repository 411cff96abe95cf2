"""Tell an input's format from its first bytes, its extension, or the look of its text."""

from __future__ import annotations

import re
from pathlib import PurePath

from forebear.storage import taxdump
from forebear.storage.context import Context

_MAGIC = {b"PAR1\x15": "parquet", b"PK\x03\x04": "xlsx", b"SQLite format 3\0": "sqlite"}
_LOAD_IT = (
    "which is not read; give the database's own URL, postgresql://... or mysql://..., with "
    "--table, or load the dump into a database or export the table as CSV"
)
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; pipe it through `zstd -dc`",
    b"PGDMP": f"a PostgreSQL dump, {_LOAD_IT}",
    b"ARROW1\0": "an Arrow file; open it with pyarrow and pass the table to forebear.read",
}
_EXTENSIONS = {
    extension: format
    for format, extensions in {
        "csv": "csv",
        "tsv": "tsv tab",
        "dmp": "dmp",
        "parquet": "parquet pq",
        "xlsx": "xlsx xlsm",
        "sqlite": "sqlite sqlite3",
        "xml": "xml",
        "newick": "nwk newick nhx",
        "nexus": "nex nexus nxs",
        "json": "json jsonl ndjson",
    }.items()
    for extension in extensions.split()
}
_OPENINGS = (
    ("xml", rb"\s*<[?!A-Za-z_:\x80-\xff]"),
    ("json", rb'\s*(\{\s*("|\}|$)|\[\s*([\[\]{"]|$))'),
    ("newick", rb"\s*(\[[^\]]*\]\s*)*\(|\s*\[&|\s*[^\s,;/]+;\s*$"),
    ("dmp", rb"\s*\d+\t\|\t\d+\t\|"),
)
_GRAPHS = {
    "an OBO ontology": rb"format-version: *\d|(?s:.*\n)?\[Term\]\s*\nid:",
    "RDF, as Turtle": rb"(?i)(\s*#.*\n)*\s*(@?prefix +[\w.-]*: *<|@?base +<)",
    "RDF, as N-Triples": rb"(\s*#.*\n)*\s*(<\w+:[^<>\s]*>|_:\w+)[ \t]+<\w+:[^<>\s]*>[ \t]",
    "an OWL ontology": rb"(\s*#.*\n)*\s*(Prefix|Ontology)(\(\s*[\w<:]|: )",
}
# Comments and then a statement; a dump's first table may be further in than is looked.
_DUMP = re.compile(
    rb"""(?isx) (?: \s++ | ; | (?:--|\#|\\[a-z]+\ )[^\r\n]*+ | /\*.*?\*/ )*+
    (?: (?:create|drop|alter|lock)\s+ (?:\w+\s+){0,3}?
        (?:tables?|database|schema|sequence|extension|type)\s[^;/]*[;(]
      | (?:insert|replace)\s+ (?:\w+\s+){0,2}? (?:into\s|\[) [^;/]{1,200}? (?:\(|values)
      | copy\s[^;]*from\s+stdin
      | (?:set|pragma)\s+(?:names\s|ansi_|identity_|[@\w.]+\s*=)
      | (?:use\s+\S+|begin(?:\s+transaction)?|start\s+transaction)\s*(?:;|\n\s*go\b) )"""
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1a]")
_HEAD = 2**16


def by_container(data: bytes, context: Context) -> str | None:
    """A binary format's signature outranks the extension."""
    if taxdump.is_archive(data):
        return "dmp"
    for magic, format in _MAGIC.items():
        if data.startswith(magic):
            return format
    for magic, what in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise context.error(f"the file is {what}")
    return by_extension(context.source)


def by_extension(name: str) -> str | None:
    name = re.sub(r"\.(gz|bz2|xz)$", "", name.lower())
    return _EXTENSIONS.get(PurePath(name).suffix[1:])


def corrected(format: str, data: bytes, context: Context) -> str:
    """The format of text whose extension said `format`: people use them loosely."""
    if format in ("csv", "tsv") and b";" in data[:_HEAD] and data.startswith((b"--", b"/*")):
        _refuse_a_dump(data, context)
    if format == "newick" and _is_nexus(data):
        return "nexus"
    if format == "csv" and not context.options.separator and _other_paths(data, context, ";|"):
        return "paths"
    return format


def refuse_a_table(data: bytes, context: Context) -> None:
    """Read as paths, each row of a table would be one step or be split at some date's slashes."""
    from forebear.storage import path_lists as paths
    from forebear.storage.delimited.reading import sniff

    dialect, lines = sniff(data, context), paths.first_lines(data)
    mark = chr(dialect.separator)
    if dialect.width < 2 or dialect.regularity < 0.9:
        return
    if not dialect.has_header:
        punctuation = mark == "," and not any(re.search(r",\S", line) for line in lines)
        steps = (context.options.separator or paths.other_separator(lines) or "").strip()
        numbers = any(cell.strip().isdigit() for line in lines[:3] for cell in line.split(mark))
        lineages = mark in ";|" and not numbers and not any("/" in line for line in lines)
        if punctuation or steps == mark or lineages or len(lines) < 2 or paths.have_ids(lines):
            return
    raise context.error(
        f"this is a table, with cells split by {mark!r}, and not a list of paths; leave out "
        "--format, and if a column holds paths, name it with --path"
    )


def _refuse_a_dump(data: bytes, context: Context) -> None:
    if _DUMP.match(data, 0, _HEAD):
        raise context.error(f"the file is a SQL dump, {_LOAD_IT}")


def _is_nexus(data: bytes) -> bool:
    return data[:_HEAD].lstrip()[:6].upper() == b"#NEXUS"


def _other_paths(data: bytes, context: Context, marks: str | None = None) -> bool:
    """Whether it lists accounts or lineages, or an id and a path on each line."""
    from forebear.storage import path_lists as paths
    from forebear.storage.delimited.reading import sniff

    options, lines = context.options, paths.first_lines(data[:_HEAD])
    if options.id or options.parent or options.name or options.names_a_way:
        return False
    if marks and not any(mark in line for mark in marks for line in lines[:2] + lines[-1:]):
        return False
    if options.header_row is not None or not lines or (dialect := sniff(data, context)).has_header:
        return False
    tabular = dialect.regularity >= 0.7 and dialect.separator in b",\t"
    if tabular and any(re.search(r"\t|,\S", line) for line in lines):
        return False
    if marks is None and (paths.have_ids(lines) or paths.are_outlined(lines)):
        return True
    mark = paths.other_separator(lines, perhaps_a_table=marks is not None or dialect.width < 3)
    if mark is None or mark not in (marks or mark) or not paths.are_paths(lines, mark):
        return False
    return mark in ";|" or dialect.regularity < 0.7 or dialect.separator == ord(",")


def by_text(data: bytes, context: Context) -> str:
    from forebear.storage import path_lists as paths
    from forebear.storage.delimited.reading import sniff

    head = data[:_HEAD]
    if _is_nexus(head):
        return "nexus"
    _refuse_a_dump(head, context)
    for what, opening in _GRAPHS.items():
        if re.match(opening, head):
            raise context.error(
                f"the file is {what}, which is not read: its nodes may have several parents"
            )
    for format, opening in _OPENINGS:
        if re.match(opening, head):
            return format
    options = context.options
    if options.parent or options.names_a_way or options.header_row is not None:
        return "csv"
    if not options.separator and not _CONTROL.search(head) and _other_paths(data, context):
        return "paths"
    dialect = sniff(data, context)
    lines = [line for line in head.splitlines() if line.strip() and not line.startswith(b"#")]
    marks = [options.separator.encode()] if options.separator else [b"/", b"\\", b" > ", b"\xa0>"]
    nested = sum(any(mark in line for mark in marks) for line in lines)
    if dialect.has_header and (dialect.regularity >= 0.5 or 2 * nested < len(lines)):
        return "csv"
    if _CONTROL.search(head):
        raise context.error("cannot tell the format: the file is not text; name it with --format")
    # In the names of a path list, a comma is punctuation: a space follows it.
    punctuation = dialect.separator == ord(",") and not re.search(rb",\S", head)
    if nested and 5 * nested >= len(lines) and (dialect.regularity < 0.7 or punctuation):
        if not options.separator and _is_outline(lines, marks):
            raise context.error(
                "this looks like an indented outline, which is not read; "
                "if each line is a whole path, give --format paths"
            )
        if options.separator or paths.are_paths(paths.first_lines(head)):
            return "paths"
    elif dialect.regularity >= 0.5:
        return "csv"
    raise context.error(
        "cannot tell the format: it does not look like a table, XML, Newick, JSON or a list of "
        "paths; name it with --format"
    )


def _is_outline(lines: list[bytes], marks: list[bytes]) -> bool:
    """Lines start at several depths, and some that are indented hold no path."""
    indents = [len(line) - len(line.lstrip()) for line in lines]
    least = min(indents, default=0)
    indented = [line for line, indent in zip(lines, indents, strict=True) if indent > least]
    bare = sum(not any(mark in line for mark in marks) for line in indented)
    return bare > 0 and 2 * len(indented) >= len(lines)
