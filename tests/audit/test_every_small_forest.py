"""Every small forest, in each convention, after each single stale edit.

A seeded share runs by default; FOREBEAR_SWEEP=all runs every case, and a number runs that many.
Most of either are slow tests, which `-m ""` includes.
The healthy table is written by `hierarchy_helpers`, which shares no code with audit or repair.
"""

import os
from random import Random

import pyarrow as pa
import pytest

import forebear
from forebear.errors import QuestionError
from hierarchy_helpers import CONVENTIONS, Node
from hierarchy_helpers import depth as depth_column
from hierarchy_helpers import each as columns_of
from marks import in_two_parts

LARGEST = 5
SWEEP = os.environ.get("FOREBEAR_SWEEP", "5")
# Known by their headings, so they are always mended. Each has the headings that it needs besides.
LIBRARIES = {
    "django-mptt": {},
    "treebeard sets": {},
    "sqlalchemy-mptt": {},
    "treebeard paths": {},
    "prestashop": {},
    "magento": {"id": "entity_id"},
    "moodle": {"parent_id": "parent", "user_id": "coursecount"},
    "ancestry": {},
    "gitlab": {},
    "odoo locations": {"parent_id": "location_id"},
    "typeorm": {},
    "old odoo": {},
}
# A table may not bear these out, so there may be a question. These flags declare them.
OTHERS = {
    "laravel-nestedset": {},
    "plain ends": {"left": "Left", "right": "Right"},
    "postgres array": {"path": "path"},
    "bare depths": {"depth": "tree_depth", "convention": "from-0"},
    "bare counts": {"child_count": "direct_child_count"},
    "unnamed ids": {"path": "kette", "step": "/"},
    "crumbs": {"path": "Category", "step": " > "},
}
WRITERS = CONVENTIONS | {
    "bare depths": [depth_column("tree_depth", 0)],
    "bare counts": [columns_of(direct_child_count=lambda node: len(node.children))],
}
BYSTANDERS = {
    "slug": lambda node: "-".join(each.name.lower() for each in node.line),
    "account": lambda node: ".".join(str(each.id + 10) for each in node.line),
    "Depth": lambda node: 35 + node.id * 17 % 40,
    "Tier": lambda node: 9 - 2 * node.depth,
    "number_of_children": lambda node: 5 + node.id % 3,
    "image_path": lambda node: f"img/{node.id}.png",
    "left_margin": lambda node: 20 + 2 * node.id,
    "right_margin": lambda node: 8,
}


def forests():
    """Each ordered forest, as the depths of its nodes in outline order."""
    found = [[0]]
    for depths in found:
        if len(depths) < LARGEST:
            found.extend([*depths, depth] for depth in range(depths[-1] + 2))
    return found


def planted(depths):
    nodes = []
    for index, depth in enumerate(depths):
        parent = next((each for each in reversed(nodes) if each.depth == depth - 1), None)
        nodes.append(Node(3 * index + 2, "Ash Box Cork Elm Fig".split()[index], parent))  # noqa: SIM905
    return arranged(nodes, nodes.index)


def arranged(nodes, key):
    """In outline order, with siblings in the order of `key`."""
    nodes = sorted(nodes, key=key)
    for above in None, *nodes:
        children = [each for each in nodes if each.parent is above]
        for place, child in enumerate(children, 1):
            child.place = place
        if above:
            above.children = children
    return [each for root in nodes if not root.parent for each in (root, *root.below)]


def derived(node, nodes, convention):
    return {k: str(v) for cells in WRITERS[convention] for k, v in cells(node, nodes).items()}


def edits(depths, convention):
    """A parent cell changed; a leaf deleted, or inserted unfilled; a cell or a column spoilt."""
    nodes = planted(depths)
    columns = [key for key in derived(nodes[0], nodes, convention) if key != "position"]
    for index, node in enumerate(nodes):
        for target, above in enumerate([*nodes, None]):
            if above is not node.parent and not (above and node in above.line):
                yield "move", index, target
        if not node.children and len(nodes) > 1:
            yield from (("delete", index, None), ("insert", index, columns))
        # Other rows must show the convention: to be spoilt, a row is not the only one, or child.
        shown = len(nodes) > 1 if convention in LIBRARIES else sum(map(bool, depths)) > 1
        hows = ("blank", "spoil") if shown else ("blank",)
        yield from ((how, index, column) for column in columns for how in hows)
    yield "empty", 0, columns


def stale(depths, convention, edit):
    """The rows after that edit, and the nodes that their parent cells give."""
    how, index, what = edit
    nodes, rows = planted(depths), {}
    for node in nodes:
        rows[node] = {"id": node.id, "name": node.name, "user_id": 7}
        rows[node] |= derived(node, nodes, convention)
        rows[node] |= {heading: cell(node) for heading, cell in BYSTANDERS.items()}
    node = nodes[index]
    if how == "move":
        node.parent = [*nodes, None][what]
    elif how == "delete":
        del rows[node]
    elif how == "blank":
        rows[node][what] = ""
    elif how == "spoil":
        cell = rows[node][what]
        rows[node][what] = cell.replace("2", "77") if "2" in cell[1:] else cell + "7"
    else:
        for each in nodes if how == "empty" else [node]:
            rows[each] |= dict.fromkeys(what, "")
    for each, row in rows.items():
        row["parent_id"] = each.parent.id if each.parent else ""
    return {each: {key: str(cell) for key, cell in row.items()} for each, row in rows.items()}


def assert_healthy(rows, convention, skipped):
    """Siblings may have any order and trees any numbers, so those are taken from the rows."""
    keys = [key for key in next(iter(rows.values())) if key not in skipped | set(BYSTANDERS)]
    ends = [key for key in keys if key.lower().endswith(("lft", "left", "rgt", "rght", "right"))]
    nodes = arranged(rows, lambda node: int(rows[node][ends[0]]) if ends else 0)
    for node, row in rows.items():
        if "numchild" in row:
            node.place = int(row["path"][-4:], 36)
        elif "tree_id" in row and not node.parent:
            node.place = int(row["tree_id"])
    assert len({(node.parent, node.place) for node in nodes}) == len(nodes)
    right = {node: derived(node, nodes, convention) for node in rows}

    def cells(table):
        found = [[row[key] for key in keys if key in right[nodes[0]]] for row in table.values()]
        if "tree_id" in keys or not ends:
            return found
        # Where gaps do no harm, only the order of the ends counts.
        order = sorted(int(row[key]) for row in table.values() for key in ends)
        places = [[order.index(int(row[key])) for key in ends] for row in table.values()]
        return places, [each[len(ends) :] for each in found]

    assert cells(rows) == cells(right)


def check(depths, convention, edit, /, **flags):
    before, renamed = stale(depths, convention, edit), LIBRARIES.get(convention, {})
    table = pa.Table.from_pylist(list(before.values()))
    keys = table.column_names
    table = table.rename_columns([renamed.get(key, key) for key in keys])
    may_be_left = convention in OTHERS and flags.keys() <= {"parent"}
    try:
        mended = forebear.repair(table, **flags)
    except QuestionError as question:
        # That cannot be told from a parent column that was wiped.
        if "few of the links" in question.doubt:
            return check(
                depths, convention, edit, **flags, parent=renamed.get("parent_id", "parent_id")
            )
        assert may_be_left
        mended = table
    after = dict(zip(before, mended.rename_columns(keys).to_pylist(), strict=True))
    columns = set(derived(next(iter(before)), list(before), convention)) - {"position"}
    for key in set(keys) - columns:
        assert [row[key] for row in after.values()] == [row[key] for row in before.values()]
    if may_be_left and after == before:
        # An empty column does not show how its paths were spelled.
        spelled = any(row[key] for row in before.values() for key in columns)
        declared = OTHERS[convention]
        if declared and (spelled or "path" not in declared):
            return check(depths, convention, edit, **flags, **declared)
        if declared:
            return None
    if "left" not in flags:
        assert (len(forebear.audit(table, **flags)) == 0) == (after == before)
    return assert_healthy(after, convention, {"position"})


@pytest.mark.parametrize("convention", LIBRARIES | OTHERS)
@in_two_parts
def test_a_repair_gives_the_healthy_table_and_touches_nothing_else(convention, part):
    cases = [(depths, edit) for depths in forests() for edit in edits(depths, convention)]
    if SWEEP != "all":
        cases = Random(convention).sample(cases, min(int(SWEEP), len(cases)))
    for depths, edit in part(cases):
        try:
            check(depths, convention, edit)
        except Exception as error:
            error.add_note(f"depths {depths}, edit {edit}")
            raise
