"""The first answer on a new machine: each command in a new process, with an empty cache."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.support.harness import Setup, Table, WrongAnswerError, duration, figure, race

_ROWS, _AROUND_THE_SWITCH = (300, 20_000), (20_000, 80_000, 200_000)
_LABEL, _EDITABLE = "label tree.csv -o labels.csv", "label tree.csv --editable -o roomy.csv"
_UPDATE = "update roomy.csv grown.csv -o updated.csv"
_QUERY = "query labels.csv 0 1"
_COMMANDS = {
    "`label`": _LABEL,
    "`label --editable`": _EDITABLE,
    "`update`": _UPDATE,
    "`label`, from Newick": "label tree.nwk -o newick.csv",
    "`info`": "info tree.csv",
    "`audit`": "audit labels.csv",
    "`repair`": "repair sets.csv -o repaired.csv",
    "`query`": _QUERY,
}


def run(setup: Setup) -> list[Table]:
    with tempfile.TemporaryDirectory() as folder:
        return [_beside_query(setup, Path(folder)), _beside_each_back_end(setup, Path(folder))]


def _beside_query(setup: Setup, folder: Path) -> Table:
    counts, columns = _ROWS[:1] if setup.small else _ROWS, []
    for count in counts:
        _write_inputs(folder, count)
        calls = [partial(_first_run, folder, each) for each in _COMMANDS.values()]
        timings = race(*calls, rounds=1 if setup.small else 2)
        if timings[-1].answer != "true\n":
            raise WrongAnswerError("the root is not an ancestor of its first child")
        query = timings[-1].seconds
        columns.append([f"{duration(t.seconds)} ({figure(t.seconds / query)}×)" for t in timings])
    headings = ["Command", *(f"{count:,} rows" for count in counts)]
    rows = list(zip(_COMMANDS, *columns, strict=True))
    return Table("Time, and its ratio to `query`'s:", headings, rows)


def _beside_each_back_end(setup: Setup, folder: Path) -> Table:
    rows = []
    for count in _ROWS[:1] if setup.small else _AROUND_THE_SWITCH:
        _write_inputs(folder, count)
        calls = [partial(_first_run, folder, _LABEL, when) for when in ("", "never", "always")]
        rows.append([f"{count:,}", *(duration(t.seconds) for t in race(*calls, rounds=1))])
    caption = "`label`, as it chooses and with `FOREBEAR_COMPILE` set:"
    return Table(caption, ["Rows", "By default", "`never`", "`always`"], rows)


def _write_inputs(folder: Path, count: int) -> None:
    parents = [-1, *((node - 1) // 3 for node in range(1, count))]
    links = [f"{node},{parent if node else ''}" for node, parent in enumerate(parents)]
    clades = [str(node) for node in range(count)]
    for node in reversed(range(count)):
        if children := clades[3 * node + 1 : 3 * node + 4]:
            clades[node] = f"({','.join(children)}){node}"
    files = {
        "tree.csv": ["id,parent", *links],
        "grown.csv": ["id,parent", *links, f"{count},7"],
        "sets.csv": ["id,parent,lft,rgt", *(f"{link},0,0" for link in links)],
        "tree.nwk": [f"{clades[0]};"],
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def _first_run(folder: Path, command: str, compiling: str = "") -> str:
    with tempfile.TemporaryDirectory() as cache:
        done = subprocess.run(
            [sys.executable, "-m", "forebear", *command.split()],
            cwd=folder,
            env={**os.environ, "FOREBEAR_CACHE": cache, "FOREBEAR_COMPILE": compiling},
            capture_output=True,
            encoding="utf-8",
        )
    if done.returncode:
        raise WrongAnswerError(f"forebear {command} failed: {done.stderr}")
    return done.stdout
