"""Counters and checksums, in both directions, against autosar-e2e, published check values and a real car."""

import random

import can
import e2e
import pytest

from aecms.bus.coder import Coder
from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.errors import InputError
from aecms.signals.catalogue import INPUTS
from tests.support import SHARED, needs_shared
from tests.vehicle import packed, unpacked

GOOD, TOO_SHORT, BAD_CHECKSUM, BAD_COUNTER = range(4)
SLOT = INPUTS["cvt_ratio"].slot
IDS = list(range(40, 56))


def coder_for(folder, length, value, entries, frame_id=0x123, **signals):
    lines = [f' SG_ {name} : {bits}+ (1,0) [0|0] "" X' for name, bits in (signals | {"Value": value}).items()]
    (folder / "m.dbc").write_text(f'VERSION ""\nBU_: X\nBO_ {frame_id} M: {length} X\n' + "\n".join(lines) + "\n")
    (folder / "m.toml").write_text(f'format = 1\n[inputs.cvt_ratio]\nsignal = "M.Value"\n[messages.M]\n{entries}\n')
    return Coder(load_wiring(BusOptions(folder / "m.toml", [str(folder / "m.dbc")])).tables)


def verdict(coder, data, frame_id=0x123):
    return coder.decode(packed(frame_id, data))[0][1]


def flipped(data, bit):
    return (int.from_bytes(data, "little") ^ 1 << bit).to_bytes(len(data), "little")


HEAD_8 = {"Sum": "0|8@1", "Count": "8|4@1"}
MODES = {"both": 0, "alternating": 1, "low": 2, "nibble": 3}
PROFILES = [
    *(
        ("p01", 8, HEAD_8, f', data_id = 0x0A21, data_id_mode = "{name}"', 0x0A21, {"data_id_mode": mode})
        for name, mode in MODES.items()
    ),
    ("p02", 8, HEAD_8, f", data_ids = {IDS}", bytes(IDS), {}),
    ("p04", 16, {"Count": "23|16@0", "Sum": "71|32@0"}, "", 0x0A0B0C0D, {}),
    ("p05", 8, {"Sum": "0|16@1", "Count": "16|8@1"}, ", data_id = 0x1234", 0x1234, {}),
    ("p06", 8, {"Sum": "7|16@0", "Count": "39|8@0"}, ", data_id = 0x1234", 0x1234, {}),
    ("p07", 24, {"Sum": "7|64@0", "Count": "103|32@0"}, "", 0x0A0B0C0D, {}),
    ("p11", 8, HEAD_8, ", data_id = 0x1234", 0x1234, {}),
]
# The header's other fields, which are constants of the message.
CONSTANTS = {
    "p04": {"Length": ("7|16@0", 16), "Id": ("39|32@0", 0x0A0B0C0D)},
    "p06": {"Length": ("23|16@0", 8)},
    "p07": {"Length": ("71|32@0", 24), "Id": ("135|32@0", 0x0A0B0C0D)},
}


@pytest.mark.parametrize(("profile", "length", "signals", "keys", "data_id", "options"), PROFILES)
def test_autosar_profiles_agree_with_autosar_e2e(tmp_path, profile, length, signals, keys, data_id, options):
    fixed = {"Nibble": ("12|4@1", 0xA)} if "nibble" in keys else CONSTANTS.get(profile, {})
    entries = (
        f'counter = {{ signal = "Count" }}\nchecksum = {{ signal = "Sum", kind = "autosar-{profile}"{keys} }}\n'
        f"constants = {{ {', '.join(f'{name} = {value}' for name, (_, value) in fixed.items())} }}"
    )
    bits = signals | {name: place for name, (place, _) in fixed.items()}
    coder = coder_for(tmp_path, length, f"{8 * length - 16}|16@1", entries, **bits)
    protect, check = (getattr(getattr(e2e, profile), f"e2e_{profile}_{verb}") for verb in ("protect", "check"))
    theirs, numbers = bytearray(length), random.Random(1)
    for _ in range(40):
        [(_, ours)] = unpacked(coder.encode(0, {SLOT: numbers.randrange(65536)}))
        assert check(bytearray(ours), data_id, **options)
        theirs[-2:] = numbers.randbytes(2)
        protect(theirs, data_id, **options)
        assert verdict(coder, flipped(theirs, numbers.randrange(8 * length))) == BAD_CHECKSUM
        assert verdict(coder, theirs) == GOOD


# Each CRC of the text "123456789", from Greg Cook's catalogue of parametrised CRC algorithms.
@pytest.mark.parametrize(
    ("keys", "check"),
    [
        ('kind = "crc8", polynomial = 0x07', 0xF4),
        ('kind = "crc8", polynomial = 0x1D, seed = 0xFF, xor_out = 0xFF', 0x4B),
        ('kind = "crc8", polynomial = 0x12F, seed = 0xFF, xor_out = 0xFF', 0xDF),
        ('kind = "crc8", polynomial = 0x31, reflected = true', 0xA1),
        ('kind = "crc8", polynomial = 0x07, seed = 0xFF, reflected = true', 0xD0),
        ('kind = "sum8", seed = 3', (sum(b"123456789") + 3) % 256),
        ('kind = "xor8"', 0x31),
    ],
)
def test_simple_checksums_give_their_check_values(tmp_path, keys, check):
    coder = coder_for(tmp_path, 10, "0|8@1", f'checksum = {{ signal = "Sum", {keys} }}', Sum="72|8@1")
    assert [each for each in range(256) if verdict(coder, b"123456789" + bytes([each])) == GOOD] == [check]


@pytest.mark.parametrize("kind", ["j1939", "j1939-tsc1"])
def test_j1939_checksums_cover_data_counter_and_id(tmp_path, kind):
    entries = f'counter = {{ signal = "Count" }}\nchecksum = {{ signal = "Sum", kind = "{kind}" }}'
    coder = coder_for(tmp_path, 8, "8|16@1", entries, 0x8C000027, Count="56|4@1", Sum="60|4@1")
    for count in range(20):
        [(_, data)] = unpacked(coder.encode(0, {SLOT: 3001 * count}))
        total = sum(data[:7]) + (data[7] & 15) + 0x0C + 0x27
        folded = (total // 16 + total) % 16 if kind == "j1939" else (total // 64 % 4 + total // 8 + total) % 8
        assert divmod(data[7], 16) == (folded, count % (16 if kind == "j1939" else 8))
        assert verdict(coder, data, 0x8C000027) == GOOD


@pytest.mark.parametrize("modulus", [2, 3, 10, 15, 256])
def test_a_counter_of_any_modulus_wraps_and_must_not_stick(tmp_path, modulus):
    coder = coder_for(tmp_path, 2, "0|8@1", f'counter = {{ signal = "Count", modulus = {modulus} }}', Count="8|8@1")
    frames = [unpacked(coder.encode(0, {SLOT: 1}))[0][1] for _ in range(600)]
    assert [each[1] for each in frames] == [count % modulus for count in range(600)]
    assert {verdict(coder, each) for each in frames} == {GOOD}
    assert verdict(coder, frames[-1]) == BAD_COUNTER
    assert verdict(coder, frames[0][:1]) == TOO_SHORT


def test_a_counter_may_skip_two_frames_and_goes_on_after_a_jump(tmp_path):
    coder = coder_for(tmp_path, 2, "0|8@1", 'counter = { signal = "Count", modulus = 15 }', Count="8|4@1")
    verdicts = [verdict(coder, bytes([0, count])) for count in (13, 1, 5, 6, 15, 7)]
    assert verdicts == [GOOD, GOOD, BAD_COUNTER, GOOD, BAD_COUNTER, GOOD]


@needs_shared
def test_sum8_accepts_a_real_rav4_and_rejects_each_frame_with_a_bit_flipped(tmp_path):
    folder = SHARED / "can/real/rav4-2bus-candump"
    (tmp_path / "m.toml").write_text(
        """format = 1
        inputs.vehicle_speed.signal = "SPEED.SPEED"
        messages.SPEED.checksum = { signal = "CHECKSUM", kind = "sum8", seed = 0xBC }
        messages.STEER_TORQUE_SENSOR.checksum = { signal = "CHECKSUM", kind = "sum8", seed = 0x6A }
        """
    )
    coder = Coder(load_wiring(BusOptions(tmp_path / "m.toml", [str(folder / "car.dbc")])).tables)
    frames = [
        m for m in can.LogReader(folder / "drive.log") if m.channel == "can0" and m.arbitration_id in (0xB4, 0x260)
    ]
    assert {each.arbitration_id for each in frames} == {0xB4, 0x260}
    assert len(frames) > 1000
    for index, frame in enumerate(frames):
        assert verdict(coder, frame.data, frame.arbitration_id) == GOOD
        assert verdict(coder, flipped(frame.data, index % 64), frame.arbitration_id) == BAD_CHECKSUM


def autosar(tmp_path, profile, length, keys, constants=""):
    signals = next(each[2] for each in PROFILES if each[0] == profile)
    entries = f'counter = {{ signal = "Count" }}\nchecksum = {{ signal = "Sum", kind = "autosar-{profile}"{keys} }}\n'
    header = {name: place for name, (place, _) in CONSTANTS.get(profile, {}).items()}
    coder = coder_for(tmp_path, length, f"{8 * length - 16}|16@1", entries + constants, **signals, **header)
    return coder, *(getattr(getattr(e2e, profile), f"e2e_{profile}_{verb}") for verb in ("protect", "check"))


@pytest.mark.parametrize(("profile", "length"), [("p04", 16), ("p07", 24)])
@pytest.mark.parametrize("given", [(", data_id = 0x0A0B0C0D", ""), ("", "constants = { Id = 0x0A0B0C0D }")])
def test_another_messages_data_id_is_refused(tmp_path, profile, length, given):
    coder, protect, check = autosar(tmp_path, profile, length, *given)
    assert check(bytearray(unpacked(coder.encode(0, {SLOT: 1}))[0][1]), 0x0A0B0C0D)
    theirs = bytearray(length)
    for data_id, expected in ((0x0A0B0C0E, BAD_CHECKSUM), (0x0A0B0C0D, GOOD)):
        protect(theirs, data_id)
        assert (verdict(coder, theirs), check(theirs, 0x0A0B0C0D)) == (expected, expected == GOOD)


def test_a_data_id_that_is_missing_or_cannot_be_is_named(tmp_path):
    autosar(tmp_path, "p04", 16, "")
    assert "has no data_id" in load_wiring(BusOptions(tmp_path / "m.toml", [str(tmp_path / "m.dbc")])).warnings[-1]
    with pytest.raises(InputError, match="puts 0x2 in its place"):
        autosar(tmp_path, "p04", 16, ", data_id = 1", "constants = { Id = 2 }")
    with pytest.raises(InputError, match="at most 0xFFFF"):
        autosar(tmp_path, "p05", 8, ", data_id = 0x10000")


def test_the_nibble_of_a_data_id_is_checked(tmp_path):
    coder, protect, _ = autosar(tmp_path, "p11", 8, ', data_id = 0x0A21, data_id_mode = "nibble"')
    theirs = bytearray(8)
    for data_id, expected in ((0x0B21, BAD_CHECKSUM), (0x0A21, GOOD)):
        protect(theirs, data_id, data_id_mode=e2e.p11.E2E_P11_DATAID_NIBBLE)
        assert verdict(coder, theirs) == expected


@pytest.mark.parametrize(
    ("profile", "length", "padded"), [("p11", 6, 8), ("p05", 10, 12), ("p06", 10, 12), ("p04", 18, 20), ("p07", 26, 32)]
)
def test_padding_is_no_part_of_a_message(tmp_path, profile, length, padded):
    coder, protect, check = autosar(tmp_path, profile, length, ", data_id = 0x1234")
    theirs = bytearray(length)
    protect(theirs, 0x1234)
    assert verdict(coder, flipped(theirs, 8 * length - 1).ljust(padded, b"\xcc")) == BAD_CHECKSUM
    assert verdict(coder, theirs.ljust(padded, b"\xcc")) == GOOD
    assert check(bytearray(unpacked(coder.encode(0, {SLOT: 1}))[0][1][:length]), 0x1234)


def test_a_simple_checksum_may_cover_the_padding_or_not(tmp_path):
    coder = coder_for(tmp_path, 2, "8|8@1", 'checksum = { signal = "Sum", kind = "sum8" }', Sum="0|8@1")
    assert [each for each in range(256) if verdict(coder, bytes([each, 5, 100])) == GOOD] == [5, 105]
