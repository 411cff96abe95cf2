"""Every schedule within a bound on preemptions, but for those that must end as another does.

This is partial-order reduction. Two statements commute if neither can see the other, so schedules
that differ only by swapping such neighbours reach one state. The search walks the states, and runs
a schedule only to take a step into one that it has not met.
"""

import functools
import heapq
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

from forebear_proofs.checks.concurrency.database import Database, Snapshot
from forebear_proofs.checks.concurrency.scheduler import Execution, Session, Statement

# The names whose effect is seen before a commit, or that can see such an effect.
_UNCOMMITTED = """
SELECT proname FROM pg_proc p JOIN pg_language l ON l.oid = prolang
WHERE provolatile = 'v' AND lanname NOT IN ('sql', 'plpgsql') AND proname <> 'pg_advisory_xact_lock'
UNION SELECT relname FROM pg_class
WHERE relkind IN ('S', 'f') OR relkind = 'v' AND relnamespace = 'pg_catalog'::regnamespace
UNION SELECT unnest('{nowait, skip locked, on conflict, exception when, xmax, ctid}'::name[])"""
# Those through which a SELECT may write or lock, with the code that then runs. Objects from this
# oid up are the schema's own.
_CODE = """
SELECT proname, pg_get_functiondef(p.oid) FROM pg_proc p JOIN pg_language l ON l.oid = prolang
WHERE p.oid >= 16384 AND lanname <> 'c' AND prokind IN ('f', 'p')
UNION ALL SELECT relname, pg_get_ruledef(r.oid)
FROM pg_rewrite r JOIN pg_class c ON c.oid = ev_class WHERE r.oid >= 16384
UNION ALL SELECT tablename, concat(qual, with_check) FROM pg_policies"""
_WRITES = ("insert", "update", "delete", "into", "share", "pg_advisory_xact_lock")
_DEFERRABLE = "SELECT EXISTS (SELECT FROM pg_trigger WHERE tgdeferrable)"
_OPENING = r"((BEGIN|START TRANSACTION|SAVEPOINT|RELEASE)\b[^;]*;\s*)*"
_QUERY = re.compile(rf"{_OPENING}(SELECT|WITH|INSERT|UPDATE|DELETE)\b[^;]*;?", re.I)
_ENDING = re.compile(r"(^|;) ?(COMMIT|END|ABORT|ROLLBACK(?! TO)|PREPARE TRANSACTION)\b", re.I)
_LOCK = re.compile(
    rf"{_OPENING}(LOCK( TABLE)? \S+(?<!,)( IN [A-Z ]+ MODE)?"
    r"|SELECT pg_advisory_xact_lock\((hashtext\('\w*'\)|[\d, ]+)\));?",
    re.I,
)

# The first four are within a transaction. What is "exposed" may be noticed before the commit, so
# it commutes only with a bare lock that waits. "other" commutes with nothing.
Kind: TypeAlias = Literal["read", "write", "lock", "exposed", "lone read", "commit", "other"]
_READS = [{"read"}, {"lone read"}, {"lone read", "read"}]
_LOCKS = [{"lock"}, {"lock", "read"}, {"lock", "write"}]
# SERIALIZABLE tracks what each transaction has read, so there the order of a write matters.
_UNLESS_SERIALIZABLE = [{"write"}, {"read", "write"}, {"commit"}]


class _Move(NamedTuple):
    session: str
    kind: Kind
    waited: bool = False


# The moves so far, with each of A's as early as it commutes.
State: TypeAlias = tuple[_Move, ...]


def _any_of(names: Sequence[str]) -> re.Pattern[str]:
    words = (re.escape(name).replace(r"\ ", r"\s+") for name in names)
    return re.compile(rf"(?<!\w)({'|'.join(words)})(?!\w)", re.I)


class Search:
    def __init__(self, database: Database, sessions: Sequence[Session]) -> None:
        self._database, self._sessions, run = database, sessions, database.connection.execute
        code = run(_CODE).fetchall()
        self._writing = _any_of([*_WRITES, *(name for name, _ in code)])
        self._uncommitted = _any_of([name for (name,) in run(_UNCOMMITTED)])
        # A write may run any of the schema's code, and a commit may run deferred triggers.
        self._writes_are_hidden = not any(self._uncommitted.search(text) for _, text in code)
        self._commits_run_code = database.run(_DEFERRABLE) == [["t"]]
        self._is_serializable = database.run("SHOW transaction_isolation") == [["serializable"]]
        self._kind = functools.lru_cache(10_000)(self._classify)

    def executions(
        self, run: Callable[[str], Execution], start: Snapshot, bound: int, *, reduced: bool
    ) -> Iterator[Execution]:
        """Those with the fewest preemptions come first. `run` follows the start of a schedule."""
        # For each state: a schedule that reached it, and the statements that may run next.
        self._met: dict[State, tuple[str, dict[str, Statement]]] = {}
        self._next: dict[tuple[State, str], State] = {((), ""): ()}
        self._reduced, self._start = reduced, self._database.sequences_in(start)
        yield self._learn(run(""), (), 0)
        queue: list[tuple[int, int, State, str]] = [(0, 0, (), "")]
        done = set()
        while queue:
            preemptions, _, state, taken = heapq.heappop(queue)
            if (state, taken) in done:
                continue
            done.add((state, taken))
            if (state, taken) not in self._next and not self._predict(state, taken):
                schedule, _ = self._met[state]
                yield self._learn(run(schedule + taken), state, len(schedule))
            after, last = self._next[state, taken], taken.upper()
            _, options = self._met[after]
            for option in options:
                if (cost := preemptions + (last in options and option != last)) <= bound:
                    heapq.heappush(queue, (cost, len(after), after, option))

    def _predict(self, state: State, taken: str) -> bool:
        """Whether this move leads to a state that was met with the same moves in another order."""
        kind = self._kind(self._met[state][1][taken]) if self._reduced else "other"
        for waited in (False, True) if kind != "other" else ():
            if (after := self._after(state, _Move(taken, kind, waited))) in self._met:
                self._next[state, taken] = after
        return (state, taken) in self._next

    def _learn(self, execution: Execution, state: State, first: int) -> Execution:
        """Record its moves from this one on, which it made in this state."""
        # A column's default may have drawn from a sequence, which other sessions see at once.
        has_drawn = self._database.sequences_in(execution.rows) != self._start
        schedule, states, moves = execution.schedule, [state], []
        for place, (options, notes) in enumerate(execution.choices[first:], first):
            self._met.setdefault(state, (schedule[:place], options))
            kind = self._kind(options[taken := schedule[place]])
            waited = len(notes) == 1 and notes[0]["note"].startswith("waits")
            if (notes and not waited) or not self._reduced:
                kind = "other"
            elif has_drawn and kind == "write":
                kind = "exposed"
            moves.append(_Move(taken, kind, waited))
            states.append(state := self._after(state, moves[-1]))
            self._next[states[-2], taken] = state
        self._met.setdefault(state, (schedule, {}))
        if [move.kind for move in moves[-2:]] == ["commit"] * 2 and self._commute(*moves[-2:]):
            # It ended with two commits, so the state between them in the other order is known too.
            earlier, later = schedule[-2], schedule[-1]
            held = {earlier: execution.choices[-2][0][earlier]}
            self._met.setdefault(self._after(states[-3], moves[-1]), (schedule[:-2] + later, held))
        return execution

    def _commute(self, one: _Move, other: _Move) -> bool:
        is_serializable = self._is_serializable or any(s.is_serializable for s in self._sessions)
        commuting = _READS + _LOCKS + _UNLESS_SERIALIZABLE * (not is_serializable)
        if any(move.kind == "lock" and move.waited for move in (one, other)):
            commuting.append({"lock", "exposed"})
        return one.session != other.session and {one.kind, other.kind} in commuting

    def _after(self, state: State, move: _Move) -> State:
        place = len(state)
        while place and move.session == "A" and self._commute(move, state[place - 1]):
            place -= 1
        return (*state[:place], move, *state[place:])

    def _classify(self, statement: Statement) -> Kind:
        text = " ".join(statement.text.split())
        if re.fullmatch(rf"{_OPENING}COMMIT;?", text, re.I):
            return "other" if self._commits_run_code else "commit"
        is_plain = _QUERY.fullmatch(text) and not self._uncommitted.search(text)
        if is_plain and not self._writing.search(text):
            return "read" if statement.in_transaction else "lone read"
        if not statement.in_transaction or _ENDING.search(text):
            return "other"
        if _LOCK.fullmatch(text):
            return "lock"
        return "write" if is_plain and self._writes_are_hidden else "exposed"
