"""The ways in which columns hold a hierarchy: one `Encoding` each."""

import dataclasses
from collections.abc import Sequence

import numpy as np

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
    """The role's columns under each convention that they might follow, the likeliest first.

    A preset's convention loses its privilege to one that explains at least two more links. One
    wrong link is only a fault, and so are depths that have all shifted. A convention that the
    user named has no rival here, since `Spec.allowed` gives no other.
    """
    found = _variants(table, spec, role, known)
    if not role.conventions or not found or role.kind not in ("path", "child_count"):
        return found

    def broken(each: Encoding) -> int:
        if known is None:
            return each.links.faulty
        return int(np.count_nonzero(known.attached & ~each.holds(known)))

    if found[0].unset.all() or (least := min(map(broken, found))) < 2:
        return found
    tried = [each.convention for each in found]
    plain = dataclasses.replace(role, conventions=frozenset(), example="")
    others = (x for x in _variants(table, spec, plain, known) if x.convention not in tried)
    return [x for x in others if not x.must_be_declared and broken(x) + 1 < least] + [*found]


def _variants(table: Table, spec: Spec, role: Role, known: Forest | None) -> Sequence[Encoding]:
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
