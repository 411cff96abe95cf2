"""Load a built-in scheme's modules under `schemes/`, given its name."""

import importlib
from types import ModuleType

from forebear_fuzz.promises import Promises


def module_of(scheme: str, part: str) -> ModuleType:
    """Each part is imported alone: a kernel that crashes the proofs can still be enumerated."""
    return importlib.import_module(f"forebear_proofs.schemes.{scheme}.{part}")


def promises_of(scheme: str) -> Promises:
    found: Promises = module_of(scheme, "promises").PROMISES
    return found
