"""The rules of a built-in scheme's certificate imply its decoder, on any forest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from forebear import schemes
from forebear_proofs.claims import Outcome, Settings
from forebear_proofs.kernel import horn
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.rules import prove, spacer, vacuity
from forebear_proofs.theory.any_labels import KEY
from forebear_proofs.theory.local_rules import LocalRules, clauses

# The rules can be met on these. Every claim that calls `label` shows that of far more.
_SHAPES = ((-1,), (-1, 0), (-1, 0, 0), (-1, 0, 1), (-1, 0, 1, 1, 0, 4, 0), (-1, 0, -1, -1, 3))


@dataclass(frozen=True)
class RulesImplyTheDecoder:
    """A part of `<scheme>.certificate`. It is about the fields of labels, as integers."""

    scheme: str
    settings: Settings

    def _rules(self) -> LocalRules:
        own = schemes.get(self.scheme).rules
        stated = own.root, own.child, own.follows, own.decode
        return LocalRules(own.fields._fields, *stated, KEY, forests=True)

    def __call__(self) -> Outcome:
        return prove(f"{self.scheme}.certificate", self._rules(), self.settings, _SHAPES)

    def obligations(self) -> Iterator[Obligation]:
        """The same proof, for `--recheck` to decide."""
        rules = self._rules()
        if (invariants := spacer.search(clauses(rules)).invariants) is None:
            raise ValueError(f"no invariants are found for the rules of {self.scheme}")
        yield from vacuity.met_on_each(rules, _SHAPES)
        yield from horn.obligations(clauses(rules), invariants)
