"""The files that are mutated, their tests, and the mutants that no test should kill."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from forebear_proofs.mutants.generated.operators import Mutant, mutants

ROOT = Path(__file__).parents[4]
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
        every = mutants(self.source())
        return [each for each in every if not self.only or each.scope.split(".")[0] in self.only]

    def stale(self) -> Iterator[str]:
        """What is listed, but is no longer in the file."""
        every = self.mutants()
        present = {each.name for each in every} | {each.scope.split(".")[0] for each in every}
        return (name for name in [*self.only, *self.equivalent] if name not in present)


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
