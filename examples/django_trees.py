"""Django's tree libraries as stores, on SQLite in memory. `examples/check-libraries` runs them.

    pip install django-treebeard django-mptt
    forebear verify --profile quick --scheme examples/django_trees.py:Mptt

A class imports only its own library.
"""

import sys
from collections.abc import Callable, Iterable
from typing import Any

import django
from django.apps import AppConfig
from django.conf import settings
from django.db import connection, models

import forebear_proofs

if not settings.configured:
    database = {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}
    # Django follows a foreign key backwards, as a deletion must, only within an installed app.
    app = AppConfig("trees", sys.modules[__name__])
    settings.configure(DATABASES={"default": database}, INSTALLED_APPS=[app])
    django.setup()


def numbers(rows: Iterable[Any]) -> list[int]:
    return [row.number for row in rows]


def nested(parents: list[int], record: Callable[[int], dict[str, Any]]) -> list[dict[str, Any]]:
    """The roots' records, each with its `children`."""
    records: list[dict[str, Any]] = [
        dict(record(node), children=[]) for node in range(len(parents))
    ]
    roots: list[dict[str, Any]] = []
    for own, parent in zip(records, parents, strict=True):
        (roots if parent < 0 else records[parent]["children"]).append(own)
    return roots


class _Table(forebear_proofs.Store):
    """A model with the columns `number` and `key`. Rows are read afresh for each call."""

    def _create(self, base: Any, **members: object) -> None:
        members |= {"number": models.IntegerField(unique=True), "key": models.IntegerField()}
        members["Meta"] = type("Meta", (getattr(base, "Meta", object),), {"app_label": "trees"})
        model: Any = type(type(self).__name__, (base,), members | {"__module__": __name__})
        self.model = model
        if self.model._meta.db_table not in connection.introspection.table_names():
            with connection.schema_editor() as editor:
                editor.create_model(self.model)

    def _row(self, node: int | None) -> Any:
        return None if node is None else self.model.objects.get(number=node)

    def reset(self) -> None:
        with connection.cursor() as cursor:
            cursor.execute(f"DELETE FROM {self.model._meta.db_table}")

    def remove(self, node: int) -> None:
        self._row(node).delete()

    def nodes(self) -> list[int]:
        return list(self.model.objects.values_list("number", flat=True))


class _Treebeard(_Table):
    def _create(self, base: Any, **members: object) -> None:
        from treebeard.exceptions import InvalidMoveToDescendant

        super()._create(base, **members)
        self.refusals, self.tree = (InvalidMoveToDescendant,), self.model.objects
        self.place = "last" if self.ordered else "sorted"

    def add(self, node: int, parent: int | None) -> None:
        if parent is None:
            self.tree.add_root({"number": node, "key": node})
        else:
            self.tree.add_child(self._row(parent), {"number": node, "key": node})

    def move(self, node: int, parent: int | None) -> None:
        if parent is None:
            self.tree.move(self._row(node), self.tree.get_last_root_node(), f"{self.place}-sibling")
        else:
            self.tree.move(self._row(node), self._row(parent), f"{self.place}-child")

    def load(self, parents: list[int]) -> None:
        self.reset()
        self.tree.load_bulk(nested(parents, lambda node: {"data": {"number": node, "key": node}}))

    def parent(self, node: int) -> int | None:
        return getattr(self.tree.get_parent(self._row(node)), "number", None)

    def children(self, node: int | None) -> list[int]:
        tree = self.tree
        return numbers(
            tree.get_root_nodes() if node is None else tree.get_children(self._row(node))
        )

    def ancestors(self, node: int) -> list[int]:
        return numbers(self.tree.get_ancestors(self._row(node)))

    def descendants(self, node: int) -> list[int]:
        return numbers(self.tree.get_descendants(self._row(node)))

    def depth(self, node: int) -> int:
        return int(self._row(node).get_depth() - 1)

    def check(self) -> None:
        assert not any(problems := self.tree.find_problems()), problems


class TreebeardPath(_Treebeard):
    """Materialized paths, of 255 characters at four a level. Siblings are sorted by key."""

    max_depth = 62

    def __init__(self) -> None:
        from treebeard.mp_tree import MP_Node

        self._create(MP_Node, node_order_by=["key"])

    def rekey(self, node: int, key: int) -> None:
        """`save` alone leaves the node where it was."""
        self.model.objects.filter(number=node).update(key=key)
        self.move(node, self.parent(node))


class TreebeardNestedSets(_Treebeard):
    ordered = True

    def __init__(self) -> None:
        from treebeard.ns_tree import NS_Node

        self._create(NS_Node)

    def add_beside(self, node: int, sibling: int, after: bool) -> None:
        side = "right" if after else "left"
        self.tree.add_sibling(self._row(sibling), side, {"number": node, "key": node})

    def move_beside(self, node: int, sibling: int, after: bool) -> None:
        self.tree.move(self._row(node), self._row(sibling), "right" if after else "left")


class Treebeard4(_Table):
    """A key is changed by `save` alone, under the API of version 4. There is no `children`, so
    that the gate looks past the stale order, for what breaks next."""

    max_depth = 62

    def __init__(self) -> None:
        from treebeard.mp_tree import MP_Node

        self._create(MP_Node, node_order_by=["key"])

    def add(self, node: int, parent: int | None) -> None:
        add = self.model.add_root if parent is None else self._row(parent).add_child
        add(number=node, key=node)

    def rekey(self, node: int, key: int) -> None:
        row = self._row(node)
        row.key = key
        row.save()

    def descendants(self, node: int) -> list[int]:
        return numbers(self._row(node).get_descendants())


class _Mptt(_Table):
    """Nested sets, a tree apiece."""

    def _create(self, base: Any, **members: object) -> None:
        from mptt.exceptions import InvalidMove
        from mptt.models import TreeForeignKey

        parent = TreeForeignKey("self", models.CASCADE, null=True, related_name="children")
        super()._create(base, parent=parent, **members)
        self.refusals = (InvalidMove,)

    def add(self, node: int, parent: int | None) -> None:
        self.model.objects.create(number=node, key=node, parent=self._row(parent))

    def load(self, parents: list[int]) -> None:
        def record(node: int) -> dict[str, Any]:
            above = parents[node] + 1 or None
            return {"id": node + 1, "parent_id": above, "number": node, "key": node}

        self.reset()
        for root in nested(parents, record):
            self.model.objects.bulk_create(self.model.objects.build_tree_nodes(root))

    def parent(self, node: int) -> int | None:
        return getattr(self._row(node).parent, "number", None)

    def children(self, node: int | None) -> list[int]:
        roots = self.model.objects.root_nodes
        return numbers(roots() if node is None else self._row(node).get_children())

    def ancestors(self, node: int) -> list[int]:
        return numbers(self._row(node).get_ancestors())

    def descendants(self, node: int) -> list[int]:
        return numbers(self._row(node).get_descendants())

    def depth(self, node: int) -> int:
        return int(self._row(node).get_level())

    def check(self) -> None:
        """Each tree's bounds are 1, 2, 3 and so on."""
        trees: dict[int, list[int]] = {}
        for tree, *bounds in self.model.objects.values_list("tree_id", "lft", "rght"):
            trees.setdefault(tree, []).extend(bounds)
        assert all(sorted(each) == [*range(1, len(each) + 1)] for each in trees.values()), trees


class Mptt(_Mptt):
    ordered = True

    def __init__(self) -> None:
        from mptt.models import MPTTModel

        self._create(MPTTModel)

    def move(self, node: int, parent: int | None) -> None:
        if parent is not None:
            self._row(node).move_to(self._row(parent), "last-child")
        elif (last := self.children(None)[-1]) != node:
            self.move_beside(node, last, after=True)

    def add_beside(self, node: int, sibling: int, after: bool) -> None:
        row = self.model(number=node, key=node)
        row.insert_at(self._row(sibling), "right" if after else "left", save=True)

    def move_beside(self, node: int, sibling: int, after: bool) -> None:
        self._row(node).move_to(self._row(sibling), "right" if after else "left")

    def dissolve(self, node: int) -> None:
        for child in self.children(node):
            self.move_beside(child, node, after=False)
        self.remove(node)


class MpttSorted(_Mptt):
    """Siblings are sorted by key, and each edit is a `save`."""

    def __init__(self) -> None:
        from mptt.models import MPTTModel

        self._create(MPTTModel, MPTTMeta=type("MPTTMeta", (), {"order_insertion_by": ["key"]}))

    def move(self, node: int, parent: int | None) -> None:
        row = self._row(node)
        row.parent = self._row(parent)
        row.save()

    def rekey(self, node: int, key: int) -> None:
        row = self._row(node)
        row.key = key
        row.save()


class MpttHeld(_Mptt):
    """Each edit uses the object that made the node, as an application may. Queries read afresh,
    so a wrong answer shows a corrupt table and not just a stale object."""

    def __init__(self) -> None:
        from mptt.models import MPTTModel

        self._create(MPTTModel)
        self.refusals = ()

    def reset(self) -> None:
        super().reset()
        self.held: dict[int | None, Any] = {None: None}

    def load(self, parents: list[int]) -> None:
        super().load(parents)
        self.held |= {row.number: row for row in self.model.objects.all()}

    def add(self, node: int, parent: int | None) -> None:
        self.held[node] = self.model.objects.create(number=node, key=node, parent=self.held[parent])

    def move(self, node: int, parent: int | None) -> None:
        self.held[node].parent = self.held[parent]
        self.held[node].save()

    def remove(self, node: int) -> None:
        self.held[node].delete()


class FastTreenode(_Table):
    """django-fast-treenode: materialized paths, renewed when they are next read."""

    def __init__(self) -> None:
        from treenode.models import TreeNodeModel

        self._create(TreeNodeModel)

    def reset(self) -> None:
        self.model.tasks.run()
        super().reset()
        self.model().clear_cache()

    def add(self, node: int, parent: int | None) -> None:
        self.model.objects.create(number=node, key=node, parent=self._row(parent))

    def move(self, node: int, parent: int | None) -> None:
        self._row(node).set_parent(self._row(parent))

    def descendants(self, node: int) -> list[int]:
        return numbers(self._row(node).get_descendants_queryset())
