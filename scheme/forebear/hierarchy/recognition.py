"""Give a table its `Spec`. Roles come from flags, then a library's preset, then usual headings."""

import dataclasses

import numpy as np

from forebear.hierarchy import keys
from forebear.hierarchy.encodings import readings
from forebear.hierarchy.encodings.base import Encoding, mostly
from forebear.hierarchy.forest import LOST
from forebear.hierarchy.presets import presets_of
from forebear.hierarchy.spec import NoHierarchyError, Origin, Role, Spec, ask
from forebear.storage import headings
from forebear.storage.context import listed
from forebear.storage.options import flag_of
from forebear.storage.table import Table

_SINGLE_COLUMNS = ("id", "parent", "name", "ancestor", "left", "right", "deleted")
_COLUMN_LISTS = ("path", "tree_id", "levels", "depth", "child_count", "ignore")
_NUMBERS = ("depth", "child_count")
# Their values nest by nature, or show a tree as it once was.
_NOT_PATHS = headings.FORMER | headings.vocabulary(
    "link href uri permalink email version ip date time price amount rating phone tags website"
)


def recognise(table: Table, *, to_read: bool = False) -> Spec:
    """A parent column comes first. But `to_read` the tree, flags may choose other columns."""
    return _Recognition(table, to_read).spec()


class _Recognition:
    """`_free` are the columns that no flag has taken. `_given` is what flags say, with no role."""

    def __init__(self, table: Table, to_read: bool) -> None:
        self._table, self._to_read, options = table, to_read, table.context.options
        self._flags = flags = _flagged_columns(table)
        self._preset, self._known, self._keepers = presets_of(table)
        flagged = frozenset(x for option in flags.keys() - {"name"} for x in flags[option])
        taken = flagged - set(flags["id"]) | {self._known.get("data")}
        self._free = [column for column in range(len(table.names)) if column not in taken]
        self._headings = ["" if x in taken else name for x, name in enumerate(table.names)]
        self._given = Spec(
            id=next(iter(flags["id"]), self._known.get("id")),
            name=next(iter(flags["name"]), None),
            step=options.step,
            root=options.root,
            conventions=frozenset(options.convention.split(",") if options.convention else ()),
            ignored=frozenset(flags["ignore"]),
            flagged=flagged,
        )

    def spec(self) -> Spec:
        table = self._table
        if closure := self._closure():
            return dataclasses.replace(self._given, roles=(closure,))
        flagged = self._flagged()
        is_overridden = self._to_read and any(each.kind != "child_count" for each in flagged)
        parent = self._parent() if self._flags["parent"] or not is_overridden else None
        others = [*flagged, *self._headed()]
        if parent and self._is_believed(parent, others):
            return self._with([parent, *others, *([] if self._to_read else self._unheaded(others))])
        holders = self._holders(flagged, others)
        first = holders[0].role if holders else parent
        if not holders or (holders[0].only_mentions_nodes and not flagged):
            first = keys.edge_list(table, self._given, self._free) or first
        if first is None:
            doubt = f"cannot tell which of {listed(table.names)} hold a hierarchy"
            answers = keys.possible_parents(table, self._free)
            raise NoHierarchyError(f"{table.context.source}: {doubt}", *answers)
        for other in holders[1:] if self._to_read else ():
            if _give_different_trees(holders[0], other):
                doubt = f"the {holders[0]} give one tree, and the {other} another"
                if other.role.origin is Origin.FLAG:
                    raise table.context.error(f"{doubt}; give the flags of only one")
                raise ask(table, f"{doubt}. Which is meant?", holders[0].keywords, other.keywords)
        return self._with([first, *(each for each in others if each != first)])

    # The columns that have a role.

    def _closure(self) -> Role | None:
        table, flags, known = self._table, self._flags, self._known
        distances = [x for x in self._free if headings.is_distance(table.names[x])]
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
            pair = keys.closure_of_parents(table, self._free)
        if pair is None or self._given.ignored.intersection(pair):
            return None
        columns = (*pair, *(column for column in distances if column not in pair))
        conventions = frozenset(self._preset.conventions.split())
        return Role("ancestor", columns, Origin.HEADING, conventions)

    def _parent(self) -> Role | None:
        table, flags, spec = self._table, self._flags, self._given
        # Codes and paths may be the very ids that a parent column refers to.
        free = [x for x in sorted({*self._free, *flags["path"]}) if x not in self._keepers]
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

    def _flagged(self) -> list[Role]:
        flags, error = self._flags, self._table.context.error
        found: list[tuple[str, tuple[int, ...]]] = [("path", (x,)) for x in flags["path"]]
        if flags["left"] or flags["tree_id"]:
            headed = next(iter(headings.ends(self._headings)), ())
            if not (ends := flags["left"] + flags["right"] or headed):
                raise error("--tree-id is for nested sets; give --left and --right")
            found.append(("left", ends + (flags["tree_id"] or self._scope())))
        if levels := flags["levels"]:
            if len(set(levels)) < max(len(levels), 2):
                advice = "for one of depths, give --depth"
                raise error(f"--levels takes two or more different columns; {advice}")
            found.append(("levels", levels))
        found += [(kind, (x,)) for kind in _NUMBERS for x in flags[kind]]
        return [self._role(kind, columns, Origin.FLAG) for kind, columns in found]

    def _headed(self) -> list[Role]:
        names = [name * (x != self._given.id) for x, name in enumerate(self._headings)]
        pairs = [] if self._flags["tree_id"] else headings.ends(self._headings)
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

    def _unheaded(self, roles: list[Role]) -> list[Role]:
        """The other columns, to be put to the exact test for paths."""
        # A column that is headed `level` may hold paths, such as 0.1.4, and not depths.
        roles = [x for x in roles if (x.kind, x.origin) != ("depth", Origin.HEADING)]
        table, taken = self._table, {column for role in roles for column in role.columns}
        return [
            Role("path", (column,), Origin.EXACT_TEST)
            for column in self._free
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

    def _scope(self) -> tuple[int, ...]:
        numbers = (x for x in self._free if headings.numbers_trees(self._table.names[x]))
        usable = filter(self._table.is_text, numbers)
        return tuple(sorted(usable, key=lambda column: column not in self._keepers)[:1])

    def _role(self, kind: str, columns: tuple[int, ...], origin: Origin) -> Role:
        if (preset := self._keepers.get(columns[0])) is None:
            return Role(kind, columns, origin)
        conventions = frozenset(preset.conventions.split())
        return Role(kind, columns, max(origin, Origin.PRESET), conventions, preset.example)

    # Which of them hold the tree.

    def _is_believed(self, parent: Role, others: list[Role]) -> bool:
        table, column = self._table, parent.columns[1]
        parents = readings(table, self._given, parent)[0]
        rank = headings.parent_rank(table.names[column])
        if not parents.links.linked:
            if rank == 4 and self._to_read and parent.origin is not Origin.FLAG:
                self._ask_about_orphans(parents, others)
            # To an audit, a blank `parent_id` beside paths is a fault.
            return parent.origin is Origin.FLAG or (rank == 4 and not self._to_read)
        # A `manager` may be of another hierarchy than the paths beside it.
        is_weak = parent.origin is Origin.HEADING and rank < 3
        for other in self._that_hold_a_tree(self._with(others), others) if is_weak else ():
            agrees = mostly(other.holds(parents.forest), parents.forest.is_child)
            if other.links.give_a_tree and not agrees:
                doubt = f"the {parents} gives one tree, and the {other} another. Which is meant?"
                raise ask(table, doubt, parents.keywords, {"ignore": table.spelled(column)})
        return True

    def _ask_about_orphans(self, parents: Encoding, others: list[Role]) -> None:
        """If the table lacks the ids of its parents, faulty paths may be URLs, not the tree."""
        holders = self._that_hold_a_tree(self._with(others), others)
        if holders and holders[0].links.faults and (parents.links.parents == LOST).any():
            doubt = f"no row has an id that the {parents} gives. Add the ids, or leave it out:"
            raise ask(self._table, doubt, {"ignore": self._table.spelled(parents.columns[1])})

    def _holders(self, flagged: list[Role], others: list[Role]) -> list[Encoding]:
        """With no parent column, the encodings that hold the tree, the soundest first."""
        spec = self._with(others)
        depths = [readings(self._table, spec, role)[0] for role in others if role.kind == "depth"]
        found = self._that_hold_a_tree(spec, flagged)
        if not found and self._to_read and depths and depths[0].role in flagged:
            return depths[:1]
        found = found or self._that_hold_a_tree(spec, others)
        is_named = any(role.kind not in _NUMBERS for role in flagged)
        if not is_named and not any(each.links.give_a_tree for each in found):
            found += self._that_hold_a_tree(spec, self._unheaded(others))
        if all(each.only_mentions_nodes for each in found):
            found = [each for each in depths if each.holds_a_tree()] or found
        return sorted(
            found, key=lambda x: (x.only_mentions_nodes, not x.links.linked, x.links.faulty > 0)
        )

    def _that_hold_a_tree(self, spec: Spec, roles: list[Role]) -> list[Encoding]:
        """Of those that do not need the order of the rows."""
        found = (readings(self._table, spec, role) for role in roles if role.kind not in _NUMBERS)
        return [each[0] for each in found if each and each[0].holds_a_tree()]

    def _with(self, chosen: list[Role]) -> Spec:
        """Those roles, and the ids and names that go with them."""
        table, id, name = self._table, self._given.id, self._given.name
        pair = chosen[0].columns if chosen and chosen[0].kind == "parent" else ()
        kept = (x for x in chosen[1:] if x.origin is Origin.FLAG or set(x.columns).isdisjoint(pair))
        spec = dataclasses.replace(self._given, roles=(*chosen[:1], *kept))
        taken = spec.declared.union(*(role.columns for role in chosen[:1]))
        if pair:
            id = pair[0]
        elif id is None:
            by_position = not any(role.kind in ("path", "levels") for role in chosen)
            id = keys.id_column(table, [x for x in self._free if x not in taken], by_position)
        name = keys.name_column(table, taken) if name is None else name
        return dataclasses.replace(spec, id=id, name=name)


def _give_different_trees(first: Encoding, other: Encoding) -> bool:
    if first.only_mentions_nodes:
        return not np.array_equal(first.tree().parents, other.tree().parents)
    return other.links.give_a_tree and not np.array_equal(first.links.parents, other.links.parents)


def _flagged_columns(table: Table) -> dict[str, tuple[int, ...]]:
    """The columns that each option names."""
    options, found = table.context.options, {}
    for option in (*_SINGLE_COLUMNS, *_COLUMN_LISTS):
        given, flag = getattr(options, option), flag_of(option)
        is_single = given and option in _SINGLE_COLUMNS
        found[option] = (table.find(given, flag),) if is_single else table.find_all(given, flag)
    clashes = [("id", "parent"), ("id", "ancestor"), ("left", "right")]
    clashes += [(one, other) for one in ("id", "parent") for other in _NUMBERS]
    for one, other in clashes + [(x, "ignore") for x in found if x not in ("name", "ignore")]:
        if set(found[one]) & set(found[other]):
            raise table.context.error(f"{flag_of(one)} and {flag_of(other)} name the same column")
    return found
