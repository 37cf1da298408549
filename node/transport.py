"""How a run's sockets find each other, and keep everyone else out.

On one machine they are files in a folder that only the user can enter. Across machines they are
TCP ports, encrypted with CURVE and closed to any key but the run's.
"""

from __future__ import annotations

import secrets
from typing import NamedTuple

import zmq
from zmq.utils import z85

Socket = zmq.Socket[bytes]

# libzmq drops a peer that announces more than this, unread. It is well above the wire's own
# limit, so that an oversized frame is normally read, and its sender named.
MAX_READ_BYTES = 1 << 26
BACKLOG = 4096


class Transport(NamedTuple):
    """Where one machine's sockets listen: in a folder, or on a host's address if it has keys."""

    place: str
    keys: tuple[bytes, bytes] | None = None
    """The run's public and secret key."""


class Network:
    """One process's sockets. Make it after any fork, since it starts threads."""

    def __init__(self, keys: tuple[bytes, bytes] | None = None) -> None:
        self._context, self._keys = zmq.Context(), keys
        self.gate: Socket | None = None
        """Where libzmq asks whom to admit. Peers wait until `admit` has answered."""
        if keys:
            self.gate = self._context.socket(zmq.REP)
            self.gate.bind("inproc://zeromq.zap.01")

    def listener(self, kind: int) -> Socket:
        socket = self._socket(kind)
        socket.backlog = BACKLOG
        if self._keys:
            socket.curve_server, socket.curve_secretkey = True, self._keys[1]
        return socket

    def listen(self, socket: Socket, place: str) -> str:
        """Bind a listener to a new address, which says nothing about its owner."""
        if self._keys:
            socket.ipv6 = ":" in place
            socket.bind(f"tcp://[{place}]:*" if ":" in place else f"tcp://{place}:*")
        else:
            socket.bind(f"ipc://{place}/{secrets.token_hex(6)}")
        return socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def caller(self, kind: int, name: bytes | None = None) -> Socket:
        """A socket that is ready to connect to a listener."""
        socket = self._socket(kind)
        if name:
            socket.routing_id = name
        if self._keys:
            socket.ipv6 = True  # which reaches IPv4 as well
            socket.curve_publickey, socket.curve_secretkey = self._keys
            socket.curve_serverkey = self._keys[0]
        return socket

    def admit(self) -> None:
        """Answer those who wait at the gate (ZeroMQ RFC 27). CURVE alone would admit any key."""
        while self.gate and self._keys and self.gate.poll(0):
            version, request, _, _, _, mechanism, *credentials = self.gate.recv_multipart()
            ours = mechanism == b"CURVE" and credentials == [z85.decode(self._keys[0])]
            self.gate.send_multipart([version, request, b"200" if ours else b"400", b"", b"", b""])

    def close(self) -> None:
        self._context.destroy(linger=0)

    def _socket(self, kind: int) -> Socket:
        socket: Socket = self._context.socket(kind)
        socket.set(zmq.MAXMSGSIZE, MAX_READ_BYTES)
        return socket
