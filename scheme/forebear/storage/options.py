"""What a caller may say about an input, and the limits on its size."""

from dataclasses import dataclass

from forebear.errors import ForebearError

TABULAR = ("csv", "tsv", "dmp", "parquet", "xlsx", "sqlite")
FORMATS = (*TABULAR, "xml", "newick", "nexus", "json", "paths")
# The options that say how a table holds its hierarchy, if not in a parent column.
WAYS = (
    *("path", "step", "left", "right", "tree_id", "ancestor", "levels", "depth"),
    *("child_count", "ignore", "root", "deleted", "convention"),
)
COLUMNS = ("id", "parent", "name", *WAYS)  # Those that any table takes.
CONVENTIONS = (
    *("from-0", "from-1", "children", "descendants", "subtree", "downward", "upward", "with-self"),
    *("without-self", "with-root", "without-root", "as-above", "skip-blanks", "unscoped"),
)

MAX_NODES = 100_000_000
MAX_BYTES = 2**31
MAX_ENTITY_BYTES = 2**26


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `forebear.read`; each is also a flag."""

    format: str | None = None
    id: str | None = None
    parent: str | None = None
    name: str | None = None
    path: str | None = None
    step: str | None = None
    left: str | None = None
    right: str | None = None
    tree_id: str | None = None
    ancestor: str | None = None
    levels: str | None = None
    depth: str | None = None
    child_count: str | None = None
    ignore: str | None = None
    root: str | None = None
    deleted: str | None = None
    convention: str | None = None
    children: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    footer_rows: int | None = None
    separator: str | None = None
    encoding: str | None = None
    max_nodes: int = MAX_NODES
    max_bytes: int = MAX_BYTES
    max_entity_bytes: int = MAX_ENTITY_BYTES

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in FORMATS:
            raise ForebearError(
                f"format is {self.format!r}, but must be one of {', '.join(FORMATS)}"
            )
        for key in (*COLUMNS, "children", "sheet", "separator", "encoding"):
            value = getattr(self, key)
            if value is not None and not (isinstance(value, str) and value):
                raise ForebearError(f"{key} is {value!r}, but must be a non-empty string")
        for word in set((self.convention or CONVENTIONS[0]).split(",")) - set(CONVENTIONS):
            raise ForebearError(f"convention has {word!r}, but takes {', '.join(CONVENTIONS)}")
        if (self.left is None) != (self.right is None):
            raise ForebearError("nested sets need both --left and --right")
        if self.step is not None and self.path is None:
            raise ForebearError("--step needs --path, the column whose steps it describes")
        least = {"max_nodes": 1, "max_bytes": 1, "max_entity_bytes": 0}
        least |= {key: 0 for key in ("header_row", "footer_rows") if getattr(self, key) is not None}
        for key, lowest in least.items():
            value = getattr(self, key)
            if isinstance(value, bool) or not isinstance(value, int) or value < lowest:
                raise ForebearError(f"{key} is {value!r}, but must be an integer from {lowest} up")

    @property
    def names_a_way(self) -> bool:
        return any(getattr(self, key) for key in WAYS if key != "ignore")

    @property
    def max_cells(self) -> int:
        """Indexing a cell or a JSON value takes memory even when it is empty."""
        return max(self.max_bytes // 16, 2**20)


def flag_of(option: str) -> str:
    return f"--{option.replace('_', '-')}"
