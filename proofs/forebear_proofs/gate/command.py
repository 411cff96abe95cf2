"""What `forebear verify` does with its arguments."""

from __future__ import annotations

import contextlib
import importlib.util
import json
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from forebear import atomic
from forebear.backends.cache import cache_folder
from forebear.backends.threads import cores
from forebear.errors import ForebearError
from forebear_proofs import adapters, catalog
from forebear_proofs.claims import Postgres, Profile, Settings
from forebear_proofs.gate import plan, runner, shards
from forebear_proofs.gate.database import server_for
from forebear_proofs.gate.pass_cache import PassCache
from forebear_proofs.gate.pools.cluster import ClusterPool
from forebear_proofs.gate.pools.workers import LocalPool, Pool
from forebear_proofs.gate.request import Request, Shard, read_trees
from forebear_proofs.report import junit, text
from forebear_proofs.report.results import Entry, Outline, Report, ran

_OUTPUTS = ("json", "junit", "html")
_CHOOSING = ("only", "seed", "solver", "lock", "no_lock", "shard", "replay")
_RUNNING = ("jobs", "scheduler", "state", "fresh")


def verify(arguments: Namespace) -> int:
    _refuse(arguments, "write_lock", (*_CHOOSING, *_OUTPUTS, "export", "merge"))
    if not arguments.count:
        _refuse(arguments, "write_lock", _RUNNING)
    elif not arguments.write_lock:
        raise ForebearError("--count needs --write-lock")
    _refuse(arguments, "merge", (*_CHOOSING, *_RUNNING, "export", "profile"))
    _refuse(arguments, "merge", ("scheme", "command", "max_nodes", "trees", "postgres"))
    _refuse(arguments, "scheduler", ("export", "jobs"))
    _refuse(arguments, "lock", ("no_lock",))
    _refuse(arguments, "list", (*_OUTPUTS, "write_lock", "merge", "export", "shard"))
    _refuse(arguments, "recheck", (*_RUNNING, *_OUTPUTS, "shard", "merge", "export", "write_lock"))
    _refuse(arguments, "recheck", ("list", "postgres"))
    for path in filter(None, (getattr(arguments, each) for each in (*_OUTPUTS, "write_lock"))):
        _require_writable(path)
    with server_for(arguments.scheme or (), arguments.postgres, arguments.isolation) as server:
        if arguments.recheck:
            return _recheck(_request(arguments, server))
        if arguments.list:
            return _list(arguments, _request(arguments, server))
        if arguments.write_lock:
            return _write_lock(arguments, _request(arguments, server))
        if arguments.merge:
            report = shards.merge(arguments.merge, partial(_show, arguments))
        else:
            report = _run(arguments, _request(arguments, server))
    try:
        _write(arguments, report)
    finally:
        _conclude(arguments, report)
    return 0 if report["ok"] else 1


def _run(arguments: Namespace, request: Request) -> Report:
    planned = plan.plan(request)
    passes = _pass_cache(arguments, request, planned)
    pool = _pool(arguments, planned.outline)
    return runner.run(
        planned, pool, shard=request.shard, passes=passes, show=partial(_show, arguments)
    )


def _write_lock(arguments: Namespace, request: Request) -> int:
    counts: dict[Profile, dict[str, dict[str, int]]] = {}
    if arguments.count and not all(map(catalog.is_built_in, request.chosen)):
        raise ForebearError("--count is for the built-in schemes; your own is locked without it")
    profiles: list[Profile] = [arguments.profile] if arguments.profile else ["quick", "full"]
    for profile in profiles if arguments.count else ():
        settings = replace(request.settings, profile=profile)
        report = _run(arguments, replace(request, settings=settings, lock=False))
        if not report["ok"]:
            _conclude(arguments, report)
            logging.getLogger("forebear").error("%s is not written", arguments.write_lock)
            return 1
        counts[profile] = {entry["id"]: ran(entry) for entry in report["claims"]}
    count = plan.write_lock(arguments.write_lock, request, counts)
    logging.getLogger("forebear").info("locked %d claims over all three profiles", count)
    return 0


def _refuse(arguments: Namespace, option: str, others: Iterable[str]) -> None:
    def given(name: str) -> bool:
        return getattr(arguments, name) is not None

    for other in filter(given, others if given(option) else ()):
        raise ForebearError(f"--{option} cannot be used with --{other}".replace("_", "-"))


def _require_writable(path: Path) -> None:
    """Say so now, not after an hour of checking."""
    if path.is_dir():
        raise ForebearError(f"cannot write {path}: it is a folder")
    if not path.exists() and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise ForebearError(f"cannot write {path}: {path.parent} is not a writable folder")


def _request(arguments: Namespace, server: Postgres | None) -> Request:
    if server is None and arguments.replay:
        raise ForebearError("--replay needs --postgres")
    if server and (arguments.scheduler or not (arguments.scheme or arguments.command)):
        raise ForebearError("--postgres needs a store of your own, and cannot use --scheduler")
    if arguments.solver == "cvc5" and importlib.util.find_spec("cvc5") is None:
        raise ForebearError("--solver cvc5 needs cvc5: pip install cvc5")
    if arguments.export:
        arguments.export.mkdir(parents=True, exist_ok=True)
    settings = Settings(
        profile=arguments.profile or "full",
        seed=arguments.seed,
        solver=arguments.solver or "z3",
        max_nodes=arguments.max_nodes,
        export=arguments.export and arguments.export.resolve(),
        trees=read_trees(arguments.trees or ()),
        postgres=server,
        replay=arguments.replay,
    )
    commands = [adapters.command_spec(line, server) for line in arguments.command or ()]
    return Request(
        settings,
        schemes=(*(arguments.scheme or ()), *commands),
        only=tuple(arguments.only or ["*.edits.concurrent"] * bool(arguments.replay)),
        lock=arguments.lock or not arguments.no_lock,
        shard=arguments.shard and Shard(*arguments.shard),
    )


def _pass_cache(arguments: Namespace, request: Request, planned: plan.Plan) -> PassCache | None:
    if arguments.export:
        # A reused part would write no file.
        return None
    # A cluster's tools may not be this machine's.
    besides = ["a cluster"] * (arguments.scheduler is not None)
    cache_in = partial(PassCache, plan=planned, fresh=bool(arguments.fresh), besides=besides)
    if arguments.state:
        return cache_in(arguments.state)
    if all(map(catalog.is_built_in, request.chosen)):
        # A user's class runs in a process that is not watched, so it is reused only when asked.
        with contextlib.suppress(ForebearError):
            return cache_in(Path(os.environ.get("FOREBEAR_STATE") or cache_folder() / "runs"))
    return None


def _pool(arguments: Namespace, outline: Outline) -> Pool:
    if arguments.scheduler is not None:
        return ClusterPool(arguments.scheduler, outline["source"][0])
    return LocalPool(arguments.jobs or cores())


def _print(lines: str) -> None:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(lines.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _show(arguments: Namespace, entry: Entry) -> None:
    if not arguments.quiet:
        _print(text.claim_line(entry, verbose=arguments.verbose))


def _recheck(asked: Request) -> int:
    from forebear_proofs import recheck

    return 0 if recheck.run(asked.schemes, asked.only, asked.lock, asked.settings, _print) else 1


def _list(arguments: Namespace, request: Request) -> int:
    selection = plan.select(request)
    for claim in selection.claims.values():
        _print(claim.id if arguments.quiet else text.listing(claim, verbose=arguments.verbose))
    for problem in selection.problems:
        logging.getLogger("forebear").error(problem)
    return int(bool(selection.problems))


def _conclude(arguments: Namespace, report: Report) -> None:
    _print("\n" * bool(report["claims"] and not arguments.quiet) + text.conclusion(report))


def _write(arguments: Namespace, report: Report) -> None:
    if arguments.json:
        atomic.write_text(arguments.json, json.dumps(report, indent=2) + "\n")
    if arguments.junit:
        atomic.write_text(arguments.junit, junit.render(report))
    if arguments.html:
        from forebear_proofs.report import html

        atomic.write_text(arguments.html, html.render(report))
