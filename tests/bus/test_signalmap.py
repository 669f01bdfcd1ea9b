import math
import re
import shutil
from pathlib import Path

import cantools
import pytest

from aecms.bus.coder import Coder
from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.ecu.readiness import check_wiring
from aecms.errors import InputError
from aecms.signals.catalogue import INPUTS, OUTPUTS
from tests.support import ROOT
from tests.vehicle import packed, unpacked

SUPPLIERS = ROOT / "dbc/suppliers"


def edited(folder, old, new, file="map.toml"):
    shutil.copytree(SUPPLIERS, folder, dirs_exist_ok=True)
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1))
    return BusOptions(folder / "map.toml")


def read(wiring, frame_id, data, bus):
    names = {each.slot: each.name for each in wiring.connections}
    found = Coder(wiring.tables).decode(packed(frame_id, data, bus))
    return {names[slot]: value for _, _, values in found for slot, value in values.items()}


MISTAKES = [
    ("vehicle_speed =", "vehicle_sped =", "no input vehicle_sped. Did you mean vehicle_speed?"),
    ("motor_enable =", "motor_enabled =", "Did you mean motor_enable?"),
    ("Chassis.Speed", "Chasis.Speed", "Did you mean Chassis?"),
    ("Chassis.Speed", "Chassis.Sped", "Did you mean Speed?"),
    ("Chassis.Speed", "Chassis.Brake", "Did you mean Pedals.Brake?"),
    ('"Chassis.Speed"', '"Chassis.Speed", bus = "chasis"', "Did you mean chassis?"),
    ('"Chassis.Speed"', '"Chassis.Speed", channel = "can00"', "Did you mean can0?"),
    ('"Chassis.Speed"', '"Chassis.Speed", timeout = 1', "Did you mean timeout_s?"),
    ('"Chassis.Speed"', '"Chassis.Speed", unit = "Nm"', "cannot be converted to km/h"),
    ('"Chassis.Speed"', '"Chassis.Speed", one_of = [1]', "this one is a quantity"),
    ('"Chassis.Speed"', '"Chassis.Speed", scale = 0', "scale cannot be 0"),
    ('"Chassis.Speed"', '"Chassis.Speed", range = [9, 1]', "range must be"),
    ('"Chassis.Speed"', '"Chassis.Speed", source_address = 1', "11-bit id"),
    ('{ signal = "Chassis.Speed" }', '{ unit = "mph" }', "names no signal"),
    (', one_of = ["D", "L"]', "", "3 D, 4 L). Add one_of"),
    (', one_of = ["On"]', "", "2 On). Add one_of"),
    ('one_of = ["On"]', "scale = -1", "no meaning for a signal that is yes or no"),
    ("InverterCommand.Enable", "InverterCommand.Speed", "Add `on` and `off`"),
    ('["On"]', '["Onn"]', "Did you mean On?"),
    (', unit = "%"', "", 'gives SOC no unit. Add it, as in unit = "%"'),
    (", percent_of = 150", "", "add percent_of"),
    ("value = 30.0", "value = true", "must be a number"),
    ('{ signal = "Chassis.Key", one_of = ["On"] }', "{ value = 0.5 }", "true or false, not 0.5"),
    ('{ signal = "Chassis.Key", one_of = ["On"] }', '{ value = "N" }', 'not "N"'),
    ("vehicle_speed =", "tacho =", "Choose from vehicle_speed, "),
    ("value = 30.0", "value = 300.0", "between -60 and 80"),
    ("value = 30.0", 'value = 30.0, signal = "A.B"', "takes no signal"),
    ('part = "motor"', 'part = "moter"', '"engine" or "motor"'),
    ("fill = 0\n", "", "nothing decides Speed, Discharge, SpeedMode"),
    ("Direction =", "Directon =", "Did you mean Direction?"),
    ('"Forward"', '"Forwards"', "Did you mean Forward?"),
    ('"Forward"', "2", "cannot hold 2"),
    ('"Forward"', '"Forward", Enable = 1', "Enable is given twice"),
    ('signal = "Counter"', 'signal = "Countr"', "Did you mean Counter?"),
    ("modulus = 16", "modulus = 17", "too few to count"),
    ('"sum8"', '"sum_8"', "Did you mean sum8?"),
    ('"sum8"', '"sum8", polynomial = 7', "takes no polynomial"),
    ("polynomial = 0x1D, ", "", "needs polynomial"),
    ('"crc8", polynomial = 0x1D, seed = 0xFF, xor_out = 0xFF', '"autosar-p05", data_id = 1', "fills 16 bits"),
    ("[messages.PackLimits]", "[messages.PackLimit]", "Did you mean PackLimits?"),
    ("CvtCommand.Ratio", "CvtState.Ratio", "received or sent, not both"),
    ('"bms.dbc"', '"bmss.dbc"', "Did you mean bms.dbc?"),
    ("[outputs]", '[clock]\nmessage = "Pedal"\n[outputs]', "Did you mean Pedals?"),
]


@pytest.mark.parametrize(("old", "new", "advice"), MISTAKES)
def test_a_mistake_is_named_with_its_line_and_the_nearest_right_name(tmp_path, old, new, advice):
    with pytest.raises(InputError, match=r"map\.toml, line \d+: .*" + re.escape(advice)):
        load_wiring(edited(tmp_path, old, new))


def test_clashing_ids_are_refused_on_one_bus(tmp_path):
    text = (SUPPLIERS / "map.toml").read_text()
    (tmp_path / "map.toml").write_text("format = 1\n" + text[text.index("[inputs]") :])
    with pytest.raises(InputError, match="cannot be told apart"):
        load_wiring(BusOptions(tmp_path / "map.toml", list(map(str, SUPPLIERS.glob("*.dbc")))))


def test_a_missing_input_is_refused_for_control_only(tmp_path):
    wiring = load_wiring(edited(tmp_path, 'soc = { signal = "PackStatus.SOC", unit = "%" }', ""))
    with pytest.raises(InputError, match=r"needs soc\. Add \[inputs\.soc\]"):
        check_wiring(load_calibration(), wiring, True)


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("[messages.Pedals]", "[messages.Pedals]\nperiod_s = 10", "accelerator_pedal would time out only after 25 s"),
        ("period_s = 0.01", "period_s = 10", "motor_torque would be sent only every 10 s"),
    ],
)
def test_a_period_in_milliseconds_is_refused_for_commanding_torque(tmp_path, old, new, advice):
    wiring = load_wiring(edited(tmp_path, old, new))
    assert check_wiring(load_calibration(), wiring, False) == []
    with pytest.raises(InputError, match=advice):
        check_wiring(load_calibration(), wiring, True)


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ('cvt_ratio = { signal = "CvtCommand.Ratio" }', "", "no cvt_ratio command"),
        ('"InverterCommand.Torque"', '"InverterCommand.Torque", range = [-20, 20]', "carries only -20 to 20 Nm"),
        ("engine_pedal = { signal", "engine_torque = { percent_of = 20, signal", "carries only 0 to 20 Nm"),
    ],
)
def test_what_a_map_leaves_out_is_a_warning(tmp_path, old, new, warning):
    [usual] = check_wiring(load_calibration(), load_wiring(edited(tmp_path, "", "")), True)
    [given] = set(check_wiring(load_calibration(), load_wiring(edited(tmp_path, old, new)), True)) - {usual}
    assert ("no engine_run command" in usual, warning in given) == (True, True)


def test_a_list_of_one_needs_no_brackets(tmp_path):
    bare, listed = (
        load_wiring(edited(tmp_path, 'one_of = ["On"]', each)).tables
        for each in ('one_of = "On", invalid = 3', 'one_of = ["On"], invalid = [3]')
    )
    assert bare == listed


def test_the_reference_bus_is_not_blamed_for_a_missing_map_or_dbc(tmp_path):
    with pytest.raises(InputError, match=r"^--dbc .*bms\.dbc: add --map FILE"):
        load_wiring(BusOptions(dbc=[str(SUPPLIERS / "bms.dbc")]))
    (tmp_path / "mine.toml").write_text('format = 1\n[inputs.vehicle_speed]\nsignal = "Chassis.Speed"\n')
    with pytest.raises(InputError, match=r"mine\.toml, line 2: .* Add --dbc FILE"):
        load_wiring(BusOptions(tmp_path / "mine.toml"))
    with pytest.raises(InputError, match="Add --dbc hv=FILE"):
        load_wiring(edited(tmp_path, 'dbc = ["inverter.dbc", "bms.dbc"]', ""))


def test_the_same_id_means_something_else_on_each_bus():
    wiring = load_wiring(BusOptions(SUPPLIERS / "map.toml"))
    data = (6000).to_bytes(2, "little") + bytes([0b10011, 0, 0, 0, 0, 0])
    assert read(wiring, 0x100, data, 1) == pytest.approx(
        {"vehicle_speed": 60 * 0.44704, "forward_gear": 1, "vehicle_ready": 1}
    )
    assert set(read(wiring, 0x100, data, 0)) == {"motor_torque", "motor_torque_limit", "enable[1]"}


def test_a_current_declared_unsigned_and_backwards_is_corrected(tmp_path):
    data = (-123).to_bytes(2, "big", signed=True) + bytes(5)
    data += bytes([(sum(data) + 0x109) % 256])
    assert read(load_wiring(BusOptions(SUPPLIERS / "map.toml")), 0x101, data, 0)["battery_current"] == 12.3
    assert "signed = true" in load_wiring(edited(tmp_path, "signed = true, ", "")).warnings[0]


def test_j1939_matches_by_pgn_and_source_address(tmp_path):
    data = bytes([0xFF, 0xFF, 125 + 40, 0x40, 0x1F, 0xFF, 0xFF, 0xFF])
    named, anyone = (load_wiring(edited(tmp_path, "source_address = 0x00", new)) for new in ("source_address = 1", ""))
    expected = pytest.approx({"engine_speed": 1000 * math.pi / 30, "engine_torque": 60})
    assert read(named, 0x98F00401, data, 1) == expected  # at another priority than the DBC's
    assert read(named, 0x8CF00400, data, 1) == {}
    assert read(anyone, 0x8CF00455, data, 1) == expected
    assert read(anyone, 0x8CF00555, data, 1) == {}
    assert all(map(math.isnan, read(anyone, 0x8CF00400, b"\xff" * 8, 1).values()))


def test_sent_frames_hold_constants_fill_and_the_source_address():
    wiring = load_wiring(BusOptions(SUPPLIERS / "map.toml"))
    values = {
        OUTPUTS[name].slot: each for name, each in (("motor_torque", -12.5), ("motor_enable", 1), ("engine_pedal", 0.4))
    }
    coder, index = Coder(wiring.tables), {each["name"]: index for index, each in enumerate(wiring.messages)}
    [(frame_id, data)] = unpacked(coder.encode(index["InverterCommand"], values))
    decoded = cantools.database.load_file(SUPPLIERS / "inverter.dbc").decode_message(frame_id, data)
    assert decoded == dict.fromkeys(decoded, 0) | {"Torque": -12.5, "Direction": "Forward", "Enable": 1}
    assert unpacked(coder.encode(index["EEC2"], values)) == [(0x8CF00327, bytes([0xFF, 100]) + b"\xff" * 6)]


def test_slow_and_undated_signals_get_fitting_time_outs(tmp_path):
    assert load_wiring(BusOptions(SUPPLIERS / "map.toml")).inputs["charge_current_limit"].timeout_s == 2.0
    wiring = load_wiring(edited(tmp_path, "period_s = 0.8", ""))
    assert wiring.inputs["charge_current_limit"].timeout_s == INPUTS["charge_current_limit"].timeout_s
    assert "PackLimits has no cycle time" in wiring.warnings[0]


def test_options_rebind_buses():
    wiring = load_wiring(BusOptions(SUPPLIERS / "map.toml", (), ["hv=pcan", "loopback"], ["hv=x"], ["chassis=125000"]))
    assert [(b.interface, b.channel, b.bitrate) for b in wiring.buses] == [
        ("pcan", "x", 500000),
        ("loopback", "can0", 125000),
    ]
    for channel, advice in (("x", "Say which"), ("hw=x", "no bus hw")):
        with pytest.raises(InputError, match=advice):
            load_wiring(BusOptions(SUPPLIERS / "map.toml", channel=[channel]))


def test_multiplexed_inputs_are_sent_page_by_page(tmp_path):
    (tmp_path / "m.dbc").write_text(
        'VERSION ""\nBU_: X\nBO_ 5 M: 2 X\n SG_ Page M : 0|8@1+ (1,0) [0|0] "" X\n'
        ' SG_ Soc m1 : 8|8@1+ (0.5,0) [0|0] "%" X\n SG_ Temp m7 : 8|8@1+ (1,0) [0|0] "°F" X\n'
    )
    (tmp_path / "m.toml").write_text(
        'format = 1\ninputs.soc.signal = "M.Soc"\ninputs.battery_temp = { signal = "M.Temp", invalid = [255] }\n'
        "messages.M.period_s = 0.1"
    )
    wiring = load_wiring(BusOptions(tmp_path / "m.toml", [str(tmp_path / "m.dbc")]))
    coder, values = Coder(wiring.tables), {INPUTS["soc"].slot: 0.5, INPUTS["battery_temp"].slot: 100}
    assert [unpacked(coder.encode(0, values))[0][1] for _ in range(3)] == [
        bytes(e) for e in ([1, 100], [7, 212], [1, 100])
    ]
    assert wiring.inputs["soc"].timeout_s == 0.5
    assert math.isnan(read(wiring, 5, bytes([7, 255]), 0)["battery_temp"])


def test_the_catalogue_numbers_signals_as_the_kernels_do():
    slots, slot = {}, 0
    for name, number in re.findall(
        r"^    ([A-Z_0-9]+)(?: = (\d+))?", (ROOT / "aecms/signals/slots.pxd").read_text(), re.M
    ):
        slot = slots[name] = int(number) if number else slot + bool(slots)
    ours = {
        f"{way}_{name.upper()}": s.slot
        for way, known in (("IN", INPUTS), ("OUT", OUTPUTS))
        for name, s in known.items()
    }
    assert ours == {name: slot for name, slot in slots.items() if name.startswith(("IN_", "OUT_"))}


def test_a_map_of_format_1_opens_whole():
    wiring = load_wiring(BusOptions(Path(__file__).parent / "format-1/map.toml"))
    assert (len(wiring.buses), len(wiring.inputs), len(wiring.conditions), len(wiring.outputs)) == (2, 18, 1, 4)
    assert [each["name"] for each in wiring.messages_sent] == ["InverterCommand", "EEC2", "CvtCommand"]
    assert wiring.warnings == ()
