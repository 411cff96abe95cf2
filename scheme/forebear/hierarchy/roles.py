"""The roles that flags give columns, then a library's preset, then the usual headings."""

from forebear.hierarchy import keys
from forebear.hierarchy.presets import presets_of
from forebear.hierarchy.spec import Origin, Role, Spec
from forebear.storage import headings
from forebear.storage.table import Table

_SINGLE_COLUMNS = ("id", "parent", "name", "ancestor", "left", "right", "deleted")
_COLUMN_LISTS = ("path", "tree_id", "levels", "depth", "child_count", "ignore")
# Their values nest by nature, or show a tree as it once was.
_NOT_PATHS = headings.FORMER | headings.vocabulary(
    "link href uri permalink email version ip date time price amount rating phone tags website"
)


class Roles:
    """`free` are the columns that no flag has taken. `spec` has what flags say, but no role yet."""

    def __init__(self, table: Table) -> None:
        self._table, self._flags, options = table, _flagged_columns(table), table.context.options
        self._preset, self._known, self._keepers = presets_of(table.names)
        flags = self._flags
        flagged = frozenset(x for option in flags.keys() - {"name"} for x in flags[option])
        taken = flagged - set(flags["id"]) | {self._known.get("data")}
        self.free = [column for column in range(len(table.names)) if column not in taken]
        self._headings = ["" if x in taken else name for x, name in enumerate(table.names)]
        self.spec = Spec(
            id=next(iter(flags["id"]), self._known.get("id")),
            name=next(iter(flags["name"]), None),
            step=options.step,
            root=options.root,
            conventions=frozenset(options.convention.split(",") if options.convention else ()),
            ignored=frozenset(flags["ignore"]),
            flagged=flagged,
        )

    def closure(self) -> Role | None:
        table, flags, known = self._table, self._flags, self._known
        distances = [x for x in self.free if headings.is_distance(table.names[x])]
        distances = [*flags["depth"], *filter(table.is_text, distances)]
        pair: tuple[int, ...] | None = headings.closure_pair(table.names)
        pair = (known["ancestor"], known["id"]) if "ancestor" in known else pair
        if flags["ancestor"]:
            if not (below := flags["id"] or (pair or ())[1:]):
                raise table.context.error("--ancestor needs --id, the column of descendants")
            pair = flags["ancestor"] + below
        elif flags["parent"] or flags["path"] or flags["left"] or flags["levels"]:
            return None
        elif pair is None and distances:
            pair = keys.closure_of_parents(table, self.free)
        if pair is None or self.spec.ignored.intersection(pair):
            return None
        columns = (*pair, *(column for column in distances if column not in pair))
        conventions = frozenset(self._preset.conventions.split())
        return Role("ancestor", columns, Origin.HEADING, conventions)

    def parent(self) -> Role | None:
        table, flags, spec = self._table, self._flags, self.spec
        # Codes and paths may be the very ids that a parent column refers to.
        free = [x for x in sorted({*self.free, *flags["path"]}) if x not in self._keepers]
        if flags["parent"]:
            return keys.parent_role(table, spec, flags["parent"], free, Origin.FLAG)
        if table.is_label_table:
            id = table.names.index("id") if spec.id is None else spec.id
            return Role("parent", (id, table.names.index("parent")), Origin.FLAG)
        others = (table.names[x] for x in free if x not in self._known.values())
        parent = self._known.get("parent")
        if parent in free and all(headings.parent_rank(name) < 3 for name in others):
            return keys.parent_role(table, spec, [parent], free, Origin.PRESET)
        return keys.headed_parent(table, spec, free)

    def flagged(self) -> list[Role]:
        table, flags = self._table, self._flags
        found: list[tuple[str, tuple[int, ...]]] = [("path", (x,)) for x in flags["path"]]
        if flags["left"] or flags["tree_id"]:
            if not (ends := flags["left"] + flags["right"] or next(iter(self._ends()), ())):
                raise table.context.error("--tree-id is for nested sets; give --left and --right")
            found.append(("left", ends + (flags["tree_id"] or self._scope())))
        if levels := flags["levels"]:
            if len(set(levels)) < max(len(levels), 2):
                raise table.context.error(
                    "--levels takes two or more different columns; for one of depths, give --depth"
                )
            found.append(("levels", levels))
        found += [(kind, (x,)) for kind in ("depth", "child_count") for x in flags[kind]]
        return [self._role(kind, columns, Origin.FLAG) for kind, columns in found]

    def headed(self) -> list[Role]:
        names = [name * (x != self.spec.id) for x, name in enumerate(self._headings)]
        pairs = [] if self._flags["tree_id"] else self._ends()
        groups = [("left", ends + self._scope()) for ends in pairs]
        groups += [("levels", group) for group in headings.level_groups(names)]
        taken = {column for _, columns in groups for column in columns}
        kinds = {x: self._kind(x, name) for x, name in enumerate(names) if name and x not in taken}
        found = [(kind, (x,)) for x, kind in kinds.items() if kind]
        return [
            self._role(kind, columns, Origin.HEADING)
            for kind, columns in sorted([*groups, *found], key=lambda each: each[0] != "path")
            if all(map(self._table.is_text, columns))
        ]

    def unheaded(self, roles: list[Role]) -> list[Role]:
        """The other columns, to be put to the exact test for paths."""
        table, taken = self._table, {column for role in roles for column in role.columns}
        return [
            Role("path", (column,), Origin.EXACT_TEST)
            for column in self.free
            if column not in taken and _NOT_PATHS.isdisjoint(headings.words(table.names[column]))
            if table.is_text(column)
        ]

    def _kind(self, column: int, name: str) -> str | None:
        if headings.FORMER.intersection(headings.words(name)) or headings.numbers_trees(name):
            return None
        if headings.depth_rank(name):
            return "depth"
        if headings.is_count(name):
            return "child_count"
        return "path" if headings.is_path(name) or column in self._keepers else None

    def _ends(self) -> list[tuple[int, ...]]:
        return list(headings.ends(self._headings))

    def _scope(self) -> tuple[int, ...]:
        numbers = (x for x in self.free if headings.numbers_trees(self._table.names[x]))
        usable = filter(self._table.is_text, numbers)
        return tuple(sorted(usable, key=lambda column: column not in self._keepers)[:1])

    def _role(self, kind: str, columns: tuple[int, ...], origin: Origin) -> Role:
        if (preset := self._keepers.get(columns[0])) is None:
            return Role(kind, columns, origin)
        conventions = frozenset(preset.conventions.split())
        return Role(kind, columns, max(origin, Origin.PRESET), conventions, preset.example)


def _flagged_columns(table: Table) -> dict[str, tuple[int, ...]]:
    """The columns that each option names."""
    options, found = table.context.options, {}
    for option in (*_SINGLE_COLUMNS, *_COLUMN_LISTS):
        given, flag = getattr(options, option), f"--{option.replace('_', '-')}"
        is_single = given and option in _SINGLE_COLUMNS
        found[option] = (table.find(given, flag),) if is_single else table.find_all(given, flag)
    clashes = [("id", "parent"), ("id", "ancestor"), ("left", "right")]
    for one, other in clashes + [(x, "ignore") for x in found if x not in ("name", "ignore")]:
        if set(found[one]) & set(found[other]):
            flags = f"--{one} and --{other}".replace("_", "-")
            raise table.context.error(f"{flags} name the same column")
    return found
