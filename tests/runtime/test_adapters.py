"""python-can's own classes, over stand-ins for the drivers' libraries, a serial line and socketcand."""

import os
import socket
import threading
import time
from dataclasses import replace

import can
import pytest
from can.interfaces.kvaser import constants

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.bus.wiring import Bus
from aecms.calibration import load_calibration
from aecms.errors import InputError
from aecms.runtime import adapters
from aecms.runtime.clocks import real_time
from aecms.runtime.delivery import Delivery
from aecms.runtime.links import open_links
from aecms.runtime.session import Onlooker, RunOptions, Session
from aecms.signals.faults import fault_names
from tests.drivers import Kvaser, Pcan
from tests.vehicle import DBC, Vehicle

CHANNELS = {"pcan": "PCAN_USBBUS1", "kvaser": "0"}
DRIVERS = {
    "pcan": Pcan,
    "pcan without echoes": lambda monkeypatch: Pcan(monkeypatch, old=True),
    "kvaser": Kvaser,
}


def opened(interface, transmit=True, channel=None, **keys):
    """The warnings."""
    said, channel = [], channel or CHANNELS[interface]
    adapters.open_adapter(Bus("main", interface, channel, **keys), channel, transmit, said.append).shutdown()
    return said


def commands_torque(message):
    signals = DBC.decode_message(message.arbitration_id, message.data, decode_choices=False)
    return bool(signals.get("TorqueRequest") or signals.get("Enable"))


class Drive:
    """The vehicle plays in a thread, while `script` steers: it yields tests of the trace's row, each to be awaited."""

    def __init__(self, cable, wiring, script, send=None):
        self.vehicle, self.done, self.send = Vehicle(), threading.Event(), send or cable.deliver
        steps = script(self.vehicle)
        awaited = [next(steps)]

        def show(row):
            if row and awaited[0] and awaited[0](row):
                awaited[0] = next(steps, None)
            return awaited[0] is None

        (player := threading.Thread(target=self.play)).start()
        try:
            with Session(load_calibration(), wiring, RunOptions(True, 30), Onlooker(show)) as session:
                self.run = session.run(real_time())
        finally:
            self.done.set()
            player.join()
        assert next(steps, None) is None and self.run.duration_s < 29

    def play(self):
        while not self.done.wait(0.009):
            for frame_id, data in self.vehicle.frames():
                self.send(can.Message(arbitration_id=frame_id, data=data, is_extended_id=False))


def after(seconds):
    until_s = time.monotonic() + seconds
    return lambda row: time.monotonic() > until_s


def has_fault(name):
    return lambda row: name in fault_names(int(row["faults"]))


def pulling(vehicle):
    """Until torque is commanded, whatever a busy computer has caused before."""
    demand = vehicle.signals["VCU_Demand"]

    def is_pulling(row):
        demand["WheelTorqueDemand"] = 400 if row["mode"] == 1 else 0
        return row["mode"] == 1 and row["wheel_torque_demand_nm"] > 0 and row["motor_enable"]

    return is_pulling


@pytest.mark.parametrize("driver", DRIVERS)
def test_no_old_command_follows_a_cable_that_was_out(monkeypatch, driver):
    cable, interface, marks = DRIVERS[driver](monkeypatch), driver.split()[0], []

    def script(vehicle):
        yield pulling(vehicle)
        cable.plug(False)
        marks.append(len(cable.wire))
        yield has_fault("bus")
        yield after(0.6)
        cable.plug(True)
        marks.append(len(cable.wire))
        yield pulling(vehicle)

    wiring = load_wiring(BusOptions(interface=[interface], channel=[CHANNELS[interface]], bitrate=["500000"]))
    frames = Drive(cable, wiring, script).run.frames
    late = [message for _, message in cable.wire[slice(*marks)]]
    assert any(commands_torque(message) for _, message in cable.wire[: marks[0]])
    assert (any(map(commands_torque, late)), len(late) < 60) == (False, True)
    assert frames["dropped"] > 100 and abs(frames["sent"] - len(cable.wire)) < 50
    assert not commands_torque(next(each for _, each in reversed(cable.wire) if each.arbitration_id == 0xC1))


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.slow
def test_an_outage_lasts_on_a_bus_that_carries_only_commands(monkeypatch, tmp_path, driver):
    cable, interface, faults = DRIVERS[driver](monkeypatch), driver.split()[0], []
    (tmp_path / "map.toml").write_text(two_buses(interface, tmp_path.name))

    def script(vehicle):
        yield pulling(vehicle)
        cable.plug(False)
        yield has_fault("bus")
        waited = after(1.4)
        yield lambda row: faults.append(has_fault("bus")(row)) or waited(row)
        cable.plug(True)
        yield lambda row: not has_fault("bus")(row)

    with can.Bus(tmp_path.name, "virtual") as inputs:
        Drive(cable, load_wiring(BusOptions(tmp_path / "map.toml")), script, inputs.send)
    assert all(faults)
    assert not any(commands_torque(message) for waited_s, message in cable.wire if waited_s > 0.2)


def two_buses(interface, channel):
    return f"""format = 1
    buses.in = {{ interface = "virtual", channel = "{channel}" }}
    buses.out = {{ interface = "{interface}", channel = "{CHANNELS[interface]}", bitrate = 500000 }}
    [inputs]
    vehicle_speed = {{ signal = "ESC_Status.VehicleSpeed", bus = "in" }}
    wheel_torque_demand = {{ signal = "VCU_Demand.WheelTorqueDemand", bus = "in" }}
    soc.value = 0.55
    battery_temp.value = 30.0
    [outputs]
    motor_torque.signal = "HCU_MotorCommand.TorqueRequest"
    motor_enable.signal = "HCU_MotorCommand.Enable"
    [messages]
    HCU_MotorCommand = {{ fill = 0, bus = "out" }}
    """


def test_a_missing_echo_is_overdue_within_three_periods_and_a_lost_one_is_not():
    delivery = Delivery(0.025, 0.08)
    for tick, echoed in enumerate([(1, 2), (2,), (1, 2), (), (), ()]):
        for frame_id in (1, 2):
            delivery.sent(frame_id, tick / 100)
        for frame_id in echoed:
            delivery.echoed(frame_id)
        delivery.heard()
        assert not delivery.is_overdue(tick / 100 + 0.002, False)
    assert delivery.is_overdue(0.03 + 0.026, False)


def test_an_adapter_that_cannot_tell_is_judged_by_the_silence_of_its_bus():
    delivery = Delivery(0.025, 0.08)
    delivery.sent(1, 0)
    assert not delivery.is_overdue(60, False)  # The bus's clock has paused, and so have we.
    delivery.sent(1, 0.09)
    assert delivery.is_overdue(0.09, False)
    delivery.went_out(0.1)
    assert [delivery.may_send(each) for each in (0.11, 0.3, 0.31)] == [False, True, False]
    delivery.sent(1, 0.3)
    delivery.heard()
    assert (delivery.may_send(0.32), delivery.lost) == (True, 2)


@pytest.mark.parametrize("interface", ["pcan", "kvaser"])
def test_an_adapter_is_silent_until_it_is_to_transmit_or_acknowledge(monkeypatch, interface):
    cable, silent = DRIVERS[interface](monkeypatch), []
    for transmit, acknowledge in ((False, False), (True, False), (False, True)):
        options = BusOptions(interface=[interface], channel=[CHANNELS[interface]], bitrate=["250000"])
        wiring = load_wiring(options)
        wiring = replace(wiring, buses=(replace(wiring.buses[0], acknowledge=acknowledge),))
        with Session(load_calibration(), wiring, RunOptions(transmit), Onlooker()):
            silent.append(bool(cable.setup["silent"]))
    assert silent == [True, False, False]


def test_fd_gets_both_bit_rates(monkeypatch):
    pcan, kvaser, rates = Pcan(monkeypatch), Kvaser(monkeypatch), {"bitrate": 500_000, "data_bitrate": 2_000_000}
    assert opened("pcan", fd=True, **rates) == opened("kvaser", fd=True, **rates) == []
    told = pcan.setup
    assert [
        told["f_clock"] / told[f"{phase}_brp"] / (1 + told[f"{phase}_tseg1"] + told[f"{phase}_tseg2"])
        for phase in ("nom", "data")
    ] == [500_000, 2_000_000]
    assert (kvaser.setup["fd"], kvaser.setup["data_bitrate"]) == (True, constants.canFD_BITRATE_2M_80P)
    assert "data_bitrate" in opened("kvaser", fd=True, bitrate=500_000)[0]
    with pytest.raises(InputError, match="Give its bitrate and data_bitrate"):
        opened("pcan", fd=True, bitrate=500_000)


def test_a_mixed_bus_sends_each_message_as_its_dbc_says(monkeypatch, tmp_path):
    cable = Pcan(monkeypatch)
    signal = ' SG_ Value : 0|16@1- (0.1,0) [0|0] "Nm" X\n'
    (tmp_path / "m.dbc").write_text(
        f'VERSION ""\nBU_: X\nBO_ 1 Classic: 8 X\n{signal}BO_ 2 Slow: 12 X\n{signal}BO_ 3 Fast: 8 X\n{signal}'
        'BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","StandardCAN_FD";\nBA_DEF_ BO_ "CANFD_BRS" ENUM "0","1";\n'
        'BA_DEF_DEF_ "VFrameFormat" "StandardCAN";\nBA_DEF_DEF_ "CANFD_BRS" "1";\n'
        'BA_ "VFrameFormat" BO_ 2 1;\nBA_ "VFrameFormat" BO_ 3 1;\nBA_ "CANFD_BRS" BO_ 2 0;\n'
    )
    text = (
        'format = 1\n[buses.main]\ninterface = "pcan"\nchannel = "PCAN_USBBUS1"\ndbc = "m.dbc"\nbitrate = 500000\n'
        "data_bitrate = 2000000\n[inputs]\nvehicle_speed.value = 0\nwheel_torque_demand.value = 0\nsoc.value = 0.5\n"
        "battery_temp.value = 20\n[messages]\nClassic.fill = 0\nSlow.fill = 0\nFast.fill = 0\n"
    )
    (tmp_path / "m.toml").write_text(text)
    with Session(
        load_calibration(), load_wiring(BusOptions(tmp_path / "m.toml")), RunOptions(True, 0.05), Onlooker()
    ) as session:
        session.run(real_time())
    sent = {(each.arbitration_id, each.is_fd, each.bitrate_switch, each.dlc) for _, each in cable.wire}
    assert sent == {(1, False, False, 8), (2, True, False, 12), (3, True, True, 8)}
    (tmp_path / "m.toml").write_text(text.replace("data_bitrate = 2000000", "").partition("Slow.")[0])
    assert (
        "such as Slow, which a classic controller destroys" in load_wiring(BusOptions(tmp_path / "m.toml")).warnings[0]
    )


@pytest.mark.parametrize(
    ("asked", "set_to"), [(250_000, 250_000), (400_000, 400_000), (83_000, 83_333), (666_000, 666_667)]
)
def test_a_bit_rate_is_set_or_its_change_reported(monkeypatch, asked, set_to):
    cable = Pcan(monkeypatch)
    said = opened("pcan", bitrate=asked)
    assert cable.setup["bitrate"] == pytest.approx(set_to, abs=1)
    assert [f"{cable.setup['bitrate']} bit/s" in each for each in said] == [True] * (asked != set_to)


def test_a_timing_of_ones_own_reaches_the_driver(monkeypatch):
    cable, timing = Pcan(monkeypatch), {"f_clock": 8_000_000, "brp": 4, "tseg1": 13, "tseg2": 2, "sjw": 1}
    assert "runs at 125000" in opened("pcan", bitrate=500_000, options={"timing": timing})[0]
    assert cable.setup["bitrate"] == 125_000
    for keys, advice in (({"options": {"timing": {"brp": 4}}}, "BitTiming"), ({"bitrate": 777_777}, "cannot run")):
        with pytest.raises(InputError, match=advice):
            opened("pcan", **keys)


@pytest.mark.parametrize(("transmit", "command"), [(False, b"L"), (True, b"O")])
def test_slcan_is_opened_to_listen_or_to_send(transmit, command):
    device, line = os.openpty()
    opened("slcan", transmit, os.ttyname(line), bitrate=250_000, options={"sleep_after_open": 0})
    told = b""
    while told.count(b"C") < 2:
        told += os.read(device, 99)
    os.close(device), os.close(line)
    assert set(told.split()) == {b"C", b"S5", command}


def test_socketcand_is_opened_with_the_maps_options(tmp_path):
    def serve():
        with server.accept()[0] as client:
            for reply in (b"< hi >", b"< ok >", b"< ok >"):
                client.sendall(reply)
                asked.append(client.recv(99))

    with socket.create_server(("127.0.0.1", 0)) as server:
        asked, said, options = [], [], f'options = {{ host = "127.0.0.1", port = {server.getsockname()[1]} }}'
        (tmp_path / "m.toml").write_text(
            f'format = 1\n[buses.far]\ninterface = "socketcand"\nchannel = "can3"\n{options}'
        )
        (thread := threading.Thread(target=serve, daemon=True)).start()
        with open_links(load_wiring(BusOptions(tmp_path / "m.toml")).buses, warn=said.append):
            pass
        thread.join(10)
    assert (asked[0], "no listen-only mode" in said[0]) == (b"< open can3 >", True)
    with pytest.raises(InputError, match="needs host and port"):
        opened("socketcand", channel="can3")


def test_what_is_not_installed_is_named(monkeypatch):
    monkeypatch.setattr(adapters, "find_spec", lambda name: None)
    monkeypatch.setattr("can.interfaces.pcan.basic.find_library", lambda name: None)
    for interface, advice in (
        ("slcan", r"aecms\[adapters\]"),
        ("gs_usb", r"aecms\[adapters\]"),
        ("pcan", "PCAN-Basic"),
    ):
        with pytest.raises(InputError, match=advice):
            opened(interface, channel="0", bitrate=500_000)
