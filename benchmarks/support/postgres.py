"""A throwaway PostgreSQL server, for the database benchmark and the SQL tests."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from forebear import ForebearError

if TYPE_CHECKING:
    import psycopg


def programs() -> Path | None:
    """The folder of the server's programs, if they and psycopg are installed."""
    with contextlib.suppress(ImportError, ForebearError):
        from forebear_proofs.adapters import postgres

        return postgres.programs()
    return None


@contextlib.contextmanager
def server(folder: Path, *settings: str) -> Iterator[psycopg.Connection[Any]]:
    """Start a server that listens only on a socket in a private folder, and connect to it."""
    import psycopg

    from forebear_proofs.adapters.postgres import throwaway

    with (
        tempfile.TemporaryDirectory(prefix="forebear-pg-") as home,
        throwaway(folder, home, *settings) as given,
        psycopg.connect(psycopg.conninfo.make_conninfo("", **given), autocommit=True) as opened,
    ):
        yield opened


def title(connection: psycopg.Connection[Any]) -> str:
    return f"PostgreSQL {connection.info.server_version // 10000}"


def url(connection: psycopg.Connection[Any]) -> str:
    info = connection.info
    return f"postgresql://{info.user}@:{info.port}/{info.dbname}?host={quote(info.host)}"
