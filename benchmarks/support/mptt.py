"""django-mptt's `rebuild()`, in a process of its own: Django is set up once, for one database."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.support import shapes

TABLE = "shop_category"
NUMBERS = f"SELECT lft, rght, tree_id, level FROM {TABLE} ORDER BY id"
UNNUMBER = f"UPDATE {TABLE} SET lft = 0, rght = 0, tree_id = 0, level = 0"


def rebuild(database: dict[str, str], count: int) -> float:
    """Make TABLE with no row numbered, and give the seconds that numbering it takes."""
    command = [sys.executable, "-m", __name__, json.dumps(database), str(count)]
    return float(subprocess.check_output(command, cwd=Path(__file__).parents[2]))


def _rebuild(database: dict[str, str], count: int) -> float:
    import django
    from django.conf import settings

    settings.configure(DATABASES={"default": database})
    django.setup()
    from django.db import connection, models, transaction
    from mptt.models import MPTTModel, TreeForeignKey

    class Category(MPTTModel):  # type: ignore[misc]
        name = models.CharField(max_length=50)
        parent = TreeForeignKey("self", null=True, on_delete=models.CASCADE)

        class Meta:
            app_label = "shop"

    with connection.schema_editor() as editor:
        editor.create_model(Category)
    rows = [
        (node + 1, f"node {node}", parent + 1 or None)
        for node, parent in enumerate(shapes.taxonomy(count).tolist())
    ]
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.executemany(
            f"INSERT INTO {TABLE} (id, name, parent_id, lft, rght, tree_id, level) "
            "VALUES (%s, %s, %s, 0, 0, 0, 0)",
            rows,
        )
        cursor.execute("ANALYZE")
    start = time.perf_counter()
    with transaction.atomic():
        Category.objects.rebuild()
    return time.perf_counter() - start


if __name__ == "__main__":
    print(_rebuild(json.loads(sys.argv[1]), int(sys.argv[2])))
