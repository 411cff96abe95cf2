"""What an audit says, for a person and for a program."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from forebear.comparing.findings import Fault
from forebear.errors import ForebearError
from forebear.hierarchy.encodings.base import Encoding
from forebear.hierarchy.spec import Keywords
from forebear.storage.context import listed, shown

_MOST_NAMED = 6


class Entry(NamedTuple):
    """One fault: its parts for a program, and a `line` for a person."""

    row: int
    id: str
    column: str
    fault: str
    line: str


@dataclass(frozen=True)
class Report:
    """Of one table. `error` is a question, or whatever else kept it from being wholly judged."""

    table: str | None
    rows: int = 0
    entries: Sequence[Entry] = ()
    verdict: str = ""
    # The options that pin this reading.
    keywords: Keywords = field(default_factory=dict)
    checked: Sequence[str] = ()
    not_checked: Sequence[str] = ()
    advice: str = ""
    error: ForebearError | None = None

    @classmethod
    def of(
        cls, found: list[Encoding], entries: list[Entry], verdict: str, more: Iterable[int] = ()
    ) -> Self:
        """The first of `found` holds the tree. The others were checked, and so were `more`."""
        table, spec = found[0].table, found[0].spec
        used = found[0].columns_with(found).union(more)
        conventions = spec.conventions.union(*(each.convention for each in found))
        roles = tuple(dict.fromkeys(each.role for each in found))
        keywords = replace(spec, roles=roles, conventions=conventions).keywords(table)
        checked, others = [table.names[x] for x in sorted(used)], spec.left_out(table, used)
        return cls(table.sheet, len(table), entries, verdict, keywords, checked, others)

    @property
    def ok(self) -> bool:
        return not self.entries and self.error is None

    @property
    def lines(self) -> list[str]:
        more = len(self.not_checked) - _MOST_NAMED
        left = listed(self.not_checked[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
        verdict = self.verdict + f"; not checked: {left}" * bool(left)
        return [*(entry.line for entry in self.entries), *filter(None, [verdict, self.advice])]


def described(reference: Encoding, row: int) -> tuple[str, str]:
    """A row's id; and that with its name, for a message."""
    table, column, name = reference.table, reference.id_column, reference.spec.name
    id = "" if column is None else table.text(column)[int(row)].as_py()
    text = "" if name is None or name == column else table.text(name)[int(row)].as_py()
    return id, shown(id) + (f" ({shown(text)})" if text else "") if id else ""


def first_entries(reference: Encoding, faults: list[Fault], limit: int) -> list[Entry]:
    """In the order of the rows."""
    table, entries = reference.table, []
    firsts = [(int(row), fault) for fault in faults for row in fault.rows[:limit]]
    for row, fault in sorted(firsts, key=lambda each: each[0])[:limit]:
        (id, node), reason = described(reference, row), fault.reason(row)
        line = f"bad row: {table.row_name(row)}{f', id {node}' * bool(node)}: {reason}"
        entries.append(Entry(row, id, table.names[fault.column], reason, line))
    return entries
