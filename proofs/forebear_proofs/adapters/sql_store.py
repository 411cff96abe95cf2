"""Claims about a `.sql` file."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from functools import partial

from forebear.errors import ForebearError
from forebear_proofs.adapters import postgres, sql_file, sql_table
from forebear_proofs.adapters.sql_client import CANCELLED, SqlClient, SqlError, SqlSession, SqlStore
from forebear_proofs.adapters.sql_file import Template
from forebear_proofs.adapters.sql_table import Table
from forebear_proofs.checks import concurrency, stores
from forebear_proofs.checks.concurrency.database import Database
from forebear_proofs.checks.concurrency.runner import Copies
from forebear_proofs.checks.stores.contract import EDITS, RESET, Call, Contract, contract_of
from forebear_proofs.checks.stores.model import Forest
from forebear_proofs.checks.stores.replay import CheckedStore, Failure
from forebear_proofs.claims import Claim, Postgres, Settings


def claims_for(path: str, name: str, settings: Settings) -> list[Claim]:
    assert settings.postgres is not None
    contract, store, table = load(path, settings.postgres)
    copies = partial(connect, store, table)
    alone = CheckedStore(contract, partial(copies, 0), partial(_script, store))
    kind: concurrency.Kind = "plain table" if table else "blocks"
    return concurrency.claims_for(name, alone, copies, kind, settings)


def load(path: str, server: Postgres) -> tuple[Contract, SqlStore, Table | None]:
    """Bad SQL is an error here, and not a refutation later."""
    file, table = sql_file.read(path), None
    given = {"refuses": True, **file.attributes}
    with client_of(SqlStore(file, server)) as client:
        if "add" not in file.blocks:
            table = _add_plain_blocks(client)
            # A path in a column or an index has a greatest length, which a schema does not state.
            given.setdefault("max_depth", stores.DEFAULT_DEPTH)
            given["max_id"] = min(given.get("max_id", table.max_id), table.max_id)
        elif "descendants" not in file.blocks:
            raise ForebearError(f"{path} has a block named add, so it needs one named descendants")
        contract = contract_of(client.store.file.blocks, given)
        _try_each_block(client, contract)
    # A batch goes round the blocks, so it is fair only if the application has no edit of its own.
    batched = table if file.blocks.keys().isdisjoint(EDITS) else None
    return contract._replace(ignores_numbering=bool(table)), client.store, batched


def _add_plain_blocks(client: SqlClient) -> Table:
    file, table = client.store.file, Table(sql_table.tree_in(client), client)
    table.learn_deletion(client)
    small = table.rows_after(client, [Call("add", 1), Call("add", 2, 1)])
    sample, blocks = table.rows_after(client, sql_table.SAMPLE), table.blocks()
    audit = sql_table.Auditor(sample, small, [column.strip('"') for column in table.filled])
    said = [f"{table.name}.{table.parent} is the parent column"]
    for column, (role, _) in audit.known.items():
        said.append(f"{column} is audited as a {role.replace('_', ' ')}")
    if audit.unknown:
        said.append(f"audited only under a usual heading: {', '.join(audit.unknown)}")
    if table.deletion == "promote":
        said.append("DELETE is not checked, as it makes the children roots")
    for other in client.database.changed_tables(client.empty, client.database.snapshot()):
        if other["title"] != table.name and "descendants" not in file.blocks:
            if query := sql_table.descendants_in(other, sample):
                blocks["descendants"] = [Template(query)]
            said.append(f"{other['title']} is {'checked as a closure' if query else 'not checked'}")
    logging.getLogger("forebear").info("%s: %s", file.path, "; ".join(said))
    file = file._replace(blocks=blocks | file.blocks)
    client.store = client.store._replace(file=file, audit=audit)
    return table


def _try_each_block(client: SqlClient, contract: Contract) -> None:
    forest = Forest(contract, start := [Call("add", 1), Call("add", 2, 1), Call("add", 3, 1)])
    edits = [e for e in forest.edits(4) if not (forest.is_cycle(e) or forest.is_no_op(e))]
    for call in {each.method: each for each in edits + forest.queries()}.values():
        try:
            for each in RESET, *start, call:
                client.run(each)
        except SqlError as error:
            # The classes of syntax errors and unknown names, and of unsupported features.
            if error.code.startswith(("42", "0A", "3F")):
                raise ForebearError(error.at(client.store.file.path)) from None


@contextlib.contextmanager
def client_of(store: SqlStore) -> Iterator[SqlClient]:
    with connect(store, None, 0) as copies:
        assert isinstance(copies.client, SqlClient)
        yield copies.client


@contextlib.contextmanager
def connect(store: SqlStore, table: Table | None, sessions: int) -> Iterator[Copies]:
    def batch(calls: Sequence[Call]) -> tuple[str, str]:
        assert table is not None
        try:
            client.run(calls[0], [Template(statement := table.batch(store, calls))])
        except SqlError as error:
            if error.code == CANCELLED:
                raise ForebearError(f"this statement hangs: {statement}") from None
            return statement, error.message
        return statement, ""

    with store.database() as name, contextlib.ExitStack() as stack:
        opened = (postgres.connect(store.server, name) for _ in range(2 + sessions))
        own, alone, *racing = map(stack.enter_context, opened)
        if store.table:
            own.execute(store.emptying)
        client = SqlClient(store, alone, Database(own, store.file.timeout))
        yield Copies(client.database, client, [SqlSession(store, each) for each in racing], batch)


def _script(store: SqlStore, contract: Contract, failure: Failure) -> str:
    """The statements that the calls send, to paste after the schema."""
    lines = [f"{statement};" for statement in store.referred_rows]
    with client_of(store) as client:
        for call in failure.calls[1:]:
            client.sent = []
            client([call])
            is_open = "".join(client.sent).startswith("BEGIN") and "COMMIT" not in client.sent
            lines.append(f"{'; '.join(client.sent + ['ROLLBACK'] * is_open)};  -- {call}")
    return "\n".join(lines)
