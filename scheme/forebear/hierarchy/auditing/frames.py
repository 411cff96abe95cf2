"""Audits and repairs of pandas, Polars and Arrow tables."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.hierarchy.auditing import repairing
from forebear.hierarchy.auditing.report import Report
from forebear.storage.frames import editing as frames
from forebear.storage.frames.reading import is_a
from forebear.storage.options import Options


def of_report(report: Report, like: object) -> Any:
    entries = report.entries
    columns = {"row": arrow.from_numpy(np.array([entry.row for entry in entries], np.int64))}
    for name in "id", "column", "fault":
        columns[name] = arrow.from_strings([getattr(entry, name) for entry in entries])
    table = pa.table(columns)
    if is_a(like, "pandas", "DataFrame") or is_a(like, "pandas", "Series"):
        return table.to_pandas()
    if is_a(like, "polars", "DataFrame") or is_a(like, "polars", "LazyFrame"):
        return sys.modules["polars"].from_arrow(table)
    return table


def repaired(frame: Any, options: Options) -> Any:
    if is_a(frame, "polars", "LazyFrame"):
        return repaired(frame.collect(), options).lazy()
    container = frames.of(frame, options)
    plan = repairing.repaired(container)
    container.publish()
    repairing.announce(plan)
    return container.result
