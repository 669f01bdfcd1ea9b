"""J1939's reserved values and its addresses, live and in logs."""

import math

import pytest

from aecms.bus.coder import Coder
from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.ecu.node import EcuNode
from aecms.errors import InputError
from aecms.logs.decoder import Decoder
from aecms.logs.log import Log
from aecms.logs.wanted import mapped_signals
from aecms.signals.catalogue import OUTPUTS
from aecms.signals.faults import fault_names
from tests.support import aecms
from tests.vehicle import packed, unpacked

MARKED = 'BA_DEF_ "ProtocolType" STRING;\nBA_ "ProtocolType" "J1939";\n'
BROADCAST, TO_ANY, TO_21 = 0x98FEF100, 0x98EFFE03, 0x98EF2103
RATIO, BRAKE = 'inputs.cvt_ratio.signal = "M.Value"', 'inputs.brake_pressed = { signal = "M.Value", one_of = %s }'
# The highest valid value, by the number of bits.
HIGHEST = {2: 1, 3: 5, 4: 13, 8: 0xFA, 10: 0x3FA, 12: 0xFAF, 16: 0xFAFF, 20: 0xFAFFF, 24: 0xFAFFFF, 32: 0xFAFFFFFF}


def wired(folder, entries, bits=8, frame_id=BROADCAST, more=MARKED):
    signal = f' SG_ Value : 0|{bits}@1+ (1,0) [0|0] "" X'
    (folder / "m.dbc").write_text(f'VERSION ""\nBU_: X\nBO_ {frame_id} M: 8 X\n{signal}\n{more}')
    (folder / "m.toml").write_text(f"format = 1\nmessages.M.period_s = 0.1\n{entries}\n")
    return load_wiring(BusOptions(folder / "m.toml", [str(folder / "m.dbc")]))


def read(wiring, raw, frame_id=BROADCAST):
    """None if the frame is not the message's, and "lost" if it has no value."""
    for _, _, values in Coder(wiring.tables).decode(packed(frame_id, raw.to_bytes(8, "little"))):
        [value] = values.values()
        return "lost" if math.isnan(value) else value
    return None


def sent(wiring, name, value):
    [(frame_id, data)] = unpacked(Coder(wiring.tables).encode(0, {OUTPUTS[name].slot: value}))
    return frame_id, int.from_bytes(data, "little") % 2 ** wiring.tables["fields"][0]["bits"]["length"]


def log_of(folder, frames):
    lines = (
        f"({n}.0) can0 {each & 0x1FFFFFFF:08X}#{raw.to_bytes(8, 'little').hex()}\n"
        for n, (each, raw) in enumerate(frames)
    )
    (folder / "a.log").write_text("".join(lines))
    return folder / "a.log"


def decoded(folder, frames, *options):
    done = aecms("decode", log_of(folder, frames), "--dbc", folder / "m.dbc", "--signal", "M.Value", *options)
    return [int(line.split(",")[2]) for line in done.stdout.splitlines()[1:]], done.stderr


@pytest.mark.parametrize("bits", HIGHEST)
@pytest.mark.parametrize(("more", "address"), [(MARKED, ""), ("", "messages.M.source_address = 0")])
def test_no_reserved_value_is_read_or_sent(tmp_path, bits, more, address):
    highest, wiring = HIGHEST[bits], wired(tmp_path, f"{RATIO}\n{address}", bits, more=more)
    assert [read(wiring, each) for each in (highest, highest + 1, 2**bits - 2, 2**bits - 1)] == [highest, *["lost"] * 3]
    wiring = wired(tmp_path, f'outputs.cvt_ratio.signal = "M.Value"\n{address}', bits, more=more)
    assert [sent(wiring, "cvt_ratio", each)[1] for each in (1e12, math.nan)] == [highest, 2**bits - 1]
    assert read(wired(tmp_path, RATIO, bits, more=""), 2**bits - 1) == 2**bits - 1


@pytest.mark.parametrize(
    ("one_of", "table", "values"),
    [
        ("1", "", [0, 1, "lost", "lost"]),
        ("1", '0 "Off" 1 "On" 2 "Fehler" 3 "Fehlt"', [0, 1, "lost", "lost"]),
        ("1", '0 "Up" 1 "Down" 2 "Error indicator" 3 "Not available or not installed"', [0, 1, "lost", "lost"]),
        ("[1, 2]", "", [0, 1, 1, "lost"]),
        ("3", "", [0, 0, "lost", 1]),
        ('"D"', '0 "N" 1 "D" 2 "R" 3 "P"', [0, 1, 0, 0]),
    ],
)
def test_a_switch_is_lost_unless_the_map_or_the_dbc_gives_the_value_a_meaning(tmp_path, one_of, table, values):
    wiring = wired(tmp_path, BRAKE % one_of, 2, more=MARKED + f"VAL_ {BROADCAST} Value {table};\n" * bool(table))
    assert [read(wiring, raw) for raw in range(4)] == values


def test_a_code_is_sent_as_it_is_and_a_quantity_never_as_its_dbcs_not_available(tmp_path):
    assert sent(wired(tmp_path, 'outputs.mode.signal = "M.Value"', 2), "mode", 3)[1] == 3
    enable = wired(tmp_path, 'outputs.engine_enable = { signal = "M.Value", on = 2 }', 2)
    assert (sent(enable, "engine_enable", 1)[1], read(enable, 2)) == (2, 1)
    torque = 'outputs.motor_torque = { signal = "M.Value", unit = "Nm" }'
    wiring = wired(tmp_path, torque, 8, 5, 'VAL_ 5 Value 0 "Init" 254 "Error" 255 "SNA";')
    assert [sent(wiring, "motor_torque", each)[1] for each in (0, 999)] == [0, 253]


@pytest.mark.parametrize(
    ("frame_id", "keys", "taken"),
    [
        (TO_21, "", [0x21, 0xFF]),
        (TO_ANY, "", [0x21, 0x22, 0xFF]),
        (TO_ANY | 0xFF00, "", [0xFF]),
        (TO_ANY, "buses.main.address = 0x22", [0x22, 0xFF]),
        (TO_21, "buses.main.address = 0x22", [0x22, 0xFF]),
        (TO_ANY, "buses.main.address = 0x22\nmessages.M.destination_address = 0x21", [0x21, 0xFF]),
    ],
)
def test_only_frames_for_us_are_read_live_and_from_a_log(tmp_path, frame_id, keys, taken):
    wiring = wired(tmp_path, f"{RATIO}\n{keys}", 16, frame_id)
    frames = [(0x8CEF0003 | each << 8, each) for each in (0x21, 0x22, 0xFF)]
    assert [raw for each, raw in frames if read(wiring, raw, each)] == taken
    decoder = Decoder(Log(log_of(tmp_path, frames)), mapped_signals(wiring, wiring.connections, [None]))
    assert [each for samples in decoder for each in samples.value] == taken
    assert decoder.frames.reasons.get("for another receiver", 0) == 3 - len(taken)
    assert any("whichever node" in each for each in wiring.warnings) == (len(taken) == 3)


def test_a_pdu2_messages_last_byte_is_no_address(tmp_path):
    wiring = wired(tmp_path, f"{RATIO}\nbuses.main.address = 0x22")
    assert [read(wiring, 1, each) for each in (BROADCAST, 0x98FEFF00, 0x98FE2200)] == [1, None, None]
    with pytest.raises(InputError, match="goes to every node"):
        wired(tmp_path, f"{RATIO}\nmessages.M.destination_address = 1")


def test_decode_follows_the_destination_and_skips_a_failed_switch(tmp_path):
    frames = [(0x98EF2203, 1), (0x98EF2303, 0), (0x98EF2203, 2)]
    wired(tmp_path, BRAKE % 1, 2, TO_21)
    assert "goes to 0x22: choose that with decode's --destination-address" in decoded(tmp_path, frames)[1]
    assert decoded(tmp_path, frames, "--destination-address", "0x22")[0] == [1]
    wired(tmp_path, BRAKE % 1, 2, TO_ANY)
    assert "mixes frames for the addresses 0x22 and 0x23" in decoded(tmp_path, frames)[1]


def test_a_command_gets_its_addresses_and_has_a_rival_at_any_priority(tmp_path):
    command, tsc1 = 'outputs.engine_torque = { signal = "M.Value", unit = "Nm" }', 0x8C00FEFE
    unaddressed = " ".join(wired(tmp_path, command, 8, tsc1).warnings)
    assert "null address" in unaddressed and "sent from 0xfe" in unaddressed
    wiring = wired(tmp_path, f"{command}\nbuses.main.address = 0x27\nmessages.M.destination_address = 0", 8, tsc1)
    assert (sent(wiring, "engine_torque", 1)[0], wiring.warnings) == (0x8C000027, ())
    rivals = []
    for frame_id in (0x98000027, 0x8C00FF27, 0x8C000003, 0x8C000F27):
        node = EcuNode(load_calibration(), wiring, True)
        node.run_tick(0, packed(frame_id, bytes(8)))
        rivals.append("rival" in fault_names(int(node.sample()["faults"])))
    assert rivals == [True, True, False, False]
