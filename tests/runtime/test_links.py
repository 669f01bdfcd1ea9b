import math
import socket
import threading
import time
import uuid

import can
import pytest

from aecms.bus.python_can import for_the_wire, unpack
from aecms.bus.wiring import Bus
from aecms.errors import InputError
from aecms.runtime.bridge import Bridge
from aecms.runtime.delivery import Delivery
from aecms.runtime.links import open_links

MESSAGES = [
    can.Message(arbitration_id=0x123, is_extended_id=False, data=b"\1\2\3"),
    can.Message(arbitration_id=0x123, data=bytes(range(48)), is_fd=True, bitrate_switch=True),
    can.Message(arbitration_id=0x7FF, is_extended_id=False, is_remote_frame=True, dlc=4),
    can.Message(arbitration_id=0x40, is_extended_id=False, is_error_frame=True, data=bytes(8)),
]


def loopback(channel):
    return can.Bus(channel, "loopback", ignore_config=True)


def test_loopback_reaches_every_other_node_of_its_channel_and_no_one_else():
    name = uuid.uuid4().hex
    with loopback(name) as sender, loopback(name) as one, loopback(name) as two, loopback(name + "x") as stranger:
        for message in MESSAGES:
            sender.send(message)
            for receiver in (one, two):
                assert receiver.recv(2).equals(message, timestamp_delta=None, check_channel=False)
        assert sender.recv(0.02) is None
        assert stranger.recv(0.02) is None
        assert {each.getsockname()[0][:4] for each in (sender.sender, sender.receiver)} == {"127."}


@pytest.mark.parametrize(
    ("buses", "advice"),
    [
        ([Bus("a", "udp_multicast", "x")], "Use loopback"),
        ([Bus("a", "sockcan", "x")], "Did you mean socketcan"),
        ([Bus("a", "socketcan", None)], "needs a channel"),
        ([Bus("a", "socketcan", "absent9")], "Cannot open absent9"),
        ([Bus("a", "loopback", "x"), Bus("b", "loopback", "x")], "both on x"),
    ],
)
def test_a_bus_that_cannot_be_used_is_refused(buses, advice):
    with pytest.raises(InputError, match=advice), open_links(buses):
        pass


class Adapter:
    """One that can block, fail and be unplugged."""

    def __init__(self):
        self.sent, self.plugged, self.free, self.busy, self.opened = [], True, threading.Event(), threading.Event(), 0

    def open(self):
        if not self.plugged:
            raise can.CanInitializationError("no such device")
        self.opened += 1
        return self

    def recv(self, timeout):
        threading.Event().wait(0.01)
        if not self.plugged:
            raise OSError("gone")
        return MESSAGES[0] if self.opened > 1 else None

    def send(self, message, timeout):
        self.busy.set()
        self.free.wait(10)
        self.sent.append((message.arbitration_id, message.data[0]))

    def shutdown(self):
        pass


def test_the_bridge_sends_no_backlog_of_stale_commands():
    adapter = Adapter()
    bridge = Bridge(adapter.open, {0x80000002: 2})
    for count in range(50):
        for frame_id in (1, 2) if count else (1,):
            bridge.loop_end.send(for_the_wire(can.Message(arbitration_id=frame_id, data=[count])), socket.MSG_DONTWAIT)
        assert adapter.busy.wait(10)
    adapter.free.set()
    bridge.close()
    assert adapter.sent == [(1, 0), (1, 49), (2, 48), (2, 49)]  # the second id has two pages


def test_the_bridge_reports_an_unplugged_adapter_and_opens_it_again():
    adapter = Adapter()
    bridge = Bridge(adapter.open, {})
    bridge.loop_end.settimeout(10)
    adapter.plugged = False
    assert unpack(bridge.loop_end.recv(72)).is_error_frame
    adapter.plugged = True
    while (message := unpack(bridge.loop_end.recv(72))).is_error_frame:
        pass
    bridge.close()
    assert message.data == MESSAGES[0].data


def test_the_bridge_drops_what_has_grown_old_except_the_last_frames():
    adapter = Adapter()
    bridge = Bridge(adapter.open, {}, Delivery(0.2, math.inf))
    for count in range(2):
        bridge.loop_end.send(for_the_wire(can.Message(arbitration_id=1, data=[count])))
        assert adapter.busy.wait(10)
    time.sleep(0.3)
    adapter.free.set()
    time.sleep(0.1)
    assert (1, 1) not in adapter.sent
    bridge.close()
    assert (adapter.sent, bridge.lost) == ([(1, 0), (1, 1)], 0)
