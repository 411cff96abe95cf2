"""Give a table its `Spec`: from flags, then a library's preset, then the usual headings.

Two exact tests may add to those: one for a list of edges, and one for a column of paths.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from forebear.hierarchy import keys
from forebear.hierarchy.encodings import standing_alone
from forebear.hierarchy.encodings.base import Encoding
from forebear.hierarchy.presets import presets_of
from forebear.hierarchy.spec import NoHierarchyError, Origin, Role, Spec, ask
from forebear.storage import headings
from forebear.storage.context import listed
from forebear.storage.table import Table

_HOLDING_A_TREE = ("path", "left", "levels")
_COLUMN_OPTIONS = ("id", "parent", "name", "ancestor", "left", "right", "deleted")
_LIST_OPTIONS = ("path", "tree_id", "levels", "depth", "child_count", "ignore")
# Their values nest by nature, or show a tree as it once was.
_NOT_PATHS = headings.FORMER | headings.vocabulary(
    "link href uri permalink email version ip date time price amount rating phone tags website"
)


def recognise(table: Table, *, only_the_tree: bool = False) -> Spec:
    """With `only_the_tree`, columns that merely follow from it need not be given their roles."""
    return _Recognition(table, only_the_tree).spec()


class _Recognition:
    def __init__(self, table: Table, only_the_tree: bool) -> None:
        self._table, self._only_the_tree, options = table, only_the_tree, table.context.options
        self._flags = flags = _flagged_columns(table)
        self._preset, self._known, self._kept = presets_of(table.names)
        self._flagged = frozenset(x for each in flags.keys() - {"name"} for x in flags[each])
        taken = self._flagged - set(flags["id"]) | {self._known.get("data")}
        self._free = [column for column in range(len(table.names)) if column not in taken]
        self._spec = Spec(
            step=options.step,
            root=options.root,
            conventions=frozenset(options.convention.split(",") if options.convention else ()),
            ignored=frozenset(flags["ignore"]),
            flagged=self._flagged,
        )

    def spec(self) -> Spec:
        table, flags = self._table, self._flags
        if (closure := self._closure()) is not None:
            return dataclasses.replace(self._spec, roles=(closure,), name=self._flag("name"))
        declared = list(self._declared_roles())
        is_declared = self._only_the_tree and any(each.kind != "child_count" for each in declared)
        parent = None if is_declared and not flags["parent"] else self._parent()
        is_plain = parent is not None and parent.origin > Origin.HEADING
        rank = 0 if parent is None else headings.parent_rank(table.names[parent.columns[1]])
        is_linked = parent is not None and self._read(parent, self._spec).links.linked > 0
        if (
            parent
            and self._only_the_tree
            and (parent.origin is Origin.FLAG or (is_linked and rank > 2))
        ):
            return self._with(parent, [])
        roles = [*declared, *self._headed_roles()]
        if (
            parent
            and (is_plain or rank > 2)
            and (is_linked or (rank == 4 and not self._only_the_tree))
        ):
            return self._with(parent, [*roles, *self._unheaded_paths(roles)])
        spec = self._with(None, roles)
        if parent and is_linked:
            self._require_agreement(parent, spec)
            return self._with(parent, [*roles, *self._unheaded_paths(roles)])
        found = self._holder(spec, declared)
        if found is None or (found.only_mentions_nodes and not declared):
            first = keys.edge_list(table, self._spec, self._free) or (
                found.role if found else parent
            )
        else:
            first = found.role
        if first is not None:
            return self._with(first, [each for each in roles if each != first])
        raise NoHierarchyError(
            f"{table.context.source}: cannot tell which of {listed(table.names)} hold a hierarchy",
            *keys.possible_parents(table, self._spec, self._free),
        )

    def _flag(self, option: str) -> int | None:
        return next(iter(self._flags[option]), None)

    def _role(self, kind: str, *columns: int, origin: Origin = Origin.HEADING) -> Role:
        if (preset := self._kept.get(columns[0])) is None:
            return Role(kind, columns, origin)
        conventions = frozenset(preset.conventions.split())
        return Role(kind, columns, max(origin, Origin.PRESET), conventions, preset.example)

    def _read(self, role: Role, spec: Spec) -> Encoding:
        found = standing_alone(self._table, spec, role)
        assert found is not None
        return found

    def _with(self, first: Role | None, others: list[Role]) -> Spec:
        """The whole `Spec`, with the ids and names that go with those roles."""
        table, id = self._table, self._flag("id")
        pair = first.columns if first and first.kind == "parent" else ()
        others = [x for x in others if x.origin is Origin.FLAG or not set(x.columns) & set(pair)]
        roles = (first, *others) if first else tuple(others)
        taken = {
            column for role in roles if role.origin > Origin.EXACT_TEST for column in role.columns
        }
        taken.update(first.columns if first else ())
        free = [column for column in self._free if column not in taken]
        if id is None:
            by_position = not any(role.kind in ("path", "levels") for role in roles)
            id = (
                pair[0] if pair else self._known.get("id", keys.id_column(table, free, by_position))
            )
        name = self._flag("name")
        if name is None:
            name = keys.name_column(table, taken if id is None or not pair else {*taken, id})
        return dataclasses.replace(self._spec, roles=roles, id=id, name=name)

    def _closure(self) -> Role | None:
        table, flags, known = self._table, self._flags, self._known
        names = [
            name if i in self._free or i in flags["id"] else ""
            for i, name in enumerate(table.names)
        ]
        pair = (
            (known["ancestor"], known["id"])
            if "ancestor" in known
            else headings.closure_pair(names)
        )
        if flags["ancestor"]:
            if not flags["id"] and not (pair := pair or headings.closure_pair(table.names)):
                raise table.context.error("--ancestor needs --id, the column of descendants")
            pair = flags["ancestor"][0], flags["id"][0] if flags["id"] else pair[1] if pair else 0
        elif any(flags[option] for option in ("parent", *_HOLDING_A_TREE)):
            return None
        distances = [x for x in self._free if headings.is_distance(names[x]) and table.is_text(x)]
        distances = [*flags["depth"], *distances]
        if pair is None and distances:
            pair = keys.closure_of_parents(table, self._free)
        if pair is None:
            return None
        columns = (*pair, *(column for column in distances if column not in pair))
        return Role(
            "ancestor", columns, Origin.HEADING, frozenset(self._preset.conventions.split())
        )

    def _parent(self) -> Role | None:
        table, id, parent = self._table, self._flag("id"), self._flag("parent")
        if table.is_label_table and parent is None:
            id, parent = table.names.index("id") if id is None else id, table.names.index("parent")
        # Codes and paths may be the very ids that a parent column refers to.
        free = sorted({*self._free, *self._flags["path"]})
        if parent is not None:
            return keys.parent_role(table, self._spec, [parent], id, free, Origin.FLAG)
        id = self._known.get("id") if id is None else id
        free = [column for column in free if column not in self._kept]
        others = [column for column in free if column not in self._known.values()]
        is_headed = any(headings.parent_rank(table.names[column]) > 2 for column in others)
        if (parent := self._known.get("parent")) in free and not is_headed:
            return keys.parent_role(table, self._spec, [parent], id, free, Origin.PRESET)
        return keys.headed_parent(table, self._spec, id, free)

    def _declared_roles(self) -> Iterator[Role]:
        table, flags = self._table, self._flags
        for column in flags["path"]:
            yield self._role("path", column, origin=Origin.FLAG)
        if flags["left"] or flags["tree_id"]:
            for ends in (
                [flags["left"] + flags["right"]]
                if flags["left"]
                else headings.ends(table.names)[:1]
            ):
                yield self._role(
                    "left", *ends, *(flags["tree_id"] or self._scope()), origin=Origin.FLAG
                )
                break
            else:
                raise table.context.error(
                    "--tree-id is for nested sets; give both --left and --right"
                )
        if levels := flags["levels"]:
            if len(set(levels)) < max(len(levels), 2):
                raise table.context.error(
                    "--levels takes two or more different columns; for one of depths, give --depth"
                )
            yield self._role("levels", *levels, origin=Origin.FLAG)
        for kind in "depth", "child_count":
            yield from (self._role(kind, column, origin=Origin.FLAG) for column in flags[kind])

    def _scope(self) -> list[int]:
        numbers = (x for x in self._free if headings.numbers_trees(self._table.names[x]))
        return sorted(filter(self._table.is_text, numbers), key=lambda x: x not in self._kept)[:1]

    def _headed_roles(self) -> list[Role]:
        table, free = self._table, set(self._free) - set(self._flags["id"])
        names = [name if column in free else "" for column, name in enumerate(table.names)]
        pairs = [] if self._flags["tree_id"] else headings.ends(names)
        sets = [self._role("left", *ends, *self._scope()) for ends in pairs]
        levels = [self._role("levels", *group) for group in headings.level_groups(names)]
        taken = {column for role in (*sets, *levels) for column in role.columns}
        singles: dict[str, list[Role]] = {"path": [], "depth": [], "child_count": []}
        for column in sorted(free - taken):
            name, kind = names[column], None
            if headings.depth_rank(name):
                kind = "depth"
            elif headings.is_count(name):
                kind = "child_count"
            elif headings.is_path(name) or (
                column in self._kept and not headings.numbers_trees(name)
            ):
                kind = "path"
            if kind and headings.FORMER.isdisjoint(headings.words(name)):
                singles[kind].append(self._role(kind, column))
        found = [*singles["path"], *sets, *levels, *singles["depth"], *singles["child_count"]]
        return [role for role in found if all(map(table.is_text, role.columns))]

    def _unheaded_paths(self, roles: list[Role]) -> Iterator[Role]:
        """The columns to put to the exact test."""
        table, taken = self._table, {column for role in roles for column in role.columns}
        for column in self._free:
            is_another = column in taken or _NOT_PATHS.intersection(
                headings.words(table.names[column])
            )
            if not is_another and table.is_text(column):
                yield Role("path", (column,), Origin.EXACT_TEST)

    def _holders(self, spec: Spec, roles: list[Role]) -> list[Encoding]:
        found = (standing_alone(self._table, spec, x) for x in roles if x.kind in _HOLDING_A_TREE)
        return [each for each in found if each is not None and each.holds_a_tree()]

    def _require_agreement(self, parent: Role, spec: Spec) -> None:
        """A `manager` may be of another hierarchy than the paths beside it."""
        parents = self._read(parent, self._spec)
        for other in self._holders(spec, list(spec.roles)):
            if not other.links.faults and other.links.linked and not other.agrees_mostly(parents):
                raise ask(
                    self._table,
                    f"the {parents} gives one tree, and the {other} another. Which is meant?",
                    parents.keywords,
                    {"ignore": self._table.spelled(parent.columns[1])},
                )

    def _holder(self, spec: Spec, declared: list[Role]) -> Encoding | None:
        """With no parent column, the role that holds the tree."""
        roles = list(spec.roles)
        depths = [each for each in roles if each.kind == "depth"]
        found = self._holders(spec, declared)
        if not found and self._only_the_tree and depths and depths[0] in declared:
            return self._read(depths[0], spec)
        found = found or self._holders(spec, roles)
        if not any(each.links.linked and not each.links.faults for each in found) and not declared:
            found += self._holders(spec, list(self._unheaded_paths(roles)))
        if not any(not each.only_mentions_nodes for each in found):
            found = [
                x for x in (self._read(role, spec) for role in depths) if x.holds_a_tree()
            ] or found
        # Rows that are the nodes, before rows that only mention them.
        found.sort(key=lambda x: (x.only_mentions_nodes, not x.links.linked, bool(x.links.faults)))
        if self._only_the_tree:
            for other in found[1:]:
                if _are_rivals(found[0], other):
                    doubt = (
                        f"the {found[0]} give one tree, and the {other} another. Which is meant?"
                    )
                    raise ask(self._table, doubt, found[0].keywords, other.keywords)
        return found[0] if found else None


def _are_rivals(first: Encoding, other: Encoding) -> bool:
    if first.only_mentions_nodes:
        return not np.array_equal(first.tree().parents, other.tree().parents)
    is_a_tree = other.links.linked and not other.links.faults
    return bool(is_a_tree) and not np.array_equal(first.links.parents, other.links.parents)


def _flagged_columns(table: Table) -> dict[str, tuple[int, ...]]:
    """The columns that each option names."""
    options, found = table.context.options, {}
    for option in (*_COLUMN_OPTIONS, *_LIST_OPTIONS):
        given, flag = getattr(options, option), f"--{option.replace('_', '-')}"
        is_single = given and option in _COLUMN_OPTIONS
        found[option] = (table.find(given, flag),) if is_single else table.find_all(given, flag)
    roles = [each for each in found if each not in ("name", "ignore")]
    clashes = [("id", "parent"), ("id", "ancestor"), ("left", "right")]
    for one, other in (*clashes, *((role, "ignore") for role in roles)):
        if set(found[one]) & set(found[other]):
            flags = f"--{one} and --{other}".replace("_", "-")
            raise table.context.error(f"{flags} name the same column")
    return found
