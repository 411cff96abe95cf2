"""Mutate the trusted code. Fail unless each mutant is killed, or listed as equivalent."""

from __future__ import annotations

import argparse
import fnmatch
import itertools
import multiprocessing
import os
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor

from tests.mutation.generated.covered import Covered, covered
from tests.mutation.generated.hunting import killers
from tests.mutation.generated.memory import digest
from tests.mutation.generated.operators import Mutant

from forebear.backends.cache import cache_folder
from forebear.backends.threads import cores
from forebear.errors import ForebearError


def sample(mutants: Sequence[Mutant], size: int | None, seed: int) -> list[Mutant]:
    """Drawn by name, so that an edit to the file leaves most of the sample as it was."""
    drawn = set(sorted(mutants, key=lambda each: digest(seed, each.name))[:size])
    return [each for each in mutants if each in drawn]


def problems(
    file: Covered, mutants: Sequence[Mutant], found: Mapping[str, str | None]
) -> Iterator[str]:
    for name in file.stale():
        yield f"{file.file}: listed, but not in the file: {name}"
    for mutant in mutants:
        place, killer = f"{file.file}:{mutant.lines[0]}", found[mutant.name]
        if killer is None and mutant.name not in file.equivalent:
            yield f"{place}: survived: {mutant.name}"
        elif killer is not None and mutant.name in file.equivalent:
            yield f"{place}: listed as equivalent, but killed by {killer}: {mutant.name}"


def _row(counts: Counter[str], name: str) -> str:
    kinds = ("killed", "equivalent", "survived")
    return f"{counts.total():9}" + "".join(f"{counts[kind]:12}" for kind in kinds) + f"  {name}"


def _sweep(files: Sequence[Covered], size: int | None, seed: int, jobs: int) -> int:
    chosen = [sample(file.mutants(), size, seed) for file in files]
    memory = itertools.repeat(cache_folder().absolute() / "mutants")
    total, failed = Counter[str](), False
    os.environ["PYTHONHASHSEED"] = "0"
    print("  mutants      killed  equivalent    survived", flush=True)
    with ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        results = pool.map(killers, files, chosen, memory)
        for file, mutants, found in zip(files, chosen, results, strict=True):
            counts = Counter(
                "killed" if killer else "equivalent" if name in file.equivalent else "survived"
                for name, killer in found.items()
            )
            wrong = list(problems(file, mutants, found))
            print(_row(counts, file.file), *wrong, sep="\n", flush=True)
            total, failed = total + counts, failed or bool(wrong)
    print(_row(total, "in all"))
    return int(failed)


def main() -> int:
    parser = argparse.ArgumentParser(f"python -m {__package__}", description=__doc__)
    parser.add_argument("files", nargs="*", default=["*"], metavar="GLOB", help="how paths end")
    parser.add_argument("--sample", type=int, metavar="N", help="mutants of each file")
    parser.add_argument("--seed", type=int, default=0, help="which sample")
    parser.add_argument("--jobs", type=int, default=cores(), metavar="N", help="files at a time")
    arguments = parser.parse_args()
    for name in ("sample", "jobs"):
        if (value := getattr(arguments, name)) is not None and value < 1:
            parser.error(f"--{name} is {value}, but must be at least 1")
    files: dict[str, Covered] = {}
    for glob in arguments.files:
        if not (named := [each for each in covered() if fnmatch.fnmatch(each.file, f"*{glob}")]):
            parser.error(f"no covered file ends in {glob}")
        files |= {each.file: each for each in named}
    try:
        return _sweep(list(files.values()), arguments.sample, arguments.seed, arguments.jobs)
    except (ForebearError, OSError) as error:
        parser.exit(2, f"{parser.prog}: {error}\n")


if __name__ == "__main__":
    sys.exit(main())
