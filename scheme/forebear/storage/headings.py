"""What a column's name says about its role."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

_KEY_WORDS = {"id", "ids", "key", "code", "uid", "uuid", "guid", "pk", "no", "nr", "num", "number"}
_KEY_WORDS |= {"identifier", "taxid", "ref", "codigo"}
_NODE_WORDS = {"child", "node", "self", "target", "enfant", "hijo"}
_PARENT_WORDS = {"parent", "pid", "ppid", "eltern", "padre", "pai", "ouder", "родитель"}
_PARENT_WORDS |= {"parents", "parente", "genitore", "rodzic", "rodic", "foralder", "ebeveyn"}
_SUPERIOR_WORDS = {"manager", "mgr", "boss", "supervisor", "superior", "reports", "reportsto"}
_SUPERIOR_WORDS |= {"father", "mother", "broader", "super", "up", "upper", "par", "vorgesetzter"}
FORMER_WORDS = {"old", "original", "orig", "previous", "prev", "legacy", "former"}
_MEASURE_WORDS = {"is", "has", "count", "level", "lvl", "depth", "tier", "rank", "order", "sort"}
_MEASURE_WORDS |= {"lft", "rgt", "rght", "left", "right", "position", "size", "weight", "age"}
_MEASURE_WORDS |= {"qty", "quantity", "price", "amount", "score", "year", "active", "priority"}
_MEASURE_WORDS |= {"nleft", "nright", "nsleft", "nsright"}
_NAME_WORDS = ("name", "title", "label", "nom", "nombre", "bezeichnung", "text", "description")
_PATH_WORDS = {"path", "mpath", "treepath", "fullpath", "ancestry", "ancestors", "lineage", "ltree"}
_PATH_WORDS |= {"hierarchy", "hierarchyid", "outline", "wbs", "breadcrumb", "breadcrumbs", "taxon"}
_PATH_WORDS |= {"taxonomy", "pfad", "chemin", "ruta", "caminho", "percorso", "gliederung", "путь"}
_ASSET_WORDS = {"file", "image", "img", "photo", "picture", "icon", "avatar", "logo", "thumbnail"}
_ASSET_WORDS |= {"attachment", "template", "request", "storage", "upload", "poster", "cover"}
_LEVEL_WORDS = {"level", "lvl", "lv", "lev", "tier", "ebene", "stufe", "niveau", "nivel", "livello"}
_LEVEL_WORDS |= {"poziom", "уровень", "层级", "階層"}
_DEPTH_WORDS = _LEVEL_WORDS | {"depth", "nlevel", "indent", "indentation", "tiefe", "profondeur"}
_OUTLINE_WORDS = {"outline", "bom", "tree", "indent", "indentation", "hierarchy", "wbs", "nesting"}
_DEPTH_QUALIFIERS = _OUTLINE_WORDS | {"node", "ancestry", "path", "mptt", "cache", "category", "no"}
_DEPTH_QUALIFIERS |= {"organization", "org", "number", "num", "ns", "nest", "item", "explosion"}
_GROUP_WORDS = _LEVEL_WORDS | {"l", "category", "cat", "kategorie", "categorie", "categoria"}
_GROUP_WORDS |= {"subcategory", "hierarchy", "heading", "depth"}
_RANKS = ["domain", "superkingdom", "kingdom", "subkingdom", "phylum", "division", "subphylum"]
_RANKS += ("class", "subclass", "order", "suborder", "superfamily", "family", "subfamily")
_RANKS += ("tribe", "genus", "subgenus", "species", "subspecies", "strain")
# Not enough to make a column the parent, but they let its values do so.
_UPWARD_WORDS = set(
    """above under within inside belongs reply upline ancestor chef jefe chefe capo superieur
    superiore oben ober ubergeordnet ubergeordnete ubergeordnetes ubergeordneter vater mutter pere
    mere madre nadrzedny overordnet overordnad induk szulo forelder forælder vanhempi parinte
    roditelj nadrazeny bovenliggende elternteil rollup inherits derived sup
    upid""".split()  # noqa: SIM905
)
# As in `part_of`; and stems in scripts that inflect a word, or put no space after it.
_UPWARD_PATTERN = re.compile(
    r"(part|member|child|kind|type|sub\w+)[ _]?of([ _]?id)?$"
    r"|родител|вышестоящ|上[级級位層]|상위|부모"
)
# The first level, the second and the third; or the large class, the middle and the small.
_CJK_LEVEL = re.compile(
    r"([一二三四五六七八九])[级級](.*)|([大中小細细대중소세])(分[類类]|[类類]|분류)(.*)"
)
_CJK_ORDER = "一二三四五六七八九大中小細细대중소세"
_OTHER_WORDS = set(
    """user owner author creator editor customer client account member person employee student
    teacher vendor supplier seller buyer product item order invoice payment post comment article
    page site tree store shop warehouse company organization org tenant team group department dept
    project task category brand type kind status state stage role class grade version revision
    locale language lang currency country region city zone location address room floor building
    shelf course session batch channel campaign device plan created updated modified assigned
    assignee reviewer approved approver predecessor successor next prev previous related duplicate
    spouse partner friend total sum stock view like vote click visit rating star point unit seat
    day week month hour minute second quarter duration length width height attempt retry retrie
    error child children kid sibling index sequence seq step flag enabled deleted visible value
    cost discount tax balance gender sex color colour""".split()  # noqa: SIM905
)
_HOW_MANY = "(?:n|nb|no|num|number|count|total)(?:of)?"
_COUNTED = "(?:direct)?(?:child|childs|children|descendants?|subcategories|subnodes|kids)"
_COUNT = f"(?:tn|tree)?(?:{_HOW_MANY}{_COUNTED}|{_COUNTED}(?:count|cnt|num|number|total)?)"
# As PostgreSQL folds `TreeLevel` and `LeftKey`.
_RUN_TOGETHER = re.compile(
    r"\b(?:(?:tree|hierarchy|node)(?=(?:level|depth)\b)|(?:id|name|node|materialized)(?=path\b)"
    r"|(?:left|right)(?=(?:key|node|value|bound|index)\b))"
)
_TREE_WORDS = {"tree", "root", "treeid", "rootid", "tid"}
_SURE_ENDS = {"lft": ("rgt", "rght", "rht"), "nleft": ("nright",), "nsleft": ("nsright",)}
_ENDS = _SURE_ENDS | {"left": ("right",), "l": ("r",), "lt": ("rt",), "lkey": ("rkey",)}
_ENDS |= {"links": ("rechts",), "gauche": ("droite",), "izquierda": ("derecha",), "lf": ("rg",)}


@functools.lru_cache(maxsize=2**15)
def words(heading: str) -> list[str]:
    """`ParentID`, `parent_id`, `Parent Id` and `parentid` are all ["parent", "id"]."""
    letters = unicodedata.normalize("NFKD", heading[:200])
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower()
    spaced = re.sub(
        r"(?<![a-z])(parent|manager|child|node)(?=\w*(id|code|key|name|node))", r"\1 ", spaced
    )
    spaced = _RUN_TOGETHER.sub(r"\g<0> ", spaced)
    return re.findall(r"[^\W\d_]+|\d+", spaced)


def is_measure(heading: str) -> bool:
    """Small whole numbers, such as levels, can pass for ids by chance."""
    return not _MEASURE_WORDS.isdisjoint(words(heading)) and not is_key(heading)


def is_key(heading: str) -> bool:
    found = words(heading)
    return bool(found) and (found[-1] in _KEY_WORDS or found[0] == "id")


def parent_rank(heading: str) -> int:
    """From 0, no sign of holding parents, to 4, `parent` or `parent_id`."""
    found = set(words(heading))
    if is_measure(heading):
        return 0
    if found & _PARENT_WORDS and found & FORMER_WORDS:
        return 1
    if found & _PARENT_WORDS or "父" in heading or "親" in heading:
        return 4 if found <= _PARENT_WORDS | _KEY_WORDS else 3
    if found - _KEY_WORDS == {"higher", "taxon"}:
        return 3
    if found & _SUPERIOR_WORDS:
        return 2 if found <= _SUPERIOR_WORDS | _KEY_WORDS | {"to"} else 1
    return 0


def id_rank(heading: str, parent_heading: str = "") -> int:
    """From 0, no sign of holding the ids that `parent_heading` refers to, to 4."""
    found = words(heading)
    if not found or parent_rank(heading) > 1 or is_measure(heading):
        return 0
    if found == [word for word in words(parent_heading) if word not in _PARENT_WORDS]:
        return 4 if is_key(heading) else 2
    if found == ["id"] or (set(found) & _NODE_WORDS and set(found) <= _NODE_WORDS | _KEY_WORDS):
        return 3
    if is_key(heading):
        return 2
    return int(found[-1].endswith(("id", "code", "key", "no")))


def is_child(heading: str) -> bool:
    """The mark of a list of edges, where the root need not have a row."""
    return not {"child", "target"}.isdisjoint(words(heading))


def name_rank(heading: str) -> int:
    """0 for no sign of holding names. A whole word beats a part: `title` beats `first_name`."""
    found = words(heading)
    if parent_rank(heading) or is_key(heading):
        return 0
    for place, word in enumerate(_NAME_WORDS):
        if word in found:
            whole = len(found) == 1 and word != "description"
            return (1 + whole) * len(_NAME_WORDS) - place
    return 0


def is_path(heading: str) -> bool:
    found = set(words(heading))
    if found & (_ASSET_WORDS | _DEPTH_WORDS | {"count", "length"}):
        return False
    if found & {"taxon", "taxonomy"} and words(heading)[-1] in ("id", "rank", "remarks"):
        return False
    pairs = {"ancestor", "ids"}, {"traversal", "ids"}, {"organization", "node"}, {"org", "node"}
    return bool(found & _PATH_WORDS) or found in pairs


def depth_rank(heading: str) -> int:
    """0 for no sign of holding depths; 1 for `level`, which may be a grade; 2 for `BOM level`."""
    found = set(words(heading))
    if not found & _DEPTH_WORDS or not found <= _DEPTH_WORDS | _DEPTH_QUALIFIERS:
        return 0
    return 2 if found & _OUTLINE_WORDS else 1


def count_rank(heading: str) -> int:
    """0 for no sign of counting nodes; 1 for what is as often said of families; otherwise 2."""
    whole = "".join(words(heading))
    if not re.fullmatch(_COUNT, whole):
        return 0
    return 1 if re.search("kids|ofchild|^child(s|ren)?$", whole) else 2


def numbers_trees(heading: str) -> bool:
    found = set(words(heading))
    return bool(found & _TREE_WORDS) and found <= _TREE_WORDS | {"id", "mptt", "ns", "no"}


class Ends(NamedTuple):
    left: int
    right: int
    sure: bool  # `left` and `right` may as well be margins, or a binary tree's children.


def ends(names: Sequence[str]) -> list[Ends]:
    """The pairs of headings that differ only as `lft` and `rgt` do."""
    places = {tuple(words(name)): column for column, name in enumerate(names)}
    return [
        Ends(column, places[twin], word in _SURE_ENDS)
        for found, column in places.items()
        for word in found
        for other in _ENDS.get(word, ())
        if (twin := tuple(other if each == word else each for each in found)) in places
    ]


def closure_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns of a closure table's ancestors and descendants."""
    found = [set(words(name.lower().replace("antid", "ant id"))) for name in names]
    above, below = (
        [i for i, each in enumerate(found) if each & role and not each & {"count", "name"}]
        for role in (
            {"ancestor", "ancestorid", "anc", "vorfahr", "ancetre", "ancestro"},
            {"descendant", "descendent", "nachfahr", "descendiente"},
        )
    )
    return (above[0], below[0]) if above and below and above[0] != below[0] else None


def level_groups(names: Sequence[str]) -> list[tuple[int, ...]]:
    """Runs such as `Level 1`, `Level 2`; `category`, `subcategory`; and `kingdom`, `phylum`."""
    runs: dict[tuple[str, ...], dict[int, int]] = defaultdict(dict)
    for column, name in enumerate(names):
        found = words(name)
        numbers = [word for word in found if word.isdecimal() and len(word) < 3]
        rest = tuple(word for word in found if word not in numbers)
        if len(numbers) == 1 and _GROUP_WORDS.intersection(rest):
            runs[rest][int(numbers[0])] = column
        elif found and (rank := found[-1]) in _RANKS and len(found) == 1:
            runs[("rank",)][_RANKS.index(rank)] = column
        elif match := re.fullmatch("(?:main)?((?:sub)*)category(name)?", "".join(found)):
            runs[("sub",)][len(match[1])] = column
        elif match := _CJK_LEVEL.fullmatch(name):
            place, *stem = (part for part in match.groups() if part is not None)
            runs[tuple(stem)][_CJK_ORDER.index(place)] = column
    return [
        tuple(run[number] for number in sorted(run))
        for stem, run in runs.items()
        if len(run) > (2 if stem == ("rank",) else 1)
    ]


def is_rank(heading: str) -> bool:
    return "".join(words(heading)) in _RANKS


def show_a_way(names: Sequence[str]) -> bool:
    """Whether these are plainly the headings of a hierarchy that has no parent column."""
    if closure_pair(names) or level_groups(names) or any(pair.sure for pair in ends(names)):
        return True
    whole = [words(name) for name in names]
    way = any(len(each) == 1 and each[0] in _PATH_WORDS | _DEPTH_WORDS for each in whole)
    return way and any(each in (["id"], ["name"], ["title"]) for each in whole)


def is_english(id_heading: str) -> bool:
    """Whether the table is in the language whose words for other things are known here."""
    found = words(id_heading)
    return found[-1:] == ["id"] or found in (["pk"], ["key"], ["no"], ["number"], ["index"])


def _subject(heading: str) -> set[str]:
    """`user` for `user_id`, `userid` and `users`."""
    found = {word.removesuffix("id") if len(word) > 4 else word for word in words(heading)}
    return {word for word in found - _KEY_WORDS if not word.isdigit()}


def points_upward(heading: str, id_heading: str) -> bool:
    """Whether it hints at parents: `in_reply_to`, or `oberkategorie` beside `kategorie`."""
    subject, own = _subject(heading), _subject(id_heading)
    if {*words(heading), *words(id_heading)} >= {"source", "target"}:
        return True
    compound = any(word != mine and word.endswith(mine) for mine in own for word in subject)
    return compound or _hints_upward(heading)


def _hints_upward(heading: str) -> bool:
    return bool(_subject(heading) & _UPWARD_WORDS or _UPWARD_PATTERN.search(heading.lower()))


def is_foreign_key(heading: str, id_heading: str) -> bool:
    """Whether it names the id of another kind of thing than the rows are."""
    keyed = is_key(heading) or "".join(words(heading)).endswith("id")
    return keyed and bool(_subject(heading)) and not points_upward(heading, id_heading)


def names_another_thing(heading: str, id_heading: str) -> bool:
    """Whether the heading says that its column is something else than the rows' parents."""
    subject = _subject(heading)
    if _hints_upward(heading):
        return False
    singular = {word.removesuffix("s") for word in subject} | subject
    counting = any(re.fullmatch(r"n|nb|cnt|num[a-z]{4,}|\w+count", word) for word in subject)
    counting |= words(heading)[:1] == ["num"] and len(subject) > 0
    counting |= depth_rank(heading) > 0
    return counting or is_measure(heading) or bool((singular - _subject(id_heading)) & _OTHER_WORDS)


def counts_things(heading: str) -> bool:
    """As `up_votes` and `direct_reports` do, whose `up` and `reports` might suggest parents."""
    found = words(heading)
    if parent_rank(heading) != 1 or is_key(heading) or "to" in found:
        return False
    return found[-1].endswith("s") and found[-1] != "boss"
