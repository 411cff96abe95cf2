"""Give a table its `Spec`: settle which of the columns that have a role hold the tree."""

import dataclasses

import numpy as np

from forebear.hierarchy import keys
from forebear.hierarchy.encodings import readings
from forebear.hierarchy.encodings.base import Encoding, mostly
from forebear.hierarchy.roles import Roles
from forebear.hierarchy.spec import NoHierarchyError, Origin, Role, Spec, ask
from forebear.storage import headings
from forebear.storage.context import listed
from forebear.storage.table import Table


def recognise(table: Table, *, to_read: bool = False) -> Spec:
    """A parent column comes first. But `to_read` the tree, flags may choose other columns."""
    roles = Roles(table)
    if closure := roles.closure():
        return dataclasses.replace(roles.spec, roles=(closure,))
    flagged = roles.flagged()
    is_overridden = to_read and any(each.kind != "child_count" for each in flagged)
    parent = roles.parent() if table.context.options.parent or not is_overridden else None
    others = [*flagged, *roles.headed()]
    if parent and _is_believed(table, roles, parent, others, to_read):
        return _spec(table, roles, [parent, *others, *([] if to_read else roles.unheaded(others))])
    holders = _holders(table, roles, others, to_read)
    first = holders[0].role if holders else parent
    if not holders or (holders[0].only_mentions_nodes and not flagged):
        first = keys.edge_list(table, roles.spec, roles.free) or first
    if first is None:
        raise NoHierarchyError(
            f"{table.context.source}: cannot tell which of {listed(table.names)} hold a hierarchy",
            *keys.possible_parents(table, roles.free),
        )
    for other in holders[1:] if to_read else ():
        if _give_different_trees(holders[0], other):
            doubt = f"the {holders[0]} give one tree, and the {other} another. Which is meant?"
            raise ask(table, doubt, holders[0].keywords, other.keywords)
    return _spec(table, roles, [first, *(each for each in others if each != first)])


def _spec(table: Table, roles: Roles, chosen: list[Role]) -> Spec:
    """With the ids and names that go with those roles."""
    id, name = roles.spec.id, roles.spec.name
    pair = chosen[0].columns if chosen and chosen[0].kind == "parent" else ()
    kept = (x for x in chosen[1:] if x.origin is Origin.FLAG or set(x.columns).isdisjoint(pair))
    spec = dataclasses.replace(roles.spec, roles=(*chosen[:1], *kept))
    taken = spec.declared.union(*(role.columns for role in chosen[:1]))
    if pair:
        id = pair[0]
    elif id is None:
        by_position = not any(role.kind in ("path", "levels") for role in chosen)
        id = keys.id_column(table, [x for x in roles.free if x not in taken], by_position)
    name = keys.name_column(table, taken) if name is None else name
    return dataclasses.replace(spec, id=id, name=name)


def _is_believed(
    table: Table, roles: Roles, parent: Role, others: list[Role], to_read: bool
) -> bool:
    parents = readings(table, roles.spec, parent)[0]
    rank = headings.parent_rank(table.names[parent.columns[1]])
    if not parents.links.linked:
        # To an audit, a blank `parent_id` beside paths is a fault.
        return parent.origin is Origin.FLAG or (rank == 4 and not to_read)
    # A `manager` may be of another hierarchy than the paths beside it.
    is_weak = parent.origin is Origin.HEADING and rank < 3
    for other in _that_hold_a_tree(table, _spec(table, roles, others), others) if is_weak else ():
        agrees = mostly(other.holds(parents.forest), parents.forest.is_child)
        if other.links.linked and not other.links.faults and not agrees:
            doubt = f"the {parents} gives one tree, and the {other} another. Which is meant?"
            raise ask(table, doubt, parents.keywords, {"ignore": table.spelled(parent.columns[1])})
    return True


def _holders(table: Table, roles: Roles, others: list[Role], to_read: bool) -> list[Encoding]:
    """With no parent column, the encodings that hold the tree, the soundest first."""
    spec, flagged = _spec(table, roles, others), roles.flagged()
    depths = [readings(table, spec, role)[0] for role in others if role.kind == "depth"]
    found = _that_hold_a_tree(table, spec, flagged)
    if not found and to_read and depths and depths[0].role in flagged:
        return depths[:1]
    found = found or _that_hold_a_tree(table, spec, others)
    is_named = any(role.kind in ("path", "left", "levels") for role in flagged)
    if not is_named and not any(each.links.linked and not each.links.faults for each in found):
        found += _that_hold_a_tree(table, spec, roles.unheaded(others))
    if all(each.only_mentions_nodes for each in found):
        found = [each for each in depths if each.holds_a_tree()] or found
    return sorted(
        found, key=lambda x: (x.only_mentions_nodes, not x.links.linked, x.links.faulty > 0)
    )


def _that_hold_a_tree(table: Table, spec: Spec, roles: list[Role]) -> list[Encoding]:
    """Of those that do not need the order of the rows."""
    usable = (role for role in roles if role.kind not in ("depth", "child_count"))
    return [x for role in usable for x in readings(table, spec, role)[:1] if x.holds_a_tree()]


def _give_different_trees(first: Encoding, other: Encoding) -> bool:
    if first.only_mentions_nodes:
        return not np.array_equal(first.tree().parents, other.tree().parents)
    is_a_tree = other.links.linked > 0 and not other.links.faults
    return is_a_tree and not np.array_equal(first.links.parents, other.links.parents)
