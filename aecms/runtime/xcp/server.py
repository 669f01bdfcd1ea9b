"""The server's thread. All that it shares with the loop is a ring that drops when full, and `EcuNode.offer`."""

import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cache

from aecms.calibration import Calibration
from aecms.ecu.node import EcuNode
from aecms.ecu.ring import Ring
from aecms.runtime.xcp.commands import CONNECT, Protocol
from aecms.runtime.xcp.ethernet import Ethernet, Peer
from aecms.runtime.xcp.pages import Pages
from aecms.xcp.a2l import a2l_text
from aecms.xcp.codes import EV_DAQ_OVERLOAD, EV_SESSION_TERMINATED, RESPONSE
from aecms.xcp.options import Address, XcpOptions

_LOOK_EVERY_S = 0.01
_CHANGED = "The calibration was changed over XCP during the run. The fingerprint shown is that of the booted one."


class Server:
    """One client at a time. The latest CONNECT takes over, since a client that has died says nothing."""

    def __init__(self, ethernet: Ethernet, protocol: Protocol, states: Ring, tell: Callable[[str], None]) -> None:
        self._ethernet, self._protocol, self._states, self._tell = ethernet, protocol, states, tell
        self._client: Peer | None = None
        self._dropped, self._overloaded = 0, False

    def serve_once(self) -> None:
        received = self._ethernet.receive(_LOOK_EVERY_S, keep=self._client)
        if self._client and not self._ethernet.is_open(self._client):
            self.end_session()
        self.stream()
        if received:
            self._answer(*received)

    def stream(self) -> None:
        """Sends the ticks so far and, once there is room, word of any that were lost."""
        for packet in self._protocol.sampled(self._states.drain()):
            self._overloaded |= not self._send(packet)
        dropped = self._states.dropped
        if self._protocol.daq.running and (self._overloaded or dropped != self._dropped):
            self._overloaded = not self._send(EV_DAQ_OVERLOAD)
        self._dropped = dropped

    def end_session(self) -> None:
        self._send(EV_SESSION_TERMINATED)
        self._protocol.disconnect()
        self._client, self._overloaded = None, False

    def _send(self, packet: bytes) -> bool:
        return self._client is not None and self._ethernet.send(self._client, packet, droppable=True)

    def _answer(self, peer: Peer, packet: bytes) -> None:
        """As the protocol demands, whoever is not connected gets no answer."""
        if peer != self._client and packet[:1] != bytes([CONNECT]):
            return
        packets = self._protocol.answer(packet)
        if peer != self._client and packets[0].startswith(RESPONSE):
            self._tell(f"XCP: {peer} has connected{f', in place of {self._client}' if self._client else ''}.")
            self._send(EV_SESSION_TERMINATED)
            self._protocol.daq.free_daq()
            self._client, self._overloaded = peer, False
        for each in packets:
            self._ethernet.send(peer, each)
        if not self._protocol.connected:
            self._client = None


@contextmanager
def serving(
    options: XcpOptions,
    node: EcuNode,
    calibration: Calibration,
    tell: Callable[[str], None],
    warn: Callable[[str], None],
) -> Iterator[Address]:
    with closing(Ethernet(options.address)) as ethernet:
        address, done = ethernet.address, threading.Event()
        states = node.states = Ring(23)
        pages = Pages(calibration, options, node.offer, tell)
        server = Server(ethernet, Protocol(pages, cache(lambda: a2l_text(calibration, address)), tell), states, tell)

        def serve() -> None:
            while not done.is_set():
                server.serve_once()
                if pages.swapped:
                    warn(_CHANGED)
            server.stream()
            server.end_session()

        tell(f"XCP: listening on {address}, UDP and TCP, {'writable' if options.writable else 'read-only'}.")
        if not address.host.startswith("127."):
            power = "change the calibration" if options.writable else "read every value"
            warn(f"XCP has no authentication: whoever reaches {address} can {power}.")
        thread = threading.Thread(target=serve, name="xcp")
        thread.start()
        try:
            yield address
        finally:
            done.set()
            thread.join()
            pages.close()
