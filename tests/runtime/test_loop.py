"""The loop in real time. Nothing here is timed more finely than a busy computer can hold."""

import os
import signal
import socket
import threading
import time
import uuid

import can
import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.runtime.clocks import real_time
from aecms.runtime.session import Onlooker, RunOptions, Session
from tests.support import aecms, aecms_json, running
from tests.vehicle import Vehicle


@pytest.fixture
def channel():
    return uuid.uuid4().hex


def session(channel, interface="loopback", onlooker=None, **options):
    wiring = load_wiring(BusOptions(interface=[interface], channel=[channel]))
    return Session(load_calibration(), wiring, RunOptions(**options), onlooker or Onlooker())


def heard(bus):
    return list(iter(lambda: bus.recv(0.1), None))


def test_the_loop_neither_drifts_nor_waits_for_a_busy_python_thread(channel):
    done = threading.Event()

    def busy():
        while not done.is_set():
            sum(range(3_000_000))  # holds the GIL for several ticks

    with session(channel, duration_s=2) as controller:
        (thread := threading.Thread(target=busy)).start()
        began = time.monotonic()
        timing = controller.run(real_time()).timing
        elapsed_s = time.monotonic() - began
        done.set()
        thread.join()
    assert timing["ticks"] + timing["missed"] == 200
    assert timing["missed"] < 40
    assert elapsed_s > 1.99


def test_nothing_is_sent_without_transmit(channel):
    with can.Bus(channel, "loopback") as bus:
        result = aecms_json("run", "--channel", channel, "--duration", 0.3)
        assert (heard(bus), result["frames"]["sent"], result["mode"]) == ([], 0, "INIT")


def test_a_run_names_its_bus_and_what_keeps_it_in_init():
    said = aecms("run", "--channel", "can0", "--duration", 0.1, "--calib", "power-split").stderr
    assert "Listening on can0 (loopback), with power-split" in said
    assert "INIT (waiting for demand, speed, vehicle, battery, engine, motor; also ambient)" in said


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_an_overrun_is_skipped_not_made_up_and_safe_frames_go_last(channel, ending):
    with (
        can.Bus(channel, "loopback") as bus,
        running("run", "--transmit", "--channel", channel) as run,
    ):
        assert bus.recv(60)
        began = time.monotonic()
        run.send_signal(signal.SIGSTOP)
        time.sleep(1)
        run.send_signal(signal.SIGCONT)
        time.sleep(0.1)
        run.send_signal(ending)
        assert run.wait(30) == 130
        running_s, frames, vehicle = time.monotonic() - began - 1, heard(bus), Vehicle()
        assert "missed" in run.stdout.read()
    for frame in frames:
        vehicle.hear(frame.arbitration_id, frame.data)
    assert sum(each.arbitration_id == 0xC1 for each in frames) < 100 * running_s + 40
    assert (vehicle.mode, vehicle.torques) == ("SAFE", (0, 0))


def test_the_bridge_carries_a_drive_on_any_other_interface(channel):
    vehicle = Vehicle()
    with can.Bus(channel, "virtual") as bus:

        def play(row):
            for frame_id, data in vehicle.frames():
                bus.send(can.Message(arbitration_id=frame_id, data=data, is_extended_id=False))
            for frame in iter(lambda: bus.recv(0), None):
                vehicle.hear(frame.arbitration_id, frame.data)
            return "HCU_Status" in vehicle.commands and sum(vehicle.torques) > 0

        with session(channel, "virtual", Onlooker(play), transmit=True, duration_s=20) as controller:
            assert controller.run(real_time()).duration_s < 19
        play({})
    assert vehicle.mode == "SAFE"


def test_the_watchdog_is_fed_only_while_ticks_advance(channel):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager, can.Bus(channel, "loopback") as bus:
        manager.bind(f"\0{channel}")
        environment = os.environ | {"NOTIFY_SOCKET": f"@{channel}"}
        with running("run", "--clock", "bus", "--channel", channel, env=environment) as run:
            assert "Listening" in run.stderr.readline()
            for first in (True, False):
                manager.settimeout(0.5)
                with pytest.raises(TimeoutError):
                    manager.recv(999)
                bus.send(can.Message(arbitration_id=0xB0, is_extended_id=False))
                manager.settimeout(30)
                assert manager.recv(999).startswith(b"READY=1\nWATCHDOG=1" if first else b"WATCHDOG=1")
