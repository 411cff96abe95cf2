"""Tables that django-mptt and django-treebeard really wrote, and check and edit after a repair."""

import warnings
from random import Random

import django
import pytest
from django.conf import settings
from django.db.models import F

from table_helpers import forebear, succeed


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    path = tmp_path_factory.mktemp("django") / "db.sqlite3"
    settings.configure(
        DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": path}}
    )
    django.setup()
    from django.db import connection, models
    from mptt.models import MPTTModel, TreeForeignKey
    from treebeard.mp_tree import MP_Node
    from treebeard.ns_tree import NS_Node

    def model(name, base, **fields):
        meta = type("Meta", (), {"app_label": "shop"})
        return type(base)(name, (base,), {"__module__": __name__, "Meta": meta, **fields})

    def parent(kind=models.ForeignKey):
        return kind("self", null=True, on_delete=models.CASCADE)

    made = {
        "mptt": model("Mptt", MPTTModel, parent=parent(TreeForeignKey)),
        "paths": model("Paths", MP_Node),
        "sets": model("Sets", NS_Node),
        # As django CMS has it.
        "cms": model("Cms", MP_Node, parent=parent(), steplen=3),
    }
    with connection.schema_editor() as editor:
        for each in made.values():
            editor.create_model(each)
    connection.cursor().execute("PRAGMA synchronous = OFF")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield path, made
    connection.close()


def add(model, kind, above):
    extra = {"parent_id": above} if kind == "cms" else {}
    if kind == "mptt":
        return model.objects.create(parent=above and model.objects.get(pk=above)).pk
    if above is None:
        return model.objects.add_root(extra).pk
    return model.objects.add_child(model.objects.get(pk=above), extra).pk


def grow(model, kind, random):
    """By the library's own calls. Returns each id's parent."""
    model.objects.all().delete()
    parents = {}
    for count in range(20):
        above = random.choice([None, *parents, *parents]) if count > 2 else None
        parents[add(model, kind, above)] = above
    leaf = random.choice([pk for pk in parents if pk not in parents.values()])
    model.objects.get(pk=leaf).delete()
    del parents[leaf]
    return parents


def line(parents, pk):
    return [*line(parents, parents[pk]), parents[pk]] if parents[pk] else []


def spoil(model, kind, parents, random):
    """As SQL would, behind the library's back."""
    rows = model.objects.get_queryset()
    moved = random.choice([pk for pk in parents if parents[pk]])
    if kind in ("mptt", "cms"):
        places = [pk for pk in [None, *parents] if pk not in (moved, parents[moved])]
        parents[moved] = random.choice(
            [pk for pk in places if pk is None or moved not in line(parents, pk)]
        )
        rows.filter(pk=moved).update(parent_id=parents[moved])
    depth = "level" if kind == "mptt" else "depth"
    rows.update(**{depth: F(depth) + 1})
    leaf = random.choice([pk for pk in parents if parents[pk] and pk not in parents.values()])
    rows.filter(pk=leaf)._raw_delete("default")
    del parents[leaf]
    if kind == "sets":  # The last tree is numbered on from the first.
        first, *_, last = rows.filter(lft=1).order_by("tree_id")
        shifted = {end: F(end) + first.rgt for end in ("lft", "rgt")}
        rows.filter(tree_id=last.tree_id).update(tree_id=first.tree_id, **shifted)


def edit(model, kind, parents):
    """By the library's own calls: a child for every third node, and a move of one of those."""
    for above in list(parents)[::3]:
        parents[new := add(model, kind, above)] = above
    root = next(pk for pk in parents if not parents[pk] and pk != parents[new])
    node, target = model.objects.get(pk=new), model.objects.get(pk=root)
    if kind == "mptt":
        node.move_to(target, "last-child")
    else:
        model.objects.move(node, target, "last-child")
    if kind == "cms":
        model.objects.filter(pk=new).update(parent_id=root)
    parents[new] = root


def assert_sound(model, kind, parents):
    for node in model.objects.all():
        above = node.get_ancestors() if kind == "mptt" else model.objects.get_ancestors(node)
        assert [each.pk for each in above] == line(parents, node.pk)
    if kind == "mptt":
        numbers = model.objects.order_by("pk").values_list("lft", "rght", "level")
        before = list(numbers)
        model.objects.rebuild()
        assert list(numbers.all()) == before
    else:
        assert not any(model.objects.find_problems())


@pytest.mark.parametrize("kind", ["mptt", "paths", "sets", "cms"])
def test_the_library_checks_and_edits_what_was_repaired(site, kind):
    path, models = site
    model, random = models[kind], Random(kind)
    flags = "--table", model._meta.db_table
    for _ in range(2):
        parents = grow(model, kind, random)
        succeed("audit", path, *flags)
        assert succeed("repair", path, "-o", path, *flags).startswith("0 rows changed")

        spoil(model, kind, parents, random)
        assert forebear("audit", path, *flags).status == 1
        succeed("repair", path, "-o", path, *flags)
        succeed("audit", path, *flags)

        assert_sound(model, kind, parents)
        edit(model, kind, parents)
        assert_sound(model, kind, parents)
        succeed("audit", path, *flags)
