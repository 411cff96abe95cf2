"""Whether JSON or XML records refer to each other. Headings may settle it; values only suggest."""

import functools
import re
from collections.abc import Collection, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Mask, Words
from forebear.errors import CycleError
from forebear.storage import cells, headings
from forebear.storage.table import Table
from forebear.tree import Tree

# The options that choose a reading. There are none for links that make no forest.
Answer = dict[str, str]

UPWARD = re.compile("broader|super(class|type)|sub[a-z]+of|^isa$|partof|extends|inherits")
DOWNWARD = re.compile("child|kids|replies|narrower|haspart|^sub(node|categor|task|class(es)?$)")
_EDGE_ENDS = (("source", "target"), ("from", "to"))
_NO_PARENT = (*cells.NULLS, "0", "-1", "false")


@functools.lru_cache(maxsize=2**15)
def word(name: str) -> str:
    """`rdfs:subClassOf` is "subclassof"."""
    return "".join(headings.words(name.rpartition(":")[2]))


def _names_a_parent(name: str) -> bool:
    rank = headings.parent_rank(name)
    return rank > 2 or (rank == 2 and len(name) > 5)  # In a document, <par> and <super> are markup.


def _are_conclusive(names: Collection[str]) -> bool:
    """Headings that show a hierarchy with no help from an id or a name."""
    words = set(map(word, names))
    if words >= {"parent", "child"} or words & {"wbs", "outlinenumber"}:
        return True
    others = [name for name in names if word(name) not in ("id", "name", "title")]
    return len(others) > 1 and headings.show_a_way(others)


@functools.lru_cache(maxsize=2**15)
def _hints_at_links(name: str) -> bool:
    return _names_a_parent(name) or headings.is_path(name) or bool(UPWARD.search(word(name)))


def may_link(names: Collection[str]) -> bool:
    has_ends = any(map(set(map(word, names)).issuperset, _EDGE_ENDS))
    return has_ends or any(map(_hints_at_links, names)) or _are_conclusive(names)


def are_linked(table: Table) -> bool:
    """Whether a field is named for a hierarchy, and holds one."""
    for column, name in enumerate(table.names):
        if headings.is_path(name) and _extending(table.text(column), any_width=True) > 0.5:
            return True
        for other in range(len(table.names)) if _names_a_parent(name) else ():
            parents, ids = table.text(column), table.text(other)
            named = _named(parents, cells.NULLS if word(table.names[other]) == "id" else _NO_PARENT)
            linked = named & arrow.contained(parents, ids) & ~cells.equal(parents, ids)
            if linked.any() and 2 * len(ids.unique()) > len(table):
                return True
    return _are_conclusive(table.names)


def unlinked_readings(table: Table) -> Iterator[Answer]:
    """For records with no link among them: a lone root, or leaves that each have a whole path."""
    is_named = any(map(headings.is_id_or_name, table.names))
    for column, name in enumerate(table.names):
        texts = table.text(column)
        is_root = headings.parent_rank(name) == 4 and not _named(texts, _NO_PARENT).any()
        if len(table) == 1 and is_named and (is_root or _are_conclusive(table.names)):
            yield {"name": max(table.names, key=headings.name_rank)}
            return
        above = _above(texts) if len(table) > 1 and headings.is_path(name) else texts
        if above != texts and (is_named or 1 < len(above.unique()) <= len(table) / 2):
            # Among names a missing ancestor is implied, but among numbers it is an error.
            yield {} if arrow.matching(texts, r"[/.,|]\d+\W?$").all() else {"path": name}


def readings(table: Table) -> Iterator[Answer]:
    """Each way in which the values suggest that the records are linked."""
    texts = {name: table.text(c) for c, name in enumerate(table.names) if table.is_text(c)}
    names = {word(name): name for name in texts}
    for source, target in (map(names.get, ends) for ends in _EDGE_ENDS):
        if source and target:
            parents = cells.rows_of(texts[source], texts[target], -1)
            tops = arrow.take(texts[source], np.flatnonzero(parents < 0)).unique()
            works = len(tops) == 1 and cells.are_distinct(texts[target]) and _is_forest(parents)
            if works or ((parents >= 0) & ~cells.equal(texts[source], texts[target])).any():
                yield {"id": target, "parent": source} if works else {}
    if (left := names.get("left")) and (right := names.get("right")):
        ends = np.sort(cells.integers(pa.concat_arrays([texts[left], texts[right]]))[0])
        if (np.diff(ends) == 1).all():
            yield {"left": left, "right": right}
    keys = [name for name in texts if word(name) in ("about", "name") or headings.is_key(name)]
    ids = {key: texts[key] for key in keys[:8] if cells.are_distinct(texts[key])}
    for name, column in texts.items():
        if word(name).endswith(("depth", "level", "indent")):
            depths, valid = cells.integers(column)
            starts_at_the_top = valid.all() and depths[0] == depths.min() < 2
            if starts_at_the_top and np.diff(depths).max(initial=0) == 1:
                yield {"depth": name}
        elif cells.are_distinct(column) and _extending(column) == 1:
            are_codes = arrow.matching(column, r"^[A-Z]+\d[\d.]*$").all()  # As in ICD-10.
            yield {"path": name, "step": "prefix"} if are_codes else {"path": name}
        else:
            yield from _references(name, column, ids)


def _references(name: str, column: pa.Array, ids: dict[str, pa.Array]) -> Iterator[Answer]:
    refers = _names_a_parent(name) or bool(UPWARD.search(word(name)))
    named = _named(column, _NO_PARENT if refers or headings.is_key(name) else cells.NULLS)
    if refers and named.any():
        yield {}
    # Unless its name says that it holds parents, a field must leave some record a root.
    for key in (key for key in ids if key != name and (refers or not named.all())):
        parents = cells.rows_of(column, ids[key], -1)
        linked = named & (parents != np.arange(len(column)))
        firsts = pc.replace_substring_regex(column, r"^#|[\s,;].*", "")
        if linked.any() and arrow.contained(firsts, ids[key])[linked].all():
            if (parents[linked] < 0).any() or DOWNWARD.search(word(name)):
                yield {}
            elif _is_forest(np.where(linked, parents, -1)):
                yield {"id": key, "parent": name}


def _named(column: pa.Array, blanks: tuple[str, ...]) -> Mask:
    return ~arrow.among(pc.utf8_lower(column), blanks)


def _above(paths: pa.Array) -> pa.Array:
    """Each without its last step, unless it has just one."""
    return pc.replace_substring_regex(paths, r"\s*[/\\.>:|,][^/\\.>:|,]*$", "")


def _extending(column: pa.Array, *, any_width: bool = False) -> float:
    """The share of the cells of several steps that extend another cell."""
    above = _above(paths := pc.utf8_trim(column, "/\\."))
    if any_width and above.equals(paths) and (width := (sizes := arrow.lengths(paths)).min()):
        above = cells.where(sizes > width, pc.utf8_slice_codeunits(paths, 0, -width), paths)
    long = ~cells.equal(above, paths)
    return float(arrow.contained(above, paths)[long].mean()) if long.any() else 0


def _is_forest(parents: Words) -> bool:
    try:
        return bool(len(Tree(parents)))
    except CycleError:
        return False
