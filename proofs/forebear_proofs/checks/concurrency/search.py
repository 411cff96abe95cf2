"""Every schedule within a bound on preemptions, but for those that must end as another does."""

from __future__ import annotations

import heapq
import re
from collections.abc import Callable, Iterator, Sequence

from forebear_proofs.checks.concurrency.scheduler import NAMES, Choice, DivergenceError, Trace
from forebear_proofs.checks.concurrency.snapshots import Database

# Names through which a SELECT may write or lock: volatile functions, functions that may call
# those, views, and tables with a policy.
_NOT_READS = """
SELECT lower(proname) FROM pg_proc
WHERE provolatile = 'v' OR pronamespace <> 'pg_catalog'::regnamespace AND prosrc !~ '^\\w+$'
UNION SELECT lower(relname) FROM pg_class WHERE relkind IN ('v', 'f') OR relrowsecurity"""
_KEYWORDS = {"insert", "update", "delete", "merge", "share", "into"}
_OPENING = r"((BEGIN|START TRANSACTION|SAVEPOINT)\b[^;]*;\s*)*"
_SELECT = re.compile(rf"{_OPENING}(SELECT|WITH)\b[^;]*;?\s*", re.IGNORECASE)
_LOCK = re.compile(
    rf"{_OPENING}(LOCK( TABLE)? \S+(?<!,)( IN [A-Z ]+ MODE)?"
    r"|SELECT pg_advisory_xact_lock\((hashtext\('\w*'\)|[\d, ]+)\));?\s*",
    re.IGNORECASE,
)


class Search:
    def __init__(self, database: Database, *, reduced: bool = True) -> None:
        self._reduced = reduced
        names = {name for (name,) in database.connection.execute(_NOT_READS)}
        self._not_reads = _KEYWORDS | {word for name in names for word in re.findall(r"\w+", name)}

    def traces(self, run: Callable[[str], Trace], bound: int) -> Iterator[Trace]:
        """Those with the fewest preemptions come first. `run` follows the start of a schedule."""
        queue, covered = [(0, 0, "")], set[str]()
        while queue:
            preemptions, _, prefix = heapq.heappop(queue)
            if prefix in covered:
                continue
            trace = run(prefix)
            schedule = trace.schedule
            if not schedule.startswith(prefix):
                raise DivergenceError
            yield trace
            # With a third session, a schedule that is left out may be the only way to a later one.
            reduced = self._reduced and len(trace.raised) == 2
            if reduced and prefix:
                covered.update(_later_waits(trace, len(prefix) - 1))
            for place, choice in enumerate(trace.choices[len(prefix) :], len(prefix)):
                cost = preemptions + bool(choice.running)
                for other in choice.options.replace(choice.taken, "") if cost <= bound else "":
                    if not (reduced and self._only_reorders_reads(trace.choices, place, other)):
                        heapq.heappush(queue, (cost, place, schedule[:place] + other))

    def _only_reorders_reads(self, choices: Sequence[Choice], place: int, other: str) -> bool:
        """Whether `other` was preempted before a read, and all that has run since is reads.

        Then the same state is reached, with no more preemptions, by preempting it after that read.
        """
        for choice in reversed(choices[:place]):
            if choice.taken == other or choice.waiting or not self._reads(choice, choice.taken):
                return False
            if choice.running == other:
                return not choices[place].waiting and self._reads(choice, other)
        return False

    def _reads(self, choice: Choice, session: str) -> bool:
        statement = choice.held[NAMES.index(session.upper())] or ""
        words = re.findall(r"\w+", statement.lower())
        return bool(_SELECT.fullmatch(statement)) and self._not_reads.isdisjoint(words)


def cuts(run: Callable[[str], Trace]) -> Iterator[Trace]:
    yield (whole := run(""))
    yield from (run("A" * steps + "a") for steps in range(len(whole.choices)))


def _later_waits(trace: Trace, place: int) -> Iterator[str]:
    """If the session chosen here only asked for a lock and waited: the schedules in which it asks
    later, while the holder is still in that transaction. They end as this one did."""
    choice, *later = trace.choices[place:]
    if choice.running and _LOCK.fullmatch(choice.held[NAMES.index(choice.taken)] or ""):
        for count, then in enumerate(later):
            if then.waiting != choice.taken or then.taken != choice.running:
                return
            yield trace.schedule[:place] + choice.running * count + choice.taken
