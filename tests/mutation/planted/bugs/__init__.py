"""Every planted bug: each scheme's own, and those in the code that all share."""

from tests.mutation.planted.bugs import (
    compact,
    containment,
    fk,
    interleaved,
    interval,
    loops,
    shallow,
    shared,
    slips,
)

BUGS = tuple(
    bug
    for module in (fk, interval, compact, containment, shallow, shared, interleaved, loops, slips)
    for bug in module.BUGS
)
