"""A proxy on a private socket, which holds back one client's statements until they are released.

It reads PostgreSQL's wire protocol, so the client may be in any language.
"""

import contextlib
import re
import select
import socket
import struct
from collections import deque
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from forebear_proofs.checks.concurrency.scheduler import Session, Statement

_ENCRYPTION_REQUESTS = (80877103, 80877104)
# What no other session can notice is sent at once, and shown with the next statement.
_UNNOTICED = re.compile(
    r"\s*((BEGIN|START TRANSACTION|SET(?! CONSTRAINTS)|SHOW|SAVEPOINT|RELEASE|DEALLOCATE)\b"
    r"[^;]*(;\s*|$))*;?\s*",
    re.IGNORECASE,
)
_DEADLOCK = b"SERROR\0VERROR\0C40P01\0Mdeadlock detected\0\0"


def _messages(buffer: bytearray) -> Iterator[tuple[str, bytes]]:
    """Take each whole message from the buffer: its type and its body."""
    while len(buffer) >= 5 and len(buffer) >= (end := 1 + int.from_bytes(buffer[1:5])):
        kind, body = chr(buffer[0]), bytes(buffer[5:end])
        del buffer[:end]
        yield kind, body


def _framed(kind: str, body: bytes) -> bytes:
    return kind.encode() + (4 + len(body)).to_bytes(4) + body


def _bound(statement: str, body: bytes) -> str:
    """The statement with a Bind message's values in place, for a reader."""
    count, values = int.from_bytes(body[:2]), {}
    formats, place = struct.unpack_from(f"!{count}H", body, 2) or (0,), 4 + 2 * count
    for index in range(int.from_bytes(body[place - 2 : place])):
        size = int.from_bytes(body[place : place + 4], signed=True)
        value, place = body[place + 4 : place + 4 + size], place + 4 + max(size, 0)
        text = "NULL" if size < 0 else value.decode() if value.isdigit() else repr(value)[1:]
        is_integer = formats[index % len(formats)] and size in (2, 4, 8)
        values[f"${index + 1}"] = str(int.from_bytes(value, signed=True)) if is_integer else text
    return re.sub(r"\$\d+", lambda match: values.get(match[0], match[0]), statement)


def _send(target: socket.socket, data: bytes | bytearray) -> None:
    """If the other end has gone, reading will say so."""
    with contextlib.suppress(OSError):
        target.sendall(data)


def _received(source: socket.socket) -> bytes:
    with contextlib.suppress(OSError):
        return source.recv(1 << 16)
    return b""


class _Request(NamedTuple):
    """A client's messages up to a Query, a function call, a Sync or a Flush."""

    data: bytes
    kinds: str
    sql: str


class _Link:
    """One of the client's connections, and the proxy's own to the server."""

    def __init__(self, client: socket.socket, server: socket.socket) -> None:
        self.client, self.server, self.from_server = client, server, bytearray()
        self._from_client, self._has_started = bytearray(), False
        self._messages: list[tuple[str, bytes]] = []
        self._prepared: dict[bytes, str] = {}
        self.requests: deque[_Request] = deque()
        self.pid, self.in_transaction = 0, False
        # Whether the server owes a ReadyForQuery, or has yet to close the connection.
        self.is_busy = True
        # Requests pass from a release, until a statement has been run and then synced.
        self.is_open = self.has_run = False

    def take(self, data: bytes) -> None:
        """Queue the client's requests. What starts the connection goes straight through."""
        if not data:
            return self.hang_up()
        buffer = self._from_client
        buffer += data
        while not self._has_started and len(buffer) >= (size := max(8, int.from_bytes(buffer[:4]))):
            self._has_started = int.from_bytes(buffer[4:8]) not in _ENCRYPTION_REQUESTS
            _send(*(self.server, buffer[:size]) if self._has_started else (self.client, b"N"))
            del buffer[:size]
        for kind, body in _messages(buffer) if self._has_started else ():
            if kind == "X":
                return self.hang_up()
            if kind in "pdcf":  # A password, or data for COPY: the server is waiting for it.
                _send(self.server, _framed(kind, body))
                continue
            self._messages.append((kind, body))
            if kind in "QSHF":
                self.requests.append(self._request())

    def _request(self) -> _Request:
        messages, self._messages, parsed, run = self._messages, [], "", []
        for kind, body in messages:
            if kind == "Q":
                run.append(body[:-1].decode(errors="replace"))
            elif kind == "P":
                name, query, _ = body.split(b"\0", 2)
                parsed = self._prepared[name] = query.decode(errors="replace")
            elif kind == "B":
                _, name, values = body.split(b"\0", 2)
                run.append(_bound(self._prepared.get(name, "?"), values))
        data = b"".join(_framed(*message) for message in messages)
        return _Request(data, "".join(kind for kind, _ in messages), ";\n".join(run) or parsed)

    def hang_up(self) -> None:
        """The link stays busy until the server closes it, which is after it has freed its locks."""
        self.client.close()
        self.requests.clear()
        self.is_busy = True
        with contextlib.suppress(OSError):
            self.server.shutdown(socket.SHUT_WR)


class Proxy(Session):
    def __init__(self, folder: str, server: Mapping[str, str]) -> None:
        """`server` has libpq's parameters. Clients connect to `folder`, as to a local server."""
        self._server, self._links = server, list[_Link]()
        self._listener = socket.create_server(f"{folder}/.s.PGSQL.5432", family=socket.AF_UNIX)
        self._alarm, self._woken = socket.socketpair()
        self._held: _Link | None = None
        self._unnoticed: list[str] = []

    @property
    def is_busy(self) -> bool:
        return any(link.is_busy for link in self._links)

    @property
    def is_holding(self) -> bool:
        return bool(self._held and self._held.requests)

    @property
    def in_transaction(self) -> bool:
        return any(link.in_transaction for link in self._links)

    def pids(self) -> set[int]:
        return {link.pid for link in self._links}

    def begin(self) -> None:
        """A new edit starts."""
        self._unnoticed, self.error = [], ""
        for link in self._links:
            link.is_open = False

    def release(self) -> None:
        link, self._held, self.error = self._held, None, ""
        assert link is not None
        link.is_open, self.pid = True, link.pid
        self._forward(link)

    def cut(self) -> None:
        self.error = ""
        for link in self._links:
            link.hang_up()

    def close(self) -> None:
        for each in self._alarm, *self._sockets():
            each.close()

    def wake(self) -> None:
        """End a `relay` early, from another thread."""
        _send(self._alarm, b"!")

    def _sockets(self) -> list[socket.socket]:
        ends = (end for link in self._links for end in (link.client, link.server))
        return [self._listener, self._woken, *(end for end in ends if end.fileno() >= 0)]

    def relay(self, seconds: float) -> bool:
        """Handle what comes within this time, and say whether anything did."""
        ready, _, _ = select.select(self._sockets(), [], [], seconds)
        if self._woken in ready:
            self._woken.recv(64)
        if self._listener in ready:
            self._links.append(_Link(self._listener.accept()[0], self._connect()))
        for link in list(self._links):
            if link.client in ready:
                data = _received(link.client)
                self.is_serializable |= b"serializable" in data.lower()
                link.take(data)
            if link.server in ready:
                self._from_server(link, _received(link.server))
            self._forward(link)
        return bool(ready)

    def _connect(self) -> socket.socket:
        host, port = self._server.get("hostaddr") or self._server["host"], self._server["port"]
        if host.startswith("/"):
            server = socket.socket(socket.AF_UNIX)
            server.connect(f"{host}/.s.PGSQL.{port}")
        else:
            server = socket.create_connection((host, int(port)))
            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return server

    def _from_server(self, link: _Link, data: bytes) -> None:
        if not data:
            link.hang_up()
            link.server.close()
            return self._links.remove(link)
        link.from_server += data
        replies = bytearray()
        for kind, body in _messages(link.from_server):
            if kind == "K":
                link.pid = int.from_bytes(body[:4])
            elif kind == "Z":
                link.in_transaction, link.is_busy = body != b"I", link.client.fileno() < 0
            elif kind == "E":
                body, self.is_victim = _DEADLOCK if self.is_victim else body, False
                self.error = body.partition(b"\0M")[2].partition(b"\0")[0].decode(errors="replace")
            replies += _framed(kind, body)
        _send(link.client, replies)

    def _forward(self, link: _Link) -> None:
        while link.requests and not link.is_busy:
            data, kinds, sql = link.requests[0]
            if not link.is_open and _UNNOTICED.fullmatch(sql):
                self._unnoticed += [sql.strip().rstrip(";")] * bool(sql.strip())
            elif not link.is_open:
                if not self.is_holding:
                    text = ";\n".join([*self._unnoticed, sql])
                    self.statement = Statement(text, link.in_transaction)
                    self._held, self._unnoticed = link, []
                return
            link.requests.popleft()
            link.is_busy = not kinds.endswith("H")
            link.has_run |= any(kind in kinds for kind in "QEF")
            # A driver may prepare a statement in one exchange, and run it in the next.
            if link.is_busy and link.has_run:
                link.is_open = link.has_run = False
            _send(link.server, data)
