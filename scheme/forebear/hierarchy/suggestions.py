"""What the values suggest. It is only ever offered, so a mistake here is harmless."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow.compute as pc

from forebear import arrow
from forebear.errors import ForebearError, QuestionError
from forebear.hierarchy.encodings import readings
from forebear.hierarchy.encodings.base import Encoding
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.link import is_root_marker
from forebear.hierarchy.recognition import recognise
from forebear.hierarchy.spec import Keywords, NoHierarchyError, Origin, Role, ask
from forebear.storage import cells, headings
from forebear.storage.context import counted, shown
from forebear.storage.options import flag_of
from forebear.storage.table import Table

Answer = dict[str, Any]
_MOST_ANSWERS, _MOST_COLUMNS, _HEAD = 8, 12, 1024
_DELETED = headings.vocabulary("deleted del trashed removed discarded")
_FLAGS = "--id and --parent, or with --path, --left and --right, --ancestor, --levels or --depth"


def tried(question: QuestionError, work: Callable[[Table], object], table: Table) -> ForebearError:
    """The question that the `work` raised, with only those answers that are seen to settle it."""

    def attempt(answer: Answer) -> object:
        return work(table.quietly(**answer))

    source = table.context.source
    if not isinstance(question, NoHierarchyError):
        return with_working_answers(question, attempt, source)
    more = itertools.islice((x for x, _ in _readings(table) if x not in question.answers), 4)
    found = with_working_answers(QuestionError("", *question.answers, *more), attempt, source)
    if question.answers and not isinstance(found, QuestionError):
        return found
    working = found.answers if isinstance(found, QuestionError) else ()
    advice = "give --separator if cells are not split, or --format paths for a list of paths"
    advice = advice if len(table.names) == 1 else f"name them with {_FLAGS}"
    advice += ". The values suggest a reading." * bool(working)
    return NoHierarchyError(f"{question.doubt}; {advice}", *working)


def with_working_answers(
    question: QuestionError, attempt: Callable[[Answer], object], source: str
) -> ForebearError:
    """The question with just the answers that work; or if none does, the first one's error.

    An answer that leads to a further question is combined with each answer to that.
    """
    answers = [dict(each) for each in question.answers]
    doubts, failures, working = [question.doubt], [], []
    for place, answer in enumerate(answers):
        try:
            attempt(answer)
            working.append(answer)
        except QuestionError as further:
            more = ({**answer, **each} for each in further.answers)
            answers[place + 1 : place + 1] = [each for each in more if each not in answers]
            doubts.append(further.doubt.removeprefix(f"{source}: "))
        except ForebearError as error:
            flags = " ".join(f"{flag_of(key)} {shown(str(x))}" for key, x in answer.items())
            failures.append((flags, error))
        if len(working) == _MOST_ANSWERS:
            break
    if not working and failures:
        return failures[0][1]
    refused = "".join(f" (With {flags}: {error}.)" for flags, error in failures[:1])
    return QuestionError(" And ".join(dict.fromkeys(doubts)) + refused, *working)


def _readings(table: Table, *options: str) -> Iterator[tuple[Keywords, Encoding]]:
    """Flags under which a table would hold a hierarchy. They include any of those `options`."""
    for keywords in (x for x in _candidates(table) if not options or x.keys() & options):
        with contextlib.suppress(ForebearError):
            trial = table.quietly(**keywords)
            spec = recognise(trial, to_read=True)
            found = readings(trial, spec, spec.roles[0])[0]
            if found.only_mentions_nodes or found.links.linked > 2 * found.links.faulty:
                yield keywords, found


def _candidates(table: Table) -> Iterator[Keywords]:
    """Each is judged by the first rows alone, so that few need to be tried on all."""
    columns = [x for x in range(min(len(table.names), _MOST_COLUMNS)) if table.is_text(x)]
    heads = {column: table.text(column)[:_HEAD] for column in columns}
    numbers = {x: found[0] for x in columns if (found := cells.integers(heads[x]))[1].all()}
    distinct = [column for column in columns if cells.are_distinct(heads[column])]
    for column in columns:
        name, head = table.spelled(column), heads[column]
        if column in numbers and np.ptp(numbers[column]) and np.diff(numbers[column]).max() == 1:
            if column not in distinct:
                yield {"depth": name}
        elif arrow.matching(head, r"[\pL\d] ?[/\\>:;|] ?[\pL\d]").mean() > 0.3 or (
            column in distinct
            and arrow.matching(head, r"^\d+(\.\d+)*\.?$").all()
            and column not in numbers
        ):
            yield {"path": name}
        if column in distinct and arrow.matching(head, r"^\pL*\d[\w.-]*$").mean() > 0.5:
            is_a_count = column in numbers and np.ptp(numbers[column]) < 4 * len(table)
            yield from () if is_a_count else [{"path": name, "step": "prefix"}]
    for left, right in itertools.pairwise(numbers):
        if (numbers[left] < numbers[right]).all():
            yield {"left": table.spelled(left), "right": table.spelled(right)}
    for id, parent in itertools.product(distinct[:3], columns):
        held = table.text(id).filter(pc.is_in(table.text(id), heads[parent]))
        is_free = id != parent and not headings.is_measure(table.names[parent])
        if is_free and 2 * len(held) >= len(heads[parent].unique()):
            yield {"id": table.spelled(id), "parent": table.spelled(parent)}
    for above, below in itertools.permutations(set(columns[:4]) - set(distinct), 2):
        if cells.equal(heads[above], heads[below]).any():
            yield {"ancestor": table.spelled(above), "id": table.spelled(below)}
    words = [column for column in columns if _holds_words(table, column)]
    if len(words) > 1 and words[0] not in distinct:
        yield {"levels": table.spelled(*words)}


def _holds_words(table: Table, column: int) -> bool:
    if not 0 <= column < len(table.names) or not table.is_text(column):
        return False
    head = table.text(column)[:_HEAD]
    has_letters = 2 * arrow.matching(head, r"\pL").sum() > cells.filled(head).sum()
    return bool(has_letters) and not headings.is_key(table.names[column])


def about_scope(sets: Encoding, known: Forest | None = None) -> QuestionError | None:
    """Where the numbers of nested sets start afresh, some column may say for what."""
    table, spec = sets.table, sets.spec
    if sets.role.kind != "left" or len(sets.columns) > 2 or "unscoped" in spec.conventions:
        return None
    (left, has_left), (right, _) = map(table.integers, sets.columns)
    usable = has_left & (left < right)
    starts = usable & (left == left[usable].min(initial=2**62))
    starts &= True if known is None else known.is_root

    def repeats(columns: list[int]) -> int:
        keys = cells.groups(map(table.text, columns), len(table)) * 2**32 + left
        return int(usable.sum()) - len(np.unique(keys[usable]))

    scopes = []
    taken = {spec.id, spec.name, *spec.ignored, *spec.declared}
    for column in set(range(len(table.names))) - taken if starts.sum() > 1 else ():
        if table.is_text(column):
            groups = cells.codes(table.text(column))
            started, count = len(np.unique(groups[starts])), len(np.unique(groups[usable]))
            is_shared = count < usable.sum() or headings.is_key(table.names[column])
            scopes += [column] if is_shared and started > 1 and 2 * started >= count else []
    if not scopes:
        return None
    least = min(repeats(scopes), *(repeats([column]) for column in scopes))
    choices = [[column] for column in sorted(scopes) if repeats([column]) == least] or [scopes]
    return ask(
        table,
        f"the {sets} start afresh {starts.sum():,} times. Is there a numbering for each "
        f"{table.heading(*choices[0])}, or should there be one for the whole table?",
        *({"tree_id": table.spelled(*columns)} for columns in choices[:3]),
        {"convention": "unscoped"},
    )


def about_parents(found: Encoding) -> QuestionError | None:
    """A key such as `section_id` may hold the parents, and be newer than the paths beside it."""
    table, spec, id = found.table, found.spec, found.id_column
    if id is None or not found.can_hold_a_tree or found.role.origin is Origin.FLAG:
        return None
    parents, taken = found.links.parents, {id, *spec.ignored, *spec.declared}
    children = np.flatnonzero(parents >= 0)
    # Just below a root, the root's own id would pass for a parent.
    deep = cells.spread(children[parents[parents[children]] >= 0])

    above = arrow.take(table.text(id), parents[deep])
    for column, name in enumerate(table.names if len(deep) else ()):
        is_free = column not in taken and headings.FORMER.isdisjoint(headings.words(name))
        if not (is_free and headings.is_key(name) and table.is_text(column)):
            continue
        if cells.equal(arrow.take(text := table.text(column), deep), above).mean() <= 0.5:
            continue
        other = readings(table, spec, Role("parent", (id, column), Origin.FLAG))[0]
        # Another table's key may fit by chance, but it would mark no root.
        is_a_forest = not other.links.faults and is_root_marker(text.unique()).any()
        if is_a_forest and (count := int((other.links.parents != parents).sum())):
            doubt = f"{shown(name)} has the parents by the {found}, but for {counted(count, 'row')}"
            ignore = {"ignore": table.spelled(column)}
            return ask(table, f"{doubt}. Is it the parent column, or data?", other.keywords, ignore)
    return None


def about_outline(depths: Encoding) -> QuestionError | None:
    """Depths pass for an outline beside parents or a closure whose headings are not known."""
    if depths.role.kind != "depth" or depths.role.origin is Origin.FLAG:
        return None
    for keywords, other in _readings(depths.table, "parent", "ancestor"):
        parents = other.links.parents
        if not other.links.give_a_tree or np.array_equal(parents, depths.links.parents):
            continue
        if other.has_a_row_per_node:
            fit = bool(depths.holds(other.forest)[parents >= 0].all())
        else:
            fit = depths.column in other.used_columns  # As its distances.
        if fit and depths.column not in other.columns:
            doubt = f"the {other} gives one tree, and the {depths} in the rows' order another"
            return ask(depths.table, f"{doubt}. Which is meant?", keywords, depths.keywords)
    return None


def about_codes(paths: Encoding) -> QuestionError | None:
    """1.12 is below 1.1 in a classification. In an outline it is beside it, after 1.11."""
    if paths.role.kind != "path" or paths.role.origin is not Origin.EXACT_TEST:
        return None
    known = set(paths.text[:_HEAD].to_pylist())
    ends = [found for code in known if (found := re.fullmatch(r"(.*\.)(\d{2,9})", code))]
    longer = [x for x in ends if any(x[0][:-cut] in known for cut in range(1, len(x[2])))]
    before = arrow.from_strings([f"{x[1]}{int(x[2]) - 1}" for x in longer])
    if len(longer) < max(2, len(ends) / 3) or cells.few_in(before, paths.text).all():
        return None
    code = shown(min(x[0] for x in longer))
    doubt = f"is {code} below the longest code that it starts with, or beside that?"
    return ask(paths.table, doubt, paths.keywords | {"step": "prefix"}, paths.keywords)


def about_levels(levels: Encoding) -> QuestionError | None:
    """`Department` may stand above `Category` and `Subcategory`, and `Product` below them."""
    table, columns = levels.table, levels.columns
    if levels.role.kind != "levels" or levels.role.origin is Origin.FLAG:
        return None
    # Where no branch ever forks, but the last level repeats, they may count from the leaves.
    first, last = (len(table.text(column).unique()) for column in (columns[0], columns[-1]))
    is_inverted = last < first and cells.filled(table.text(columns[-1])).all()
    if is_inverted and first == cells.groups(map(table.text, columns), len(table)).max() + 1:
        doubt = f"do the {levels} run from the leaves up, or from the top down?"
        return ask(table, doubt, *({"levels": table.spelled(*x)} for x in (columns[::-1], columns)))
    heading = table.names[columns[0]]
    if headings.is_rank(heading) or any(map(str.isdigit, heading)):
        return None
    before, after = ([x] * _holds_words(table, x) for x in (columns[0] - 1, columns[-1] + 1))
    before = [x for x in before if not cells.are_distinct(table.text(x))]
    if not before and not after:
        return None
    doubt = f"is {table.heading(*before, *after)} a level too, beside {table.heading(*columns)}?"
    choices = dict.fromkeys([(*before, *columns, *after), (*before, *columns), columns])
    return ask(table, doubt, *({"levels": table.spelled(*each)} for each in choices))


def about_deletion(found: Encoding) -> QuestionError | None:
    """Some applications take a row out of the tree by marking it, and leave its cells stale."""
    table = found.table
    for column, name in enumerate(table.names if not table.context.options.deleted else ()):
        if _DELETED.isdisjoint(headings.words(name)) or column in found.spec.ignored:
            continue
        count = cells.is_set(table.text(column)).sum() if table.is_text(column) else 0
        if 0 < count < len(table):
            doubt = f"{shown(name)} is set in {count:,} of the rows. Are those still in the tree?"
            return ask(table, doubt, *({x: table.spelled(column)} for x in ("deleted", "ignore")))
    return None
