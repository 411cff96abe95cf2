"""The headings by which a library or an application is known, and the conventions that it keeps."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from forebear import arrow
from forebear.storage import cells, headings
from forebear.storage.table import Table


@dataclass(frozen=True)
class Preset:
    """Headings are in lower case, with `_` between words, and a space between headings."""

    # A table is this library's if it has all of these.
    marks: str = ""
    # The columns that the library works out from the tree, and their conventions.
    keeps: str = ""
    conventions: str = ""
    # A path of two steps, as the first of those columns spells it.
    example: str = ""
    # Columns whose headings would mislead, by their role: "id", "parent", "ancestor" or "data".
    roles: dict[str, str] = field(default_factory=dict)

    def fits(self, table: Table, columns: dict[str, int]) -> bool:
        """Its headings are not enough, if most paths have characters that the library's lack."""
        if not columns.keys() >= set(self.marks.split()):
            return False
        if not self.example or not table.is_text(column := columns[self.keeps.split()[0]]):
            return True
        text = table.text(column)
        paths = arrow.take(text, cells.spread(np.flatnonzero(cells.filled(text))))
        unlike = arrow.matching(paths, r"[^\pL\pN]" if self.example.isdigit() else r"[\pL_]")
        unlike = unlike[~cells.is_null(paths)]
        return bool(2 * unlike.sum() <= len(unlike))


# The first that fits is the one, so each comes before any whose marks it includes.
PRESETS = {
    "django-mptt": Preset("lft rght tree_id", "lft rght tree_id level", "from-0 tree-per-root"),
    "either of the next two": Preset(
        "lft rgt tree_id depth level", "lft rgt tree_id", "tree-per-root"
    ),
    "django-treebeard's nested sets": Preset(
        "lft rgt tree_id depth", "lft rgt tree_id depth", "from-1 tree-per-root"
    ),
    "SQLAlchemy-mptt": Preset("lft rgt tree_id level", "lft rgt tree_id level", "tree-per-root"),
    "django-treebeard's paths, and Wagtail": Preset(
        "path numchild", "path depth numchild url_path", "from-1 children", "00010001"
    ),
    "Joomla": Preset("lft rgt level path alias", "lft rgt level path", "from-0"),
    "Doctrine": Preset("lft rgt lvl", "lft rgt lvl tree_root root_id"),
    "awesome_nested_set": Preset(
        "lft rgt children_count", "lft rgt depth children_count", "children"
    ),
    "PrestaShop": Preset("nleft nright level_depth", "nleft nright level_depth", "from-0"),
    "phpBB": Preset("forum_id parent_id left_id right_id", "left_id right_id"),
    "Magento": Preset(
        "entity_id parent_id path level",
        "path level children_count",
        "from-0 descendants",
        "1/2",
        {"id": "entity_id", "data": "url_path"},
    ),
    "Moodle's categories": Preset("path depth coursecount", "path depth", "from-1", "/1/2"),
    "Moodle's contexts": Preset("path depth contextlevel", "path depth", "from-1", "/1/2"),
    "DHIS2": Preset("parent_id hierarchy_level path uid", "path hierarchy_level", "from-1"),
    "Lemmy": Preset("path child_count post_id", "path child_count", "descendants"),
    "GitLab": Preset("traversal_ids", "traversal_ids", "", "{1,2}", {"data": "path"}),
    "TypeORM": Preset("mpath", "mpath", "", "1.2."),
    "ancestry": Preset(
        "ancestry", "ancestry ancestry_depth", "from-0 without-self with-root", "1/2"
    ),
    # A location's `complete_name` starts afresh at each view.
    "Odoo's locations": Preset(
        "parent_path location_id",
        "parent_path",
        example="1/2/",
        roles={"parent": "location_id", "data": "complete_name"},
    ),
    "Odoo": Preset("parent_path", "parent_path complete_name", example="1/2/"),
    "Odoo 11's locations": Preset(
        "parent_left parent_right location_id",
        "parent_left parent_right",
        roles={"parent": "location_id"},
    ),
    "Odoo 11": Preset("parent_left parent_right", "parent_left parent_right"),
    "AdventureWorks": Preset(
        "organization_node organization_level", "organization_node organization_level", "blank-root"
    ),
    "WordPress": Preset(
        "term_taxonomy_id term_id parent", roles={"id": "term_id", "data": "taxonomy"}
    ),
    "OpenCart": Preset(
        "category_id path_id level", roles={"id": "category_id", "ancestor": "path_id"}
    ),
    "Kimball's bridge": Preset(
        "parent_key subsidiary_key", roles={"id": "subsidiary_key", "ancestor": "parent_key"}
    ),
    "OMOP": Preset("ancestor_concept_id descendant_concept_id", conventions="graph"),
    "a list of processes": Preset("pid ppid", roles={"id": "pid", "parent": "ppid"}),
}


def presets_of(table: Table) -> tuple[Preset, dict[str, int], dict[int, Preset]]:
    """The table's preset, or an empty one; its columns by role; and the preset that keeps each.

    A library that one heading marks may keep its columns beside another's.
    """
    columns: dict[str, int] = {}
    for column, name in enumerate(table.names):
        plain = "_".join(headings.words(name))
        if plain not in columns or name == plain:  # Of `Depth` and `depth`, the library's own.
            columns[plain] = column
    fitting = [each for each in PRESETS.values() if each.fits(table, columns)]
    exact = [each for each in fitting if set(table.names) >= set(each.marks.split())]
    preset = next(iter(exact or fitting), Preset())
    keepers = {
        columns[heading]: each if place == 0 else dataclasses.replace(each, example="")
        for each in (*(other for other in fitting if " " not in other.marks), preset)
        for place, heading in enumerate(each.keeps.split())
        if heading in columns
    }
    return preset, {role: columns[x] for role, x in preset.roles.items() if x in columns}, keepers
