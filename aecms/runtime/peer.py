"""Starts a second process, with which a loop can take turns."""

import socket
import subprocess
import sys
from typing import NamedTuple


class PeerProcess(NamedTuple):
    """`turns` is our end of the socket for `lockstep`, and `their_fd` the number of the other end in the peer."""

    process: subprocess.Popen[bytes]
    turns: socket.socket
    their_fd: int


def start_peer(module: str) -> PeerProcess:
    """With pipes for its input and output. It has a session of its own, so that Ctrl-C does not reach it."""
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=[theirs.fileno()],
            start_new_session=True,
        )
        return PeerProcess(process, ours, theirs.fileno())
