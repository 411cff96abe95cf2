"""Claims about a `.sql` file."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from forebear.errors import ForebearError
from forebear_fuzz.limits import Limits
from forebear_proofs.adapters import postgres, sql_audit, sql_file, sql_table
from forebear_proofs.adapters.sql_clients import (
    ABOUT_THE_SERVER,
    Ids,
    SqlError,
    SqlPlayer,
    SqlSession,
    SqlStore,
    database_with,
)
from forebear_proofs.adapters.sql_file import Statement
from forebear_proofs.adapters.sql_table import Table
from forebear_proofs.checks import concurrency, stores
from forebear_proofs.checks.concurrency.runner import Clients, SharedStore
from forebear_proofs.checks.concurrency.snapshots import Database, rows_of
from forebear_proofs.checks.stores.contract import EDITS, MAX_ID, QUERIES, RESET, Call, Contract
from forebear_proofs.checks.stores.model import Forest
from forebear_proofs.checks.stores.replay import Miss, ReopeningPlayer, Target
from forebear_proofs.claims import Claim, Postgres, Rows, Settings

_logger = logging.getLogger("forebear")
# A path in a column or an index has a greatest length, which a schema does not state.
_PLAIN_DEPTH = 60


def claims_for(path: str, name: str, settings: Settings) -> list[Claim]:
    assert settings.postgres is not None
    store, shared = load(path, settings.postgres)
    player = partial(ReopeningPlayer, partial(player_of, store))
    target = Target(Path(path).name, player, shared.contract, script=partial(_script, store))
    claims = stores.claims_for(name, target, settings)
    return claims + concurrency.claims_for(name, shared, settings)


def load(path: str, server: Postgres) -> tuple[SqlStore, SharedStore]:
    """Bad SQL is an error here, and not a refutation later."""
    file, table = sql_file.read(path), None
    if skipped := [str(each.line) for each in file.schema if ABOUT_THE_SERVER.match(each.text)]:
        lines = ", ".join(skipped[:8]) + ", ..." * (len(skipped) > 8)
        _logger.info("%s: statements on roles and databases are not run: line %s", path, lines)
    store = SqlStore(file, server, Ids())
    with player_of(store) as player:
        if "add" not in file.blocks:
            table = sql_table.inspect(file, player)
            player.store = store = _with_plain_blocks(store, table, player)
        elif "descendants" not in file.blocks:
            raise ForebearError(f"{path} has a block named add, so it needs one named descendants")
        given = ({"max_depth": _PLAIN_DEPTH} if table else {}) | file.attributes
        contract = Contract(
            tuple(method for method in (*EDITS, *QUERIES) if method in store.file.blocks),
            Limits(given.get("max_nodes"), given.get("max_depth"), given.get("max_children")),
            ordered=bool(given.get("ordered")),
            single_root=bool(given.get("single_root")),
            refuses=bool(given.get("refuses", True)),
            blind=table is not None,
            max_id=min(given.get("max_id") or MAX_ID, table.max_id if table else MAX_ID),
        )
        _try_each_block(player, contract)
    # A batch goes round the blocks, so it is fair only if the application has no edit of its own.
    table = table if file.blocks.keys().isdisjoint(EDITS) else None
    clients = partial(_clients, store, table)
    return store, SharedStore(contract, clients, store.timeout, True, table is not None)


def _with_plain_blocks(store: SqlStore, table: Table, player: SqlPlayer) -> SqlStore:
    file, blocks = store.file, table.blocks()

    def rows_after(adds: Sequence[Call]) -> Rows:
        player.call(RESET)
        player.run(RESET, [sql_table.emptying(table.name)])
        for add in adds:
            # The claims will report a refusal, unless it keeps a limit that the file declares.
            with contextlib.suppress(SqlError):
                player.run(add, blocks["add"])
        return rows_of("", player.run(Call("check"), blocks["check"]))

    small = rows_after([Call("add", 1), Call("add", 2, 1)])
    data = [column.strip('"') for column in table.filled]
    sample = rows_after(sql_audit.SAMPLE)
    audit = sql_audit.Auditor(sample, small, data)
    said = [f"{table.name}.{table.parent} is the parent column"]
    said += [
        f"{column} is audited as a {role.replace('_', ' ')}"
        for column, (role, _) in audit.known.items()
    ]
    if audit.unknown:
        said.append(f"audited only under a usual heading: {', '.join(audit.unknown)}")
    if table.deletion == "promote":
        said.append("DELETE is not checked, as it makes the children roots")
    for other in player.changed_tables():
        if other["title"] == table.name or "descendants" in file.blocks:
            continue
        if query := sql_table.descendants_in(other, sample):
            blocks["descendants"] = [Statement(query)]
        said.append(f"{other['title']} is {'checked as a closure' if query else 'not checked'}")
    _logger.info("%s: %s", file.path, "; ".join(said))
    file = file._replace(blocks=blocks | file.blocks)
    return replace(store, file=file, ids=table.ids, audit=audit, table=table.name)


def _try_each_block(player: SqlPlayer, contract: Contract) -> None:
    start = [Call("add", 1), Call("add", 2, 1), Call("add", 3, 1)]
    forest = Forest(contract, start)
    legal = [
        edit for edit in forest.edits(4) if not (forest.is_cycle(edit) or forest.is_idle(edit))
    ]
    for call in {each.method: each for each in [*legal, *forest.queries()]}.values():
        try:
            for each in RESET, *start, call:
                player.call(each)
        except SqlError as error:
            # The classes of syntax errors and unknown names, and of unsupported features.
            if error.code.startswith(("42", "0A", "3F")):
                raise ForebearError(error.at(player.store.file.path)) from None


@contextlib.contextmanager
def player_of(store: SqlStore) -> Iterator[SqlPlayer]:
    with _clients(store, None, 0) as clients:
        assert isinstance(clients.player, SqlPlayer)
        yield clients.player


@contextlib.contextmanager
def _clients(store: SqlStore, table: Table | None, count: int) -> Iterator[Clients]:
    with contextlib.ExitStack() as stack:
        name = stack.enter_context(database_with(store.file, store.server, store.timeout))
        connection = stack.enter_context(postgres.connect(store.server, name))
        if store.table:
            connection.execute(sql_table.emptying(store.table).text.encode())
        database = Database(connection, store.timeout)
        player = SqlPlayer(store, name, database)
        sessions = [SqlSession(store, name) for _ in range(count)]
        for client in player, *sessions:
            stack.callback(client.connection.close)
        yield Clients(database, player, sessions, partial(_batch, table, player) if table else None)


def _batch(table: Table, player: SqlPlayer, calls: Sequence[Call]) -> tuple[str, str]:
    statement = table.batch(calls)
    try:
        player.run(calls[0], [Statement(statement)])
    except SqlError as error:
        if error.timed_out:
            raise ForebearError(f"this statement hangs: {statement}") from None
        return statement, error.message
    return statement, ""


def _script(store: SqlStore, miss: Miss) -> str:
    """The statements that the calls send, to paste after the schema."""
    lines = []
    with player_of(store) as player:
        for call in miss.calls[1:]:
            player.log = []
            player.play([call], hurried=False)
            ending = ["ROLLBACK"] * (
                player.log[0].startswith("BEGIN") and "COMMIT" not in player.log
            )
            lines.append(f"{'; '.join(player.log + ending)};  -- {call}")
    return "\n".join(lines)
