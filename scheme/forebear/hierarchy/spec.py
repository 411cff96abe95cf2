"""A declared hierarchy: which column plays which role, and under which conventions."""

import enum
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from forebear.errors import QuestionError
from forebear.storage.table import Table

Keywords = dict[str, str]
# The options that take several values, split by commas.
_LISTS = ("path", "depth", "child_count", "ignore", "convention")
# The options that a role's first columns answer to. Any further columns go to the last.
_OPTIONS = {
    "parent": ("id", "parent"),
    "ancestor": ("ancestor", "id", "depth"),
    "left": ("left", "right", "tree_id"),
}


class Origin(enum.IntEnum):
    """What gave a column its role, from the weakest to the strongest."""

    EXACT_TEST = enum.auto()
    HEADING = enum.auto()
    PRESET = enum.auto()
    FLAG = enum.auto()


@dataclass(frozen=True)
class Role:
    """`kind` is the option that declares it, such as "path"."""

    kind: str
    columns: tuple[int, ...]
    origin: Origin
    conventions: frozenset[str] = frozenset()
    # From a preset: a path of two steps.
    example: str = ""

    def keywords(self, table: Table) -> Keywords:
        *firsts, last = _OPTIONS.get(self.kind, (self.kind,))
        groups = [
            *([column] for column in self.columns[: len(firsts)]),
            self.columns[len(firsts) :],
        ]
        pairs = zip([*firsts, last], groups, strict=True)
        return {option: table.spelled(*columns) for option, columns in pairs if columns}


@dataclass(frozen=True)
class Spec:
    """The first role holds the tree. The others follow from it."""

    roles: tuple[Role, ...] = ()
    id: int | None = None
    name: int | None = None
    step: str | None = None
    root: str | None = None
    conventions: frozenset[str] = frozenset()
    ignored: frozenset[int] = frozenset()
    # The columns to which flags gave a role.
    flagged: frozenset[int] = frozenset()

    def allowed(self, role: Role, *choices: str) -> list[str]:
        """Of rival conventions, those that a flag declares; or else a preset; or else all."""
        for declared in self.conventions, role.conventions:
            if found := [each for each in choices if each in declared]:
                return found
        return list(choices)

    @property
    def declared(self) -> set[int]:
        """The columns that have a role by a flag, a preset or a heading."""
        return {x for role in self.roles if role.origin > Origin.EXACT_TEST for x in role.columns}

    def left_out(self, table: Table, used: Collection[int]) -> list[str]:
        """The other columns' headings. Those that are usual for a hierarchy come first."""
        headed = self.declared
        left = [x for x in range(len(table.names)) if x not in used and x != self.name]
        return [table.names[x] for x in sorted(left, key=lambda column: column not in headed)]

    def keywords(self, table: Table) -> Keywords:
        """The options that declare all this."""
        found = {"step": self.step, "root": self.root}
        found["convention"] = ",".join(sorted(self.conventions))
        for option, columns in ("id", [self.id]), ("name", [self.name]), ("ignore", self.ignored):
            found[option] = table.spelled(*sorted(each for each in columns if each is not None))
        given = {option: value for option, value in found.items() if value}
        return merged([*(role.keywords(table) for role in self.roles), given])


def merged(several: Iterable[Keywords]) -> Keywords:
    result: Keywords = {}
    for keywords in several:
        for option, value in keywords.items():
            if option in _LISTS and option in result:
                value = ",".join(dict.fromkeys(f"{result[option]},{value}".split(",")))
            result[option] = value
    return result


class NoHierarchyError(QuestionError):
    """No flag, preset or heading declares a hierarchy. Any answers are only suggestions."""


def ask(table: Table, doubt: str, *answers: Keywords) -> QuestionError:
    """Each answer adds to the lists that the user has already given."""
    given = {option: getattr(table.context.options, option) for option in _LISTS}
    return table.context.ask(
        doubt,
        *(merged([{key: given[key] for key in each if given.get(key)}, each]) for each in answers),
    )
