"""A database's URL, as text that has no password in it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from urllib.parse import quote, unquote

from forebear.errors import ForebearError

ENGINES = ("postgres", "mysql")
_SCHEMES = {"postgresql": "postgres", "postgres": "postgres", "mysql": "mysql", "mariadb": "mysql"}
# As SQLAlchemy and JDBC write them too: postgresql+psycopg://, jdbc:mysql://.
_START = re.compile(r"\s*(?:jdbc:)?([a-z][a-z0-9]+)(?:\+\w+)?://", re.IGNORECASE)
_QUERY = re.compile(r"\?(?=[\w-]+=)")
_HOST = r"(?:\[[\w:.%]+\]|[\w.%-]*)(?::\d*)?"
_PLACE = re.compile(rf"({_HOST}(?:,{_HOST})*)(?:/([^?;]*))?\??")
_SHOWN = ("host", "port", "socket", "unix_socket", "dbname", "service")
_PASSWORD = re.compile(r"(?<=//)[^/:]*:(?!\d+/).*@|[?&;]password=", re.IGNORECASE)
# libpq's other way of naming a database, which is not read: host=db password=secret.
_IN_SETTINGS = re.compile(r"^((?=.*\b(?:host|dbname|user)=)(?:.*?\s)?password\s*=).*", re.DOTALL)
_ATTACHED = re.compile(r"(--[\w-]+)=(.*)|(-\w)(.+)", re.DOTALL)


class Url(str):
    """Its text leaves the password out, so no message can hold it; its attributes have it all."""

    engine: str | None
    user: str
    password: str | None
    hosts: str
    database: str
    parameters: dict[str, str]
    is_well_formed: bool

    def __new__(cls, text: str) -> Url:
        if isinstance(text, Url):
            return text
        start = _START.match(text)
        assert start is not None
        before, *query = _QUERY.split(text[start.end() :].strip(), maxsplit=1)
        # People leave a password's @, / and # unescaped, so it is the last @ that ends it.
        account, _, place = before.rpartition("@")
        user, _, password = account.partition(":")
        pairs = [each.partition("=") for part in query for each in part.split("&") if each]
        parameters = {unquote(key): unquote(value) for key, _, value in pairs}
        is_cut = not account and "/" not in place and "@" in "".join(query)
        found = None if is_cut else _PLACE.fullmatch(place)
        shown = f"{start[1]}://"
        if found is None:  # Any part of it may be a password.
            shown += "..."
        else:
            safe = [f"{key}={quote(parameters[key])}" for key in _SHOWN if key in parameters]
            shown += f"{user}{'@' * bool(user)}{place}{'?' * bool(safe)}{'&'.join(safe)}"
        url = super().__new__(cls, shown)
        url.engine = _SCHEMES.get(start[1].lower())
        url.is_well_formed = (
            found is not None
            and all(equals for _, equals, _ in pairs)
            and not re.search("%00|[\0\ud800-\udfff]", text)
        )
        url.user = parameters.pop("user", unquote(user))
        url.password = parameters.pop("password", unquote(password)) or None
        url.hosts, url.database = (found[1], unquote(found[2] or "")) if found else ("", "")
        url.parameters = parameters
        return url

    def check(self) -> None:
        if self.engine is None:
            raise ForebearError(f"{self}: only postgresql:// and mysql:// URLs are read")
        if not self.is_well_formed:
            raise ForebearError(
                f"{self}: a URL is written ENGINE://USER:PASSWORD@HOST:PORT/DATABASE?KEY=VALUE; "
                "within a part, write ? as %3F, & as %26 and % as %25"
            )

    def is_same_database(self, other: Url) -> bool:
        mine, others = (
            (url.engine, url.user, url.hosts, url.database, url.parameters) for url in (self, other)
        )
        return mine == others


def is_url(source: object) -> bool:
    return isinstance(source, str) and _START.match(source) is not None


def _names_a_database(argument: str) -> bool:
    """Or else has a password. Any other URL may be a node's id, and must stay as it is."""
    if (start := _START.match(argument)) is None:
        return False
    return start[1].lower() in _SCHEMES or _PASSWORD.search(argument, start.end()) is not None


def without_passwords(arguments: Iterable[str]) -> list[str]:
    """A command line that is safe to quote, even in a complaint about its usage."""
    safe: list[str] = []
    for argument in arguments:
        attached = _ATTACHED.fullmatch(argument)
        if attached and _names_a_database(value := attached[2] or attached[4] or ""):
            safe += [attached[1] or attached[3], Url(value)]
        elif _names_a_database(argument):
            safe.append(Url(argument))
        else:
            safe.append(_IN_SETTINGS.sub(r"\1...", argument))
    return safe
