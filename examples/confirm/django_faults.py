"""Faults of Django's tree libraries. `django_faults.py NAME` ends well only if that one shows."""

import sys
from typing import Any

import django
from django.conf import settings
from django.db import IntegrityError, connection, models

settings.configure(
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
)
django.setup()


def table(base: Any, **members: object) -> Any:
    meta = type("Meta", (getattr(base, "Meta", object),), {"app_label": "faults"})
    members |= {"Meta": meta, "__module__": __name__, "name": models.TextField()}
    with connection.schema_editor() as editor:
        editor.create_model(model := type("Node", (base,), members))
    return model


def treebeard_key() -> None:
    """django-treebeard 4.7."""
    from treebeard.mp_tree import MP_Node

    model = table(MP_Node, node_order_by=["name"])
    model.add_root(name="b")
    second = model.add_root(name="c")
    second.name = "a"
    second.save()
    try:
        model.add_root(name="a")
    except IntegrityError as error:
        print("after a key changes, add_root raises IntegrityError:", error)
    else:
        sys.exit("add_root works")


def treebeard_move() -> None:
    """django-treebeard 7.0.0."""
    from treebeard.mp_tree import MP_Node

    nodes = table(MP_Node, node_order_by=["name"]).objects
    nodes.add_root({"name": "a"})
    nodes.add_child(nodes.add_root({"name": "c"}), {"name": "b"})
    nodes.move(nodes.get(name="b"), nodes.get(name="a"), "sorted-sibling")
    assert nodes.get(name="b").depth == 2
    print("a node that was moved to the top is still at depth 2")


def mptt_stale() -> None:
    """django-mptt 0.23.1."""
    from mptt.models import MPTTModel, TreeForeignKey

    nodes = table(MPTTModel, parent=TreeForeignKey("self", models.CASCADE, null=True)).objects
    root = nodes.create(name="root")
    first, second = (nodes.create(name=name, parent=root) for name in ("first", "second"))
    third = nodes.create(name="third", parent=first)
    third.parent = second
    third.save()
    print(rows := list(nodes.values_list("name", "lft", "rght")))
    above = [row.name for row in nodes.get(name="third").get_ancestors()]
    assert above != ["root", "second"], rows


def fast_treenode_roots() -> None:
    """django-fast-treenode 3.2.10."""
    from treenode.models import TreeNodeModel

    nodes = table(TreeNodeModel).objects
    for name in "first", "second":
        nodes.create(name=name)
    print("the roots' paths are", paths := [row.get_order() for row in nodes.all()])
    assert paths[0] == paths[1]


globals()[sys.argv[1]]()
