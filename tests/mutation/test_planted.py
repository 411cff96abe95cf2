"""`make mutants` runs every bug; these check the list and the judging."""

import ast

import pytest
from tests.mutation.planted.bug import Bug
from tests.mutation.planted.bugs import BUGS
from tests.mutation.planted.planting import hunt, mutated, warm

from forebear import schemes


@pytest.mark.parametrize("bug", BUGS, ids=lambda bug: bug.name)
def test_each_bug_applies_to_todays_source(bug):
    assert all(ast.parse(text).body for text in mutated(bug).values())
    assert bug.new != bug.old


def test_every_scheme_has_bugs_for_each_kind_of_claim():
    claims = {bug.claim for bug in BUGS}
    for scheme in schemes.NAMES:
        assert {f"{scheme}.codec", f"{scheme}.marker.all-trees"} <= claims
        assert any(claim.startswith(f"{scheme}.exhaustive") for claim in claims)
    assert any(claim.endswith(".fuzz") for claim in claims)
    assert len({bug.name for bug in BUGS}) == len(BUGS) >= 30


@pytest.mark.slow
def test_against_a_warm_cache_only_a_refutation_is_a_catch(tmp_path):
    file, claim = "forebear/schemes/interval/kernel.py", "interval.marker.all-trees"

    def hunted(new):
        return hunt(Bug(file, "", claim, "start + weight - 1", new), tmp_path)

    assert warm([claim], tmp_path, 1) == []
    assert hunted("start + weight - 2") == ("smt", claim)
    assert hunted("weight - 1 + start") == (None, f"{claim} was proved")
    assert hunted("start + wieght - 1") == (None, f"{claim} was error")
    elsewhere = Bug("forebear/storage/options.py", "", claim, "TABULAR = ", "#\nTABULAR = ")
    assert hunt(elsewhere, tmp_path) == (None, f"{claim} was proved, and reused")
