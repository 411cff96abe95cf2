"""The first answer on a new machine: each command in a new process, with an empty cache."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.support.harness import COMPARISON, Setup, Table, WrongAnswerError, comparison, race

_ROWS, _COMPILED_ROWS, _TIMES_QUERY = 300, 20_000, 2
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
    "`explain`, on 5 nodes": "explain tiny.nwk",
}


def run(setup: Setup) -> list[Table]:
    rounds = 1 if setup.small else 5
    rows = _rows(_ROWS, _COMMANDS, rounds, _TIMES_QUERY)
    tables = [Table(f"On {_ROWS} rows, which compile nothing:", COMPARISON, rows)]
    if not setup.small:
        rows = _rows(_COMPILED_ROWS, dict(list(_COMMANDS.items())[:3]), 2, None)
        tables.append(Table(f"On {_COMPILED_ROWS:,} rows, compiling included:", COMPARISON, rows))
    return tables


def _rows(count: int, commands: dict[str, str], rounds: int, target: int | None) -> list[list[str]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_inputs(folder, count)
        calls = [partial(_first_run, folder, each) for each in (*commands.values(), _QUERY)]
        *timings, query = race(*calls, rounds=rounds)
    if query.answer != "true\n":
        raise WrongAnswerError("the root is not an ancestor of its first child")
    return [
        comparison(work, timing.seconds, "`query`", query.seconds, at_most=target)
        for work, timing in zip(commands, timings, strict=True)
    ]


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
        "tiny.nwk": ["((a,b)c,d)e;"],
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def _first_run(folder: Path, command: str) -> str:
    with tempfile.TemporaryDirectory() as cache:
        done = subprocess.run(
            [sys.executable, "-m", "forebear", *command.split()],
            cwd=folder,
            env={**os.environ, "FOREBEAR_CACHE": cache, "FOREBEAR_COMPILE": ""},
            capture_output=True,
            encoding="utf-8",
        )
    if done.returncode:
        raise WrongAnswerError(f"forebear {command} failed: {done.stderr}")
    return done.stdout
