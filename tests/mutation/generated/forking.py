"""Run tests in forks of one pytest session, on a module whose text is replaced in memory."""

from __future__ import annotations

import contextlib
import importlib
import importlib.machinery
import json
import linecache
import os
import resource
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import CodeType, FrameType
from typing import Any, NoReturn, TypedDict

import pytest
from tests.mutation.generated.covered import ROOT, Covered

from forebear.errors import ForebearError

_BYTES = 4 << 30
# Only a test that waits for ever, and so uses no CPU, can reach this. It is no verdict.
_WALL_SECONDS = 1800
_LOADING_SECONDS = 10.0

Say = Callable[[object], None]


class Trace(TypedDict):
    """What one test did, alone, with no mutant."""

    seconds: float
    # By file, the lines that it ran; and those that ran as its module was imported.
    lines: dict[str, list[int]]
    on_import: dict[str, list[int]]
    # By name, each module's file.
    modules: dict[str, str]


class _Withheld(BaseException):
    """The import leads to the module that is mutated."""


class _Replaced(importlib.machinery.SourceFileLoader):
    text: str | None = None

    def find_spec(self, name: str, path: Any, target: object = None) -> Any:
        if name != self.name:
            return None
        if self.text is None:
            raise _Withheld
        spec: Any = importlib.machinery.PathFinder.find_spec(name, path)
        spec.loader = self
        return spec

    def get_code(self, fullname: str) -> CodeType:
        assert self.text is not None
        # With no time of change, `inspect` gives this text and never looks at the file.
        linecache.cache[self.path] = (0, None, self.text.splitlines(keepends=True), self.path)
        return compile(self.text, self.path, "exec", dont_inherit=True)


def _forked(job: Callable[[Say], None]) -> tuple[list[Any], int]:
    """All that the job said before it ended, and its exit code."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            signal.alarm(_WALL_SECONDS)
            with open(writing, "w", buffering=1) as pipe:
                job(lambda value: print(json.dumps(value), file=pipe))
            os._exit(0)
        finally:
            os._exit(1)
    os.close(writing)
    with open(reading) as pipe:
        said = list(map(json.loads, pipe))
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if code in (-signal.SIGALRM, -signal.SIGKILL, -signal.SIGTERM):
        raise ForebearError(f"a test was stopped by {signal.Signals(-code).name}")
    return said, code


class Forks:
    """A plugin. The first failure ends a fork, before pytest spends any time describing it."""

    def __init__(self, session: pytest.Session, covered: Covered) -> None:
        self._session = session
        self._loader = _Replaced(covered.module, str(ROOT / covered.file))
        session.config.pluginmanager.register(self)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            _fail()

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            _fail()

    def _collect(self, tests: str) -> dict[str, pytest.Item]:
        return {each.nodeid: each for each in self._session.perform_collect([str(ROOT / tests)])}

    def traces(self, tests: str, folder: Path) -> dict[str, Trace]:
        """Each test has a fork of its own, so that no cache hides a line from it."""
        lines: dict[str, set[int]] = {}

        def on_line(frame: FrameType, event: str, _: object) -> Any:
            lines[frame.f_code.co_filename].add(frame.f_lineno)
            return on_line

        def on_call(frame: FrameType, event: str, _: object) -> Any:
            return on_line if frame.f_code.co_filename in lines else None

        def traced(job: Callable[[], object]) -> dict[str, list[int]]:
            lines.update({str(file): set() for file in folder.glob("*.py")})
            threading.settrace(on_call)
            sys.settrace(on_call)
            job()
            sys.settrace(None)
            return {Path(file).name: sorted(ran) for file, ran in lines.items()}

        def each_test(say: Say) -> None:
            items: dict[str, pytest.Item] = {}
            on_import = traced(lambda: items.update(self._collect(tests)))
            for name, item in items.items():

                def one(say: Say, item: pytest.Item = item) -> None:
                    ran, seconds = traced(lambda: _run(item, None)), time.process_time()
                    files = {n: vars(m).get("__file__") for n, m in list(sys.modules.items()) if m}
                    modules = {name: file for name, file in files.items() if file}
                    say(Trace(seconds=seconds, lines=ran, on_import=on_import, modules=modules))

                say([name, _forked(one)[0]])

        said, code = _forked(each_test)
        if broken := [tests] if code or not said else [name for name, got in said if not got]:
            raise ForebearError(f"with no mutant, {broken[0]} fails")
        return {name: trace for name, [trace] in said}

    def preload(self, modules: Iterable[str]) -> None:
        """Import, once, all that does not import the mutated module."""
        assert self._loader.name not in sys.modules
        sys.meta_path.insert(0, self._loader)
        for name in modules:
            with contextlib.suppress(_Withheld, ImportError):
                importlib.import_module(name)

    def passes(self, text: str, tests: str, limits: Mapping[str, float]) -> int:
        """How many of these tests pass before one fails, crashes or outruns its CPU seconds."""

        def job(say: Say) -> None:
            self._loader.text = text
            resource.setrlimit(resource.RLIMIT_DATA, (_BYTES, _BYTES))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            signal.setitimer(signal.ITIMER_PROF, _LOADING_SECONDS)
            found = self._collect(tests)
            items = [found[name] for name in limits]
            for item, following in zip(items, [*items[1:], None], strict=True):
                signal.setitimer(signal.ITIMER_PROF, limits[item.nodeid])
                _run(item, following)
                say(item.nodeid)

        return len(_forked(job)[0])


def _run(item: pytest.Item, following: pytest.Item | None) -> None:
    item.ihook.pytest_runtest_protocol(item=item, nextitem=following)


def _fail() -> NoReturn:
    os._exit(1)
