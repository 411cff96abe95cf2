"""Find a test that kills each mutant of one file, for as little CPU as will do."""

from __future__ import annotations

import gc
import importlib
import itertools
import os
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pytest
from tests.mutation.generated.covered import ROOT, Covered
from tests.mutation.generated.forking import Forks, Trace
from tests.mutation.generated.memory import Memory, digest, of_files, of_test
from tests.mutation.generated.operators import Mutant

from forebear.errors import ForebearError

_PACKAGES = ("forebear", "forebear_fuzz", "forebear_proofs")
_PYTEST = ["--assert=plain", "--tb=no", "--capture=no", "-p", "no:cacheprovider"]
_LIKELIEST = 3


class _Test(NamedTuple):
    name: str
    file: str
    digest: str
    seconds: float
    lines: frozenset[int]
    on_import: frozenset[int]

    @property
    def limit(self) -> float:
        return 0.5 + 4 * self.seconds


class _Hunt:
    def __init__(self, covered: Covered, mutants: Sequence[Mutant], memory: Memory) -> None:
        self._covered, self._mutants, self._memory = covered, mutants, memory
        self._source = covered.source()
        # By mutant: its last killer, and whether each test passed, by digest.
        self._known = memory.get(covered.file)
        self._kills: dict[str, Counter[str]] = defaultdict(Counter)
        self.killers: dict[str, str | None] = {}
        self.error: ForebearError | None = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection(self, session: pytest.Session) -> bool:
        self._forks = Forks(session, self._covered)
        try:
            tests = self._prepare()
            for count, mutant in enumerate(self._mutants, 1):
                self.killers[mutant.name] = self._killer(mutant, self._in_order(mutant, tests))
                if count % 20 == 0 or count == len(self._mutants):
                    self._memory.put(self._known, self._covered.file)
        except ForebearError as error:
            self.error = error
        return True

    def _traces(self, tests: str) -> dict[str, Trace]:
        folder = (ROOT / self._covered.file).parent
        kept = self._memory.get(tests, str(folder))
        if not kept or kept["digest"] != of_files(kept["files"]):
            traces = self._forks.traces(tests, folder)
            files = list({file for each in traces.values() for file in each["modules"].values()})
            kept = {"traces": traces, "files": files, "digest": of_files(files)}
            self._memory.put(kept, tests, str(folder))
        return dict(kept["traces"])

    def _prepare(self) -> list[_Test]:
        tests, modules, own = [], dict[str, str](), Path(self._covered.file).name
        for file in self._covered.tests:
            path = str(ROOT / file)
            for name, trace in self._traces(file).items():
                modules |= trace["modules"]
                text = of_test(path, name.split("[")[0].split("::")[1])
                rests_on = of_files({*trace["modules"].values()} - {path})
                ran = frozenset(trace["lines"][own]), frozenset(trace["on_import"][own])
                tests.append(
                    _Test(name, file, digest(name, text, rests_on), trace["seconds"], *ran)
                )
        of_tests = str(ROOT / "tests")
        self._forks.preload(name for name, file in modules.items() if not file.startswith(of_tests))
        gc.freeze()
        # Else a fault in the forks themselves would pass for a kill of every mutant.
        for file in self._covered.tests:
            first = min((each for each in tests if each.file == file), key=lambda t: t.seconds)
            if not self._forks.passes(self._source, file, {first.name: first.limit}):
                raise ForebearError(f"with no mutant, {first.name} fails in a fork")
        return tests

    def _in_order(self, mutant: Mutant, tests: list[_Test]) -> list[_Test]:
        """The likeliest killers for their cost; then file by file, the cheapest first."""
        last, kills = self._known.get(mutant.name, {}).get("killer"), self._kills[mutant.scope]
        # A test is not seen to reach what runs inside a tracer of its own.
        reaching = [
            test
            for test in tests
            if any(line in test.lines or line in test.on_import for line in mutant.lines)
        ] or [*tests]
        likely = sorted(
            (test for test in reaching if test.name == last or kills[test.name]),
            key=lambda test: (test.name != last, test.seconds / (1 + kills[test.name])),
        )[:_LIKELIEST]
        reaching.sort(key=lambda test: (self._covered.tests.index(test.file), test.seconds))
        return list(dict.fromkeys(likely + reaching))

    def _killer(self, mutant: Mutant, tests: list[_Test]) -> str | None:
        known = self._known.setdefault(mutant.name, {})
        text = mutant.applied(self._source)
        # A mutant that does not compile is a fault of this tool, and no kill.
        compile(text, self._covered.file, "exec")
        before = known.get("passed", {}) if known.get("text") == digest(text) else {}
        passed = {test.digest: before[test.digest] for test in tests if test.digest in before}
        untried = [test for test in tests if test.digest not in passed]
        for file, group in itertools.groupby(untried, lambda test: test.file):
            if not all(passed.values()):
                break
            batch = list(group)
            count = self._forks.passes(text, file, {test.name: test.limit for test in batch})
            passed |= {test.digest: place < count for place, test in enumerate(batch[: count + 1])}
        killer = next((test.name for test in tests if passed.get(test.digest) is False), None)
        known.update(text=digest(text), passed=passed, killer=killer)
        self._kills[mutant.scope].update([killer] if killer else [])
        return killer


def killers(covered: Covered, mutants: Sequence[Mutant], memory: Path) -> dict[str, str | None]:
    """By mutant, a test that fails on it. It uses up its process, in a scratch folder."""
    hunt = _Hunt(covered, mutants, Memory(memory))
    for library in ("numpy", "z3"):
        importlib.import_module(library)
    ours = {name: each for name, each in sys.modules.items() if name.split(".")[0] in _PACKAGES}
    for name in ours:
        del sys.modules[name]
    with tempfile.TemporaryDirectory(prefix="forebear-mutants-") as scratch:
        os.chdir(scratch)
        # Run as Python, a mutant cannot write outside its arrays, and costs no compiling.
        os.environ.update(FOREBEAR_COMPILE="never", FOREBEAR_CACHE=f"{scratch}/cache")
        os.environ.update(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
            os.dup2(nowhere.fileno(), 2)
        places = [f"--rootdir={ROOT}", f"--basetemp={scratch}/tests", str(ROOT / "tests")]
        status = pytest.main([*_PYTEST, *places], [hunt])
    # The result is pickled, which looks its classes up by name.
    sys.modules.update(ours)
    if hunt.error or len(hunt.killers) < len(mutants):
        raise hunt.error or ForebearError(f"pytest ended with {status!r} on {covered.file}")
    return hunt.killers
