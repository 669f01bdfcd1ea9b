"""Two parts under one id: in the DBCs, and in the traffic."""

import random

import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.doctor.examine import examine_log
from aecms.ecu.readiness import check_wiring

BMS = 'BO_ 514 Limits: 8 X\n SG_ Discharge : 0|16@1+ (1,0) [0|1000] "A" X\n'
MAP = """format = 1
buses.car.dbc = ["bms.dbc", "other.dbc"]
[inputs]
discharge_current_limit.signal = "Limits.Discharge"
vehicle_speed.value = 0
wheel_torque_demand.value = 0
soc.value = 0.5
battery_temp.value = 20
[messages.Limits]
period_s = 0.02
"""
UNRELATED = "BO_ 1 Other: 8 X\n"


def wired(folder, other, bms=BMS):
    for name, text in (("bms", bms), ("other", other)):
        (folder / f"{name}.dbc").write_text(f'VERSION ""\nBU_: X\n{text}')
    (folder / "map.toml").write_text(MAP)
    return load_wiring(BusOptions(folder / "map.toml"))


def complaints(folder, wiring, frames, step_s=0.02):
    lines = (f"({n * step_s:.3f}) can0 {each}#{data.hex()}\n" for n, (each, data) in enumerate(frames))
    (folder / "a.log").write_text("".join(lines))
    findings = examine_log(load_calibration(), wiring, folder / "a.log", 60)
    return [(each.status, each.found) for each in findings if each.status == "fail" or each.name == "Limits"]


def amperes(values, length=8):
    return [("202", each.to_bytes(length, "little")) for each in values]


def test_two_dbcs_with_one_id_are_named_at_boot_and_fail_doctor(tmp_path):
    wiring = wired(tmp_path, 'BO_ 514 Sensors: 8 X\n SG_ Throttle : 0|16@1+ (0.01,0) [0|100] "%" X\n')
    [warning] = check_wiring(load_calibration(), wiring, False)
    assert all(each in warning for each in ("Limits", "bms.dbc, line 3", "Sensors", "other.dbc, line 3", "0x202"))
    assert complaints(tmp_path, wiring, amperes([20] * 100)) == [("fail", warning)]


@pytest.mark.parametrize("other", [BMS, BMS.replace("Limits", "FromBms"), BMS.replace("514 Limits", "2147484162 Long")])
def test_the_same_message_twice_or_a_29_bit_id_is_no_clash(tmp_path, other):
    assert wired(tmp_path, other).warnings == ()


@pytest.mark.parametrize(
    ("frames", "step_s", "status", "sign"),
    [
        (amperes([20, 900] * 50), 0.02, "fail", "keeps leaping"),
        (amperes(each for n in range(10) for each in [20] * 9 + [900 + n]), 0.02, "fail", "keeps leaping"),
        ((amperes([20]) + amperes([20], 4)) * 50, 0.02, "fail", "4 and 8 bytes"),
        (amperes([20] * 200), 0.01, "warn", "every 10 ms"),
    ],
)
def test_two_senders_show_in_the_traffic(tmp_path, frames, step_s, status, sign):
    [(verdict, found)] = complaints(tmp_path, wired(tmp_path, UNRELATED), frames, step_s)
    assert (verdict, sign in found, "two senders" in found) == (status, True, True)


def test_noise_and_steps_are_one_senders(tmp_path):
    numbers, wiring = random.Random(1), wired(tmp_path, UNRELATED)
    for values in ([numbers.randrange(1000) for _ in range(2000)], ([20] * 5 + [900] * 5) * 20, [20, 21] * 50):
        assert complaints(tmp_path, wiring, amperes(values)) == []


def test_two_j1939_senders_of_one_pgn_are_named(tmp_path):
    bms = BMS.replace("514", "2566844926") + 'BA_DEF_ "ProtocolType" STRING;\nBA_ "ProtocolType" "J1939";\n'
    frames = [(each, bytes(8)) for each in ("18FEF100", "18FEF117")] * 50
    assert complaints(tmp_path, wired(tmp_path, UNRELATED, bms), frames) == [("fail", "it comes from 0x00 and 0x17")]
