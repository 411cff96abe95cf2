"""`forebear verify --recheck`: decide each proof afresh, in one process, with nothing reused."""

import graphlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from forebear_proofs import lock
from forebear_proofs.claims import PASSING, Claim, Outcome, Settings
from forebear_proofs.kernel.solvers import Solver, decide


def recheck(
    wanted: Iterable[str],
    claims: Mapping[str, Claim],
    locked: Mapping[str, lock.Locked],
    settings: Settings,
) -> Iterator[tuple[Claim, Outcome]]:
    """Each wanted claim, after all that it rests on. Raises on a cycle or an unknown claim."""
    needed = [*dict.fromkeys(wanted)]
    for name in needed:
        if name not in claims:
            raise LookupError(f"{name} is locked or relied on, but is no claim")
        needed += [each for each in claims[name].uses if each not in needed]
    passed = set()
    for name in graphlib.TopologicalSorter({x: claims[x].uses for x in needed}).static_order():
        claim = claims[name]
        try:
            outcome = _outcome(claim, locked.get(name), Solver.of(settings))
        except Exception as error:
            outcome = Outcome("error", detail=f"{type(error).__name__}: {error}")
        if outcome.status == PASSING[claim.method]:
            if failed := [each for each in claim.uses if each not in passed]:
                outcome = Outcome("unknown", outcome.cases, detail=f"it rests on {failed[0]}")
            else:
                passed.add(name)
        yield claim, outcome


def _outcome(claim: Claim, locked: lock.Locked | None, solver: Solver) -> Outcome:
    """A part that offers its obligations is not run: they are decided here."""
    cases = 0
    for part in *claim.parts(), *lock.comparing_statements(claim, locked):
        source = getattr(part, "obligations", None)
        outcome = decide(source(), solver.answers, solver.name) if source else part()
        cases += outcome.cases
        if outcome.status != PASSING[claim.method]:
            if outcome.status in PASSING.values():
                raise ValueError(f"a part of this {claim.method} claim is only {outcome.status}")
            return replace(outcome, cases=cases)
    if not cases:
        return Outcome("vacuous", detail="there was nothing to check")
    faults = [*lock.shortfalls(claim, locked)] if locked else []
    if locked and cases < (counted := locked.get("ran", {}).get("cases", 0)):
        faults.append(f"it ran {cases:,} cases, but is locked at {counted:,}")
    return Outcome("unknown" if faults else PASSING[claim.method], cases, detail="\n".join(faults))
