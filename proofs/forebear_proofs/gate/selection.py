"""Choose the claims that a request asks for, with all that they rest on."""

import graphlib
import secrets
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase

from forebear_proofs import catalog
from forebear_proofs.claims import Claim
from forebear_proofs.gate.request import Request


class Selection:
    def __init__(self, request: Request) -> None:
        self._settings, self._only = request.settings, request.only
        self.fuzz_seed = request.settings.seed
        if self.fuzz_seed is None and request.settings.profile == "deep":
            self.fuzz_seed = secrets.randbelow(10**9)
        self.problems: list[str] = []
        # By claim id: all the claims about the chosen schemes, and the scheme that states each.
        self.offered: dict[str, Claim] = {}
        self.owners: dict[str, str | type] = {}
        for scheme in request.chosen.values():
            for claim in catalog.claims_for(scheme, self._settings, self.fuzz_seed):
                # Schemes may share a lemma.
                first = self.offered.setdefault(claim.id, claim)
                self.owners.setdefault(claim.id, scheme)
                if replace(claim, parts=first.parts) != first:
                    self.problems.append(f"two different claims have the id {claim.id}")
        # A claim goes by its id, and by the name of each of its lemmas.
        names = {
            claim.id: [claim.id, *claim.lemmas, *(f"{claim.id}.{name}" for name in claim.lemmas)]
            for claim in self.offered.values()
        }
        needed = [x.id for x in self.offered.values() if self.wants(x.method, *names[x.id])]
        for glob in self._only:
            if not any(fnmatchcase(name, glob) for each in needed for name in names[each]):
                self.problems.append(f"--only {glob!r} matches no claim")
        if not needed and not self._only:
            self.problems.append(f"there is no claim for {self._settings.solver} to check")
        for claim_id in needed:
            needed += [
                x for x in self.offered[claim_id].uses if x in self.offered and x not in needed
            ]
        self.claims = {name: claim for name, claim in self.offered.items() if name in needed}

    def wants(self, method: str, *names: str) -> bool:
        if self._only:
            return any(fnmatchcase(name, glob) for glob in self._only for name in names)
        # A second solver has nothing to add to the claims that use none.
        return self._settings.solver == "z3" or method == "smt"


def flaws(claims: Mapping[str, Claim]) -> dict[str, str]:
    """The claims that name an unknown lemma or lie on a cycle, each with a sentence."""
    found = {
        claim.id: f"{claim.id} uses {lemma}, which is not a claim"
        for claim in claims.values()
        for lemma in claim.uses
        if lemma not in claims
    }
    while True:
        graph = {claim.id: claim.uses for claim in claims.values() if claim.id not in found}
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            found |= dict.fromkeys(cycle, f"the lemmas form a cycle: {' uses '.join(cycle)}")
        else:
            return found
