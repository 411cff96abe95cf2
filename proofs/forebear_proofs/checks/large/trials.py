"""Which trees each profile labels, and with what options."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias, get_args

from forebear_fuzz.shapes import FIXED, Fixed, Numbering, just_past
from forebear_proofs.claims import Hierarchy, Profile

# tight and largest: the least capacity, and the most.  both: fitted and tight.  edges: all three,
# and the two capacities between which labels outgrow int32.  every: both, and each larger L.
Codecs: TypeAlias = Literal["fitted", "tight", "largest", "both", "edges", "every"]
_NUMBERINGS: tuple[Numbering, ...] = get_args(Numbering)


class Trial(NamedTuple):
    tree: Fixed | Hierarchy
    codecs: Codecs
    # Whether to try each type and layout of array, and the lengths of queries for threads.
    arrays: bool = False
    threaded: tuple[int, ...] = ()
    # Whether to try each type of scalar, and what is no label.
    scalars: bool = False


def _each_shape(power: int, codecs: Codecs, turns: Sequence[int] = (0,)) -> list[Trial]:
    """A shape has another numbering at each turn, and at the next power."""
    return [
        Trial(Fixed(shape, just_past(power), _NUMBERINGS[(place + power + turn) % 3]), codecs)
        for place, shape in enumerate(FIXED)
        for turn in turns
    ]


def _at_capacity(powers: range) -> list[Trial]:
    """Fill each codec to its last node, and pass it by one, which may be the unseen root."""
    extras = {"path": 0, "binary tree": 0, "star": 1, "forest of single nodes": 0}
    return [Trial(Fixed(x, 2**power + extras[x]), "both") for power in powers for x in extras]


def _quick() -> Iterator[list[Trial]]:
    yield [*_at_capacity(range(1, 9)), *_each_shape(8, "edges", range(3))]
    yield [
        # Labels that all but fill 8 and 16 bits.
        *(Trial(Fixed("random tree", size), "both", scalars=True) for size in (3, 7, 15, 127, 255)),
        Trial(Fixed("random tree", just_past(8), "shuffled"), "every", arrays=True),
        Trial(Fixed("caterpillar", just_past(12)), "every"),
    ]
    yield [*_at_capacity(range(9, 17)), *_each_shape(15, "both")]
    yield [*_each_shape(16, "edges"), *_each_shape(16, "fitted", (1, 2))]
    yield [
        Trial(Fixed("long broom", just_past(16)), "edges", arrays=True, scalars=True),
        Trial(Fixed("caterpillar", just_past(16)), "fitted", threaded=(2**21 + 1, 3 * 2**20 + 5)),
        # At its tight capacity the labels of `compact` first outgrow int32.
        Trial(Fixed("path", just_past(20)), "edges"),
    ]


def _full() -> Iterator[list[Trial]]:
    yield from _quick()
    yield [
        Trial(Fixed("random tree", just_past(16), "shuffled"), "every"),
        Trial(Fixed("long broom", just_past(16)), "edges", threaded=(2**21 + 1,)),
        Trial(Fixed("caterpillar", just_past(16)), "tight", threaded=(2**24 + 3,)),
        *_at_capacity(range(17, 21)),
    ]
    yield _each_shape(20, "both")
    # One part, so that however many workers there are, a scheme has one such tree in memory.
    yield [
        Trial(Fixed("caterpillar", just_past(21)), "tight"),
        Trial(Fixed("path", just_past(22)), "tight"),
        Trial(Fixed("long broom", just_past(22)), "largest"),
        Trial(Fixed("path", just_past(24)), "fitted"),
        Trial(Fixed("lopsided pair of stars", just_past(24), "shuffled"), "fitted"),
        Trial(Fixed("forest of short paths", just_past(24), "children first"), "largest"),
    ]


def _deep() -> Iterator[list[Trial]]:
    yield from _full()
    yield _each_shape(20, "edges", range(3))
    yield [
        *_at_capacity(range(21, 25)),
        *_each_shape(24, "both"),
        Trial(Fixed("path", 2**26), "tight"),
        Trial(Fixed("binary tree", 2**26, "children first"), "fitted"),
        Trial(Fixed("forest of single nodes", 2**26 - 1), "fitted"),
    ]


def trials_of(profile: Profile) -> list[list[Trial]]:
    """By part, smallest first."""
    return list({"quick": _quick, "full": _full, "deep": _deep}[profile]())
