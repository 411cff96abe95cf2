"""The scheduler against PostgreSQL's isolationtester, and the guard against ltree triggers."""

from __future__ import annotations

import contextlib
import re
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.support.harness import COMPARISON, Setup, Table, comparison, race, require_same
from forebear import ForebearError
from forebear.sql import guard
from forebear_proofs.adapters import postgres, sql_store
from forebear_proofs.checks.concurrency import scenarios
from forebear_proofs.checks.concurrency.runner import Runner
from forebear_proofs.checks.concurrency.scheduler import Execution
from forebear_proofs.claims import Postgres

_EXAMPLES = Path(__file__).parents[1] / "examples" / "sql"
_PLAIN = "CREATE TABLE t (id int PRIMARY KEY, parent_id int REFERENCES t ON DELETE CASCADE);"
_PREEMPTIONS = 2
_ROWS = "SELECT 'rows ' || ARRAY(SELECT t FROM t ORDER BY t::text)::text AS r"


def _guarded(server: Postgres) -> str:
    with postgres.scratch_database(server) as name, postgres.connect(server, name) as connection:
        connection.execute(_PLAIN)
        run = postgres.queries(connection)
        return _PLAIN + guard.migration(run, guard.tree_in(run, "t", None))


def schedules(setup: Setup) -> list[Table]:
    try:
        [tester, *_] = postgres.programs().parent.glob("lib/**/isolationtester")
    except (ForebearError, ValueError):
        return [Table("Not measured: it needs PostgreSQL and its isolationtester.", (), ())]
    nested = (_EXAMPLES / "nested_sets.sql").read_text()
    lock = r"\g<0>\nSELECT pg_advisory_xact_lock(1);"
    rows = []
    with postgres.server(None, None) as server, tempfile.TemporaryDirectory() as folder:
        for title, text, share in [
            ("the guard", _guarded(server), 3),
            ("nested sets", nested, 18),
            ("nested sets, locked", re.sub("-- name: (add|move|remove)", lock, nested), 14),
        ]:
            (path := Path(folder, "store.sql")).write_text(text)
            rows += _beside_tester(title, server, path, tester, 100 if setup.small else share)
    caption = (
        f"Pairs of edits on 3 nodes, with up to {_PREEMPTIONS} preemptions, in one process. Both "
        "put the rows back before each schedule and read them after it; forebear also judges them:"
    )
    return [Table(caption, COMPARISON, rows)]


def _beside_tester(
    title: str, server: Postgres, path: Path, tester: Path, share: int
) -> list[list[str]]:
    contract, store, table = sql_store.load(str(path), server)
    start = scenarios.adds_of([-1, 0, -1])
    with sql_store.connect(store, table, 2) as copies:
        runner, database = Runner(contract, copies), copies.database

        def search(pair: scenarios.Scenario, reduced: bool) -> list[Execution]:
            found = []
            for execution in runner.executions(pair, _PREEMPTIONS, reduced=reduced):
                runner.fault(execution)
                found.append(execution)
            return found

        # isolationtester cannot choose a deadlock's victim, so such pairs are left out.
        pairs = [
            pair
            for pair in scenarios.every(contract, start, 2)[::share]
            if all(execution.schedule.isupper() for execution in search(pair, False))
        ]

        def ours(reduced: bool) -> list[Execution]:
            return [each for pair in pairs for each in search(pair, reduced)]

        every, fewer = ours(False), ours(True)
        columns = "id, lft, rgt" if "lft" in path.read_text() else "id, parent_id, above"
        restore = (
            "SET session_replication_role = replica; DELETE FROM t; "
            f"INSERT INTO t ({columns}) SELECT {columns} "
            f"FROM unnest(('{runner.built(start)[0]}')::t[])"
        )
        spec = _spec(restore, every)
        address = f"host={server.folder} user=forebear dbname={database.connection.info.dbname}"

        def theirs() -> str:
            return subprocess.run(
                [tester, address], input=spec, stdout=subprocess.PIPE, text=True, check=True
            ).stdout

        timed: list[Callable[[], object]] = [partial(ours, False), partial(ours, True), theirs]
        full, reduced, peer = race(*timed, rounds=2)
    printed = [line.strip() for line in re.findall(r"(?m)^rows .*", str(peer.answer))]
    require_same(title, [f"rows {each.rows[0]}" for each in every], printed)
    ends = [{(each.scenario, each.rows) for each in found} for found in (every, fewer)]
    require_same(f"{title}, reduced", *ends)
    work = f"{title}: {len(every):,} schedules"
    return [
        comparison(f"{work}, all run", full.seconds, "isolationtester", peer.seconds),
        comparison(f"{work}, reduced", reduced.seconds, "isolationtester", peer.seconds),
    ]


def _spec(restore: str, executions: list[Execution]) -> str:
    """The same statements in the same orders. A step may not hold a brace, so arrays use chr."""
    steps: dict[tuple[str, str], str] = {("A", _ROWS): "s0"}
    permutations = []
    for execution in executions:
        sent = [
            (step["session"], step.get("statement", "ROLLBACK"))
            for step in execution.steps
            if "statement" in step or step["note"].startswith("fails")
        ]
        names = [steps.setdefault(each, f"s{len(steps)}") for each in sent]
        permutations.append(f"permutation {' '.join(names)} s0")
    restore = restore.replace("{", "' || chr(123) || '").replace("}", "' || chr(125) || '")
    lines = [f"setup {{ {restore} }}"]
    for session in "AB":
        lines.append(f"session {session}")
        lines += [f"step {name} {{ {text} }}" for (s, text), name in steps.items() if s == session]
    return "\n".join([*lines, *permutations, ""])


def guard_speed(setup: Setup) -> list[Table]:
    levels = 3 if setup.small else 8
    nodes, each = (4**levels - 1) // 3, setup.size(1000)
    with contextlib.ExitStack() as stack:
        try:
            server = stack.enter_context(postgres.server(None, None))
        except ForebearError:
            return [Table("Not measured: it needs PostgreSQL.", (), ())]
        both = []
        for schema in _guarded(server), (_EXAMPLES / "ltree.sql").read_text():
            name = stack.enter_context(postgres.scratch_database(server))
            both.append(stack.enter_context(postgres.connect(server, name)))
            both[-1].execute(schema.encode())

        def row(work: str, *scripts: list[str], rounds: int = 3) -> list[str]:
            """One script for both, or one for each. The time is that of a statement."""

            def run(connection: postgres.Connection, script: list[str]) -> list[object]:
                cursors = (connection.execute(line.encode(), prepare=False) for line in script)
                return [cursor.fetchone() if cursor.description else None for cursor in cursors]

            ours, peer = race(*map(partial(partial, run), both, scripts * 2), rounds=rounds)
            require_same(work, ours.answer, peer.answer)
            for connection in both:
                connection.execute("VACUUM ANALYZE t")
            count = len(scripts[0])
            return comparison(work, ours.seconds / count, "ltree triggers", peer.seconds / count)

        def there_and_back(node: int) -> list[str]:
            move = f"UPDATE t SET parent_id = {{}} WHERE id = {node}"
            return [move.format(5), move.format((node + 2) // 4)]

        def below(node: int, count: int) -> tuple[list[str], list[str]]:
            query = f"SELECT sum(d.id) FROM t a JOIN t d ON {{}} WHERE a.id = {node}"
            ours = "d.path > a.path AND d.path < array_append(a.path, NULL)"
            return [query.format(ours)] * count, [
                query.format("d.path <@ a.path AND d.id <> a.id")
            ] * count

        load = f"INSERT INTO t SELECT n, nullif((n + 2) / 4, 0) FROM generate_series(1, {nodes}) n"
        adds = [f"INSERT INTO t VALUES ({nodes + n}, {nodes - n % 16})" for n in range(1, each + 1)]
        # The first nodes of their levels, so that no added node is below them.
        leaf, quarter = (4 ** (levels - 1) + 2) // 3, (nodes - 1) // 4
        small = (4 ** (levels - 3) + 2) // 3 if levels > 3 else 2
        rows = [
            row(f"insert {nodes:,} rows in one statement", [load], rounds=1),
            row("insert a row", adds, rounds=1),
            row("move a leaf", there_and_back(leaf) * 100),
            row("move 21 nodes", there_and_back(small) * 20),
            row(f"move {quarter:,} nodes", there_and_back(2)),
            row("query a subtree of 21", *below(small, 200)),
            row(f"query a subtree of {quarter:,}", *below(2, 10)),
        ]
    caption = f"A table of {nodes:,} rows in {levels} levels, with integer ids and no fsync:"
    return [Table(caption, COMPARISON, rows)]
