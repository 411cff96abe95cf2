"""Write an obligation as SMT-LIB that a person can follow, and any solver can check."""

import inspect
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import z3

from forebear_proofs.kernel import names
from forebear_proofs.kernel.obligation import Named, Obligation
from forebear_proofs.kernel.terms import Condition

_ASSERT = "(assert\n"


def export(obligation: Obligation, folder: Path) -> None:
    """NAME.smt2 must be unsat, and NAME.premises.smt2 must be sat."""
    called = itertools.chain(obligation.premise_names, itertools.repeat("premise"))
    premises = [
        pair for pair in zip(called, obligation.premises, strict=False) if pair[1] is not True
    ]
    goal = "the goal fails", ~Condition.of(obligation.goal)
    stem = re.sub(r"[^\w=.-]+", "_", obligation.name).strip("_")
    folder.mkdir(parents=True, exist_ok=True)
    for suffix, expected, asserted in (
        ("smt2", "unsat", [*premises, goal]),
        ("premises.smt2", "sat", premises),
    ):
        comments = [*_about(obligation), f"expect: {expected}"]
        text = "".join(f"; {' '.join(each.split())}\n" for each in comments)
        text += _script(asserted, obligation.logic)
        (folder / f"{stem}.{suffix}").write_text(text, encoding="utf-8")


def _about(obligation: Obligation) -> Iterator[str]:
    yield f"lemma: {obligation.name}"
    if obligation.source is not None:
        source = inspect.unwrap(obligation.source)
        yield f"source: {source.__module__.replace('.', '/')}.py:{source.__code__.co_firstlineno}"
    yield f"uses: {', '.join(dict.fromkeys(obligation.uses)) or 'nothing'}"


def _script(asserted: Sequence[Named], logic: str) -> str:
    formulas = [Condition.of(each).expr for _, each in asserted]
    last = z3.BoolVal(True)  # which z3 leaves out
    array = (z3.Ast * len(formulas))(*[each.ast for each in formulas])
    text = z3.Z3_benchmark_to_smtlib_string(
        last.ctx_ref(), "", logic, "unknown", "", len(formulas), array, last.ast
    )
    head, *bodies = names.renumbered(text).removesuffix("(check-sat)\n").split(_ASSERT)
    lines, seen = [head.removeprefix("; \n")], Counter[str]()
    for (name, _), body in zip(asserted, bodies, strict=True):
        # With a number, no name can be that of a symbol or of another instance.
        title = " ".join(re.sub(r"[|\\]", " ", name).split())
        seen[title] += 1
        lines.append(f"(assert (!\n{body.rstrip()[:-1]}\n :named |{title} #{seen[title]}|))\n")
    return "".join(lines) + "(check-sat)\n"
