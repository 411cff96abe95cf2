"""The ways in which columns hold a hierarchy: one `Encoding` each."""

from collections.abc import Sequence

from forebear.hierarchy.encodings.base import Encoding
from forebear.hierarchy.encodings.closure import Closure
from forebear.hierarchy.encodings.codes import Codes
from forebear.hierarchy.encodings.counts import Counts
from forebear.hierarchy.encodings.depths import Depths
from forebear.hierarchy.encodings.levels import Levels
from forebear.hierarchy.encodings.nested_sets import NestedSets
from forebear.hierarchy.encodings.parents import Parents
from forebear.hierarchy.encodings.paths import conventions
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.spec import Origin, Role, Spec
from forebear.storage.table import Table

_ENCODINGS = {
    "parent": Parents,
    "ancestor": Closure,
    "path": Codes,
    "left": NestedSets,
    "levels": Levels,
    "depth": Depths,
    "child_count": Counts,
}


def variants(table: Table, spec: Spec, role: Role, known: Forest | None) -> Sequence[Encoding]:
    """The role's columns under each convention that they might follow, the likeliest first."""
    if role.kind == "path" and not (role.origin is Origin.FLAG and spec.step == "prefix"):
        return conventions.variants(table, spec, role, known)
    return _ENCODINGS[role.kind](table, spec, role, known).variants()


def readings(table: Table, spec: Spec, role: Role) -> list[Encoding]:
    """Those variants with no other column to go by: the nearest to a forest first."""
    key = role, spec.id, spec.name
    if key not in table.cache:
        found = variants(table, spec, role, None)
        table.cache[key] = sorted(found, key=lambda each: len(found) > 1 and each.links.faulty)
    return list(table.cache[key])
