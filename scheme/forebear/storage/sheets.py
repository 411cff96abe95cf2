"""The sheets of a workbook, or the tables of a database."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from forebear.storage.context import Context, listed, shown
from forebear.storage.table import Table


@dataclass(frozen=True)
class Sheets:
    """Several tables, of which the user named none. `noun` is "sheet" or "table"."""

    noun: str
    titles: Sequence[str]
    read: Callable[[str, Context], Table]
    context: Context
    # Those of `titles` that are derived from others.
    views: Sequence[str] = ()

    def load(self, title: str) -> Table:
        source = f"{self.context.source}, {self.noun} {shown(title)}"
        table = self.read(title, Context(source, self.context.options))
        table.sheet = title
        return table

    def narrowed(self) -> Table | Sheets:
        """The table that --sheet names, or the only one; failing that, all of them."""
        titles, given = self.titles, self.context.options.sheet
        if given is not None:
            alike = [title for title in titles if title.casefold() == given.casefold()]
            if not alike:
                raise self.context.error(
                    f"--sheet is {shown(given)}, but the {self.noun}s are {listed(titles, 40)}"
                )
            return self.load(given if given in alike else alike[0])
        if not titles:
            raise self.context.error(f"the file is empty: it has no {self.noun}")
        return self.load(titles[0]) if len(titles) == 1 else self


# Picks one of several tables, or asks.
Choose = Callable[[Sheets], Table]
