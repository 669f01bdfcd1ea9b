"""The transport layer: packets over UDP and TCP, each behind its length and a counter. Nothing here ever blocks."""

import select
import socket
import struct
from collections import deque
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field

from aecms.errors import InputError
from aecms.xcp.options import Address

_HEAD = struct.Struct("<HH")
_MAX_CONNECTIONS = 8
_MAX_UNSENT = 1 << 18
_MAX_WAITING = 64
_PORT_TRIES = 20


@dataclass(frozen=True)
class Peer:
    """`connection` is None over UDP."""

    address: tuple[str, int]
    connection: socket.socket | None = None

    def __str__(self) -> str:
        return f"{self.address[0]}:{self.address[1]} ({'TCP' if self.connection else 'UDP'})"


@dataclass
class _Stream:
    received: bytearray = field(default_factory=bytearray)
    unsent: bytearray = field(default_factory=bytearray)


class Ethernet:
    """Both transports on one port. Port 0 takes a free one."""

    def __init__(self, address: Address) -> None:
        for tries_left in reversed(range(1 if address.port else _PORT_TRIES)):
            try:
                self._listener, self._datagrams = _bound(address)
                break
            except (OSError, TypeError) as error:  # TypeError: a host name that cannot be encoded
                if not tries_left:
                    cause = getattr(error, "strerror", "this is no host name")
                    raise InputError(f"--xcp: cannot listen on {address}: {cause}. Choose another address.") from None
        self.address = Address(*self._listener.getsockname())
        self._streams: dict[Peer, _Stream] = {}
        self._waiting: deque[tuple[Peer, bytes]] = deque()
        self._counter = 0

    def close(self) -> None:
        for peer in list(self._streams):
            self._flush(peer)
            self.drop(peer)
        self._listener.close()
        self._datagrams.close()

    def is_open(self, peer: Peer) -> bool:
        return peer.connection is None or peer in self._streams

    def drop(self, peer: Peer) -> None:
        if peer.connection and self._streams.pop(peer, None):
            peer.connection.close()

    def receive(self, timeout_s: float, keep: Peer | None) -> tuple[Peer, bytes] | None:
        """The next packet, which is empty if its frame was broken. `keep` is never dropped to make room."""
        if not self._waiting:
            self._poll(timeout_s, keep)
        return self._waiting.popleft() if self._waiting else None

    def send(self, peer: Peer, packet: bytes, droppable: bool = False) -> bool:
        """A packet that is dropped still takes a count, so that the client can tell."""
        message = _HEAD.pack(len(packet), self._counter) + packet
        self._counter = (self._counter + 1) & 0xFFFF
        if peer.connection is None:
            try:
                self._datagrams.sendto(message, peer.address)
            except OSError:
                return False
            return True
        stream = self._streams.get(peer)
        if stream is None or (droppable and len(stream.unsent) >= _MAX_UNSENT):
            return False
        stream.unsent += message
        self._flush(peer)
        return True

    def _poll(self, timeout_s: float, keep: Peer | None) -> None:
        """A connection that leaves its answers unread is not listened to."""
        poll = select.poll()
        poll.register(self._listener, select.POLLIN)
        poll.register(self._datagrams, select.POLLIN)
        connections = {peer: peer.connection.fileno() for peer in self._streams if peer.connection}
        for peer, descriptor in connections.items():
            unsent = len(self._streams[peer].unsent)
            poll.register(descriptor, select.POLLIN * (unsent < 2 * _MAX_UNSENT) | select.POLLOUT * (unsent > 0))
        ready = dict(poll.poll(timeout_s * 1000))
        for peer, descriptor in connections.items():
            if ready.get(descriptor, 0) & ~select.POLLOUT:
                self._read_stream(peer)
            if ready.get(descriptor, 0) & select.POLLOUT:
                self._flush(peer)
        with suppress(OSError):
            if self._datagrams.fileno() in ready:
                self._read_datagram()
            if self._listener.fileno() in ready:
                self._accept(keep)

    def _accept(self, keep: Peer | None) -> None:
        connection, address = self._listener.accept()
        if len(self._streams) >= _MAX_CONNECTIONS:
            self.drop(next(peer for peer in self._streams if peer != keep))
        self._streams[Peer(address, connection)] = _Stream()
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _read_datagram(self) -> None:
        data, address = self._datagrams.recvfrom(0xFFFF)
        rest = bytearray(data)
        packets = _take_packets(rest)
        self._waiting += [(Peer(address), each) for each in [*packets, *([b""] if rest else [])][:_MAX_WAITING]]

    def _read_stream(self, peer: Peer) -> None:
        assert peer.connection
        try:
            data = peer.connection.recv(_MAX_WAITING * _HEAD.size)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self.drop(peer)
            return
        self._streams[peer].received += data
        self._waiting += [(peer, each) for each in _take_packets(self._streams[peer].received)]

    def _flush(self, peer: Peer) -> None:
        if peer.connection and (stream := self._streams.get(peer)):
            try:
                del stream.unsent[: peer.connection.send(stream.unsent, socket.MSG_NOSIGNAL)]
            except BlockingIOError:
                pass
            except OSError:
                self.drop(peer)


def _bound(address: Address) -> tuple[socket.socket, socket.socket]:
    with ExitStack() as stack:
        listener = stack.enter_context(socket.socket(type=socket.SOCK_STREAM | socket.SOCK_NONBLOCK))
        datagrams = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK))
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((address.host, address.port))
        listener.listen()
        datagrams.bind(listener.getsockname())
        stack.pop_all()
    return listener, datagrams


def _take_packets(received: bytearray) -> list[bytes]:
    """Leaves what is not yet whole."""
    packets = []
    while len(received) >= _HEAD.size and len(received) >= (end := _HEAD.size + _HEAD.unpack_from(received)[0]):
        packets.append(bytes(received[_HEAD.size : end]))
        del received[:end]
    return packets
