"""Audit what a table stores about its hierarchy, and repair it. Importing this loads no Arrow."""

from __future__ import annotations

from typing import Any, TypeVar

from forebear.errors import ForebearError
from forebear.storage.options import Options

Frame = TypeVar("Frame")


def audit(source: object, *, limit: int = 1000, **options: Any) -> Any:
    """The first `limit` faults of a data frame or a file, as `forebear audit` finds them.

    The result has a row for each fault, so it is empty if all is well. Its columns are `row`, a
    position from 0; `id`; `column`; and `fault`, in words. It is a pandas or Polars frame if
    `source` is one, and otherwise an Arrow table. `options` are those of `forebear.read`.
    """
    from forebear.hierarchy.auditing import frames, judging

    return frames.of_report(judging.judge(source, _options(options), limit), like=source)


def repair(frame: Frame, **options: Any) -> Frame:
    """A copy of a pandas, Polars or Arrow table, with its hierarchy's columns rebuilt.

    As `forebear repair`, it keeps every other cell and every type, and raises `ForebearError` on
    an orphan, a cycle, or a type that cannot hold a right value.
    `options` are those of `forebear.read`.
    """
    from forebear.hierarchy.auditing import frames

    repaired: Frame = frames.repaired(frame, _options(options))
    return repaired


def _options(given: dict[str, Any]) -> Options:
    for key in given.keys() - vars(Options()).keys():
        raise ForebearError(f"{key} is not an option; those of forebear.read are")
    return Options(**given)
