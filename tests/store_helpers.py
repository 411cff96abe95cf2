"""One edit claim about a store, run with no sandbox."""

from functools import partial

import pytest

from forebear_fuzz.limits import Limits
from forebear_proofs.checks import stores
from forebear_proofs.checks.stores.contract import EDITS, QUERIES, Contract
from forebear_proofs.checks.stores.counterexamples import python_script
from forebear_proofs.checks.stores.replay import CheckedStore, in_process
from forebear_proofs.claims import Settings

QUICK = Settings("quick")


def contract_of(kind, limits=None):
    methods = tuple(name for name in EDITS + QUERIES if getattr(kind, name, None))
    flags = (bool(getattr(kind, name, ())) for name in ("ordered", "single_root", "refusals"))
    return Contract(methods, limits or Limits(), *flags)


def checked_store(kind, contract):
    return CheckedStore(contract, partial(in_process, kind), partial(python_script, "make()"))


def outcome(kind, what, settings=QUICK, limits=None, right=None):
    """The number of sequences; or the counterexample, whose script must fail on `kind` alone."""
    target = checked_store(kind, contract_of(kind, limits))
    [claim] = [c for c in stores.claims_for("S", target, settings) if c.id == f"S.edits.{what}"]
    cases = 0
    for part in claim.parts():
        found = part()
        cases += found.cases
        if found.status == "refuted":
            assert right, found.counterexample
            with pytest.raises((AssertionError, LookupError, ValueError)):
                exec(found.counterexample["script"], {"make": kind})
            exec(found.counterexample["script"], {"make": right})
            return found.counterexample
    return cases
