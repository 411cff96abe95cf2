"""Measure forebear beside its peers, compare their answers, and print Markdown tables."""

from __future__ import annotations

import argparse
import gc
import importlib
import os
import re
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks import plot, widths
from benchmarks.support import machine
from benchmarks.support.harness import Setup, WrongAnswerError
from forebear import ForebearError, atomic

# Imported when run, so that one section does not need another's peers.
SECTIONS = {
    "widths": "widths.run",
    "labeling": "labeling.speed",
    "memory": "labeling.memory",
    "scaling": "labeling.scaling",
    "first_answer": "first_answer.run",
    "queries": "queries.run",
    "questions": "questions.run",
    "lookups": "lookups.run",
    "updating": "updating.run",
    "reading": "reading.run",
    "workbooks": "workbooks.run",
    "repairing": "repairing.run",
    "exhaustive": "exhaustive.run",
    "gate": "gate.run",
    "races": "races.schedules",
    "guard": "races.guard_speed",
    "databases": "databases.run",
    "servers": "servers.run",
    "totals": "totals.run",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="FOREBEAR_CORPUS names the folder of real trees.",
    )
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)} (default: all)"
    )
    parser.add_argument("--small", action="store_true", help="tiny sizes, to try the suite out")
    parser.add_argument(
        "--write",
        type=Path,
        metavar="PAGE",
        help=f"rewrite the sections' tables in PAGE, and with `widths`, {plot.FILE} beside it",
    )
    return parser


def _corpus() -> Path | None:
    folder = os.environ.get("FOREBEAR_CORPUS")
    if not folder:
        print("FOREBEAR_CORPUS is not set, so only generated trees are measured.", file=sys.stderr)
        return None
    if not Path(folder, "MANIFEST.tsv").is_file():
        raise ForebearError(f"FOREBEAR_CORPUS is {folder}, which has no MANIFEST.tsv")
    return Path(folder)


def _replaced(page: Path, name: str, text: str) -> str:
    begin, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    old = page.read_text(encoding="utf-8")
    new, count = re.subn(f"(?s){begin}.*?{end}", lambda _: f"{begin}\n\n{text}\n\n{end}", old)
    if count != 1:
        raise ForebearError(f"{page} must have {begin} and then {end}, once")
    return new


def _run(names: Sequence[str], setup: Setup, page: Path | None) -> None:
    if page:
        # Find a missing marker now, not after minutes of measuring.
        for name in "machine", *names:
            _replaced(page, name, "")
    description = machine.describe(setup)
    print(description, flush=True)
    for name in names:
        start = time.perf_counter()
        module, function = SECTIONS[name].split(".")
        tables = getattr(importlib.import_module(f"benchmarks.{module}"), function)(setup)
        text = "\n\n".join(table.markdown() for table in tables)
        print(f"\n## {name}\n\n{text}", flush=True)
        if page:
            atomic.write_text(page, _replaced(page, "machine", description))
            atomic.write_text(page, _replaced(page, name, text))
            if name == "widths":
                atomic.write_text(page.with_name(plot.FILE), plot.render(widths.fitted(setup)))
        gc.collect()
        print(f"({name} took {time.perf_counter() - start:.0f} s)", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    for name in arguments.sections:
        if name not in SECTIONS:
            parser.error(f"no section is called {name!r}; choose from {', '.join(SECTIONS)}")
    # Or else a small warm-up would run as plain Python, and leave the compiling to be timed.
    os.environ["FOREBEAR_COMPILE"] = "always"
    try:
        _run(arguments.sections or [*SECTIONS], Setup(_corpus(), arguments.small), arguments.write)
    except (WrongAnswerError, ForebearError, OSError) as error:
        print(f"benchmarks: error: {error}", file=sys.stderr)
        return 1 if isinstance(error, WrongAnswerError) else 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
