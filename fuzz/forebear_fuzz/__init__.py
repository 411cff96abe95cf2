"""Hypothesis strategies for trees, and an oracle for ancestry. These names are the public API."""

# ruff: noqa: F403, F405
import importlib
from typing import TYPE_CHECKING

from forebear_fuzz.oracle import Oracle

if TYPE_CHECKING:
    from forebear_fuzz.strategies import *
else:
    # Loaded on first use: the oracle and the shapes serve many who need no Hypothesis.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.strategies"), name)

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "Oracle",
    "boundary_trees",
    "caterpillars",
    "complete_trees",
    "equal_paths",
    "forests",
    "grown_trees",
    "paths",
    "shuffled",
    "stars",
    "trees",
    "uniform_trees",
]
