"""The usual headings: what a column's name says about its role."""

import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_KEY = vocabulary(
    "id ids key code uid uuid guid pk no nr num number identifier taxid ref codigo ид"
)
_NODE = vocabulary("child node self target enfant hijo")
_PARENT = vocabulary(
    """parent pid ppid eltern padre pai ouder родитель родителя parents parente genitore rodzic
    rodic foralder forelder ebeveyn ubergeordnet ubergeordnete ubergeordnetes ubergeordneter"""
)
MANAGER = vocabulary("manager mgr boss supervisor superior reports reportsto vorgesetzter chef")
# A heading must consist of these, since each has other meanings too.
_ABOVE = vocabulary(
    """father mother broader above oben vater mutter rollup upid upline superieur jefe chefe
    nadrzedny overordnet overordnad szulo vanhempi parinte roditelj nadrazeny bovenliggende"""
)
_ABOVE_PATTERN = re.compile(
    r"^((part|member|child|sub\w+)of|inreplyto|replyto|belongsto)(id)?$|^(up|upper|super|par)id$"
    r"|^reportingto|^pcode$|вышестоящ|上[级級位層]|^highertaxon(id)?$"
    r"|^..parentid$"  # After a prefix for every column, as in OXPARENTID.
)
FORMER = vocabulary("old original orig previous prev legacy former")
_MEASURE = vocabulary(
    """is has count level lvl depth tier rank order sort lft rgt rght left right position size
    weight age qty quantity price amount score year active priority nleft nright nsleft nsright"""
)
_NAMES = (
    *("name", "title", "label", "nom", "nombre", "bezeichnung", "наименование", "название"),
    *("text", "description"),
)
_PATH = vocabulary(
    """path mpath treepath fullpath ancestry ancestors lineage ltree hierarchy hierarchyid outline
    wbs breadcrumb breadcrumbs taxon taxonomy pfad chemin ruta caminho percorso gliederung путь"""
)
_ASSET = vocabulary(
    """file image img photo picture icon avatar logo thumbnail attachment template request storage
    upload poster cover"""
)
_LEVEL = vocabulary(
    "level lvl lv lev tier ebene stufe niveau nivel livello poziom уровень 层级 階層"
)
_DEPTH = _LEVEL | vocabulary("depth nlevel hlevel indent indentation tiefe profondeur")
_OUTLINE = vocabulary("outline bom tree indent indentation hierarchy wbs nesting")
_BESIDE_DEPTH = _OUTLINE | vocabulary(
    """node ancestry path mptt cache category no organization org number num ns nest item explosion
    value cat menu"""
)
_GROUP = _LEVEL | vocabulary(
    "l category cat kategorie categorie categoria subcategory hierarchy heading depth"
)
_RANKS = ["domain", "superkingdom", "kingdom", "subkingdom", "phylum", "division", "subphylum"]
_RANKS += ("class", "subclass", "order", "suborder", "superfamily", "family", "subfamily")
_RANKS += ("tribe", "genus", "subgenus", "species", "subspecies", "strain")
# The first level, the second and the third; or the large class, the middle and the small.
_CJK_LEVEL = re.compile(
    r"([一二三四五六七八九])[级級](.*)|([大中小細细대중소세])(分[類类]|[类類]|분류)(.*)"
)
_CJK_ORDER = "一二三四五六七八九大中小細细대중소세"
_COUNTED = (
    "(?:(?:direct)?(?:child(?:s|ren)?|descendants?|subcategories|subnodes|kids)|directreports)"
)
_COUNT = re.compile(
    f"(?:tn|tree)?(?:(?:n|nb|no|num|number|count|total)(?:of)?{_COUNTED}"
    f"|{_COUNTED}(?:count|cnt|num|number|total)?)"
)
# As in `parentId` and `CIPTitle`; but `pId` is one word.
_NEW_WORD = re.compile(r"(?<=[a-z])(?=[A-Z])(?!(?<=^p)I[dD]$)|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
# As PostgreSQL folds `ParentId`, `TreeLevel` and `LeftKey`.
_RUN_TOGETHER = re.compile(
    r"(?<![a-z])(?:(?:parent|manager|child|node)(?=\w*(?:id|code|key|name|node))"
    r"|(?:tree|hierarchy|node|depth)(?=(?:level|depth)\b)|(?:id|name|node|materialized)(?=path\b)"
    r"|(?:left|right)(?=(?:key|node|value|bound|index)\b)|(?:ancestor|descend[ae]nt)(?=id\b))"
)
_TREE = vocabulary("tree root treeid rootid tid")
# Unlike `left` and `right`, these are never margins or a binary tree's children.
PLAIN_ENDS = {"lft": ("rgt", "rght", "rht"), "nleft": ("nright",), "nsleft": ("nsright",)}
_ENDS = PLAIN_ENDS | {"left": ("right",), "l": ("r",), "lt": ("rt",), "lkey": ("rkey",)}
_ENDS |= {"links": ("rechts",), "gauche": ("droite",), "izquierda": ("derecha",), "lf": ("rg",)}
_ANCESTOR = vocabulary("ancestor anc vorfahr ancetre ancestro")
_DESCENDANT = vocabulary("descendant descendent nachfahr descendiente")
_DISTANCE = vocabulary(
    "generations generation distance depth length level levels hops dist lvl separation steps gap"
)


@functools.lru_cache(maxsize=2**15)
def words(heading: str) -> list[str]:
    """`ParentID`, `parent_id`, `Parent Id` and `parentid` are all ["parent", "id"]."""
    letters = unicodedata.normalize("NFKD", heading[:200])
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spaced = _NEW_WORD.sub(" ", plain).lower()
    return re.findall(r"[^\W\d_]+|\d+", _RUN_TOGETHER.sub(r"\g<0> ", spaced))


def subject(heading: str) -> set[str]:
    """What it is the key of: "user" for `user_id`, and nothing for `id`."""
    return set(words(heading)) - _KEY


def is_measure(heading: str) -> bool:
    """Small whole numbers, such as levels, can pass for ids by chance."""
    return not _MEASURE.isdisjoint(words(heading)) and not is_key(heading)


def is_key(heading: str) -> bool:
    found = words(heading)
    return bool(found) and (found[-1] in _KEY or found[0] == "id")


def parent_rank(heading: str) -> int:
    """4 for `parent_id`; 3 for `parent_name`; 2 for `manager`; 1 for `line_manager`; else 0."""
    found = subject(heading)
    if (is_measure(heading) and not {"reports", "to"} <= found) or found & FORMER:
        return 0
    if found & _PARENT and found & {"ultimate", "top", "root"}:
        return 1
    if found & _PARENT or re.search("父|親|부모", heading):
        return 4 if found <= _PARENT else 3
    if _ABOVE_PATTERN.search("".join(words(heading))) or "상위" in heading:
        return 2
    if found & (MANAGER | _ABOVE) and found <= MANAGER | _ABOVE | {"to"}:
        return 2
    return int(bool(found & MANAGER) and words(heading)[-1] != "reports")


def id_rank(heading: str, parent_heading: str = "") -> int:
    """From 0, no sign of holding the ids that `parent_heading` refers to, to 4."""
    found = words(heading)
    if not found or parent_rank(heading) > 1 or is_measure(heading):
        return 0
    if found == [word for word in words(parent_heading) if word not in _PARENT]:
        return 4 if is_key(heading) else 2
    if found == ["id"] or (subject(heading) and subject(heading) <= _NODE):
        return 3
    return 2 if is_key(heading) else int(found[-1].endswith(("id", "code", "key", "no")))


def is_child(heading: str) -> bool:
    """The mark of a list of edges, where the root need not have a row."""
    found = words(heading.rpartition(":")[2])
    return found == ["to"] or not {"child", "target"}.isdisjoint(found)


def name_rank(heading: str) -> int:
    """0 for no sign of holding names. A whole word beats a part: `title` beats `first_name`."""
    found = words(heading)
    if parent_rank(heading) or is_key(heading):
        return 0
    for place, word in enumerate(_NAMES):
        if word in found:
            whole = len(found) == 1 and word != "description"
            return (1 + whole) * len(_NAMES) - place
    return 0


def is_id_or_name(heading: str) -> bool:
    return is_key(heading) or name_rank(heading) > 0


def is_path(heading: str) -> bool:
    found = set(words(heading))
    if found & (_ASSET | _DEPTH | {"count", "length"}):
        return False
    if found & {"taxon", "taxonomy"} and words(heading)[-1] in ("id", "rank", "remarks"):
        return False
    pairs = {"ancestor", "ids"}, {"traversal", "ids"}, {"organization", "node"}, {"org", "node"}
    return bool(found & _PATH) or found in pairs


def depth_rank(heading: str) -> int:
    """0 for no sign of holding depths; 1 for `level`, which may be a grade; 2 for `BOM level`."""
    found = set(words(heading))
    if not found & _DEPTH or not found <= _DEPTH | _BESIDE_DEPTH:
        return 0
    return 2 if found & _OUTLINE else 1


def is_count(heading: str) -> bool:
    return _COUNT.fullmatch("".join(words(heading))) is not None


def is_distance(heading: str) -> bool:
    return not _DISTANCE.isdisjoint(words(heading))


def is_rank(heading: str) -> bool:
    return "".join(words(heading)) in _RANKS


def numbers_trees(heading: str) -> bool:
    found = set(words(heading))
    return bool(found & _TREE) and found <= _TREE | {"id", "mptt", "ns", "no", "value"}


def ends(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of headings that differ only as `lft` and `rgt` do."""
    places = {tuple(words(name)): column for column, name in enumerate(names)}
    return [
        (column, places[twin])
        for found, column in places.items()
        for word in found
        for other in _ENDS.get(word, ())
        if (twin := tuple(other if each == word else each for each in found)) in places
    ]


def closure_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns of a closure table's ancestors and descendants."""
    found = [set(words(name)) for name in names]
    above, below = (
        [i for i, each in enumerate(found) if each & role and not each & {"count", "name", "ids"}]
        for role in (_ANCESTOR, _DESCENDANT)
    )
    return (above[0], below[0]) if above and below and above[0] != below[0] else None


def level_groups(names: Sequence[str]) -> list[tuple[int, ...]]:
    """Runs such as `Level 1`, `Level 2`; `category`, `subcategory`; and `kingdom`, `phylum`."""
    runs: dict[tuple[str, ...], dict[int, int]] = defaultdict(dict)
    for column, name in enumerate(names):
        found = words(name)
        numbers = [word for word in found if word.isdecimal() and len(word) < 3]
        rest = tuple(word for word in found if word not in numbers)
        if len(numbers) == 1 and _GROUP.intersection(rest):
            runs[rest][int(numbers[0])] = column
        elif is_rank(name):
            runs[("rank",)][_RANKS.index("".join(found))] = column
        elif match := re.fullmatch("(?:main)?((?:sub)*)category(name)?", "".join(found)):
            runs[("sub",)][len(match[1])] = column
        elif match := _CJK_LEVEL.fullmatch(name):
            place, *stem = (part for part in match.groups() if part is not None)
            runs[tuple(stem)][_CJK_ORDER.index(place)] = column
    return [
        tuple(run[number] for number in sorted(run))
        for stem, run in sorted(runs.items(), key=lambda each: not _KEY.isdisjoint(each[0]))
        if len(run) > (2 if stem == ("rank",) else 1)
    ]


def show_a_way(names: Sequence[str]) -> bool:
    """Whether these are plainly the headings of a hierarchy that has no parent column."""
    whole = [words(name) for name in names]
    if closure_pair(names) or level_groups(names):
        return True
    if any(PLAIN_ENDS.keys() & whole[left] for left, _ in ends(names)):
        return True
    way = any(len(each) == 1 and (each[0] in _PATH or each[0] in _DEPTH) for each in whole)
    return way and any(each in (["id"], ["name"], ["title"]) for each in whole)
