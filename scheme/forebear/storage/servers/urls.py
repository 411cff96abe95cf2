"""A database's URL, as text that has no password in it.

libpq's parser is not used. It needs the driver, ends a password at its first @, and quotes the URL
in its errors.
"""

from __future__ import annotations

import operator
import os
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
# Parameters that are known to hold no secret. Any other may be the rest of a password.
_SHOWN = re.compile(
    r"(?!.*(pass(?!file)|secret))(host(addr)?|port|dbname|service|passfile|options|charset|requirepeer"
    r"|(unix_)?socket|(read_default|defaults)[-_]file|(ssl|gss|krb|keepalives)[-\w]*"
    r"|(tls|tcp|require|target|load|channel|connect|application|fallback|client|min|max|oauth)[-_]\w+)",
    re.IGNORECASE,
)
# What may hold a password, though it is no URL or is not quite one: Host=db;Password=secret,
# DATABASE_URL=postgres:/app:secret@db, app:secret@db/shop.
_SETTING = re.compile(r"""(password|passwd|pwd|;\s*pass)\s*=|password["']?\s*:""", re.IGNORECASE)
_SECRET = re.compile(
    rf"{_SETTING.pattern}|//[^/:]*:(?!\d+/).*@|(postgres|mysql|mariadb)[\w+]*[:;/\\].*:.*@"
    r"|(^|=)\W*[\w.-]+:(?![/\\]).*@[\w.(-]*(/|:\d)|\w\w:/[\w.-]+:.*@",
    re.IGNORECASE | re.DOTALL,
)
_ACCOUNT = re.compile(r"\W*[\w.-]{2,}:[^/\\].*@[\w.-]+\W*")
_HIDDEN = "(an argument that may hold a password)"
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
        if (start := _START.match(text)) is None:
            url = super().__new__(cls, _HIDDEN)
            url.engine, url.password, url.is_well_formed = None, None, False
            return url
        before, *query = _QUERY.split(text[start.end() :].strip(), maxsplit=1)
        # People leave a password's @, / and # unescaped, so it is the last @ that ends it.
        account, _, place = before.rpartition("@")
        user, _, password = account.partition(":")
        pairs = [each.partition("=") for part in query for each in part.split("&") if each]
        parameters = {unquote(key): unquote(value) for key, _, value in pairs}
        is_cut = not account and "/" not in place and "@" in "".join(query)
        visible = " ".join([user, place, *(v for k, v in parameters.items() if k != "password")])
        is_astray = _SETTING.search(visible) or re.search(r"[\s;,=]", user)
        found = None if is_cut or is_astray else _PLACE.fullmatch(place)
        shown = f"{start[1]}://"
        if found is None:  # Any part of it may be a password.
            shown += "..."
        else:
            user = user or quote(parameters.get("user", ""))
            safe = [f"{k}={quote(v)}" for k, v in parameters.items() if _SHOWN.fullmatch(k)]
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
        if self.engine is None and self.is_well_formed:
            raise ForebearError(f"{self}: only postgresql:// and mysql:// URLs are read")
        if not self.is_well_formed:
            raise ForebearError(
                f"{self}: a URL is written ENGINE://USER:PASSWORD@HOST:PORT/DATABASE?KEY=VALUE; "
                "within a part, write ? as %3F, & as %26 and % as %25"
            )

    def is_same_database(self, other: Url) -> bool:
        parts = operator.attrgetter("engine", "user", "hosts", "database", "parameters")
        return None not in (self.engine, other.engine) and parts(self) == parts(other)

    def for_psycopg(self) -> dict[str, str]:
        account = {"user": self.user, "password": self.password}
        place = {"conninfo": f"postgresql://{self.hosts}/{quote(self.database, safe='')}"}
        return self.parameters | {key: value for key, value in account.items() if value} | place


def is_url(source: object) -> bool:
    """Or a faulty one with a password in it, which must not be quoted or name a new file."""
    if not isinstance(source, str):
        return False
    if isinstance(source, Url) or _START.match(source):
        return True
    return bool(_SECRET.search(source) or _ACCOUNT.fullmatch(source)) and not os.path.exists(source)


def _names_a_database(argument: str) -> bool:
    """Or else has a password. Any other URL may be a node's id, and must stay as it is."""
    if (start := _START.match(argument)) and start[1].lower() in _SCHEMES:
        return True
    return _SECRET.search(argument) is not None and is_url(argument)


def without_passwords(arguments: Iterable[str]) -> list[str]:
    """A command line that is safe to quote, even in a complaint about its usage."""
    safe: list[str] = []
    for argument in arguments:
        attached = _ATTACHED.fullmatch(argument)
        flag, value = (
            (attached[1] or attached[3], attached[2] or attached[4]) if attached else ("", "")
        )
        if "--" not in safe and not {flag, *safe[-1:]}.isdisjoint(("-p", "--password")):
            safe.append(flag or Url(""))  # As other programs take it.
        elif value and _names_a_database(value):
            safe += [flag, Url(value)]
        else:
            safe.append(Url(argument) if _names_a_database(argument) else argument)
    return safe
