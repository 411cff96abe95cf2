"""What a check raises when labels are wrong."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(eq=False)
class Failure(Exception):
    reason: str
    parents: Sequence[int] = ()
    pair: tuple[int, int] | None = None
    # Whether the pair's first node is an ancestor of its second.
    expected: bool | None = None
    labels: Sequence[int | str] | None = None
    intervals: Sequence[Sequence[int]] | None = None
    fields: Sequence[dict[str, int]] | None = None
    codec: str | None = None
    # In place of `labels`, where those are too many.
    pair_labels: Sequence[int | str] | None = None
    shape: str | None = None
    nodes: int | None = None
    # Which of the decoder's conditions hold at the pair.
    decoding: str | None = None
    traceback: str = ""

    def __str__(self) -> str:
        return self.reason
