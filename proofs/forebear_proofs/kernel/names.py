"""Names for the solver, which takes any two things of one name to be the same thing.

So whatever must be new has a serial number in its name. A query's text drops the number wherever
that confuses nothing: it would otherwise depend on what the process had built before.
"""

import itertools
import re
from collections import Counter

# SMT-LIB's own syntax, the printer's local names, and the mark of a serial number.
_RESERVED = re.compile(r"true|false|[?$].*|.*[~|\\\s()].*|", re.DOTALL)
_DECLARED = re.compile(r"\(declare-fun \|?([^\s|]+)")
_SERIAL = re.compile(r"~\d+")
_serials = itertools.count()


def checked(name: str) -> str:
    if _RESERVED.fullmatch(name):
        raise ValueError(f"{name!r} cannot name a symbolic value: a solver would misread it")
    return name


def unique(name: str) -> str:
    return f"{checked(name)}~{next(_serials)}"


def readable(text: str) -> str:
    """For a person: without serial numbers."""
    return _SERIAL.sub("", text)


def declared(query: str) -> list[str]:
    return _DECLARED.findall(query)


def renumbered(query: str) -> str:
    """The same question, with only namesakes numbered, and those by their place in it."""
    stems = {name: readable(name) for name in declared(query)}
    namesakes = Counter(stems.values())
    # No two names share a serial number.
    renamed = {
        name.removeprefix(stem): f"~{place}" if namesakes[stem] > 1 else ""
        for place, (name, stem) in enumerate(stems.items())
    }
    return _SERIAL.sub(lambda found: renamed[found[0]], query)
