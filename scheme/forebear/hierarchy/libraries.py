"""The headings by which a library or an application is known, and the conventions that it keeps."""

from __future__ import annotations

import collections
import dataclasses
import functools
from dataclasses import dataclass

from forebear.storage import headings


@dataclass(frozen=True)
class Library:
    """Headings are in lower case, with `_` between words, and a space between headings."""

    # A table is this library's if it has all of these.
    marks: str = ""
    # The columns that the library works out from the tree, and those that only seem to be.
    keeps: str = ""
    data: str = ""
    # Where its ids and parents are, if their headings would not say.
    id: str = ""
    parent: str = ""
    # What a root's depth may be, the default first; and whether it may be blank instead.
    starts: tuple[int, ...] = ()
    blank_root: bool = False
    # Whether its count is of all descendants, and not of children.
    counts_descendants: bool = False
    # The path of node 2 below node 1, if steps are ids; or the usual width of numbered steps.
    path: str = ""
    width: int = 0
    # Whether each root has a `tree_id` of its own, numbered from 1 with no gap.
    numbers_each_tree: bool = False
    # In a closure table: where its ancestors are, and whether a node may have several parents.
    ancestor: str = ""
    is_graph: bool = False
    # Of one table: its headings that only resemble the library's, as `Depth` beside `depth`.
    twins: frozenset[str] = frozenset()

    def maintains(self, heading: str) -> bool:
        return _plain(heading) in self.keeps.split() and heading not in self.twins

    def is_whole(self, names: tuple[str, ...]) -> bool:
        return set(self.keeps.split()) <= set(map(_plain, names))

    def leaves(self, heading: str) -> bool:
        return _plain(heading) in self.data.split()


# The first that fits is the one, so each comes before any whose marks it includes.
LIBRARIES = {
    "django-mptt": Library(
        "lft rght tree_id", "lft rght tree_id level", starts=(0,), numbers_each_tree=True
    ),
    "one of the next two": Library(
        "lft rgt tree_id depth level",
        "lft rgt tree_id depth level",
        starts=(1, 0),
        numbers_each_tree=True,
    ),
    "django-treebeard's nested sets": Library(
        "lft rgt tree_id depth", "lft rgt tree_id depth", starts=(1,), numbers_each_tree=True
    ),
    "SQLAlchemy-mptt": Library(
        "lft rgt tree_id level", "lft rgt tree_id level", starts=(1, 0), numbers_each_tree=True
    ),
    "django-treebeard's paths, and Wagtail": Library(
        "path numchild", "path depth numchild url_path", starts=(1,), width=4
    ),
    "Joomla": Library("lft rgt level path alias", "lft rgt level path", starts=(0,)),
    "Doctrine": Library("lft rgt lvl", "lft rgt lvl tree_root root_id", starts=(0, 1)),
    "awesome_nested_set": Library("lft rgt children_count", "lft rgt children_count"),
    "PrestaShop": Library("nleft nright level_depth", "nleft nright level_depth", starts=(0,)),
    "Magento": Library(
        "entity_id parent_id path level",
        "path level children_count",
        id="entity_id",
        starts=(0,),
        counts_descendants=True,
        path="1/2",
    ),
    "Moodle's categories": Library(
        "path depth coursecount", "path depth", starts=(1,), path="/1/2"
    ),
    "Moodle's contexts": Library("path depth contextlevel", "path depth", starts=(1,), path="/1/2"),
    "Lemmy": Library("path child_count post_id", "path child_count", counts_descendants=True),
    "GitLab": Library("traversal_ids", "traversal_ids", data="path", path="{1,2}"),
    "TypeORM": Library("mpath", "mpath", path="1.2."),
    "ancestry": Library("ancestry ancestry_depth", "ancestry ancestry_depth", starts=(0,)),
    # A location's `complete_name` starts afresh at each view.
    "Odoo's locations": Library(
        "parent_path location_id", "parent_path", "complete_name", parent="location_id", path="1/2/"
    ),
    "Odoo": Library("parent_path", "parent_path complete_name", path="1/2/"),
    "Odoo 11's locations": Library(
        "parent_left parent_right location_id", "parent_left parent_right", parent="location_id"
    ),
    "Odoo 11": Library("parent_left parent_right", "parent_left parent_right"),
    "AdventureWorks": Library(
        "organization_node organization_level", "organization_level", starts=(0, 1), blank_root=True
    ),
    "WordPress": Library("term_taxonomy_id term_id parent", data="taxonomy", id="term_id"),
    "OpenCart": Library("category_id path_id level", id="category_id", ancestor="path_id"),
    "OMOP": Library("ancestor_concept_id descendant_concept_id", is_graph=True),
    "a list of processes": Library("pid ppid", id="pid", parent="ppid"),
}


@functools.lru_cache(maxsize=2**15)
def _plain(heading: str) -> str:
    return "_".join(headings.words(heading))


@functools.lru_cache(maxsize=64)
def of(names: tuple[str, ...]) -> Library:
    """The library whose table has these headings; failing that, one with no conventions."""
    present = collections.Counter(map(_plain, names))
    fitting = (each for each in LIBRARIES.values() if present.keys() >= set(each.marks.split()))
    twins = frozenset(name for name in names if name != _plain(name) and present[_plain(name)] > 1)
    return dataclasses.replace(next(fitting, Library()), twins=twins)


def column(names: tuple[str, ...], heading: str) -> int:
    return list(map(_plain, names)).index(heading)
