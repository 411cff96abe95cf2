"""SQLAlchemy-mptt 0.6.0's moves among siblings. This ends well only if they still go wrong."""

from typing import Any

from sqlalchemy import Column, Integer, create_engine
from sqlalchemy.orm import declarative_base, sessionmaker
from sqlalchemy_mptt import BaseNestedSets, mptt_sessionmaker

members = {"__tablename__": "nodes", "id": Column(Integer, primary_key=True)}
Node: Any = type("Node", (declarative_base(), BaseNestedSets), members)


def bounds_after(move: str, node: int, sibling: int) -> list[tuple[int, int, int]]:
    """Node 1 starts with the children 2 and 3."""
    Node.metadata.create_all(engine := create_engine("sqlite://"))
    session = mptt_sessionmaker(sessionmaker(engine))()
    for own, parent in (1, None), (2, 1), (3, 1):
        session.add(Node(id=own, parent_id=parent))
        session.commit()
    getattr(session.get(Node, node), move)(sibling)
    session.commit()
    rows = [(row.id, row.left, row.right) for row in session.query(Node).order_by(Node.id)]
    print(f"after {node}.{move}({sibling}), the ids and bounds are", rows)
    return rows


assert bounds_after("move_before", 3, 2) == [(1, 1, 6), (2, 2, 3), (3, 4, 5)]
assert bounds_after("move_after", 2, 3) != [(1, 1, 6), (2, 4, 5), (3, 2, 3)]
