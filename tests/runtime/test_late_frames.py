"""Frames that wait: to be read, while we stand still, and to be sent, while the interface has no room."""

import csv
import os
import signal
import socket
import struct
import threading
import time
import tty
import uuid
from collections import Counter
from contextlib import ExitStack, suppress

import can
import pytest

from aecms.bus.python_can import for_the_wire
from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.ecu.node import EcuNode
from aecms.recording.verify import verify
from aecms.runtime.links import Link
from aecms.runtime.loop import Loop
from aecms.signals.faults import fault_names
from tests.support import running
from tests.vehicle import Ticking, Vehicle, packed


def aged(frame, age):
    return frame[:7] + bytes([age]) + frame[8:]


@pytest.mark.parametrize(("youngest", "is_lost"), [(0, False), (7, False), (8, True), (255, True)])
def test_a_value_is_as_old_as_its_frame(youngest, is_lost):
    car = Ticking().run(1)
    backlog = [aged(packed(*each), min(youngest + 29 - n, 255)) for n in range(30) for each in car.frames()]
    car.node.run_tick(1.29, b"".join(backlog))
    assert ("demand" in car.faults, car.node.rejected) == (is_lost, 0)


@pytest.mark.parametrize("interface", ["loopback", "slcan"])
def test_what_queued_up_during_a_freeze_is_not_fresh(tmp_path, interface):
    vehicle, channel, trace = Vehicle(), uuid.uuid4().hex, tmp_path / "trace.csv"
    with ExitStack() as stack:
        bus = stack.enter_context(can.Bus(channel, "loopback"))
        device, line = (stack.enter_context(os.fdopen(each, "r+b", 0)) for each in os.openpty())
        tty.setraw(line)

        def play(steps):
            for _ in range(steps):
                for frame_id, data in vehicle.frames():
                    bus.send(can.Message(arbitration_id=frame_id, data=data, is_extended_id=False))
                    if interface == "slcan":
                        device.write(f"t{frame_id:03X}{len(data)}{data.hex()}\r".encode())
                time.sleep(0.01)

        where = ["--interface", interface, "--channel", os.ttyname(line.fileno()) if interface == "slcan" else channel]
        run = stack.enter_context(running("run", *where, "--trace", trace, "--record", tmp_path / "a.aecms"))
        next(each for each in run.stderr if "INIT" in each)
        (waiting := threading.Thread(target=lambda: any("ACTIVE" in each for each in run.stderr), daemon=True)).start()
        while waiting.is_alive():
            play(5)
        run.send_signal(signal.SIGSTOP)
        play(15)  # Then the vehicle falls silent, long before we wake.
        time.sleep(0.6)
        run.send_signal(signal.SIGCONT)
        time.sleep(0.3)
        run.terminate()
        run.wait(30)
    with trace.open() as file:
        rows = [(float(row["time_s"]), fault_names(int(row["faults"]))) for row in csv.DictReader(file)]
    woke = max(range(1, len(rows)), key=lambda index: rows[index][0] - rows[index - 1][0])
    assert all("demand" in faults for _, faults in rows[woke:])
    assert verify(tmp_path / "a.aecms").mismatches == 0


def error_frame(kind, bus):
    return packed(0x20000000 | kind, bytes(8), bus)


@pytest.mark.parametrize(
    ("frame", "link_down", "lasts"),
    [
        (b"", 0, True),
        (error_frame(8, 1), 0, True),
        (error_frame(0x100, 1), 0, False),
        (packed(9, b"", 1), 0, False),
        (b"", 2, False),
    ],
)
def test_a_bus_off_lasts_until_the_bus_shows_life(frame, link_down, lasts):
    car = Ticking().run(1)
    car.node.run_tick(0.995, error_frame(0x40, 1))
    assert "bus" in car.run(2).faults
    car.node.run_tick(2.995, frame, (link_down, 0, 0, 0))
    assert ("bus" in car.run(1.2).faults) == lasts


class Interface:
    """A socket with a driver behind it, which takes frames off it only while `working`, and then echoes them."""

    def __init__(self, stack, echoes=True, room=1 << 20):
        pairs = [socket.socketpair(type=socket.SOCK_DGRAM) for _ in range(2)]
        (ours, self.queue), (echoed, self.echo) = (map(stack.enter_context, pair) for pair in pairs)
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, room)
        self.queue.settimeout(0.05)
        self.link, self.echoes = Link(ours.fileno(), ours.fileno(), echo_fd=echoed.fileno() if echoes else -1), echoes

    def work(self):
        with suppress(TimeoutError):
            frame = self.queue.recv(72)
            if self.echoes:
                self.echo.send(frame)
            return struct.unpack_from("<I", frame)[0], frame[8 : 8 + frame[4]]


def looping(stack, interface, wiring, duration_s):
    loop = Loop(EcuNode(load_calibration(), wiring, True), [interface.link], 0.01, duration_s, True)
    (thread := threading.Thread(target=loop.run_in_real_time)).start()
    stack.callback(thread.join)
    stack.callback(loop.stop)
    return loop, thread


def test_a_tick_may_bring_more_frames_than_the_interface_holds(tmp_path):
    messages = "".join(f"BO_ {256 + n} M{n}: 8 X\n" for n in range(16))
    (tmp_path / "m.dbc").write_text(f'VERSION ""\nBU_: X\n{messages}')
    (tmp_path / "m.toml").write_text("format = 1\n" + "".join(f"messages.M{n}.fill = 0\n" for n in range(16)))
    wiring, counts = load_wiring(BusOptions(tmp_path / "m.toml", [str(tmp_path / "m.dbc")])), Counter()
    with ExitStack() as stack:
        interface = Interface(stack, echoes=False, room=1)  # which holds six frames
        _, thread = looping(stack, interface, wiring, 0.5)
        while (frame := interface.work()) or thread.is_alive():
            counts[frame and frame[0]] += 1
    counts.pop(None, None)
    assert (len(counts), min(counts.values()) > 0.7 * max(counts.values())) == (16, True)


def test_an_interface_that_stops_is_left_with_one_command_of_each_message_at_most():
    vehicle = Vehicle()

    def play():
        for frame_id, data in vehicle.frames():
            with suppress(OSError):
                interface.queue.send(
                    for_the_wire(can.Message(arbitration_id=frame_id, data=data, is_extended_id=False))
                )

    with ExitStack() as stack:
        interface = Interface(stack)
        loop, _ = looping(stack, interface, load_wiring(BusOptions()), 30)
        while not vehicle.commands.get("HCU_MotorCommand", {}).get("Enable"):
            if frame := interface.work():
                vehicle.hear(*frame)
            if frame and frame[0] == 0xC1:
                vehicle.signals["VCU_Demand"]["WheelTorqueDemand"] = 0
                play()
        for _ in range(60):
            play()
            time.sleep(0.01)
        stuck = []
        interface.queue.setblocking(False)
        with suppress(BlockingIOError):
            while True:
                stuck.append(interface.work())
    enables = [
        vehicle.hear(*each) or vehicle.commands["HCU_MotorCommand"]["Enable"] for each in stuck if each[0] == 0xC1
    ]
    assert (sum(enables) <= 1, enables[-1], len(enables) <= 8, loop.dropped > 100) == (True, 0, True, True)
