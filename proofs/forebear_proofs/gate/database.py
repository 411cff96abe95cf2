"""Start the PostgreSQL server of a run, if it needs one."""

import contextlib
import importlib.util
from collections.abc import Callable, Iterable, Iterator

from forebear.errors import ForebearError
from forebear.sql.parent_columns import ParentColumn, Run
from forebear.storage.servers.urls import Url, is_url
from forebear_proofs.adapters.source import is_sql
from forebear_proofs.claims import Postgres

_LEVELS = ("read committed", "repeatable read", "serializable")


def server_for(
    schemes: Iterable[object], postgres: bool | str | None, isolation: str | None
) -> contextlib.AbstractContextManager[Postgres | None]:
    """`postgres` is a URL, or True for a throwaway server."""
    if not postgres and not any(map(is_sql, schemes)):
        if isolation is not None:
            raise ForebearError("--isolation needs --postgres")
        return contextlib.nullcontext()
    level = isolation and " ".join(isolation.lower().replace("_", " ").replace("-", " ").split())
    if level not in (None, *_LEVELS):
        raise ForebearError(f"isolation is {isolation!r}, but must be one of {', '.join(_LEVELS)}")
    if importlib.util.find_spec("psycopg") is None:
        raise ForebearError("PostgreSQL needs psycopg: pip install 'psycopg[binary]'")
    from forebear_proofs.adapters.postgres import server

    if not isinstance(postgres, str):
        return server(None, level)
    if not is_url(postgres) or (url := Url(postgres)).engine != "postgres":
        raise ForebearError("--postgres takes a URL that starts with postgresql://, or nothing")
    url.check()
    return server(url.for_psycopg(), level, str(url))


@contextlib.contextmanager
def queries_on(path: str) -> Iterator[tuple[Run, Callable[[ParentColumn], None], bool]]:
    """Run a `.sql` file's schema on a throwaway server. Gives a way to query it; one to put a few
    rows in its tree, which show what its triggers fill in; and whether it lacks its last `;`."""
    with server_for([path], None, None) as server:
        from forebear_proofs.adapters import postgres, sql_client, sql_file, sql_store, sql_table

        assert server is not None
        store = sql_client.SqlStore(sql_file.read(path), server)
        with sql_store.client_of(store) as client:

            def fill(tree: ParentColumn) -> None:
                with contextlib.suppress(ForebearError):
                    sql_table.Table(tree, client)

            yield postgres.queries(client.connection), fill, store.file.lacks_last_semicolon
