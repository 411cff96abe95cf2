"""A proxy on a private socket, which holds back one client's statements until they are released.

It reads PostgreSQL's wire protocol, so the client may be in any language.
"""

from __future__ import annotations

import contextlib
import functools
import re
import selectors
import socket
import struct
from collections import deque
from collections.abc import Callable, Iterator, Mapping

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
    count = int.from_bytes(body[:2])
    formats, place = struct.unpack_from(f"!{count}H", body, 2) or (0,), 4 + 2 * count
    values: list[str] = []
    for index in range(int.from_bytes(body[place - 2 : place])):
        size = int.from_bytes(body[place : place + 4], signed=True)
        value, place = body[place + 4 : place + 4 + size], place + 4 + max(size, 0)
        if size < 0:
            values.append("NULL")
        elif formats[index % len(formats)] and size in (2, 4, 8):
            values.append(str(int.from_bytes(value, signed=True)))
        else:
            values.append(str(int(value)) if value.isdigit() else repr(value)[1:])
    named = {f"${number}": value for number, value in enumerate(values, 1)}
    return re.sub(r"\$\d+", lambda match: named.get(match[0], match[0]), statement)


class _Link:
    """One of the client's connections, and the proxy's own to the server."""

    def __init__(self, client: socket.socket, server: socket.socket) -> None:
        self.client, self.server = client, server
        self.from_client, self.from_server = bytearray(), bytearray()
        self.started, self.pid, self.status = False, 0, b"I"
        # Messages not yet sent on, each with the statement that it carries or "".
        self.queue: deque[tuple[str, bytes, str]] = deque()
        self.prepared: dict[bytes, str] = {}
        # Whether the server owes a ReadyForQuery, or has yet to close the connection.
        self.busy = True
        # Messages pass from a release, until a statement has been run and then synced.
        self.open = self.ran = False

    def enqueue(self, kind: str, body: bytes) -> None:
        text = ""
        if kind == "Q":
            text = body[:-1].decode(errors="replace")
        elif kind == "P":
            name, query, _ = body.split(b"\0", 2)
            text = self.prepared[name] = query.decode(errors="replace")
        elif kind == "B":
            _, name, values = body.split(b"\0", 2)
            text = _bound(self.prepared.get(name, "?"), values)
        self.queue.append((kind, body, text))

    def next_statement(self) -> str | None:
        """The SQL up to the first Query, Sync or Flush in the queue, once that has come."""
        parsed, run = "", []
        for kind, _, text in self.queue:
            parsed = text if kind == "P" else parsed
            run += [text] * (kind in "QB")
            if kind in "QSHF":
                return ";\n".join(run) or parsed
        return None


class Proxy:
    def __init__(self, folder: str, server: Mapping[str, str]) -> None:
        """`server` has libpq's parameters. Clients connect to `folder`, as to a local server."""
        self._server = server
        self._links: list[_Link] = []
        self._selector = selectors.DefaultSelector()
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(f"{folder}/.s.PGSQL.5432")
        self._listener.listen()
        self._alarm, woken = socket.socketpair()
        self._watch(self._listener, self._accept)
        self._watch(woken, lambda: woken.recv(64))
        self._held: _Link | None = None
        self._unnoticed: list[str] = []
        self._held_statement = ""
        self.error, self.deadlocked = "", False

    def _watch(self, source: socket.socket, handle: Callable[[], object]) -> None:
        self._selector.register(source, selectors.EVENT_READ, handle)

    def _drop(self, source: socket.socket) -> None:
        if source.fileno() >= 0:
            self._selector.unregister(source)
            source.close()

    def wake(self) -> None:
        """End a `relay` early, from another thread."""
        with contextlib.suppress(OSError):
            self._alarm.send(b"!")

    def relay(self, seconds: float) -> bool:
        """Handle what comes within this time, and say whether anything did."""
        events = self._selector.select(seconds)
        for key, _ in events:
            key.data()
        for link in self._links:
            self._forward(link)
        return bool(events)

    @property
    def busy(self) -> bool:
        return any(link.busy for link in self._links)

    @property
    def statement(self) -> str | None:
        """The one that is held back."""
        return None if self._held is None else self._held_statement

    @property
    def in_transaction(self) -> bool:
        return any(link.status != b"I" for link in self._links)

    def pids(self) -> set[int]:
        return {link.pid for link in self._links}

    def begin(self) -> None:
        """A new edit starts."""
        self._unnoticed, self.error = [], ""
        for link in self._links:
            link.open = False

    def release(self) -> int:
        """Send the held statement, and return the pid of the server's process for it."""
        link, self._held, self.error = self._held, None, ""
        assert link is not None
        link.open = True
        self._forward(link)
        return link.pid

    def cut(self) -> None:
        self.error = ""
        for link in self._links:
            self._hang_up(link)

    def close(self) -> None:
        for key in list(self._selector.get_map().values()):
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._alarm.close()
        self._selector.close()

    def _accept(self) -> None:
        host, port = self._server.get("hostaddr") or self._server["host"], self._server["port"]
        if host.startswith("/"):
            server = socket.socket(socket.AF_UNIX)
            server.connect(f"{host}/.s.PGSQL.{port}")
        else:
            server = socket.create_connection((host, int(port)))
            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._links.append(link := _Link(self._listener.accept()[0], server))
        self._watch(link.client, functools.partial(self._from_client, link))
        self._watch(link.server, functools.partial(self._from_server, link))

    def _hang_up(self, link: _Link) -> None:
        """The link stays busy until the server closes it, which is after it has freed its locks."""
        self._drop(link.client)
        link.queue.clear()
        link.busy, self._held = True, None if self._held is link else self._held
        with contextlib.suppress(OSError):
            link.server.shutdown(socket.SHUT_WR)

    def _from_client(self, link: _Link) -> None:
        if not (data := _received(link.client)):
            return self._hang_up(link)
        buffer = link.from_client
        buffer += data
        while not link.started:
            if len(buffer) < 8 or len(buffer) < (size := int.from_bytes(buffer[:4])):
                return None
            link.started = int.from_bytes(buffer[4:8]) not in _ENCRYPTION_REQUESTS
            _send(*(link.server, buffer[:size]) if link.started else (link.client, b"N"))
            del buffer[:size]
        for kind, body in _messages(buffer):
            if kind == "X":
                return self._hang_up(link)
            if kind in "pdcf":  # A password, or data for COPY: the server is waiting for it.
                _send(link.server, _framed(kind, body))
            else:
                link.enqueue(kind, body)

    def _from_server(self, link: _Link) -> None:
        if not (data := _received(link.server)):
            self._hang_up(link)
            self._drop(link.server)
            return self._links.remove(link)
        link.from_server += data
        replies = bytearray()
        for kind, body in _messages(link.from_server):
            if kind == "K":
                link.pid = int.from_bytes(body[:4])
            elif kind == "Z":
                link.status, link.busy = body, link.client.fileno() < 0
            elif kind == "E":
                body, self.deadlocked = _DEADLOCK if self.deadlocked else body, False
                self.error = body.partition(b"\0M")[2].partition(b"\0")[0].decode(errors="replace")
            replies += _framed(kind, body)
        _send(link.client, replies)

    def _forward(self, link: _Link) -> None:
        while not link.busy and (statement := link.next_statement()) is not None:
            if not link.open and _UNNOTICED.fullmatch(statement):
                self._unnoticed += [statement.strip().rstrip(";")] * bool(statement.strip())
            elif not link.open:
                if self._held is None:
                    self._held_statement = ";\n".join([*self._unnoticed, statement])
                    self._held, self._unnoticed = link, []
                return
            batch, kind = bytearray(), "?"
            while kind not in "QSHF":
                kind, body, _ = link.queue.popleft()
                batch += _framed(kind, body)
                link.ran |= kind in "QEF"
            link.busy = kind != "H"
            # A driver may prepare a statement in one exchange, and run it in the next.
            if link.busy and link.ran:
                link.open = link.ran = False
            _send(link.server, batch)


def _received(source: socket.socket) -> bytes:
    with contextlib.suppress(OSError):
        return source.recv(1 << 16)
    return b""


def _send(target: socket.socket, data: bytes | bytearray) -> None:
    """If the other end has gone, reading will say so."""
    with contextlib.suppress(OSError):
        target.sendall(data)
