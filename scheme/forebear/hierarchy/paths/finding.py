"""Tell which columns hold paths, and in what conventions."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Mask
from forebear.hierarchy import libraries
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.paths import packed, prefixes
from forebear.hierarchy.paths import spelling as spellings
from forebear.hierarchy.paths.column import Paths, Steps, as_steps
from forebear.hierarchy.paths.numbering import are_numbers
from forebear.hierarchy.paths.spelling import WEAK, Spelling
from forebear.storage import cells, headings
from forebear.storage.table import Table

_SAMPLE = 512
_MOST_UNNAMED_COLUMNS = 300
# Their values nest by nature, but say nothing of the rows.
_NOT_PATHS = {"url", "link", "href", "uri", "permalink", "email", "version", "ip", "date", "time"}
_NOT_PATHS |= {"price", "amount", "rating", "phone", "tags", "keywords", "website", "release"}
_CLASSES = {"account", "accounts", "category", "categories", "konto", "compte", "classification"}
_ORPHAN = re.compile(r"(00\w[^\W0])+")
_RANKED = re.compile(r"[a-zA-Z]\w{0,3}__")


def find(
    table: Table, known: Forest | None, *, by_values: bool
) -> Iterator[Paths | prefixes.Prefixes]:
    """With a `known` tree, every column that might follow it."""
    names = table.context.options.path
    given = table.find_all(names, "--path") if names else ()
    for column in given:
        if table.context.options.step == prefixes.STEP:
            yield prefixes.Prefixes(table, column)
            continue
        if (found := _Column(table, column, known, given=True).best()) is None:
            raise table.context.error(
                f"cannot tell what splits the paths in {table.heading(column)}; give --step"
            )
        found.is_given = True
        yield found
    if given and known is None:
        return
    for column, name in enumerate(table.names):
        named = headings.is_path(name)
        unnamed = by_values and len(table.names) <= _MOST_UNNAMED_COLUMNS
        if not (named or (unnamed and _NOT_PATHS.isdisjoint(headings.words(name)))):
            continue
        if column in given or not table.is_text(column):
            continue
        candidate = _Column(table, column, known, given=False)
        found = candidate.best() if named or candidate.is_promising() else None
        if found is not None and candidate.is_convincing(found):
            found.is_headed = named or isinstance(found.spelling, packed.Packed)
            yield found


def _is_slug_of(step: str, name: str) -> bool:
    return step != name and re.sub(r"[\W_]+", "", step) == re.sub(r"[\W_]+", "", name.lower()) != ""


class _Column:
    def __init__(self, table: Table, column: int, known: Forest | None, *, given: bool) -> None:
        self._table, self._column, self._known, self._given = table, column, known, given
        self._words = set(headings.words(table.names[column]))
        self._named = headings.is_path(table.names[column]) or given
        self._library = libraries.of(table.names)
        if not self._library.maintains(table.names[column]):
            self._library = libraries.Library()
        text = table.text(column)
        rows = np.flatnonzero(cells.filled(text))
        if len(rows) > 2 * _SAMPLE:
            # The shortest paths hold each other's parents, whatever the order of the rows.
            sizes = np.minimum(arrow.lengths(text)[rows], 2**15).astype(np.uint16)
            order = rows[np.argsort(sizes, kind="stable")]
            longer = order[np.count_nonzero(sizes == sizes.min()) :]
            picks = order[: _SAMPLE // 2], longer[: _SAMPLE // 2], cells.spread(rows, _SAMPLE)
            rows = np.unique(np.concatenate(picks))
        self._rows: Words = rows[~cells.is_null(arrow.take(text, rows))]
        self._sample: pa.Array = arrow.take(text, self._rows)
        self._paths: list[str] = self._sample.to_pylist()
        self._is_unfilled = all(path in ("{}", "[]") for path in self._paths)
        self._spelling = self._find_spelling()

    def _find_spelling(self) -> Spelling | None:
        step = self._table.context.options.step if self._given else None
        if step:
            step = step.replace("\\t", "\t")
            if step.isascii() and step.isdigit() and 0 < int(step[:9]) < 2**10:
                return Spelling(width=int(step))
            return spellings.split_by(step, self._paths)
        if self._is_unfilled:
            return self._first_spelling()
        # One path in the library's spelling is enough, however many are not.
        if (kept := spellings.separated([self._library.path])) and (kept.lead or kept.trail):
            step = f"\\d+(?:{re.escape(kept.separator)}\\d+)*"
            form = re.escape(kept.lead) + step + re.escape(kept.trail)
            if any(re.fullmatch(form, path) for path in self._paths):
                return kept
        if hierarchyid := packed.find(self._paths, named=self._named or "node" in self._words):
            return hierarchyid
        steps = [path for path in self._paths if "/" not in path]
        if self._excludes_self and steps and all(re.fullmatch(r"\d+\.0", each) for each in steps):
            return Spelling("/", floating=True)
        treebeard = self._named and self._library.width and not self._excludes_self
        if treebeard and spellings.have_lost_zeros(self._paths):
            return Spelling(width=4, bare=True)
        separated = spellings.separated(self._paths)
        fixed = spellings.fixed(self._paths, self._library.width)
        if separated and (not fixed or sum(spellings.evidence(self._paths, separated.separator))):
            return dataclasses.replace(separated, summary=self._has_a_summary_row(separated))
        known = set(self._paths)
        extending = fixed is not None and any(path[: -fixed.width] in known for path in known)
        if treebeard and fixed and not extending and all(map(_ORPHAN.fullmatch, known)):
            return Spelling(width=4)  # Its default; these may be orphans, not wider steps.
        if fixed:
            padded = any(re.match(r"0\w", path) for path in known)
            if treebeard or (extending and fixed.width > 1) or (padded and self._named):
                return fixed
        if separated or not self._named:
            return separated
        return fixed if fixed and extending and not self._excludes_self else Spelling("/")

    def _first_spelling(self) -> Spelling | None:
        """For a column that was never filled in, if anything says how it should be."""
        if self._table.holds_lists(self._column):
            return spellings.separated(['["1","2"]'])
        if self._paths and self._named:
            return spellings.separated([f"{self._paths[0][0]}1,2{self._paths[0][1]}"])
        if self._library.path:
            return spellings.separated([self._library.path])
        if self._library.width and self._words == {"path"}:
            return Spelling(width=self._library.width)
        return Spelling("/") if self._given or (self._named and self._excludes_self) else None

    def _has_a_summary_row(self, spelling: Spelling) -> bool:
        """Whether parents or depths put 0 above 1, as Microsoft Project does."""
        outline = spelling.separator == "." and not any(p.startswith("0.") for p in self._paths)
        if not outline or not {"0", "1"} <= set(self._paths):
            return False
        zero, one = (self._rows[self._paths.index(path)] for path in "01")
        if self._known is not None:
            return bool(self._known.parents[one] == zero)
        return any(
            np.diff(cells.integers(self._table.text(column))[0][[zero, one]]) == 1
            for column, name in enumerate(self._table.names)
            if headings.depth_rank(name) and self._table.is_text(column)
        )

    @property
    def _excludes_self(self) -> bool:
        return bool(self._words & {"ancestry", "ancestors", "ancestor", "parent", "parents"})

    def is_promising(self) -> bool:
        """A quick look at the sample, to spare most columns the whole work."""
        if (spelling := self._spelling) is None:
            return False
        bodies = spelling.bodies(self._sample).to_pylist()
        if spelling.width and 10 * sum(len(each) % spelling.width > 0 for each in bodies) > len(
            bodies
        ):
            return False
        if (known := self._known) is not None:
            above = arrow.take(
                self._table.text(self._column), np.maximum(known.parents[self._rows], 0)
            )
            pairs = zip(bodies, spelling.bodies(above).to_pylist(), strict=True)
            below = np.array([body.startswith(start) for body, start in pairs])[
                known.is_child[self._rows]
            ]
            return bool(4 * below.sum() >= len(below) > 0)
        if spelling.width:
            return True
        extending, sharing = spellings.evidence(bodies, spelling.separator)
        return bool(extending or (sharing and spelling.separator not in WEAK))

    def best(self) -> Paths | None:
        table, spelling, known = self._table, self._spelling, self._known
        if spelling is None:
            return None
        bodies = spelling.bodies(self._sample)
        above, last = spelling.split(bodies)
        long, steps = cells.filled(above), last.to_pylist()
        sources = self._sources()
        own = self._own_steps(sources, steps, long)
        if own is None and (self._is_unfilled or known):
            own = self._presumed_steps(sources, last)
        if own is not None:
            return Paths(table, self._column, spelling, own, known)
        if self._is_unfilled and not spelling.width:
            return None
        options: list[Steps] = []
        padding = max((len(step) for step in steps if re.match(r"0\d", step)), default=0)
        # Steps of one width are a node's own numbers, unless they are its id.
        for source in () if spelling.width else sources:
            for width in dict.fromkeys((0, padding)):
                wanted = [step.lstrip("0") if width else step for step in steps if step]
                held = arrow.contained(arrow.from_strings(wanted), as_steps(table, source))
                if 2 * held.sum() >= len(held) and (held.any() or not (wanted or options)):
                    options.append(Steps(source, False, width))
        if options and not any(steps):
            return Paths(table, self._column, spelling, options[0], known)
        # The first of equals wins. An ancestry that is blank for roots cannot hold its node.
        if not self._excludes_self:
            options = [Steps(), *options[:3]]
        elif options and cells.is_null(table.text(self._column)).any():
            options = options[:3]
        else:
            options = [*options[:3], Steps()]
        misfits: dict[Paths, int] = {}
        for each in options:
            paths = Paths(table, self._column, spelling, each, known)
            if len(options) == 1 or not misfits.setdefault(paths, self._misfit(paths)):
                return paths
        return min(misfits, key=misfits.__getitem__)

    def _own_steps(self, sources: list[int], steps: list[str], long: Mask) -> Steps | None:
        """The column that most paths end with, if one is; of several, that which most do."""
        found: dict[Steps, int] = {}
        for source in sources:
            own = arrow.take(as_steps(self._table, source), self._rows).to_pylist()
            padded = [each.zfill(len(step)) for each, step in zip(own, steps, strict=True)]
            same = np.array([a == b != "" for a, b in zip(padded, steps, strict=True)], np.bool_)
            most = 2 * same.sum() > len(same) and 2 * same[long].sum() >= long.sum()
            if most and not any(map(_is_slug_of, steps, padded)):
                zeros = [s for a, s, ok in zip(own, steps, same, strict=True) if ok and a != s]
                found[Steps(source, True, len(zeros[0]) if zeros else 0)] = int(same.sum())
                if same.all():
                    break
        return max(found, key=found.__getitem__, default=None)

    def _presumed_steps(self, sources: list[int], last: pa.Array) -> Steps | None:
        """Ids, where there are no steps to go by, or where the library's always are."""
        table, known = self._table, self._known
        if not sources or (self._spelling and self._spelling.width):
            return None
        if not self._library.path:
            return Steps(sources[0], not self._excludes_self) if self._is_unfilled else None
        # An export may have other ids, in words, than those in its paths.
        if not cells.integers(table.text(sources[0])[:16])[1].all():
            return None
        if known is None or self._is_unfilled:
            return Steps(sources[0])
        # Odoo's `parent_path` ends with the node's own id, but another's is blank for a root.
        bare = self._excludes_self and cells.is_null(table.text(self._column))[known.is_root].all()
        return Steps(sources[0]) if not bare and 2 * are_numbers(last).sum() >= len(last) else None

    def _sources(self) -> list[int]:
        """The columns whose cells could be steps, the likeliest first."""
        table = self._table
        given = table.context.options.id
        first = table.find(given, "--id") if given else None
        if first is None and self._library.id:
            first = libraries.column(table.names, self._library.id)
        usable = [
            column
            for column, name in enumerate(table.names[:_MOST_UNNAMED_COLUMNS])
            if column != self._column
            and not (headings.is_measure(name) or headings.is_path(name))
            and (column == first or not headings.parent_rank(name))
            and table.is_text(column)
        ]

        def could_be(column: int) -> bool:
            # Names may repeat. Numbers that do are not ids, and would match by chance.
            head, name = table.text(column)[: 2 * _SAMPLE], table.names[column]
            own = column == first or headings.id_rank(name) or headings.name_rank(name)
            if not own and cells.integers(head)[1].any() and not cells.filled(head).all():
                return False  # Nor are numbers with gaps, such as a task's predecessors.
            repeats = len(head) - int(cells.codes(head).max()) - 1
            return 8 * repeats <= len(head) or not cells.integers(head)[1].all()

        return sorted(
            filter(could_be, usable),
            key=lambda column: (column != first, -headings.id_rank(table.names[column])),
        )

    def _misfit(self, paths: Paths) -> int:
        if self._known is not None:
            # Under one root, paths that leave the node out give the right parents when taken to
            # hold it too; but then siblings share a path.
            return int(np.count_nonzero(paths.parents != self._known.parents)) + paths.repeats
        return paths.links.faulty

    def is_convincing(self, paths: Paths) -> bool:
        if (known := self._known) is None:
            return self._stands_alone(paths)
        if self._named:
            return True
        # A copy of the parent column is no path.
        agreeing = (paths.parents == known.parents)[known.is_child & cells.filled(paths.bodies)]
        sourced = paths.steps.source is not None and paths.steps.inclusive
        least, share = (1, 0.25) if sourced else (2, 0.5)
        deep = cells.filled(paths.spelling.split(paths.bodies)[0]).any()
        later_siblings = len(known) - len(np.unique(known.parents))
        if paths.steps.source is None and paths.repeats == later_siblings > 0:
            return False  # It describes the parent, in steps that no other column has.
        return bool(deep and agreeing.sum() >= least and agreeing.mean() >= share)

    def _stands_alone(self, paths: Paths) -> bool:
        links, spelling, count = paths.links, paths.spelling, len(self._table)
        long = int(cells.filled(spelling.split(paths.bodies)[0]).sum())
        if paths.is_named:
            return self._names_stand_alone(paths, long)
        if self._named:
            return (
                links.linked > 0
                or bool(self._library.width)
                or (not links.faults and (bool(spelling.width) or long > 0))
            )
        if links.linked < 2 or not long:
            return False
        if paths.steps.source is not None and spelling.separator:
            return 4 * links.faulty <= count * paths.steps.inclusive
        if spelling.width:
            return links.linked > 2 and not links.faults and self._counts_from_one(paths)
        return 4 * links.faulty <= count and self._counts_from_one(paths)

    def _names_stand_alone(self, paths: Paths, long: int) -> bool:
        """`long` is how many rows have more than one step."""
        links, separator = paths.links, paths.spelling.separator
        bodies = [body for body in paths.spelling.bodies(self._sample).to_pylist() if body]
        mark, sharing = separator.strip(), spellings.evidence(bodies, separator)[1]
        if self._named or (self._words & _CLASSES and mark in (":", ">", "::")):
            return bool(sharing or links.linked)
        if separator in WEAK:
            return separator == "." and links.linked > 2 and not links.faults
        if bodies and all(map(_RANKED.match, bodies)):
            return long > 0
        if mark in (">", "»", "›", "→", ">>"):
            return 2 * sharing >= min(long, len(bodies)) > 0
        if mark in (";", "|") and paths.steps.source is None:  # As often, a list of tags.
            whole = links.linked > 2 and not links.faults
            headless = self._table.names[0] == "1"
            return (whole or headless) and spellings.are_lineages(bodies, separator)
        return (
            links.linked > 1 and 2 * links.linked >= long and 4 * links.faulty <= len(self._table)
        )

    @staticmethod
    def _counts_from_one(paths: Paths) -> bool:
        """Unlike prices, an outline's numbers seldom exceed the count of their siblings."""
        forest, spelling = paths.forest, paths.spelling
        last = spelling.split(paths.bodies)[1]
        if spelling.width:
            return bool(arrow.matching(last, "^0").mean() > 0.5 or forest.depths.max() > 1)
        rows = np.flatnonzero(forest.is_child)
        values, parents = cells.integers(last)[0][rows], forest.parents[rows]
        low = values <= forest.children[parents]
        firsts = np.count_nonzero(values == 1) == len(np.unique(parents))
        if len(rows) < 3:
            return len(rows) == 2 and bool(low.all()) and not paths.links.faults
        return bool(firsts or low.mean() >= 0.9 or forest.depths.max() > 1)
