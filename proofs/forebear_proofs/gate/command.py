"""What `forebear verify` does with its arguments."""

import contextlib
import importlib.util
import json
import logging
import os
import sys
from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path

from forebear import atomic
from forebear.backends.cache import cache_folder
from forebear.backends.threads import cores
from forebear.errors import ForebearError
from forebear_proofs import catalog, recheck
from forebear_proofs.claims import Postgres, Profile, Settings
from forebear_proofs.gate import plan, pools, runner, shards
from forebear_proofs.gate.database import server_for
from forebear_proofs.gate.pass_cache import PassCache
from forebear_proofs.gate.request import Request, Shard, each_notice_once, read_trees
from forebear_proofs.gate.selection import Selection
from forebear_proofs.report import junit, text
from forebear_proofs.report.results import Entry, Report, counts_of

_OUTPUTS = ("json", "junit", "html")
_SUBJECTS = ("scheme", "command", "max_nodes", "trees", "postgres")
_CHOOSING = ("only", "seed", "solver", "lock", "no_lock", "shard", "replay")
_RUNNING = ("jobs", "scheduler", "state", "fresh")
# Each option, and those that cannot be used with it.
_CONFLICTS = {
    "write_lock": (*_CHOOSING, *_OUTPUTS, "export", "merge"),
    "merge": (*_CHOOSING, *_RUNNING, "export", "profile", *_SUBJECTS),
    "scheduler": ("export", "jobs"),
    "lock": ("no_lock",),
    "list": (*_OUTPUTS, "write_lock", "merge", "export", "shard"),
    "recheck": (*_RUNNING, *_OUTPUTS, "shard", "merge", "export", "write_lock", "list", "postgres"),
}
_logger = logging.getLogger("forebear")


def verify(arguments: Namespace) -> int:
    _check_usage(arguments)
    server = server_for(arguments.scheme or (), arguments.postgres, arguments.isolation)
    with server as postgres, each_notice_once():
        request = _request(arguments, postgres)
        if arguments.recheck:
            show = partial(_print, width=text.columns(in_a_pipe=sys.maxsize))
            holds = recheck.run(request.chosen, request.only, request.lock, request.settings, show)
            return 0 if holds else 1
        if arguments.list:
            return _list(arguments, Selection(request))
        if arguments.write_lock:
            return _write_lock(arguments, request)
        if arguments.merge:
            report = shards.merge(arguments.merge, partial(_show, arguments))
        else:
            report = _run(arguments, request)
    return _conclude(arguments, report)


def _check_usage(arguments: Namespace) -> None:
    given = {name for name, value in vars(arguments).items() if value is not None}
    if "count" in given and "write_lock" not in given:
        raise ForebearError("--count needs --write-lock")
    only_to_count = [] if "count" in given else [("write_lock", _RUNNING)]
    for option, others in [*_CONFLICTS.items(), *only_to_count]:
        if option in given and (clashing := [each for each in others if each in given]):
            raise ForebearError(f"--{option} cannot be used with --{clashing[0]}".replace("_", "-"))
    # Say so now, not after an hour of checking.
    for path in (getattr(arguments, each) for each in (*_OUTPUTS, "write_lock") if each in given):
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
    commands = []
    if arguments.command:
        from forebear_proofs.adapters.claims import command_spec

        commands = [command_spec(line, server) for line in arguments.command]
    return Request(
        settings,
        schemes=(*(arguments.scheme or ()), *commands),
        only=tuple(arguments.only or ["*.edits.concurrent"] * bool(arguments.replay)),
        lock=arguments.lock or not arguments.no_lock,
        shard=arguments.shard and Shard(*arguments.shard),
    )


def _run(arguments: Namespace, request: Request) -> Report:
    planned, address = plan.plan(request), arguments.scheduler
    pool = pools.local(arguments.jobs or cores()) if address is None else pools.cluster(address)
    with contextlib.ExitStack() as stack:
        if passes := _pass_cache(arguments, planned):
            stack.callback(passes.close)
        return runner.run(planned, stack.enter_context(pool), passes, partial(_show, arguments))


def _pass_cache(arguments: Namespace, planned: plan.Plan) -> PassCache | None:
    # A reused part would export no file. And a user's class runs in a process that is not watched.
    if arguments.export or (planned.outline.header["user_schemes"] and not arguments.state):
        return None
    folder = Path(arguments.state or os.environ.get("FOREBEAR_STATE") or cache_folder() / "runs")
    try:
        return PassCache(folder, planned, bool(arguments.fresh), arguments.scheduler is not None)
    except ForebearError:
        if arguments.state:
            raise
        return None


def _write_lock(arguments: Namespace, request: Request) -> int:
    counts: dict[Profile, dict[str, dict[str, int]]] = {}
    if arguments.count and not all(map(catalog.is_built_in, request.chosen.values())):
        raise ForebearError("--count is for the built-in schemes; your own is locked without it")
    profiles: list[Profile] = [arguments.profile] if arguments.profile else ["quick", "full"]
    for profile in profiles if arguments.count else ():
        settings = replace(request.settings, profile=profile)
        report = _run(arguments, replace(request, settings=settings, lock=False))
        if not report["ok"]:
            _conclude(arguments, report)
            _logger.error("%s is not written", arguments.write_lock)
            return 1
        counts[profile] = {entry["id"]: counts_of(entry) for entry in report["claims"]}
    count = plan.write_lock(arguments.write_lock, request, counts)
    _logger.info("locked %d claims over all three profiles", count)
    return 0


def _list(arguments: Namespace, selection: Selection) -> int:
    for claim in selection.claims.values():
        _print(claim.id if arguments.quiet else text.listing(claim, verbose=arguments.verbose))
    for problem in selection.problems:
        _logger.error(problem)
    return 1 if selection.problems else 0


def _print(lines: str, width: int | None = None) -> None:
    lines = text.wrapped(lines, width) if width else lines
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(lines.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _show(arguments: Namespace, entry: Entry) -> None:
    if not arguments.quiet:
        _print(text.claim_line(entry, verbose=arguments.verbose))


def _conclude(arguments: Namespace, report: Report) -> int:
    """Write the reports. Print the verdict, even if one of them cannot be written."""
    try:
        if arguments.json:
            atomic.write_text(arguments.json, json.dumps(report, indent=2) + "\n")
        if arguments.junit:
            atomic.write_text(arguments.junit, junit.render(report))
        if arguments.html:
            from forebear_proofs.report import html

            atomic.write_text(arguments.html, html.render(report))
    finally:
        _print("\n" * bool(report["claims"] and not arguments.quiet) + text.conclusion(report))
    return 0 if report["ok"] else 1
