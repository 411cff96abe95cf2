"""What a run of the gate is asked to check."""

import contextlib
import functools
import inspect
import logging
import os
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, get_args

from forebear import schemes
from forebear.errors import ForebearError
from forebear_proofs import catalog
from forebear_proofs.adapters.source import command_of, is_sql
from forebear_proofs.claims import Hierarchy, Profile, Settings

PROFILES: tuple[Profile, ...] = get_args(Profile)


class Shard(NamedTuple):
    number: int  # from 1
    of: int

    def __str__(self) -> str:
        return f"{self.number}/{self.of}"


@dataclass(frozen=True)
class Request:
    settings: Settings = field(default_factory=Settings)
    # None of them: every built-in scheme.
    schemes: tuple[str | type, ...] = ()
    only: tuple[str, ...] = ()
    # True: the built-in lock, where built-in schemes are checked.
    lock: Path | bool = True
    shard: Shard | None = None

    def __post_init__(self) -> None:
        if self.settings.profile not in PROFILES:
            raise ForebearError(
                f"profile is {self.settings.profile!r}, but must be one of {', '.join(PROFILES)}"
            )
        for name, least in ("max_nodes", 1), ("seed", 0):
            value = getattr(self.settings, name)
            if value is not None and (type(value) is not int or value < least):
                raise ForebearError(f"{name} is {value!r}, but must be an integer from {least} up")
        if not all(isinstance(glob, str) for glob in self.only):
            raise ForebearError(f"only is {self.only!r}, but must be a string or a list of them")
        for scheme in self.schemes:
            if not isinstance(scheme, str | type):
                raise ForebearError(f"scheme is {scheme!r}, but must be a class, or a string")

    @functools.cached_property
    def chosen(self) -> dict[str, str | type]:
        """The schemes to check, by name."""
        found: dict[str, str | type] = {}
        for scheme in self.schemes or schemes.NAMES:
            name = catalog.name_of(scheme)
            if found.setdefault(name, scheme) != scheme:
                raise ForebearError(f"two schemes are called {name}, so claims would share ids")
        return found

    def replay(self, scheme: str | type, claim_id: str, seed: int | None) -> str | None:
        """Parts run smallest first and stop at a refutation, so this finds the same one."""
        if (spec := spec_of(scheme)) is None:
            return None
        words = ["forebear", "verify", "--profile", self.settings.profile]
        words += ["--command", line] if (line := command_of(spec)) else ["--scheme", spec]
        if server := self.settings.postgres:
            if server.url or not is_sql(spec):
                words += filter(None, ["--postgres", server.url])
            if server.url or server.isolation != "read committed":
                words += ["--isolation", server.isolation]
        words += ["--only", claim_id]
        if seed is not None:
            words += ["--seed", str(seed)]
        if self.settings.solver != "z3":
            words += ["--solver", self.settings.solver]
        if self.settings.max_nodes is not None:
            words += ["--max-nodes", str(self.settings.max_nodes)]
        if self.settings.max_nodes is not None and spec in schemes.NAMES:
            words.append("--no-lock")
        elif self.settings.any_shape:
            words += ["--lock", str(self.lock)]
        for hierarchy in self.settings.trees:
            words += ["--trees", hierarchy.file]
        return shlex.join(words)


def read_trees(files: Iterable[str | os.PathLike[str]]) -> tuple[Hierarchy, ...]:
    from forebear.hierarchy import read

    names = dict.fromkeys(os.fspath(each) for each in files)
    return tuple(Hierarchy(name, read(name).parents) for name in names)


@contextlib.contextmanager
def each_notice_once() -> Iterator[None]:
    """Every worker gives the same notices, and so does a scheme whenever it is loaded."""
    logger, said = logging.getLogger("forebear"), dict[str, logging.LogRecord]()

    def is_new(record: logging.LogRecord) -> bool:
        return said.setdefault(record.getMessage(), record) is record

    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)


def spec_of(scheme: str | type) -> str | None:
    """What `--scheme` calls it. A class made inside a function or a notebook has no such name."""
    if isinstance(scheme, str):
        return scheme
    try:
        file = inspect.getfile(scheme)
    except (OSError, TypeError):
        return None
    reachable = Path(file).is_file() and "<locals>" not in scheme.__qualname__
    return f"{file}:{scheme.__qualname__}" if reachable else None
