"""Check the claims about the built-in schemes, or about your own.

examples:
  forebear verify --profile quick
  forebear verify --list -v --only fk.theorem
  forebear verify --profile quick --scheme store.py:Mine --html report.html
"""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from pathlib import Path


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch("[0-9]{1,20}", text) or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not an integer from {least} to {most}")
        return int(text)

    return parse


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch("([0-9]{1,4})/([0-9]{1,4})", text)
    if match is None or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/K, with 1 <= I <= K <= 9999")
    return int(match[1]), int(match[2])


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to check").add_argument
    add("--profile", choices=("quick", "full", "deep"), help="how much (default: full)")
    add(
        "--scheme",
        action="append",
        metavar="S",
        help="built in, FILE.py:Name, MODULE:Name or FILE.sql; repeatable (default: all built in)",
    )
    add(
        "--command",
        action="append",
        metavar="CMD",
        help="a program, in any language, that serves a store or labels as JSON lines; repeatable",
    )
    add(
        "--only",
        action="append",
        metavar="GLOB",
        help="claims with this id or a lemma of this name, and all that they rest on; repeatable",
    )
    add("--max-nodes", type=_whole(1, 64), metavar="N", help="enumerate trees up to this size")
    add(
        "--trees",
        action="append",
        metavar="FILE",
        help="try this hierarchy too, in any input format; repeatable",
    )
    add("--seed", type=_whole(0, 2**32 - 1), metavar="N", help="for fuzzing and the solver")
    add("--solver", choices=("z3", "cvc5"), help="cvc5 rechecks the SMT claims (default: z3)")
    add(
        "--recheck",
        action="store_const",
        const=True,
        help="decide only the proofs, by the small checker: serially, and reusing nothing",
    )

    add = parser.add_argument_group("concurrent edits").add_argument
    add(
        "--postgres",
        nargs="?",
        const=True,
        metavar="URL",
        help="race a store's edits on a throwaway PostgreSQL, or in scratch databases at URL",
    )
    add("--isolation", metavar="LEVEL", help="such as 'repeatable read' (default: the server's)")
    add("--replay", metavar="RACE", help="run just this race, as a refutation printed it")

    add = parser.add_argument_group("reports").add_argument
    add("--list", action="store_const", const=True, help="name the claims, and check nothing")
    add(
        "-v",
        "--verbose",
        action="store_true",
        help="add each claim's statement and scope; with --list, all that it assumes too",
    )
    add("-q", "--quiet", action="store_true", help="print only failures and the verdict")
    add("--json", type=Path, metavar="FILE", help="write the report as JSON")
    add("--junit", type=Path, metavar="FILE", help="write it as JUnit XML")
    add("--html", type=Path, metavar="FILE", help="write it as one self-contained page")
    add("--export", type=Path, metavar="DIR", help="write each SMT obligation as an SMT-LIB file")

    add = parser.add_argument_group("the lock").add_argument
    add("--lock", type=Path, metavar="FILE", help="use this lock instead of the built-in one")
    add("--no-lock", action="store_const", const=True, help="allow a narrower scope than locked")
    add("--write-lock", type=Path, metavar="FILE", help="lock today's claims, and check nothing")
    add(
        "--count",
        action="store_const",
        const=True,
        help="with --write-lock: run quick and full, or --profile, and lock how many cases ran",
    )

    add = parser.add_argument_group("scale").add_argument
    add("--jobs", type=_whole(1, 4096), metavar="N", help="worker processes (default: every core)")
    add("--shard", type=_shard, metavar="I/K", help="do share I of K, from 1; save it with --json")
    add("--merge", type=Path, nargs="+", metavar="FILE", help="judge the shards' JSON reports")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--state", type=Path, metavar="DIR", help="keep the parts that pass here, for reuse")
    add("--fresh", action="store_const", const=True, help="reuse no part that passed before")


def run(arguments: argparse.Namespace) -> int:
    from forebear_proofs.gate.command import verify

    return verify(arguments)
