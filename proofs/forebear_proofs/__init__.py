"""The evidence for forebear's schemes, and the same checks for your own.

The names here are this package's whole public API.
"""

import importlib
from typing import TYPE_CHECKING

from forebear_proofs.kernel.choices import by_cases, select
from forebear_proofs.store import Store
from forebear_proofs.walk_scheme import WalkScheme

if TYPE_CHECKING:
    from forebear_proofs.checks.exhaustive.trees import ordered_trees, unordered_trees
    from forebear_proofs.gate.api import verify
else:
    # Loaded on first use: each process that runs a `Store` imports this package.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = "gate.api" if name == "verify" else "checks.exhaustive.trees"
        return getattr(importlib.import_module(f"{__name__}.{home}"), name)

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "Store",
    "WalkScheme",
    "by_cases",
    "ordered_trees",
    "select",
    "unordered_trees",
    "verify",
]
