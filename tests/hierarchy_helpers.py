"""A forest, written as applications write it. None of this shares code with the readers."""

import csv
import io
import string
import uuid
from dataclasses import dataclass, field


@dataclass(eq=False)
class Node:
    id: int
    name: str
    parent: "Node | None"
    children: list = field(default_factory=list)
    place: int = 0  # Among its siblings, from 1.

    @property
    def line(self):
        """From its root down to itself."""
        return [*(self.parent.line if self.parent else []), self]

    @property
    def depth(self):
        return len(self.line) - 1

    @property
    def below(self):
        return [each for child in self.children for each in (child, *child.below)]

    @property
    def uuid(self):
        return str(uuid.uuid5(uuid.NAMESPACE_OID, str(self.id)))


def forest(random, count, roots=2):
    """In outline order, at least three levels deep, and with a branch."""
    ids = random.choice([range(1, count + 1), random.sample(range(1, 4 * count), count)])
    nodes = []
    for index, id in enumerate(ids):
        forced = {roots: 0, roots + 1: 0, roots + 2: roots}
        parent = None if index < roots else nodes[forced.get(index, random.randrange(index))]
        while parent and parent.depth > 4:
            parent = parent.parent
        name = "".join(random.choices(string.ascii_lowercase, k=7)).title()
        nodes.append(Node(id, name, parent))
        siblings = parent.children if parent else nodes[:-1]
        nodes[-1].place = len(siblings) + 1
        siblings.append(nodes[-1])
    return [each for root in nodes[:roots] for each in (root, *root.below)]


def ends(node, nodes, *, per_tree, first=1):
    """By counting: the nodes that start before it, and those of them that have also ended."""
    before = nodes.index(node) - (nodes.index(node.line[0]) if per_tree else 0)
    left = first + 2 * before - node.depth
    return left, left + 2 * len(node.below) + 1


def sets(left, right, **how):
    return lambda node, nodes: dict(zip((left, right), ends(node, nodes, **how), strict=True))


def path(column, mark, step, *, lead="", trail="", own=True, root=""):
    def cells(node, nodes):
        steps = [str(step(each)) for each in (node.line if own else node.line[:-1])]
        return {column: lead + mark.join(steps) + trail if steps else root}

    return cells


def each(**columns):
    return lambda node, nodes: {name: cell(node) for name, cell in columns.items()}


def depth(column, start):
    return lambda node, nodes: {column: node.depth + start}


def levels(*headings, stairs=False):
    def cells(node, nodes):
        names = [each.name if each is node or not stairs else "" for each in node.line]
        return dict(zip(headings, names + [""] * len(headings), strict=False))

    return cells


def base36(number, width):
    digits = string.digits + string.ascii_uppercase
    return "".join(digits[number // 36**place % 36] for place in reversed(range(width)))


def by_id(node):
    return node.id


def by_name(node):
    return node.name


def by_place(node):
    return node.place


TREE_ID = each(tree_id=lambda node: node.line[0].place)
NUMCHILD = each(numchild=lambda node: len(node.children))
CONVENTIONS = {
    "django-mptt": [sets("lft", "rght", per_tree=True), TREE_ID, depth("level", 0)],
    "treebeard sets": [sets("lft", "rgt", per_tree=True), TREE_ID, depth("depth", 1)],
    "sqlalchemy-mptt": [sets("lft", "rgt", per_tree=True), TREE_ID, depth("level", 1)],
    "awesome_nested_set": [
        sets("lft", "rgt", per_tree=False),
        depth("depth", 0),
        each(children_count=lambda node: len(node.children)),
    ],
    "laravel-nestedset": [sets("_lft", "_rgt", per_tree=False)],
    "gedmo": [
        sets("lft", "rgt", per_tree=True),
        depth("lvl", 0),
        each(tree_root=lambda node: node.line[0].id),
    ],
    "joomla": [sets("lft", "rgt", per_tree=False, first=0), depth("level", 0)],
    "prestashop": [sets("nleft", "nright", per_tree=False), depth("level_depth", 0)],
    "phpbb": [sets("left_id", "right_id", per_tree=False)],
    "old odoo": [sets("parent_left", "parent_right", per_tree=False, first=0)],
    "plain ends": [sets("Left", "Right", per_tree=False)],
    "treebeard paths": [
        path("path", "", lambda n: base36(n.place, 4)),
        depth("depth", 1),
        NUMCHILD,
    ],
    "narrow steps": [path("path", "", lambda n: base36(n.place, 2)), depth("depth", 1), NUMCHILD],
    "decimal steps": [path("tree_path", "", lambda node: f"{node.place:03}")],
    "wagtail": [
        path("path", "", lambda node: base36(node.place, 4)),
        depth("depth", 1),
        NUMCHILD,
        each(slug=lambda node: node.name.lower()),
        path("url_path", "/", lambda node: node.name.lower(), lead="/", trail="/"),
    ],
    "lemmy": [path("path", ".", by_id, lead="0."), each(child_count=lambda n: len(n.below))],
    "ltree of names": [path("path", ".", by_name)],
    "ancestry": [path("ancestry", "/", by_id, own=False), depth("ancestry_depth", 0)],
    "ancestry, NULL": [path("ancestry", "/", by_id, own=False, root="NULL")],
    "ancestry 2": [path("ancestry", "/", by_id, own=False, lead="/", trail="/", root="/")],
    "ruoyi": [path("ancestors", ",", by_id, own=False, lead="0,", root="0")],
    "magento": [
        path("path", "/", by_id),
        depth("level", 0),
        each(children_count=lambda node: len(node.below), position=by_place),
    ],
    "odoo": [path("parent_path", "/", by_id, trail="/"), path("complete_name", " / ", by_name)],
    "odoo locations": [path("parent_path", "/", by_id, trail="/")],
    "moodle": [path("path", "/", by_id, lead="/"), depth("depth", 1)],
    "gitlab": [path("traversal_ids", ",", by_id, lead="{", trail="}")],
    "typeorm": [path("mpath", ".", by_id, trail=".")],
    "postgres array": [path("path", ",", by_id, lead="{", trail="}")],
    "json array": [path("ancestors", ", ", by_id, own=False, lead="[", trail="]", root="[]")],
    "padded ids": [path("tree_path", "/", lambda node: f"{node.id:010}")],
    "dashes": [path("lineage", "-", by_id)],
    "unnamed ids": [path("kette", "/", by_id, lead="/")],
    "uuids": [each(uuid=lambda node: node.uuid), path("path", "/", lambda node: node.uuid)],
    "hierarchyid": [path("OrgNode", "/", by_place, lead="/", trail="/"), depth("OrgLevel", 1)],
    "outline": [path("Outline Number", ".", by_place), depth("Outline Level", 1)],
    "outline with dots": [path("WBS", ".", by_place, trail=".")],
    "outline from 1.0": [
        each(WBS=lambda n: ".".join(str(x.place) for x in n.line) + ("" if n.parent else ".0"))
    ],
    "unnamed outline": [path("Pos", ".", by_place)],
    "accounts": [path("Full account", ":", by_name)],
    "crumbs": [path("Category", " > ", by_name)],
    "lineages": [path("lineage", ";", by_name)],
    "bars": [path("taxonomy", "|", by_name)],
    "backslashes": [path("Folder", "\\", by_name, lead="\\")],
    "levels": [levels(*(f"Level {number}" for number in range(1, 7)))],
    "short levels": [levels(*(f"cat_l{number}" for number in range(6)))],
    "ranks": [levels("kingdom", "phylum", "class", "order", "family", "genus")],
}


def rows_of(nodes, convention, *, parents):
    """With columns of small numbers that have nothing to do with the tree."""
    rows = []
    for node in nodes:
        row = {"id": node.id, "name": node.name, "user_id": node.id * 7 % 3 + 1}
        if parents:
            row["parent_id"] = node.parent.id if node.parent else ""
        for cells in CONVENTIONS[convention]:
            row |= cells(node, nodes)
        rows.append(row | {"locale": 1})
    return rows


def as_csv(rows, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), **{"lineterminator": "\n", **dialect})
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def named_edges(tree):
    """Each node's name, and its parent's."""
    names = tree.names.tolist()
    return {name: names[p] if p >= 0 else None for name, p in zip(names, tree.parents, strict=True)}


def true_edges(nodes):
    return {node.name: node.parent and node.parent.name for node in nodes}
