"""A codec's ancestry test, printed as SQL."""

from __future__ import annotations

from typing import SupportsIndex

from forebear.codec import Codec
from forebear.errors import ForebearError


def to_sql(
    codec: Codec | str,
    dialect: str,
    *,
    under: SupportsIndex | None = None,
    column: str | None = None,
    function: str | None = None,
    with_self: bool = False,
) -> str:
    """A codec's ancestry test as SQL, for "sqlite", "duckdb", "postgres" or "spark".

    By default, the condition that `forebear sql --inline` prints: it holds where a row of the table
    aliased `a` is an ancestor of a row of `b`. With `under`, a condition for one node's
    descendants. A codec knows no ids, so that is the node's label: `labels[tree.index(id)]`.
    Both test `column`, which is "label" by default. With `function`, a statement that defines
    `function(a, b)`. `with_self` counts a node as its own ancestor, in each of these.
    """
    from forebear.sql import predicates
    from forebear.sql.dialects import DIALECTS

    parsed = codec if isinstance(codec, Codec) else Codec.parse(codec)
    if not isinstance(dialect, str) or dialect not in DIALECTS:
        raise ForebearError(f"dialect is {dialect!r}, but must be one of {', '.join(DIALECTS)}")
    for argument, name in ("column", column), ("function", function):
        if name is not None and not isinstance(name, str):
            raise ForebearError(f"{argument} is {name!r}, but must be a string")
    engine = DIALECTS[dialect]
    if function is not None:
        if under is not None or column is not None:
            raise ForebearError("function goes with neither under nor column: it takes any labels")
        definition = predicates.definition(parsed, engine, name=function, with_self=with_self)
        if definition is None:
            raise ForebearError(f"function does not apply: {dialect} has no functions in SQL")
        return definition
    tested = "label" if column is None else column
    if under is None:
        return predicates.join_condition(parsed, engine, column=tested, with_self=with_self)
    label = under.__index__() if isinstance(under, SupportsIndex) else -1
    if isinstance(under, bool) or label >> parsed.bits:
        raise ForebearError(
            f"under is {under!r}, but must be a label of {parsed}; "
            "for a node's id, pass labeling.labels[tree.index(id)]"
        )
    return predicates.under(parsed, engine, label, column=tested, with_self=with_self)
