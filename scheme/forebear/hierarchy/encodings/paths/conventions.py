"""The conventions that a column of paths might follow, narrowed down on a sample of its cells."""

import dataclasses
import itertools
import re
from collections.abc import Iterator

import numpy as np

from forebear import arrow
from forebear.arrays import Words
from forebear.hierarchy.encodings.paths import hierarchyid
from forebear.hierarchy.encodings.paths import spelling as spellings
from forebear.hierarchy.encodings.paths.column import Paths, Steps, as_steps
from forebear.hierarchy.encodings.paths.spelling import Spelling
from forebear.hierarchy.forest import ROOT, Forest
from forebear.hierarchy.link import ROOT_MARKERS
from forebear.hierarchy.spec import Origin, Role, Spec
from forebear.storage import cells, headings
from forebear.storage.path_lists import evidence
from forebear.storage.table import Table

_SAMPLE = 512
_MOST_SOURCES = 40
_AROUND = "[]{}\"'"
_ASSUMED = Spelling("/", is_assumed=True)
_ABOVE = headings.vocabulary("ancestry ancestors ancestor parent parents")


def variants(table: Table, spec: Spec, role: Role, known: Forest | None) -> list[Paths]:
    is_unheaded = role.origin is Origin.EXACT_TEST
    if is_unheaded and known and not _may_follow(table, spec, role.columns[0], known):
        return []
    sample = _Sample(table, spec, role, known)
    if is_unheaded and not known and not sample.may_be_paths():
        return []
    if (spelling := sample.spelling()) is None:
        return []
    return [
        Paths(table, spec, role, each, steps._replace(top=top), known)
        for each in sample.directions(spelling)
        for steps in sample.steps(each)
        for top in sample.tops(each, steps)
    ]


def _may_follow(table: Table, spec: Spec, column: int, known: Forest) -> bool:
    """A quick look, which spares most columns the exact test."""
    rows = cells.spread(np.flatnonzero(known.is_child), 64)
    own, above, ids = (
        arrow.take(table.text(each), at).to_pylist()
        for each, at in (
            (column, rows),
            (column, known.parents[rows].clip(0)),
            (spec.id or 0, rows),
        )
    )
    following = 0
    for path, start, id in zip(own, above, ids, strict=True):
        path, start = path.strip(_AROUND), start.strip(_AROUND)
        extends = len(path) > len(start) + 1 > 1 and (
            path.startswith(start) or path.endswith(start)
        )
        following += extends or (
            path.endswith(id) and not path[: -len(id)][-1:].isalnum() and path != id
        )
    return 4 * following >= len(rows) > 0


class _Sample:
    def __init__(self, table: Table, spec: Spec, role: Role, known: Forest | None) -> None:
        self._table, self._spec, self._role, self._known = table, spec, role, known
        self._column = role.columns[0]
        self._words = set(headings.words(table.names[self._column]))
        self._text = table.text(self._column)
        sizes = arrow.lengths(self._text)
        rows = np.flatnonzero(sizes)
        if len(rows) > 2 * _SAMPLE:
            # The shortest paths hold each other's parents, whatever the order of the rows.
            order = rows[
                np.argsort(np.minimum(sizes[rows], 2**15).astype(np.uint16), kind="stable")
            ]
            longer = order[np.count_nonzero(sizes == sizes[order[0]]) :]
            picks = order[: _SAMPLE // 2], longer[: _SAMPLE // 2], cells.spread(rows, _SAMPLE)
            rows = np.unique(np.concatenate(picks))
        self._rows: Words = rows[~cells.is_null(arrow.take(self._text, rows))]
        self._cells = arrow.take(self._text, self._rows)
        self._paths: list[str] = self._cells.to_pylist()
        self._is_unfilled = all(path in ("{}", "[]") for path in self._paths)

    def spelling(self) -> Spelling | None:
        paths, example, origin = self._paths, self._role.example, self._role.origin
        if origin is Origin.FLAG and (step := self._spec.step):
            if step.isascii() and step.isdigit() and 0 < int(step[:9]) < 2**10:
                return Spelling(width=int(step))
            return spellings.split_by(step.replace("\\t", "\t"), paths)
        if self._is_unfilled:
            return self._first_spelling() if origin >= Origin.PRESET else None
        kept = spellings.separated([example])
        # One path in the library's spelling is enough, however many are not.
        if kept and (kept.lead or kept.trail):
            form = rf"{re.escape(kept.lead)}\d[\d{kept.separator}]*{re.escape(kept.trail)}"
            if any(re.fullmatch(form, path) for path in paths):
                return kept
        is_headed = origin > Origin.EXACT_TEST
        if packed := hierarchyid.find(paths, named=is_headed or "node" in self._words):
            return packed
        singles = [path for path in paths if "/" not in path]
        if self._words & _ABOVE and singles and all(re.fullmatch(r"\d+\.0", x) for x in singles):
            return Spelling("/", floating=True)
        width = len(example) // 2 if example.isdigit() else 0
        if width and spellings.have_lost_zeros(paths):
            return Spelling(width=width, bare=True)
        separated, fixed = spellings.separated(paths), spellings.fixed(paths, width)
        if separated and (not fixed or sum(evidence(paths, separated.separator))):
            return dataclasses.replace(separated, summary=self._has_a_summary_row(separated))
        if fixed and not kept and not self._words & _ABOVE:
            if width and not self.extends(fixed) and all(len(x) % width == 0 for x in paths):
                is_default = all(re.fullmatch(r"(00\w[^\W0])+", path) for path in paths)
                return Spelling(width=width) if is_default else fixed
            padded = is_headed and any(re.match(r"0\w", path) for path in paths)
            if width or padded or (self.extends(fixed) and fixed.width > 1):
                return fixed
        return separated or kept or (_ASSUMED if is_headed else None)

    def _first_spelling(self) -> Spelling | None:
        """For a column that was never filled in: by its type, its brackets or its library."""
        if self._table.holds_lists(self._column):
            return spellings.separated(['["1","2"]'])
        if self._paths:
            return spellings.separated([f"{self._paths[0][0]}1,2{self._paths[0][1]}"])
        if (example := self._role.example).isdigit():
            return Spelling(width=len(example) // 2)
        return spellings.separated([example]) or (
            _ASSUMED if self._role.origin is Origin.FLAG else None
        )

    def _has_a_summary_row(self, spelling: Spelling) -> bool:
        """Whether parents or depths put 0 above 1, as Microsoft Project does."""
        outline = spelling.separator == "." and not any(p.startswith("0.") for p in self._paths)
        if not outline or not {"0", "1"} <= set(self._paths):
            return False
        zero, one = (self._rows[self._paths.index(path)] for path in "01")
        if self._known is not None:
            return bool(self._known.parents[one] == zero)
        return any(
            np.diff(self._table.integers(column)[0][[zero, one]]) == 1
            for column, name in enumerate(self._table.names)
            if headings.depth_rank(name) and self._table.is_text(column)
        )

    def may_be_paths(self) -> bool:
        """Whether one starts as another does, or they have separators that seldom mean else."""
        paths = sorted(path.strip(_AROUND) for path in self._paths)
        if any(re.search(r"[/\\>:;|»›→]", path) for path in paths):
            return True
        if hierarchyid.find(paths, named=False):
            return True
        pairs = list(itertools.pairwise(paths))
        starts = sum(len(b) > len(a) + 1 and b.startswith(a) for a, b in pairs)
        spelling = self.spelling() if starts and all(a != b for a, b in pairs) else None
        return spelling is not None and self.extends(spelling) > 0

    def extends(self, spelling: Spelling) -> int:
        """How many of the paths extend another by a step, in either direction."""
        return max(self._extending(each) for each in self._both_ways(spelling))

    def _extending(self, spelling: Spelling) -> int:
        bodies = spelling.bodies(self._cells)
        above = spelling.split(bodies)[0]
        return int((cells.filled(above) & arrow.contained(above, bodies)).sum())

    @staticmethod
    def _both_ways(spelling: Spelling) -> list[Spelling]:
        can_turn = spelling.separator and spelling.is_exact and not spelling.least_steps
        return [spelling, dataclasses.replace(spelling, upward=True)] if can_turn else [spelling]

    def directions(self, spelling: Spelling) -> list[Spelling]:
        down, *up = self._both_ways(spelling)
        allowed = self._spec.allowed(self._role, "downward", "upward")
        if not up or len(allowed) == 1:
            return up if up and allowed == ["upward"] else [down]
        if self._extending(up[0]) > self._extending(down):
            return [*up, down] if self._extending(down) else up
        return [down]

    def steps(self, spelling: Spelling) -> list[Steps]:
        allowed = self._spec.allowed(self._role, "with-self", "without-self")
        inclusive, exclusive = (each in allowed for each in ("with-self", "without-self"))
        ids, is_above = (
            self._spec.id,
            bool(self._words & _ABOVE) and not (self._role.example and inclusive),
        )
        if self._is_unfilled and not spelling.width:
            return [] if ids is None else [Steps(ids, inclusive and not (exclusive and is_above))]
        bodies = spelling.bodies(self._cells)
        if inclusive and (own := self._own_steps(spelling, bodies.to_pylist())):
            return [own, Steps()] if spelling.width else [own]
        lasts = [x for x in spelling.split(bodies)[1].to_pylist() if x.lower() not in ROOT_MARKERS]
        above = [] if spelling.width or not exclusive else list(self._steps_above(lasts))[:3]
        # Paths spelled as their library's are of ids; but an export may have other ids, in words.
        kept = spellings.separated([self._role.example])
        is_kept = kept and (kept.separator, kept.trail) == (spelling.separator, spelling.trail)
        is_kept = is_kept and ids is not None and bool(self._table.integers(ids)[1][:16].all())
        if not inclusive:
            return above or ([] if ids is None else [Steps(ids, False)])
        own_steps = [Steps(ids if is_kept else None)]
        # An ancestry that is blank for roots cannot hold its node.
        if above and is_above and cells.is_null(self._text).any():
            return above
        return [*above, *own_steps] if is_above else [*own_steps, *above]

    def _own_steps(self, spelling: Spelling, bodies: list[str]) -> Steps | None:
        """The column that most paths end with, if one is; of several, that which most do."""
        above, lasts = (x.to_pylist() for x in spelling.split(arrow.from_strings(bodies)))
        long = np.array(list(map(bool, above)))
        found: dict[Steps, int] = {}
        for source in self._sources():
            own = arrow.take(as_steps(self._table, source), self._rows).to_pylist()
            padded = [each.zfill(len(step)) for each, step in zip(own, lasts, strict=True)]
            same = np.array([a == b != "" for a, b in zip(padded, lasts, strict=True)], np.bool_)
            most = 2 * same.sum() > len(same) and 2 * same[long].sum() >= long.sum()
            if most and not any(map(_is_slug_of, lasts, padded)):
                zeros = [s for a, s, ok in zip(own, lasts, same, strict=True) if ok and a != s]
                found[Steps(source, True, len(zeros[0]) if zeros else 0)] = int(same.sum())
                if same.all():
                    break
        return max(found, key=found.__getitem__, default=None)

    def _steps_above(self, lasts: list[str]) -> Iterator[Steps]:
        """For paths that end with the parent: the columns that hold most of their last steps."""
        padding = max((len(step) for step in lasts if re.match(r"0\d", step)), default=0)
        for source, width in itertools.product(self._sources(), dict.fromkeys((0, padding))):
            wanted = arrow.from_strings([step.lstrip("0") if width else step for step in lasts])
            held = cells.few_in(wanted, as_steps(self._table, source))
            if 2 * held.sum() >= len(held) and (len(held) or source == self._spec.id):
                yield Steps(source, False, width)

    def _sources(self) -> Iterator[int]:
        """The columns whose cells could be steps, the ids first."""
        table, firsts = self._table, [x for x in (self._spec.id, self._spec.name) if x is not None]
        for column in dict.fromkeys([*firsts, *range(min(len(table.names), _MOST_SOURCES))]):
            name = table.names[column]
            has_a_role = (
                headings.is_measure(name) or headings.is_path(name) or headings.parent_rank(name)
            )
            # A URL is made of slugs, even where some are the same as their titles.
            is_a_title = "url" in self._words and headings.name_rank(name)
            if column == self._column or is_a_title or not table.is_text(column):
                continue
            # Names may repeat. Numbers that do are not ids, and would match by chance.
            head = table.text(column)[: 2 * _SAMPLE]
            could_be = cells.are_distinct(head) or not cells.integers(head)[1].any()
            if column in firsts or (not has_a_role and could_be):
                yield column

    def tops(self, spelling: Spelling, steps: Steps) -> list[int]:
        """ROOT, for a root that adds a step; and a sole root's row, if it may add none."""
        allowed = self._spec.allowed(self._role, "with-root", "without-root")
        empty = np.flatnonzero(~cells.filled(spelling.bodies(self._text)))
        if (known := self._known) is not None:
            empty = empty[known.is_root[empty]] if known.is_root.sum() == 1 else empty[:0]
        elif len(empty) == 1 and allowed != ["without-root"]:
            # With no parent column, a blank is a lost path, but "/" and NULL for a hierarchyid not.
            is_spelled = not cells.is_null(arrow.take(self._text, empty))[0]
            empty = empty[: int(steps.inclusive and (is_spelled or spelling.lead == "/"))]
        has_its_root = steps.inclusive and (
            spelling.width or steps.source == self._spec.id is not None
        )
        if len(empty) != 1 or self._is_unfilled or (has_its_root and len(allowed) > 1):
            return [ROOT]
        return [ROOT if each == "with-root" else int(empty[0]) for each in allowed]


def _is_slug_of(step: str, name: str) -> bool:
    return step != name and re.sub(r"[\W_]+", "", step) == re.sub(r"[\W_]+", "", name.lower()) != ""
