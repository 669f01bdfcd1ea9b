"""The vehicle's side of the reference bus, written with cantools and autosar-e2e alone, and a tick to try it on."""

import math
import struct
from dataclasses import replace
from functools import lru_cache

import can
import cantools
from e2e.p11 import e2e_p11_check, e2e_p11_protect

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.ecu.node import EcuNode
from aecms.files.shipped import shipped
from aecms.signals.faults import MODES, fault_names

DBC = cantools.database.load_file(shipped("dbc", "reference.dbc"))
CRUISING = {
    "ESC_Status": {"StabilityActive": 0, "VehicleSpeed": 60},
    "VCU_Demand": {
        "BrakePressed": 0,
        "VehicleReady": 1,
        "WheelTorqueDemand": 400,
        "Gear": "Drive",
        "AcceleratorPedal": 30,
        "AcceleratorPedal2": 30,
        "BrakePedal": 0,
    },
    "EMS_Status": {"Running": 1, "State": "Ready", "Speed": 1700, "Torque": 100, "TorqueLimit": 150},
    "MCU_Status": {"State": "Ready", "Torque": 0, "DriveTorqueLimit": 150, "RegenTorqueLimit": 150},
    "TCU_Status": {"Ratio": 1.2},
    "BMS_Power": {"Current": 10, "Voltage": 176},
    "BMS_Limits": {"DischargePowerLimit": 20, "ChargePowerLimit": 20},
    "BMS_State": {"StateOfCharge": 55, "Temperature": 30},
    "VCU_Ambient": {"AmbientTemperature": 30},
}


def packed(frame_id, data, bus=0):
    return struct.pack("<IBBBx64s", frame_id, len(data), 4 * (len(data) > 8), bus, bytes(data))


def unpacked(frames):
    """Id and data of each."""
    return [(each[0], each[2][: each[1]]) for each in struct.iter_unpack("<IBxxx64s", frames)]


@lru_cache(maxsize=64)
def encoded(name, *signals):
    return DBC.encode_message(name, dict(signals, CRC=0, Counter=0))


class Vehicle:
    """Sends `signals` at the DBC's cycle times, and keeps the latest `commands`."""

    def __init__(self):
        self.signals = {name: dict(values) for name, values in CRUISING.items()}
        self.silent, self.commands, self.steps = set(), {}, 0
        self.stuck = set()  # the parts whose torque no longer answers its command
        self.engine_nm, self.signals["EMS_Status"]["Torque"] = 0, 0

    def frames(self):
        """Those of the next 10 ms, with the demand last."""
        due = []
        self.answer()
        for name in sorted(self.signals, key=lambda each: each == "VCU_Demand"):
            message = DBC.get_message_by_name(name)
            count, rest = divmod(self.steps * 10, message.cycle_time)
            if not rest and name not in self.silent:
                data = bytearray(encoded(name, *self.signals[name].items()))
                data[1] |= count % 15
                e2e_p11_protect(data, message.frame_id, increment_counter=False)
                due.append((message.frame_id, data))
        self.steps += 1
        return due

    def answer(self):
        """The motor at once, and the engine with a lag of 0.2 s."""
        if len(self.commands) > 1 and "motor" not in self.stuck:
            self.signals["MCU_Status"]["Torque"] = round(self.torques[1], 1)
        if len(self.commands) > 1 and "engine" not in self.stuck:
            self.engine_nm += (min(self.torques[0], 150) - self.engine_nm) * (1 - math.exp(-0.01 / 0.2))
            self.engine_nm *= (
                self.commands["HCU_EngineCommand"]["FuelCut"] == 0 and self.signals["EMS_Status"]["Running"]
            )
            self.signals["EMS_Status"]["Torque"] = round(self.engine_nm, 1)

    def hear(self, frame_id, data):
        message = DBC.get_message_by_frame_id(frame_id)
        assert message.senders == ["HCU"]
        assert len(data) == message.length
        assert message.name == "HCU_Battery" or e2e_p11_check(bytearray(data), frame_id)
        self.commands[message.name] = message.decode(data, decode_choices=False)

    @property
    def mode(self):
        return MODES[self.commands["HCU_Status"]["Mode"]]

    @property
    def shaft_nm(self):
        """What the parts give."""
        return self.engine_nm + self.torques[1]

    @property
    def torques(self):
        return tuple(self.commands[f"HCU_{part}Command"]["TorqueRequest"] for part in ("Engine", "Motor"))


class Ticking(Vehicle):
    """The vehicle joined to the tick itself, at 100 Hz."""

    def __init__(self, overrides=(), transmit=True, without=(), **wear):
        super().__init__()
        self.calibration = load_calibration(overrides=overrides)
        wiring = load_wiring(BusOptions())
        kept = tuple(each for each in wiring.connections if each.signal not in without)
        slots = {each.slot for each in kept}
        # What is left out is decoded into a slot that nothing reads, and encoded as "not available".
        fields = [each if each["slot"] in slots else each | {"slot": 39} for each in wiring.tables["fields"]]
        wiring = replace(wiring, connections=kept, tables=dict(wiring.tables, fields=fields))
        self.node = EcuNode(self.calibration, wiring, transmit, **wear)

    def run(self, seconds, spoil=lambda frames: frames, events=(0, 0, 0, 0)):
        for _ in range(round(seconds * 100)):
            now_s = self.steps / 100
            frames = b"".join(packed(*each) for each in spoil(self.frames()))
            self.sent = unpacked(self.node.run_tick(now_s, frames, events))
            for frame in self.sent:
                self.hear(*frame)
        return self

    @property
    def mode(self):
        return MODES[int(self.node.sample()["mode"])]

    @property
    def faults(self):
        return set(fault_names(int(self.node.sample()["faults"])))


def check_candump(path):
    """Of a short drive on the reference bus."""
    vehicle, torques = Vehicle(), []
    for frame in can.LogReader(path):
        if DBC.get_message_by_frame_id(frame.arbitration_id).senders == ["HCU"]:
            vehicle.hear(frame.arbitration_id, frame.data)
            torques += [sum(vehicle.torques)] if frame.arbitration_id == 0xC2 else []
    assert (len(torques) >= 1000, max(torques) > 30, min(torques) < -10, vehicle.mode) == (True, True, True, "SAFE")
