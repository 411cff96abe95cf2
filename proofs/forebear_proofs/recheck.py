"""Choose the claims for the kernel's checker, and print what it finds."""

import graphlib
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from forebear.errors import ForebearError
from forebear_proofs import catalog
from forebear_proofs.claims import PASSING, Settings
from forebear_proofs.kernel.checker import recheck


def run(
    chosen: Mapping[str, str | type],
    only: Sequence[str],
    lock_file: Path | bool,
    settings: Settings,
    show: Callable[[str], None],
) -> bool:
    """Whether every proof of these schemes holds. They are given by name."""
    settings = replace(settings, recheck=True)
    claims = {x.id: x for scheme in chosen.values() for x in catalog.claims_for(scheme, settings)}
    held, covered = catalog.lock_for(chosen.values(), lock_file, settings)
    if missing := [name for name in covered if not held.section.get(name)]:
        raise ForebearError(f"the lock has no claims about {missing[0]}")
    locked = {claim: each for name in covered for claim, each in held.section[name].items()}
    methods = {name: each["method"] for name, each in locked.items()}
    methods |= {name: claim.method for name, claim in claims.items() if name not in locked}
    wanted = [name for name, method in methods.items() if method == "smt"]
    for glob in only:
        if not any(fnmatchcase(name, glob) for name in wanted):
            raise ForebearError(f"--only {glob!r} matches no proof")
    wanted = [name for name in wanted if any(fnmatchcase(name, glob) for glob in only or "*")]
    if not wanted:
        raise ForebearError(f"{', '.join(chosen)} has no proof to recheck")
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
    how = f"rechecked by {settings.solver} in profile {settings.profile}"
    show(f"\n{verdict}{passed} passed, {how}")
    return not failed
