"""A table that SQLAlchemy-mptt really wrote, and checks and edits after a repair."""

import warnings
from random import Random

import pytest
from sqlalchemy import Column, Integer, create_engine, text
from sqlalchemy.orm import Session, declarative_base
from sqlalchemy_mptt.mixins import BaseNestedSets

from table_helpers import forebear, succeed

Base = declarative_base()


class Shelf(Base, BaseNestedSets):
    __tablename__ = "shelf"
    id = Column(Integer, primary_key=True)


def line(parents, id):
    return [*line(parents, parents[id]), parents[id]] if parents[id] else []


def add(session, parents, above):
    id = max(parents, default=0) + 1
    session.add(Shelf(id=id, parent_id=above))
    session.commit()
    parents[id] = above


def assert_sound(session, parents):
    session.expire_all()
    for node in session.query(Shelf):
        above = [each.id for each in node.path_to_root()][:0:-1]
        assert above == line(parents, node.id)
        below = [id for id in parents if node.id in line(parents, id)]
        assert (node.level, node.right - node.left) == (len(above) + 1, 2 * len(below) + 1)
    # Its rebuild raises unless each tree has one root.
    levels = session.query(Shelf.id, Shelf.level, Shelf.tree_id).order_by(Shelf.id)
    before = levels.all()
    Shelf.rebuild(session)
    assert levels.all() == before
    session.rollback()


@pytest.mark.parametrize(
    ("change", "moves"),
    [
        ("UPDATE shelf SET parent_id = NULL WHERE id = 3", {3: None}),
        ("UPDATE shelf SET parent_id = 2 WHERE id = 3", {3: 2}),
        ("UPDATE shelf SET lft = 0, rgt = 0, level = 0, tree_id = NULL", {}),
        ("UPDATE shelf SET lft = lft + 50, rgt = rgt + 50, tree_id = 1 WHERE tree_id = 2", {}),
    ],
)
def test_the_library_checks_and_edits_what_was_repaired(tmp_path, change, moves):
    path, random, parents = tmp_path / "db.sqlite3", Random(change), {}
    engine = create_engine(f"sqlite:///{path}")
    Base.metadata.create_all(engine)
    with warnings.catch_warnings(action="ignore"), Session(engine) as session:
        for above in None, None, 1, 3:
            add(session, parents, above)
        for _ in range(8):
            add(session, parents, random.choice(list(parents)))
        succeed("audit", path)
        session.execute(text(change))
        session.commit()
        parents |= moves
        assert forebear("audit", path).status == 1
        succeed("repair", path, "-o", path)
        assert_sound(session, parents)

        for above in None, 1, 2, 4:
            add(session, parents, above)
        session.get(Shelf, 4).move_inside(2)
        session.commit()
        assert_sound(session, parents | {4: 2})
        succeed("audit", path)
    engine.dispose()
