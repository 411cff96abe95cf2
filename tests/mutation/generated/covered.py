"""The files that are mutated, their tests, and the mutants that no test should kill."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tests.mutation.generated.operators import Mutant, mutants

ROOT = Path(__file__).parents[3]
_HERE = Path(__file__).parent


class Covered(NamedTuple):
    # From the root of the repository, as the tests are.
    file: str
    tests: list[str]
    # If any are named, only these functions are mutated.
    only: list[str]
    # By mutant, the reason.
    equivalent: dict[str, str]

    @property
    def module(self) -> str:
        return ".".join(Path(self.file).with_suffix("").parts[1:]).removesuffix(".__init__")

    def source(self) -> str:
        return (ROOT / self.file).read_text(encoding="utf-8")

    def mutants(self) -> list[Mutant]:
        return mutants(self.source(), lambda scope: not self.only or _top(scope) in self.only)

    def stale(self) -> Iterator[str]:
        """What is listed, but is no longer in the file."""
        # Making a mutant is slow, so only the functions that are named get theirs.
        named = {name.partition(":")[0] for name in self.equivalent}
        found = self.mutants() if self.only else mutants(self.source(), named.__contains__)
        present = {each.name for each in found} | {_top(each.scope) for each in found}
        return (name for name in [*self.only, *self.equivalent] if name not in present)


def _top(scope: str) -> str:
    return scope.partition(".")[0]


def covered() -> list[Covered]:
    listed = tomllib.loads((_HERE / "covered.toml").read_text(encoding="utf-8"))
    return [
        Covered(
            file,
            entry["tests"],
            entry.get("only", []),
            {name: each["why"] for each in entry.get("equivalent", ()) for name in each["mutants"]},
        )
        for file, entry in listed.items()
    ]
