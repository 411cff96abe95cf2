"""What every section shares. A section is a function `(Setup) -> list[Table]`."""

from __future__ import annotations

import contextlib
import functools
import gc
import io
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

import forebear
from benchmarks.support import shapes
from forebear import cli
from forebear.arrays import Nodes

T = TypeVar("T")

NCBI_FILE = "ncbi-taxonomy-2024-09.parquet"
NCBI_NODES = 2_609_295
SARS_FILE = "sars-cov-2-public-2021-03-18.nwk.gz"
_SMALL_DIVISOR = 200


class WrongAnswerError(Exception):
    """Two contestants disagree, so their times mean nothing."""


@dataclass(frozen=True)
class Subject:
    name: str
    parents: Nodes


@dataclass(frozen=True)
class Setup:
    corpus: Path | None = None
    # Tiny sizes, to try the suite out. Its figures mean nothing.
    small: bool = False

    def size(self, full: int) -> int:
        return max(1, full // _SMALL_DIVISOR) if self.small else full

    def file(self, name: str) -> Path | None:
        return self.corpus / name if self.corpus and (self.corpus / name).is_file() else None

    def command(self, *arguments: object) -> str:
        """What `forebear` prints, run as a user would run it; or if small, in this process."""
        line = list(map(str, arguments))
        if not self.small:
            usual = {key: value for key, value in os.environ.items() if key != "FOREBEAR_COMPILE"}
            line[:0] = sys.executable, "-m", "forebear"
            return subprocess.run(
                line, env=usual, capture_output=True, text=True, check=True
            ).stdout
        with (
            contextlib.redirect_stdout(io.StringIO()) as out,
            contextlib.redirect_stderr(io.StringIO()) as err,
        ):
            if cli.main(line):
                raise WrongAnswerError(f"forebear {line[0]} failed: {err.getvalue()}")
        return out.getvalue()

    @functools.cached_property
    def taxonomy(self) -> Subject:
        """The NCBI taxonomy in its file's order; a generated likeness if small or without it."""
        path = self.file(NCBI_FILE)
        if path is None or self.small:
            return Subject("a generated taxonomy", shapes.taxonomy(self.size(NCBI_NODES)))
        return Subject("the NCBI taxonomy", forebear.read(path).parents)


@dataclass(frozen=True)
class Timing(Generic[T]):
    seconds: float
    answer: T


def race(*contestants: Callable[[], T], rounds: int = 5) -> list[Timing[T]]:
    """Each one's best wall-clock time. They take turns, so that they meet the same noise.

    Taking the best discards a cold first round. With `rounds=1`, warm them up yourself.
    """
    best = [math.inf] * len(contestants)
    answers: dict[int, T] = {}
    for _ in range(rounds):
        for index, contestant in enumerate(contestants):
            answers.pop(index, None)
            # As in timeit: the collector would slow only the peers that build Python objects.
            gc.disable()
            try:
                start = time.perf_counter()
                answers[index] = contestant()
                best[index] = min(best[index], time.perf_counter() - start)
            finally:
                gc.enable()
    return [Timing(seconds, answers[index]) for index, seconds in enumerate(best)]


def require_same(what: str, ours: object, theirs: object) -> None:
    if not np.array_equal(np.asarray(ours), np.asarray(theirs)):
        raise WrongAnswerError(f"{what}: the answers differ")


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self) -> str:
        """With no rows, just the caption: the place to say why something was not measured."""
        if not self.rows:
            return self.caption
        widths = [max(3, *map(len, cells)) for cells in zip(self.columns, *self.rows, strict=True)]
        lines = [
            "| " + " | ".join(map(str.ljust, cells, widths)) + " |"
            for cells in (self.columns, ["-" * width for width in widths], *self.rows)
        ]
        return "\n".join([self.caption, "", *lines])


def duration(seconds: float) -> str:
    for unit, scale in ("s", 1.0), ("ms", 1e-3), ("µs", 1e-6):
        if seconds >= scale:
            return f"{figure(seconds / scale)} {unit}"
    return f"{figure(seconds / 1e-9)} ns"


def figure(value: float) -> str:
    """About three significant digits, with no exponent."""
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


COMPARISON = ("Work", "forebear", "Peer", "Peer's time", "Ratio")


def comparison(work: str, ours: float, peer: str, theirs: float) -> list[str]:
    """A row under COMPARISON."""
    return [work, duration(ours), peer, duration(theirs), ratio(ours, theirs)]


def ratio(ours: float, theirs: float) -> str:
    if ours > theirs:
        return f"{figure(ours / theirs)}× its time"
    return f"{figure(theirs / ours)}× faster"
