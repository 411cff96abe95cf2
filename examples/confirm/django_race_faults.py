"""The races of django-treebeard and django-mptt, in the empty database that the PG variables name.

This ends well only if each still corrupts its table.
"""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import django
from django.apps import AppConfig
from django.conf import settings
from django.db import connection, models, transaction

database = {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}
app = AppConfig("trees", sys.modules[__name__])
settings.configure(DATABASES={"default": database}, INSTALLED_APPS=[app])
django.setup()


def table(name: str, base: Any, **fields: object) -> Any:
    meta = type("Meta", (), {"app_label": "trees"})
    model = type(name, (base,), {**fields, "Meta": meta, "__module__": __name__})
    with connection.schema_editor() as editor:
        editor.create_model(model)
    return model


def race(first: Callable[[], object], second: Callable[[], object]) -> None:
    """The first commits only once the second has ended, or waits for it."""
    with ThreadPoolExecutor(1) as thread:
        with transaction.atomic(), connection.cursor() as cursor:
            first()
            other = thread.submit(transaction.atomic(second))
            while not other.done() and not cursor.rowcount > 0:
                cursor.execute("SELECT 1 FROM pg_locks WHERE NOT granted")
        other.result()


def treebeard() -> None:
    from treebeard.mp_tree import MP_Node
    from treebeard.ns_tree import NS_Node

    rows = table("Deleted", MP_Node).objects
    one = rows.add_root({}).pk
    race(lambda: rows.add_child(rows.get(pk=one), {}), lambda: rows.get(pk=one).delete())
    print("a child and a deletion:", paths := list(rows.values_list("path", flat=True)))
    assert paths == ["00010001"]

    rows = table("Moved", MP_Node).objects
    one, two = rows.add_root({}).pk, rows.add_root({}).pk
    race(
        lambda: rows.add_child(rows.get(pk=one), {}),
        lambda: rows.move(rows.get(pk=one), rows.get(pk=two), "last-child"),
    )
    print("a child and a move:", paths := list(rows.values_list("path", flat=True)))
    assert "00010001" in paths
    assert "0001" not in paths

    rows = table("Roots", NS_Node).objects
    race(lambda: rows.add_root({}), lambda: rows.add_root({}))
    print("two roots:", problems := rows.find_problems())
    assert any(problems)


def mptt() -> None:
    from mptt.models import MPTTModel, TreeForeignKey

    def model(name: str) -> Any:
        return table(name, MPTTModel, parent=TreeForeignKey("self", models.CASCADE, null=True))

    rows = model("Added").objects
    race(rows.create, rows.create)
    print("two roots:", trees := list(rows.values_list("tree_id", flat=True)))
    assert trees == [1, 1]
    rows.all().delete()
    root = rows.create().pk
    race(*[lambda: rows.create(parent=rows.get(pk=root))] * 2)
    print("two children:", bounds := list(rows.values_list("lft", "rght")))
    assert sorted(sum(bounds, ())) != [1, 2, 3, 4, 5, 6]

    rows = model("Crossed").objects
    one, two = rows.create().pk, rows.create().pk
    race(
        lambda: rows.get(pk=one).move_to(rows.get(pk=two)),
        lambda: rows.get(pk=two).move_to(rows.get(pk=one)),
    )
    print("crossing moves:", parents := dict(rows.values_list("id", "parent_id")))
    assert parents == {one: two, two: one}


{"treebeard": treebeard, "mptt": mptt}[sys.argv[1]]()
