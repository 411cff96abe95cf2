"""The registry: each name is a folder here that defines `SCHEME`."""

from __future__ import annotations

import importlib
from typing import Any

from forebear.errors import ForebearError
from forebear.schemes.base import Scheme

NAMES = ("fk", "interval", "compact", "shallow", "containment")
DEFAULT = "compact"


def get(name: str) -> Scheme[Any]:
    if name not in NAMES:
        raise ForebearError(f"scheme is {name!r}, but must be one of {', '.join(NAMES)}")
    scheme: Scheme[Any] = importlib.import_module(f"{__name__}.{name}").SCHEME
    return scheme
