"""The ways in which columns hold a hierarchy: one `Encoding` each."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from forebear.hierarchy.encodings import (
    closure,
    codes,
    counts,
    depths,
    levels,
    nested_sets,
    parents,
)
from forebear.hierarchy.encodings.base import Encoding
from forebear.hierarchy.encodings.paths import conventions as paths
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.spec import Origin, Role, Spec
from forebear.storage.table import Table

_VARIANTS: dict[str, Callable[[Table, Spec, Role, Forest | None], Sequence[Encoding]]] = {
    "parent": parents.variants,
    "ancestor": closure.variants,
    "path": paths.variants,
    "left": nested_sets.variants,
    "levels": levels.variants,
    "depth": depths.variants,
    "child_count": counts.variants,
}


def variants(table: Table, spec: Spec, role: Role, known: Forest | None) -> Sequence[Encoding]:
    """The role's columns under each convention that they might follow, the likeliest first.

    `known` is the tree that they should follow, if other columns give it.
    """
    if role.kind == "path" and role.origin is Origin.FLAG and spec.step == "prefix":
        return [codes.Codes(table, spec, role)]
    return _VARIANTS[role.kind](table, spec, role, known)


def readings(table: Table, spec: Spec, role: Role) -> list[Encoding]:
    """Those variants with no other column to go by: the nearest to a forest first."""
    key = role, spec.id, spec.name
    if key not in table.cache:
        found = variants(table, spec, role, None)
        table.cache[key] = sorted(found, key=lambda each: len(found) > 1 and each.links.faulty)
    return list(table.cache[key])
