"""One claim about a class, run part by part in this process."""

import pickle

from forebear_proofs.adapters.claims import claims_for
from forebear_proofs.claims import Settings

SMALL = Settings("quick", max_nodes=6)


def claim_of(scheme, what, settings=SMALL):
    [claim] = [each for each in claims_for(scheme, settings) if each.id.partition(".")[2] == what]
    return claim


def outcomes(scheme, what, settings=SMALL):
    """Those of its parts, up to the first that is refuted."""
    found = []
    for part in claim_of(scheme, what, settings).parts():
        found.append(pickle.loads(pickle.dumps(part))())
        if found[-1].status == "refuted":
            break
    return found


def outcome(scheme, what="exhaustive", settings=SMALL):
    found = outcomes(scheme, what, settings)
    return found[-1].status, sum(each.cases for each in found), found[-1].counterexample


def refutation(scheme, what="exhaustive", settings=SMALL):
    status, _, found = outcome(scheme, what, settings)
    assert status == "refuted"
    return found
