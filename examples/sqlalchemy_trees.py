"""SQLAlchemy-mptt as a store, on SQLite in memory. `examples/check-libraries` runs it.

pip install sqlalchemy-mptt
forebear verify --profile quick --scheme examples/sqlalchemy_trees.py:MoveAfter
"""

import itertools
from collections.abc import Iterable
from typing import Any

from sqlalchemy import Column, Integer, create_engine
from sqlalchemy.orm import declarative_base, sessionmaker
from sqlalchemy_mptt import BaseNestedSets, mptt_sessionmaker

import forebear_proofs

Base = declarative_base()
columns = {"id": Column(Integer, primary_key=True), "number": Column(Integer, unique=True)}
Row: Any = type("Row", (Base, BaseNestedSets), {"__tablename__": "rows", **columns})


def numbers(rows: Iterable[Any]) -> list[int]:
    return [row.number for row in rows]


class _Table(forebear_proofs.Store):
    """Each edit is committed, and the next one reads its rows afresh."""

    ordered = single_root = True

    def __init__(self) -> None:
        Base.metadata.create_all(engine := create_engine("sqlite://"))
        self.session = mptt_sessionmaker(sessionmaker(engine))()

    def _row(self, node: int) -> Any:
        return self.session.query(Row).filter_by(number=node).one()

    def _commit(self) -> None:
        self.session.commit()
        self.session.close()

    def reset(self) -> None:
        self.session.rollback()
        self.session.query(Row).delete()
        self._commit()

    def add(self, node: int, parent: int | None) -> None:
        self.session.add(
            Row(number=node, parent_id=None if parent is None else self._row(parent).id)
        )
        self._commit()

    def children(self, node: int | None) -> list[int]:
        if node is None:
            return numbers(self.session.query(Row).filter_by(parent_id=None))
        return numbers(self._row(node).children)

    def descendants(self, node: int) -> list[int]:
        return numbers(self.session.query(Row).filter(self._row(node).is_ancestor_of(Row)))

    def check(self) -> None:
        bounds = sorted(each for row in self.session.query(Row.left, Row.right) for each in row)
        assert bounds == [*range(1, len(bounds) + 1)], f"the bounds are {bounds}"


class MoveAfter(_Table):
    """It moves by `move_after` alone, and its subclass by `move_before`, to show each fault."""

    side = "after"

    def move_beside(self, node: int, sibling: int, after: bool) -> None:
        """A node that is in its place already is left alone: moving it goes wrong too."""
        order = numbers(self._row(sibling).parent.children)
        if ((sibling, node) if after else (node, sibling)) in itertools.pairwise(order):
            return
        if after != (self.side == "after"):
            self.move_beside(node, sibling, not after)
            node, sibling = sibling, node
        getattr(self._row(node), f"move_{self.side}")(self._row(sibling).id)
        self._commit()


class MoveBefore(MoveAfter):
    side = "before"
