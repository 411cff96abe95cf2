"""Choose the claims for the kernel's checker, and print what it finds."""

from __future__ import annotations

import graphlib
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from forebear import schemes
from forebear.errors import ForebearError
from forebear_proofs import catalog, lock
from forebear_proofs.claims import PASSING, Claim, Settings
from forebear_proofs.kernel.checker import recheck


def _locked(path: Path, names: Sequence[str], settings: Settings) -> dict[str, lock.Locked]:
    section = lock.read(path, settings.profile).section
    if missing := [name for name in names if not section.get(name)]:
        raise ForebearError(f"the lock has no claims about {missing[0]}")
    return {claim: each for name in names for claim, each in section[name].items()}


def run(
    chosen: Sequence[str | type],
    only: Sequence[str],
    lock_file: Path | bool,
    settings: Settings,
    show: Callable[[str], None],
) -> bool:
    """Whether every proof of these schemes holds; of all the built-in ones, if none is chosen."""
    settings, claims = replace(settings, recheck=True), dict[str, Claim]()
    names = [*map(catalog.name_of, chosen or schemes.NAMES)]
    for scheme in chosen or schemes.NAMES:
        claims |= {claim.id: claim for claim in catalog.claims_for(scheme, settings)}
    if isinstance(lock_file, Path):
        locked = _locked(lock_file, names, settings)
    else:
        built_in = [name for name in chosen or names if catalog.is_built_in(name) and lock_file]
        locked = _locked(lock.BUILT_IN, [*map(catalog.name_of, built_in)], settings)
    methods = {name: each["method"] for name, each in locked.items()}
    methods |= {name: claim.method for name, claim in claims.items() if name not in locked}
    wanted = [name for name, method in methods.items() if method == "smt"]
    for glob in only:
        if not any(fnmatchcase(name, glob) for name in wanted):
            raise ForebearError(f"--only {glob!r} matches no proof")
    wanted = [name for name in wanted if any(fnmatchcase(name, glob) for glob in only or "*")]
    if not wanted:
        raise ForebearError(f"{', '.join(names)} has no proof to recheck")
    passed = failed = 0
    try:
        for claim, outcome in recheck(wanted, claims, locked, settings):
            show(f"{outcome.status:<8} {claim.id:<34} {outcome.cases:>6,}")
            if outcome.status == PASSING[claim.method]:
                passed += 1
                continue
            failed += 1
            why = outcome.counterexample["reason"] if outcome.counterexample else outcome.detail
            show(textwrap.indent(why, "    "))
    except (LookupError, graphlib.CycleError) as error:
        failed += 1
        show(" ".join(map(str, error.args)))
    verdict = f"FAILED: {failed} failed, " if failed else "PASSED: "
    show(
        f"\n{verdict}{passed} passed, rechecked by {settings.solver} in profile {settings.profile}"
    )
    return not failed
