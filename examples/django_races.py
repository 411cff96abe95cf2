"""Django's tree libraries on PostgreSQL, with every edit in a transaction.

    pip install django-treebeard django-mptt 'psycopg[binary]'
    forebear verify --profile quick --scheme examples/django_races.py:Mptt --postgres

Each class whose name ends in `Locked` is the fix: an edit takes one advisory lock before it reads.
"""

import functools
import os
import sys
from collections.abc import Callable
from typing import Any

import django
from django.apps import AppConfig
from django.conf import settings
from django.db import connection, transaction

if not os.environ.get("PGDATABASE", "").startswith("forebear_"):
    sys.exit("these classes empty their tables, so run them only with --postgres")
# The PG variables give the rest.
database = {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}
app = AppConfig("trees", sys.modules[__name__])
settings.configure(DATABASES={"default": database}, INSTALLED_APPS=[app])
django.setup()

import django_trees  # noqa: E402


class _Transactions:
    """`add`, `move` and `remove`, each as one transaction."""

    takes_lock = False
    add_beside: Any = None
    move_beside: Any = None
    dissolve: Any = None
    rekey: Any = None
    load: Any = None

    def __init__(self) -> None:
        super().__init__()
        for name in "add", "move", "remove":
            setattr(self, name, functools.partial(self._edit, getattr(self, name)))

    def _edit(self, edit: Callable[..., None], *arguments: int | None) -> None:
        with transaction.atomic():
            if self.takes_lock:
                connection.cursor().execute("SELECT pg_advisory_xact_lock(1)")
            edit(*arguments)


class TreebeardPath(_Transactions, django_trees.TreebeardPath):
    pass


class TreebeardNestedSets(_Transactions, django_trees.TreebeardNestedSets):
    pass


class Mptt(_Transactions, django_trees.Mptt):
    def move(self, node: int, parent: int | None) -> None:
        """django-mptt leaves a root where it is among the roots, so no order is claimed."""
        self._row(node).move_to(self._row(parent), "last-child")

    ordered = False


class TreebeardPathLocked(TreebeardPath):
    takes_lock = True


class TreebeardNestedSetsLocked(TreebeardNestedSets):
    takes_lock = True


class MpttLocked(Mptt):
    takes_lock = True
