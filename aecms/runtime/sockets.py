"""The two kinds of bus that are plain sockets, which the loop reads and writes itself: SocketCAN, and `loopback`.

On `loopback`, a frame is a UDP broadcast on the loopback network, so it cannot leave the computer. A channel's name
picks the port and the sender's address; a kernel filter drops other channels' frames and our own echoes.
"""

import ctypes
import hashlib
import socket
import struct
from collections.abc import Collection
from contextlib import ExitStack, suppress

from aecms.bus.packed import EXTENDED_FLAG, ID_MASK, REMOTE_FLAG

_BROADCAST = "127.255.255.255"
_FIRST_PORT, _PORT_COUNT = 20000, 10000
_SO_ATTACH_FILTER, _SO_RCVBUFFORCE, _CAN_RAW_ERR_FILTER = 26, 33, 2


def open_socketcan(channel: str, fd: bool, frames_held: int) -> socket.socket:
    """It gets error frames too, since bus-off shows in nothing else. A blocked bus holds back about `frames_held`."""
    with ExitStack() as on_failure:
        raw = on_failure.enter_context(socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW))
        raw.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FD_FRAMES, fd)
        raw.setsockopt(socket.SOL_CAN_RAW, _CAN_RAW_ERR_FILTER, ID_MASK)
        # Frames count against this until they are on the wire. The kernel doubles it, and books up to 1 kB for each.
        raw.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 512 * frames_held)
        _widen_receive_queue(raw)
        raw.bind((channel,))
        on_failure.pop_all()
    return raw


def open_echoes(channel: str, fd: bool, ids: Collection[int]) -> socket.socket:
    """Gets the frames with these ids that another socket has sent, once the driver says that they were acknowledged."""
    with ExitStack() as on_failure:
        raw = on_failure.enter_context(socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW))
        raw.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FD_FRAMES, fd)
        _bind(raw, channel, ids)
        on_failure.pop_all()
    return raw


def _bind(raw: socket.socket, channel: str, ids: Collection[int]) -> None:
    """Without ids, it gets every frame."""
    filters = b"".join(struct.pack("II", each, EXTENDED_FLAG | REMOTE_FLAG | ID_MASK) for each in ids)
    raw.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FILTER, filters or bytes(8))
    raw.bind((channel,))


def bind_again(raw: socket.socket, channel: str, ids: Collection[int] = ()) -> None:
    """Unplugging an adapter unbinds its sockets, and takes away their filters."""
    with suppress(OSError):
        if raw.getsockname()[0] != channel:
            _bind(raw, channel, ids)


def open_loopback(channel: str, receive_own_messages: bool = False) -> tuple[socket.socket, socket.socket]:
    """The receiver and the sender."""
    digest = hashlib.sha256(channel.encode(errors="replace")).digest()
    port = _FIRST_PORT + int.from_bytes(digest[:4]) % _PORT_COUNT
    source = f"127.{1 + digest[4] % 254}.{digest[5]}.{digest[6]}"
    with ExitStack() as on_failure:
        receiver, sender = (on_failure.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
        try:
            sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            sender.bind((source, 0))
            sender.connect((_BROADCAST, port))
            _accept_only(receiver, source, 0 if receive_own_messages else sender.getsockname()[1])
            receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            _widen_receive_queue(receiver)
            receiver.bind((_BROADCAST, port))
        except OSError as error:
            raise OSError(error.errno, f"UDP port {port}: {error.strerror}; try another channel") from None
        on_failure.pop_all()
    return receiver, sender


def _widen_receive_queue(receiver: socket.socket) -> None:
    for option in (socket.SO_RCVBUF, _SO_RCVBUFFORCE):
        with suppress(PermissionError):
            receiver.setsockopt(socket.SOL_SOCKET, option, 1 << 21)


def _accept_only(receiver: socket.socket, source: str, except_port: int) -> None:
    load_word, load_half_word, jump_if_equal, keep_bytes, ip_header = 0x20, 0x28, 0x15, 0x06, 0xFFF00000
    program = [
        (load_word, 0, 0, ip_header + 12),
        (jump_if_equal, 0, 3, int.from_bytes(socket.inet_aton(source))),
        (load_half_word, 0, 0, 0),
        (jump_if_equal, 1, 0, except_port),
        (keep_bytes, 0, 0, 0xFFFF),
        (keep_bytes, 0, 0, 0),
    ]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *each) for each in program))
    receiver.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", len(program), ctypes.addressof(code)))
