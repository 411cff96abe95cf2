"""`forebear_proofs.verify`: the gate as one Python call, for a test suite."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from forebear.backends.threads import cores
from forebear.errors import ForebearError
from forebear_proofs.claims import Profile, Settings


def verify(
    scheme: type | str | None = None,
    *,
    command: str | None = None,
    profile: Profile = "quick",
    max_nodes: int | None = None,
    only: Iterable[str] | str | None = None,
    seed: int | None = None,
    lock: str | os.PathLike[str] | None = None,
    trees: Iterable[str | os.PathLike[str]] | str | os.PathLike[str] = (),
    postgres: bool | str = False,
    isolation: str | None = None,
) -> Mapping[str, Any]:
    """Check a scheme's claims on every core, and raise AssertionError with the report if any fail.

    `scheme` is a class, `"file.py:Name"`, `"module:Name"`, `"file.sql"` or a built-in scheme's
    name. In its place, `command` is a program that serves one. The options are those of
    `forebear verify`, except that no lock applies unless one is given, and nothing is reused.
    `postgres` is True or a URL. The result is what `--json` would write.
    """
    __tracebackhide__ = True
    # Not at the top: the file of a user's class may import this one, in each of its sandboxes.
    from forebear_proofs.adapters.claims import command_spec
    from forebear_proofs.gate import plan, pools, runner
    from forebear_proofs.gate.database import server_for
    from forebear_proofs.gate.request import Request, each_notice_once, read_trees
    from forebear_proofs.report import text

    if (scheme is None) == (command is None):
        raise ForebearError("verify takes a scheme or a command, and not both")
    files = [trees] if isinstance(trees, str | os.PathLike) else trees
    with server_for([scheme], postgres, isolation) as server, each_notice_once():
        request = Request(
            Settings(profile, seed, max_nodes=max_nodes, trees=read_trees(files), postgres=server),
            schemes=(command_spec(command or "", server) if scheme is None else scheme,),
            only=(only,) if isinstance(only, str) else tuple(only or ()),
            lock=False if lock is None else Path(lock),
        )
        with pools.local(cores()) as pool:
            report = runner.run(plan.plan(request), pool)
    if not report["ok"]:
        lines = "\n".join(map(text.claim_line, report["claims"]))
        raise AssertionError(f"forebear verify failed\n{lines}\n\n{text.conclusion(report)}")
    return report
