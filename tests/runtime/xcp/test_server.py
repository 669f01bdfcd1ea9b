"""The server in this process, with ticks taken by hand, against good, bad and slow clients."""

import math
import random
import re
import socket
import struct
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.calibration.load import shipped_sets
from aecms.ecu.node import EcuNode
from aecms.errors import InputError
from aecms.runtime.xcp.server import serving
from aecms.signals.catalogue import OUTPUTS
from aecms.xcp.a2l import a2l_text
from aecms.xcp.codes import COMMANDS, EV_DAQ_OVERLOAD, EV_SESSION_TERMINATED, EV_STORE_CAL, Error, event_cycle
from aecms.xcp.memory_map import MEASUREMENTS, MEASUREMENTS_ADDRESS, PARAMETERS_ADDRESS, MemoryMap
from aecms.xcp.options import xcp_options
from tests.support import ROOT, refusal
from tests.xcp_client import OK, Client

BOOTED = load_calibration()
WIRING = load_wiring(BusOptions(None, (), (), (), ()))
MEMORY_MAP = MemoryMap(BOOTED)
PARAMETERS = {each.key: each for each in MEMORY_MAP.parameters}
AT = {key: PARAMETERS_ADDRESS + each.offset for key, each in PARAMETERS.items()}
AT |= {each.quantity.name: each.address for each in MEASUREMENTS}
THRESHOLD = AT["control.severity_threshold"]


def real(*values):
    return struct.pack(f"<{len(values)}d", *values)


def error(code):
    return bytes([0xFE, code])


class Ecu:
    def __init__(self, calibration):
        self.node, self.ticks, self.said, self.port = EcuNode(calibration, WIRING, True), 0, [], 0

    def tick(self, count=1):
        for _ in range(count):
            self.node.run_tick(self.ticks / 100, b"")
            self.ticks += 1

    def runs(self, changes):
        """Whether the next tick runs on the booted calibration with these changes."""
        self.tick()
        sent = self.node.snapshot()["core"]["values"][OUTPUTS["fingerprint"].slot]
        return sent == int(BOOTED.with_values(changes).fingerprint, 16)


@contextmanager
def served(writable=True, save_to=None, transport="TCP", calibration=BOOTED):
    ecu = Ecu(calibration)
    options = xcp_options("0", writable, save_to, "parallel-cvt")
    with serving(options, ecu.node, calibration, ecu.said.append, ecu.said.append) as address:
        assert address.host == "127.0.0.1"
        ecu.port = address.port
        with Client(address.port, transport) as client:
            yield ecu, client


def test_a_write_takes_effect_at_the_next_tick_and_one_switch_undoes_all():
    changes = {"control.severity_threshold": 3, "control.aging": "off"}
    with served() as (ecu, client):
        assert client.write(THRESHOLD, real(3)) == OK
        assert ecu.runs({"control.severity_threshold": 3})
        assert client.write(AT["control.aging"], struct.pack("<I", 1)) == OK
        assert ecu.runs(changes)
        assert client.ask(0xEB, "BBB", 0x03, 0, 0) == OK
        assert ecu.runs({})
        assert client.read(THRESHOLD, 8) == real(10)
        assert client.write(THRESHOLD, real(4)) == error(Error.WRITE_PROTECTED)
        assert client.ask(0xEB, "BBB", 0x03, 0, 1) == OK
        assert ecu.runs(changes)
        assert client.ask(0xE4, "BBBB", 0, 0, 0, 1) == OK
        assert ecu.runs({})
        assert client.read(PARAMETERS_ADDRESS, len(MEMORY_MAP.page)) == MEMORY_MAP.page


@pytest.mark.parametrize(
    ("address", "data", "code", "reason"),
    [
        (THRESHOLD, real(0.09), Error.OUT_OF_RANGE, "0.09 is outside 0.1 to 1000"),
        (THRESHOLD, real(math.nan), Error.OUT_OF_RANGE, "nan is outside"),
        (THRESHOLD, real(3)[:4], Error.OUT_OF_RANGE, "part of a number"),
        (THRESHOLD + 4, real(3)[4:], Error.OUT_OF_RANGE, "part of a number"),
        (AT["control.aging"], struct.pack("<I", 99), Error.OUT_OF_RANGE, "99 is outside"),
        (AT["control.soc_target"], real(0.9), Error.OUT_OF_RANGE, "must be below battery.soc_max"),
        (AT["pedals.brake_curve"], real(100), Error.OUT_OF_RANGE, "rising order"),
        (AT["guard.torque_tolerance_nm"], real(6), Error.WRITE_PROTECTED, "fixed at boot"),
        (AT["ecu.rate_hz"], real(50), Error.WRITE_PROTECTED, "fixed at boot"),
        (AT["soc"], real(0.5), Error.ACCESS_DENIED, ""),
        (PARAMETERS_ADDRESS - 8, real(1, 1500), Error.ACCESS_DENIED, ""),
        (PARAMETERS_ADDRESS + len(MEMORY_MAP.page) - 8, real(5, 5), Error.ACCESS_DENIED, ""),
    ],
)
def test_a_refused_write_says_why_and_changes_nothing(address, data, code, reason):
    with served() as (ecu, client):
        assert client.write(address, data) == error(code)
        assert reason in ecu.said[-1]
        assert client.read(PARAMETERS_ADDRESS, len(MEMORY_MAP.page)) == MEMORY_MAP.page
        assert ecu.runs({})


@pytest.mark.slow
def test_every_writable_value_can_be_taken_to_either_limit():
    taken = 0
    with served() as (ecu, client):
        for each in MEMORY_MAP.parameters:
            limits = each.parts[0][0]
            for value in (limits.low, limits.high) if each.writable and len(each.parts) == 1 else ():
                response = client.write(AT[each.key], each.cells.pack(value))
                assert response in (OK, error(Error.OUT_OF_RANGE))
                taken += response == OK
                ecu.tick()
                assert client.ask(0xE4, "4B", 0, 0, 0, 1) == OK
                ecu.tick()
    assert taken > 30


def test_the_server_is_read_only_unless_asked():
    with served(writable=False) as (ecu, client):
        for response in (
            client.write(THRESHOLD, real(3)),
            client.ask(0xE4, "4B", 0, 0, 0, 1),
            client.ask(0xF9, "B2x", 1),
        ):
            assert response == error(Error.WRITE_PROTECTED)
        assert client.read(THRESHOLD, 8) == real(10)
        assert ecu.runs({})


def test_nothing_that_the_guard_holds_is_writable():
    guard = (ROOT / "aecms/ecu/guard/interface.pxd").read_text()
    held = set(re.findall(r"^ +\w+ (\w+)", guard.partition("struct Limits:")[2].partition("\n\n")[0], re.M))
    assert {"vehicle", "motor", "battery", "motor_slew_nm_s"} < held
    held -= {"pedals"}  # its copy stays as it was at boot, so a changed map can only ask for less
    for key, parameter in PARAMETERS.items():
        section, name = key.split(".")
        if key in ("battery.soc_min", "battery.soc_max"):  # the window is the strategy's, and the guard never reads it
            assert not any(name in each.read_text() for each in (ROOT / "aecms/ecu/guard").glob("*.p[xy][xd]"))
        elif {section, name, name.replace("_kw", "_w")} & (held | {"guard", "torque_limit"}):
            assert not parameter.writable, key


def test_a_whole_page_can_be_downloaded_and_a_map_changes_in_one_step():
    table = BOOTED.flat()["engine.fuel_map"]
    thirstier = {"engine.fuel_map": table | {"z": [[1.5 * each for each in row] for row in table["z"]]}}
    page = MemoryMap(BOOTED.with_values(thirstier)).page
    with served() as (ecu, client):
        assert client.ask(0xEB, "BBB", 0x01, 0, 0) == client.ask(0xF6, "2xBI", 0, PARAMETERS_ADDRESS) == OK
        for start in range(0, len(page), 248):
            assert client.ask(0xF0, "B", len(page[start : start + 248]), data=page[start : start + 248]) == OK
        assert ecu.runs({})
        assert client.ask(0xEB, "BBB", 0x01, 0, 1) == OK
        assert ecu.runs(thirstier)


def test_a_working_page_that_contradicts_itself_is_never_run_or_saved(tmp_path):
    with served(save_to=tmp_path / "set") as (ecu, client):
        assert client.write(THRESHOLD, real(3)) == OK
        ecu.tick()
        assert client.ask(0xEB, "BBB", 0x01, 0, 0) == client.write(AT["control.soc_target"], real(0.9)) == OK
        assert client.ask(0xEB, "BBB", 0x01, 0, 1) == client.ask(0xF9, "B2x", 1) == error(Error.PAGE_NOT_VALID)
        assert client.ask(0xEA, "BB", 1, 0)[3] == 0
        assert ecu.runs({})
    assert load_calibration(tmp_path / "set").flat() == BOOTED.flat() | {"control.severity_threshold": 3}


def test_a_loop_that_stands_still_takes_one_change_and_then_says_busy():
    with served() as (ecu, client):
        assert client.write(THRESHOLD, real(3)) == OK
        assert client.write(THRESHOLD, real(4)) == error(Error.CMD_BUSY)
        assert client.read(THRESHOLD, 8) == real(3)
        assert ecu.runs({"control.severity_threshold": 3})
    assert "not saved: control.severity_threshold=3" in ecu.said[-1]


def test_the_saved_set_extends_the_booted_one_and_follows_each_save(tmp_path):
    folder, booted = tmp_path / "set", BOOTED.with_values({"vehicle.mass_kg": 1400})
    brake = PARAMETERS["pedals.brake_curve"]
    last_point = PARAMETERS_ADDRESS + brake.span.stop - 8
    with served(save_to=folder, calibration=booted) as (ecu, client):
        assert client.write(last_point, real(19_000)) == client.ask(0xF9, "B2x", 1) == OK
        assert client.receive() == EV_STORE_CAL
        assert load_calibration(folder).tables["pedals.brake_curve"].y[-1] == 19_000
        ecu.tick()
        assert client.ask(0xE4, "4B", 0, 0, 0, 1) == OK
        ecu.tick()
        assert client.write(THRESHOLD, real(3)) == OK
    assert [path.name for path in folder.iterdir()] == ["calibration.toml"]
    assert 'extends = "parallel-cvt"' in (folder / "calibration.toml").read_text("utf-8")
    assert load_calibration(folder).flat() == booted.flat() | {"control.severity_threshold": 3}
    with pytest.raises(InputError, match="exists already"):
        xcp_options("0", True, folder, "parallel-cvt")


def bad_packets(seed):
    """Each of them is sure to be wrong."""
    rng = random.Random(seed)
    sizes = {code: struct.calcsize(f"<x{form.rstrip('+')}") for code, (_, form) in COMMANDS.items()}
    while True:
        yield bytes([rng.choice([code for code in range(256) if code not in COMMANDS])]) + rng.randbytes(
            rng.randrange(9)
        )
        code = rng.choice([code for code, size in sizes.items() if size > 1])
        yield bytes([code]) + rng.randbytes(rng.randrange(sizes[code] - 1))
        yield rng.choice([b"", b"\xf0" + rng.randbytes(rng.randrange(250, 2000))])
        outside = rng.choice([0, 0xFFFF_FFFF, PARAMETERS_ADDRESS - 1, PARAMETERS_ADDRESS + len(MEMORY_MAP.page) - 7])
        yield struct.pack("<BBxBI", rng.choice([0xF4, 0xED]), 8, 0, outside) + real(1)
        yield struct.pack("<B3xI", 0xF3, rng.randrange(1 << 20, 1 << 32))
        parameter = rng.choice(MEMORY_MAP.parameters)
        address = AT[parameter.key] + 8 * rng.randrange(parameter.cells.size // 8)
        yield struct.pack("<BBxBI", 0xED, 8, 0, address) + real(rng.choice([math.nan, math.inf, -1e9, 1e9]))
        yield struct.pack("<BBxBI", 0xED, 8, 0, address + rng.randrange(1, 8)) + rng.randbytes(8)
        yield struct.pack("<BBxBI", 0xED, rng.randrange(9, 256), 0, address) + real(1)
        yield struct.pack("<BBBB", 0xEB, 3, *rng.choice([(0, rng.randrange(2, 256)), (rng.randrange(1, 256), 0)]))
        yield struct.pack("<BxHBB", rng.choice([0xE2, 0xE3, 0xDF, 0xD3, 0xD4, 0xD5]), rng.randrange(17, 1 << 16), 0, 0)


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
def test_bad_packets_get_errors_and_change_nothing(transport):
    with served(transport=transport) as (ecu, client):
        for _, packet in zip(range(3000), bad_packets(transport), strict=False):
            client.send(packet)
            assert client.response()[0] == 0xFE, packet.hex()
        assert client.read(PARAMETERS_ADDRESS, len(MEMORY_MAP.page)) == MEMORY_MAP.page
        assert list(ecu.node.calibrations) == [0]


def test_any_order_of_plausible_commands_is_answered():
    rng = random.Random(1)
    addresses = [THRESHOLD, MEASUREMENTS_ADDRESS, AT["time_s"], PARAMETERS_ADDRESS, 8, 0x1000]
    answered = set()
    with served() as (ecu, client):
        for _ in range(60):
            client.stream([[(AT["soc"], 8)], [(AT["mode"], 8), (AT["time_s"], 8)]])
            for code in rng.choices([code for code in COMMANDS if code != 0xFE], k=60):
                form = COMMANDS[code][1].rstrip("+")
                fields = [
                    rng.choice(addresses if each == "I" else [0, 0, 0, 1, 1, 2, 8]) for each in form if each.isupper()
                ]
                answered.add((code, client.ask(code, form, *fields, data=real(rng.uniform(0, 20)))[0]))
                ecu.tick()
    assert len({code for code, kind in answered if kind == 0xFF}) >= 28


def test_broken_frames_and_strangers_leave_the_client_alone():
    rng = random.Random(2)
    with served(transport="UDP") as (ecu, client), ExitStack() as stack:
        client.socket.send(struct.pack("<HH", 9, 0) + b"\xf4")
        assert client.response() == error(Error.CMD_SYNTAX)
        for transport in ["TCP", "UDP"] * 12:
            stranger = stack.enter_context(Client(ecu.port, transport, connect=False))
            stranger.send(struct.pack("<BBxBI", 0xED, 8, 0, THRESHOLD) + real(3))
            stranger.socket.send(rng.randbytes(rng.randrange(1, 300)))
            assert client.read(THRESHOLD, 8) == real(10)
        with Client(ecu.port) as successor:
            assert client.receive() == EV_SESSION_TERMINATED
            assert successor.read(THRESHOLD, 8) == real(10)


def test_daq_packets_hold_their_tick_and_obey_the_prescaler():
    with served() as (ecu, client):
        ecu.tick(7)
        client.stream([[(AT["time_s"], 8)], [(AT["mode"], 8), (AT["time_s"], 8)]], prescaler=3)
        assert client.ask(0xE2, "xHBB", 0, 0, 0) == error(Error.DAQ_ACTIVE)
        ecu.tick(9)
        assert client.ask(0xDD, "B", 0) == OK
        assert client.unasked == [
            packet
            for tick in (7, 10, 13)
            for packet in (struct.pack("<BBId", 0, 0, tick * 10_000, tick / 100), b"\1\0" + real(0, tick / 100))
        ]
        assert client.ask(0xE2, "xHBB", 0, 0, 0) == OK
        assert client.ask(0xE1, "BBBI", 0xFF, 8, 0, MEASUREMENTS[-1].address + 1) == error(Error.ACCESS_DENIED)


def test_a_client_that_stops_reading_loses_samples_and_is_told():
    with served() as (ecu, client):
        client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
        client.stream([[(MEASUREMENTS_ADDRESS, 248)] * 5] * 16)
        ecu.tick(700)  # 14 MB: more than the kernel and the server hold between them
        client.send(struct.pack("<BBxBI", 0xED, 8, 0, THRESHOLD) + real(0))
        while "refused" not in ecu.said[-1]:  # by then, the server has dealt with every tick
            time.sleep(0.01)
        assert client.response() == error(Error.OUT_OF_RANGE)
        received = len(client.unasked)
        assert client.read(THRESHOLD, 8) == real(10)
        assert EV_DAQ_OVERLOAD in client.unasked
        assert 0 < received < 700 * 16


def test_swaps_beside_a_ticking_thread_arrive_whole_and_in_order():
    with served() as (ecu, client):
        done = threading.Event()

        def tick():
            while not done.wait(0.001):
                ecu.tick()

        thread = threading.Thread(target=tick)
        client.stream([[(AT["fingerprint"], 8)]])
        thread.start()
        try:
            for value in range(1, 10):
                assert client.write(THRESHOLD, real(value)) == OK
        finally:
            done.set()
            thread.join()
        ecu.tick()
        client.ask(0xFD)
    seen = dict.fromkeys(f"{int(struct.unpack('<d', each[6:])[0]):08x}" for each in client.unasked)
    seen.pop(BOOTED.fingerprint, None)
    assert list(seen) == [BOOTED.with_values({"control.severity_threshold": n}).fingerprint for n in range(1, 10)]


@pytest.mark.parametrize("name", shipped_sets())
def test_every_set_has_a_page_that_reads_back_as_itself(name):
    calibration = load_calibration(name)
    memory_map, flat = MemoryMap(calibration), calibration.flat()
    assert all(each.value(memory_map.page) == flat[each.key] for each in memory_map.parameters)
    assert a2l_text(calibration, xcp_options("1", False, None, name).address).isascii()


def test_the_identifier_follows_the_layout_and_not_the_values():
    assert MemoryMap(BOOTED.with_values({"control.severity_threshold": 3})).identifier == MEMORY_MAP.identifier
    longer = {"pedals.brake_curve": {"x": list(range(0, 101, 10)), "y": list(range(0, 10_001, 1000))}}
    assert MemoryMap(BOOTED.with_values(longer)).identifier != MEMORY_MAP.identifier


def test_the_server_hands_out_its_a2l():
    with served() as (ecu, client):
        left, text = int.from_bytes(client.ask(0xFA, "B", 4)[4:], "little"), b""
        while left > len(text):
            text += client.ask(0xF5, "B", min(249, left - len(text)))[1:]
    assert text.decode() == a2l_text(BOOTED, xcp_options(str(ecu.port), False, None, "").address)


@pytest.mark.parametrize(("rate_hz", "cycle"), [(100, (10, 6)), (10, (100, 6)), (400, (25, 5)), (30, (33, 6))])
def test_the_events_period(rate_hz, cycle):
    assert event_cycle(rate_hz) == cycle


@pytest.mark.parametrize("text", ["", "port", "65536", "-1", "::1:5555", "127.0.0.1", "²"])
def test_a_bad_address_is_refused(text):
    with pytest.raises(InputError, match="write PORT"):
        xcp_options(text, False, None, "")


def test_the_command_line_refuses_what_cannot_work(tmp_path):
    with pytest.raises(InputError, match="Add --xcp PORT"):
        xcp_options(None, True, None, "")
    with pytest.raises(InputError, match="Add --xcp-write"):
        xcp_options("0", False, tmp_path, "")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = ("--channel", tmp_path.name, "--duration", 0.1, "--xcp", taken.getsockname()[1])
        assert "already in use" in refusal("run", *options)


def test_a_run_without_the_flag_loads_nothing_of_xcp(tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "aecms",
        "run",
        "--channel",
        tmp_path.name,
        "--duration",
        "0.1",
    ]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "aecms.runtime.session" in imports
    assert "aecms.runtime.xcp" not in imports
