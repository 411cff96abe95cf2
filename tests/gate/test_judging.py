"""From the results of parts, and the graph of lemmas, to the verdict."""

import itertools

import pytest

from forebear_proofs.claims import Claim, Outcome
from forebear_proofs.gate import runner, selection
from forebear_proofs.gate.request import Request
from forebear_proofs.report import results as report
from gate_helpers import offer

PASSES = {"smt": "proved", "exhaustive": "checked", "fuzz": "tested"}
WORST_FIRST = ["refuted", "error", "vacuous", "unknown"]


def heading(name="a", method="smt", parts=1, uses=(), **more):
    said = {"id": name, "method": method, "statement": "it holds", "scope": "all", "parts": parts}
    return {**said, "uses": list(uses), **more}


def result(status="proved", cases=1, detail="", **more):
    return Outcome(status, cases, detail=detail, **more)


def judged(*results, on=(), **more):
    """The results come in last first."""
    own = heading(**{"parts": len(results), **more})
    return report.judge(own, dict(reversed(list(enumerate(results)))), on)


@pytest.mark.parametrize("method", PASSES)
def test_a_claim_passes_only_if_each_part_ran_and_passed_by_its_own_method(method):
    for statuses in itertools.product([*PASSES.values(), *WORST_FIRST], repeat=2):
        for parts in 1, 2, 3:
            entry = judged(*map(result, statuses), method=method, parts=parts)
            right = set(statuses) == {PASSES[method]} and parts == 2
            otherwise = PASSES[method] if right else "error"
            assert entry["status"] == [*filter(statuses.__contains__, WORST_FIRST), otherwise][0]
            assert report.passed(entry) == right
            assert ("counterexample" in entry) == ("refuted" in statuses)


def test_an_error_says_what_was_amiss():
    assert "1 of its 2 parts" in judged(result(), parts=2)["detail"]
    assert "calls itself tested" in judged(result("tested"))["detail"]
    assert "no case" in judged(result("tested", 0), method="fuzz")["detail"]


def test_a_claim_is_unknown_if_a_lemma_did_not_pass():
    good, bad = judged(result(), name="good"), judged(result("vacuous"), name="bad")
    assert judged(result(), on=[good])["status"] == "proved"
    entry = judged(result(), on=[good, bad])
    assert (entry["status"], entry["detail"]) == (
        "unknown",
        "it rests on bad, whose status is vacuous",
    )


def test_a_check_or_a_test_of_no_case_is_vacuous():
    for method, passing in PASSES.items():
        expected = passing if method == "smt" else "vacuous"
        assert judged(result(passing, 0), method=method)["status"] == expected
        assert judged(method=method)["status"] == passing


def test_the_first_refutation_is_shown_with_no_other_ones_detail():
    first = result("refuted", detail="one", counterexample={"reason": "small"})
    others = [result("refuted", detail="two"), result("error", detail="three"), result("unknown")]
    entry = judged(result(detail="fine"), runner._with_replay(first, "again"), *others)
    assert entry["counterexample"] == {"reason": "small", "replay": "again"}
    assert (entry["detail"], first.counterexample) == ("one\nthree", {"reason": "small"})
    assert judged(others[0])["counterexample"] == {"reason": "two"}


def test_only_failing_parts_give_details_and_only_a_pass_gives_findings():
    findings = {"counts": {"codecs": 1}}
    failing = [result("error", detail=detail) for detail in ("x", "", "x", "y")]
    entry = judged(result(detail="fine", findings=findings), *failing)
    assert (entry["detail"], "counts" in entry) == ("x\ny", False)


def test_an_entry_sums_its_parts():
    def part(size, **more):
        width = {"nodes": size, "observed": size, "claimed": None}
        findings = {"width": width, "invariants": [str(size)], "counts": {"codecs": size}}
        return result(cases=size, seconds=0.1111, cpu_seconds=0.2222, findings=findings, **more)

    bare = heading(uses="b") | {"status": "proved", "cases": 1}
    bare |= {"reused": 0, "seconds": 0, "cpu_seconds": 0}
    assert judged(result(), uses="b") == bare
    assert judged(part(3, reused=True), part(2), result(), uses="b") == bare | {
        "parts": 3, "cases": 6, "reused": 1, "seconds": 0.222, "cpu_seconds": 0.444,
        "width": part(3).findings["width"], "invariants": ["3", "2"], "counts": {"codecs": 5},
    }  # fmt: skip


def test_a_claim_is_judged_once_its_lemmas_are_whatever_the_order():
    headings = [heading("a", uses=["b", "elsewhere"]), heading("b", uses="c"), heading("c")]
    headings.append(heading("d", uses="d"))
    for order in itertools.permutations("abcd"):
        shown, statuses = [], {"a": "proved", "b": "proved", "c": "refuted", "d": "error"}
        judge = judging(headings, shown.append)
        for name in order:
            judge.add(name, {0: result(statuses[name])})
        assert [each["id"] for each in shown if each["id"] != "d"] == ["c", "b", "a"]
        found = [each["status"] for each in judge.report(0)["claims"]]
        assert found == ["unknown", "unknown", "refuted", "error"]


def judging(headings, show=id, least=(), **header):
    header = {"problems": [], "partial": [], **header}
    return report.Judge(report.Outline(header, headings, {"a": dict(least)}), show)


def assembled(*results, **more):
    """A claim for each."""
    judge = judging([heading(name) for name in "ab"[: len(results)]], **more)
    for name, found in zip("ab", results, strict=False):
        judge.add(name, {0: found})
    return judge.report(1.2346)


def test_the_gate_passes_only_with_no_problem_and_no_failing_claim():
    for status, problems, partial in itertools.product(("proved", "unknown"), *[([], ["x"])] * 2):
        found = assembled(result(), result(status), problems=problems, partial=partial)
        assert found["ok"] == (status == "proved" and not problems)
        assert (found["problems"], found["partial"], found["complete"]) == (
            problems,
            partial,
            not partial,
        )
    with pytest.raises(KeyError):
        judging([heading()]).report(0)


@pytest.mark.parametrize(
    ("least", "ok"),
    [({"cases": 2, "codecs": 3}, True), ({"cases": 3}, False), ({"codecs": 4}, False),
     ({"sizes": 1}, False), ({"sizes": 0}, True)],
)  # fmt: skip
def test_a_pass_that_ran_less_than_is_locked_fails_the_gate(least, ok):
    assert assembled(result(cases=2, findings={"counts": {"codecs": 3}}), least=least)["ok"] == ok
    assert assembled(result("error"), least=least)["problems"] == []


def test_lemmas_are_followed_and_no_cycle_or_unknown_one_is_left_unflagged(monkeypatch):
    choices = ["", "a", "b", "c", "bc", "ac", "?"]
    for uses in itertools.product(choices, repeat=3):
        graph = dict(zip("abc", uses, strict=True))
        claims = {name: Claim(name, "smt", "", "", {}, list, tuple(graph[name])) for name in graph}

        def below(name, among, graph=graph):
            found = {name}
            steps = [found := {use for n in found & set(among) for use in graph[n]} for _ in graph]
            return set().union(*steps)

        offer(monkeypatch, *claims.values())
        chosen = selection.Selection(Request(only=("b",))).claims
        assert list(chosen) == sorted({"b", *below("b", graph)} - {"?"})
        flawed = selection.flaws(claims)
        assert all(graph[name] == "?" or name in below(name, graph) for name in flawed)
        rest = graph.keys() - flawed
        assert not any(graph[name] == "?" or name in below(name, rest) for name in rest)


def test_a_cycle_is_told_in_the_order_of_use():
    claims = {a: Claim(a, "smt", "", "", {}, list, (b,)) for a, b in ("ab", "bc", "ca")}
    assert "a uses b uses c uses a" in selection.flaws(claims)["a"]
