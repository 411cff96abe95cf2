"""A planted bug is a small edit to the shipped source, and the claim that must refute it."""

from __future__ import annotations

import functools
from typing import NamedTuple


class Bug(NamedTuple):
    file: str
    name: str
    # Or a test, as pytest names it, for code that no claim covers.
    claim: str
    old: str
    new: str
    # A claim that must still pass under `full`, to show that the bug hides from small trees.
    unseen_by: str | None = None
    # Words that the refutation must hold.
    says: str = ""
    # A mistake in a proof that would hide the bug: the file, its text, and what replaces that.
    slip: tuple[str, str, str] | None = None
    status: str = "refuted"


# For a bug in a marker or in the ordering: `label` must raise, and not return wrong labels.
RAISES = "This is a bug in forebear"


def bugs_in(file: str) -> functools.partial[Bug]:
    return functools.partial(Bug, file)
