"""One connection through the proxy. It reads PostgreSQL's wire protocol, so serves any client."""

import contextlib
import re
import socket
import struct
from collections import deque
from collections.abc import Iterator, Mapping

from forebear_proofs.checks.concurrency.scheduler import Session

_ENCRYPTION_REQUESTS = (80877103, 80877104)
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


def send(target: socket.socket, data: bytes | bytearray) -> None:
    """If the other end has gone, reading will say so."""
    with contextlib.suppress(OSError):
        target.sendall(data)


def _received(source: socket.socket) -> bytes:
    with contextlib.suppress(OSError):
        return source.recv(1 << 16)
    return b""


class Link:
    """One of the client's connections, and the proxy's own to the server."""

    def __init__(self, client: socket.socket, parameters: Mapping[str, str]) -> None:
        """`parameters` are libpq's, for the server."""
        host, port = parameters.get("hostaddr") or parameters["host"], parameters["port"]
        if host.startswith("/"):
            self.server = socket.socket(socket.AF_UNIX)
            self.server.connect(f"{host}/.s.PGSQL.{port}")
        else:
            self.server = socket.create_connection((host, int(port)))
            self.server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client, self._from_server = client, bytearray()
        self._from_client, self._has_started = bytearray(), False
        self._messages: list[tuple[str, bytes]] = []
        self._prepared: dict[bytes, str] = {}
        # The messages up to each Query, function call, Sync or Flush; their kinds; their SQL.
        self.requests: deque[tuple[bytes, str, str]] = deque()
        self.pid, self.in_transaction = 0, False
        # Whether the server owes a ReadyForQuery, or has yet to close the connection.
        self.is_busy = True
        # Requests pass from a release, until a statement has been run and then synced.
        self.is_open = self._has_run = False

    def read_client(self, session: Session) -> None:
        """Queue the client's requests. What starts the connection goes straight through."""
        if not (data := _received(self.client)):
            return self.hang_up()
        session.is_serializable |= b"serializable" in data.lower()
        buffer = self._from_client
        buffer += data
        while not self._has_started and len(buffer) >= (size := max(8, int.from_bytes(buffer[:4]))):
            self._has_started = int.from_bytes(buffer[4:8]) not in _ENCRYPTION_REQUESTS
            send(*(self.server, buffer[:size]) if self._has_started else (self.client, b"N"))
            del buffer[:size]
        for kind, body in _messages(buffer) if self._has_started else ():
            if kind == "X":
                return self.hang_up()
            if kind in "pdcf":  # A password, or data for COPY: the server is waiting for it.
                send(self.server, _framed(kind, body))
                continue
            self._messages.append((kind, body))
            if kind in "QSHF":
                self._queue_request()

    def _queue_request(self) -> None:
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
        self.requests.append((data, "".join(x for x, _ in messages), ";\n".join(run) or parsed))

    def read_server(self, session: Session) -> None:
        """Pass its replies on."""
        if not (data := _received(self.server)):
            self.hang_up()
            return self.server.close()
        self._from_server += data
        replies = bytearray()
        for kind, body in _messages(self._from_server):
            if kind == "K":
                self.pid = int.from_bytes(body[:4])
            elif kind == "Z":
                self.in_transaction, self.is_busy = body != b"I", self.client.fileno() < 0
            elif kind == "E":
                body, session.is_victim = _DEADLOCK if session.is_victim else body, False
                message = body.partition(b"\0M")[2].partition(b"\0")[0]
                session.error = message.decode(errors="replace")
            replies += _framed(kind, body)
        send(self.client, replies)

    def forward(self) -> None:
        """Send the first request."""
        data, kinds, _ = self.requests.popleft()
        self.is_busy = not kinds.endswith("H")
        self._has_run |= any(kind in kinds for kind in "QEF")
        # A driver may prepare a statement in one exchange, and run it in the next.
        if self.is_busy and self._has_run:
            self.is_open = self._has_run = False
        send(self.server, data)

    def hang_up(self) -> None:
        """The link stays busy until the server closes it, which is after it has freed its locks."""
        self.client.close()
        self.requests.clear()
        self.is_busy = True
        with contextlib.suppress(OSError):
            self.server.shutdown(socket.SHUT_WR)
