"""Tell an input's format from its first bytes, its extension, or the look of its text."""

import re
from pathlib import PurePath

from forebear.storage.context import SEVERAL_PARENTS, Context
from forebear.storage.options import FORMATS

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
_EXTENSIONS = {"tab": "tsv", "pq": "parquet", "xlsm": "xlsx", "sqlite3": "sqlite"}
_EXTENSIONS |= {"nwk": "newick", "nhx": "newick", "nex": "nexus", "nxs": "nexus"}
_EXTENSIONS |= {"jsonl": "json", "ndjson": "json"} | {f: f for f in FORMATS if f != "paths"}
_OPENINGS = (
    ("xml", rb"\s*<[?!A-Za-z_:\x80-\xff]"),
    ("json", rb'\s*(\{\s*("|\}|$)|\[\s*([\[\]{"]|$))'),
    ("newick", rb"\s*(\d+( +\d+)? *\r?\n\s*)?(\[[^\]]*\]\s*)*\(|\s*\[&|\s*[^\s,;/]+;\s*$"),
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
_HEAD = 2**16


def is_archive(data: bytes) -> bool:
    """Any tar archive, since only a taxdump is read from one; and a zip archive of a taxdump."""
    if data.startswith(b"PK\x03\x04"):
        return b"nodes.dmp" in data[-_HEAD:]
    return data[257:262] == b"ustar" and b"\0" in data[:257]


def by_container(data: bytes, context: Context) -> str | None:
    """A binary format's signature outranks the extension."""
    if is_archive(data):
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


def by_text(data: bytes, named: str | None, context: Context) -> str:
    """`named` is what the extension says, but people use extensions loosely."""
    head, options = data[:_HEAD], context.options
    if named in (None, "newick") and head.lstrip()[:6].upper() == b"#NEXUS":
        return "nexus"
    if (named is None or head.startswith((b"--", b"/*"))) and _DUMP.match(head):
        raise context.error(f"the file is a SQL dump, {_LOAD_IT}")
    if named not in (None, "csv"):
        return named
    for what, opening in _GRAPHS.items():
        if not named and re.match(opening, head):
            raise context.error(f"the file is {what}, and {SEVERAL_PARENTS}")
    for format, opening in _OPENINGS:
        if not named and re.match(opening, head):
            return format
    if options.id or options.parent or options.names_a_way or options.header_row is not None:
        return "csv"
    if named and (options.separator or not re.search(rb"[;|]", head)):
        return "csv"
    from forebear.storage.plain_text import table_or_paths

    return table_or_paths(head, named, context)
