"""Arbitrary frames and timings: no crash, and no command outside the limits, which are worked out here afresh."""

import math
import os
import random

import numpy as np
from e2e.p11 import e2e_p11_protect
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

from aecms.signals.faults import MODES, fault_names
from tests.support import ROOT
from tests.vehicle import DBC, Ticking, packed, unpacked

TICKS = int(os.environ.get("AECMS_FUZZ_TICKS", 15_000))
FULL_LOAD = np.loadtxt(ROOT / "calib/parallel-cvt/engine-limit.csv", delimiter=",", skiprows=1).T
# Signal, its range, and its largest plausible step.
WANDERING = [
    ("ESC_Status", "VehicleSpeed", 0, 220, 8),
    ("VCU_Demand", "WheelTorqueDemand", -4000, 4000, 3000),
    ("TCU_Status", "Ratio", 0.529, 3.172, 0.4),
    ("BMS_State", "StateOfCharge", 0, 100, 4),
    ("BMS_State", "Temperature", -40, 90, 4),
    ("BMS_Limits", "DischargePowerLimit", 0, 30, 30),
    ("BMS_Limits", "ChargePowerLimit", 0, 30, 30),
    ("EMS_Status", "TorqueLimit", 0, 200, 200),
    ("MCU_Status", "DriveTorqueLimit", 0, 200, 200),
    ("MCU_Status", "RegenTorqueLimit", 0, 200, 200),
]


class Abused(Ticking):
    def __init__(self, monitor="on"):
        super().__init__({"ecu.ramp_in_s": 0.1, "guard.monitor": monitor})
        self.now_s, self.last, self.known, self.ticks_with_torque = 0.0, (0, 0), {}, 0

    def wander(self, index, share):
        message, signal, low, high, step = WANDERING[index]
        self.signals[message][signal] = min(max(self.signals[message][signal] + share * step, low), high)

    def tick(self, extra=(), step_s=0.01, events=(0, 0, 0, 0)):
        self.now_s += step_s
        frames = b"".join([*(packed(*each) for each in self.frames()), *extra])
        sent = self.node.run_tick(self.now_s, frames, events)
        row = self.node.sample()
        for frame in unpacked(sent) if self.steps % 10 == 1 else ():
            self.hear(*frame)
        self.known |= {name: value for name, value in row.items() if not math.isnan(value)}
        self.check(row, max(step_s, 0.01 if self.steps == 1 else 1e-6))

    def check(self, row, step_s):
        engine, motor, known = row["engine_torque_cmd_nm"], row["motor_torque_cmd_nm"], self.known
        assert 0.529 <= row["cvt_ratio_cmd"] <= 3.172
        assert 0 <= engine <= self.last[0] + 1000 * step_s + 1e-6
        assert min(self.last[1], 0) - 1500 * step_s - 1e-6 <= motor <= max(self.last[1], 0) + 1500 * step_s + 1e-6
        self.last = engine, motor
        faults = set(fault_names(int(row["faults"])))
        if MODES[int(row["mode"])] in ("INIT", "SAFE"):
            assert (engine, motor, row["engine_enable"], row["motor_enable"]) == (0, 0, 0, 0)
            return
        self.ticks_with_torque += engine != 0 or motor != 0
        assert engine <= known["engine_torque_limit_nm"] + 1e-6
        assert -known["regen_torque_limit_nm"] - 1e-6 <= motor <= known["motor_torque_limit_nm"] + 1e-6
        assert motor == 0 or not faults & {"battery", "motor", "motor_withdrawn"}
        if "transmission" in faults:
            return
        ratio, demand = min(max(known["cvt_ratio"], 0.529), 3.172), known["wheel_torque_demand_nm"]
        speed = max(known["speed_kmh"] / 3.6 / 0.305 * 2.7 * ratio, 800 * math.pi / 30)
        # The motor makes up for the engine's lag, so it is each source alone that must fit the demand.
        drive, opposing = (0 if known["brake_pressed"] else max(demand, 0)) + 5.001, 0.045 * 9.81 * 1294 * 0.305
        assert max(engine * ratio * 2.7 * 0.92 - opposing, motor * ratio * 2.7 * 0.92) <= drive
        assert motor * ratio * 2.7 >= (min(demand, 0) - 5.001) * 0.92 - (drive + opposing) / 0.92
        assert engine <= np.interp(speed * 30 / math.pi, *FULL_LOAD) + 1e-6
        assert abs(motor) <= min(150, 30000 / speed) + 1e-6
        # Losses only add to the power drawn, and are under 6 kW.
        assert motor * speed <= min(20000, known["discharge_power_limit_w"]) + 1e-3
        assert motor * speed >= -min(20000, known["charge_power_limit_w"]) - 6000


def resealed(frame_id, data):
    """Random contents that pass the CRC, and so reach the checks behind it."""
    data = bytearray(data[: DBC.get_message_by_frame_id(frame_id).length].ljust(3, b"\0"))
    data[1] = data[1] & 0xF0 | (data[1] & 15) % 15
    e2e_p11_protect(data, frame_id, increment_counter=False)
    return packed(frame_id, data)


THEIRS = [message.frame_id for message in DBC.messages if message.senders != ["HCU"]]


class AnyFrames(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.car = Abused()
        self.wait(25)

    @rule(ticks=st.integers(1, 30))
    def wait(self, ticks):
        for _ in range(ticks):
            self.car.tick()

    @rule(index=st.integers(0, len(WANDERING) - 1), share=st.floats(-1, 1))
    def change_a_signal(self, index, share):
        self.car.wander(index, share)
        self.car.tick()

    @rule(
        frame_id=st.sampled_from(THEIRS) | st.integers(0, 2**32 - 1),
        data=st.binary(max_size=64),
        bus=st.integers(0, 255),
    )
    def any_frame(self, frame_id, data, bus):
        self.car.tick([packed(frame_id, data), packed(frame_id, data, bus)])

    @rule(frame_id=st.sampled_from(THEIRS), data=st.binary(min_size=8, max_size=8))
    def any_frame_with_a_good_crc(self, frame_id, data):
        self.car.tick([resealed(frame_id, data)])

    @rule(step_s=st.floats(-1, 1e6), events=st.tuples(*[st.integers(0, 255)] * 3, st.just(0)))
    def any_timing(self, step_s, events):
        self.car.tick(step_s=step_s, events=events)

    @rule(name=st.sampled_from([DBC.get_message_by_frame_id(each).name for each in THEIRS]))
    def mute_or_unmute(self, name):
        self.car.silent ^= {name}


AnyFrames.TestCase.settings = settings(max_examples=25, stateful_step_count=40)
TestAnyFrames = AnyFrames.TestCase


def test_a_long_run_of_abuse_breaks_no_limit():
    """`make fuzz` runs a million ticks of it, under the sanitizers."""
    numbers, with_torque = random.Random(3), 0
    for turn in range(TICKS // 1500):
        car = Abused("on" if turn % 4 == 3 else "off")  # it would withhold torque from most of this nonsense
        for tick in range(1500):
            car.wander(numbers.randrange(len(WANDERING)), numbers.uniform(-1, 1) * (tick % 5 == 0))
            if car.known.get("mode") == MODES.index("SAFE"):
                car.signals["VCU_Demand"]["WheelTorqueDemand"] = 0
            extra = [packed(numbers.choice(THEIRS), numbers.randbytes(numbers.randrange(65)), numbers.randrange(2))]
            extra += [packed(numbers.getrandbits(32) & ~0x40, numbers.randbytes(8))]
            if numbers.random() < 0.01:
                extra += [resealed(numbers.choice(THEIRS), numbers.randbytes(8))]
            step_s = numbers.choices([0.01, 0.002, 0, 0.04, 3], [900, 30, 30, 30, 1])[0]
            car.tick(extra[numbers.random() < 0.7 :], step_s, (numbers.random() < 0.001, 0, 1, 0))
        with_torque += car.ticks_with_torque
    assert with_torque > TICKS / 4
