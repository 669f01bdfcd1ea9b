import csv
import random

import cantools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aecms.errors import InputError
from aecms.report.sample_rows import sample_rows
from tests.logfiles import CAR_DBC, decoded, logged, message, speed, written
from tests.support import aecms, aecms_json, refusal

MIXED_DBC = """VERSION ""
BO_ 256 M: 24 ECU
 SG_ Page M : 0|2@1+ (1,0) [0|0] "" X
 SG_ Sub m1M : 2|1@1+ (1,0) [0|0] "" X
 SG_ Deep m1 : 3|13@1- (0.5,-3) [0|0] "" X
 SG_ Ranged m2 : 15|7@0- (2,0) [0|0] "" X
 SG_ Wide : 21|45@0+ (0.001,0) [0|0] "" X
 SG_ Real : 128|32@1- (2,1) [0|0] "" X
SIG_VALTYPE_ 256 Real : 1;
SG_MUL_VAL_ 256 Sub Page 1-1;
SG_MUL_VAL_ 256 Deep Sub 1-1;
SG_MUL_VAL_ 256 Ranged Page 2-3;
"""


@pytest.mark.parametrize("name", ["Page", "Deep", "Ranged", "Wide", "Real"])
def test_values_are_those_of_cantools(tmp_path, name):
    chance, oracle = random.Random(3), cantools.database.load_string(MIXED_DBC, strict=False)
    firsts = [chance.getrandbits(5) << 3 | chance.choice([5, 2, 3]) for _ in range(100)]
    payloads = [bytes([first]) + chance.randbytes(18) + b"\x41" + bytes(4) for first in firsts]
    path = logged(tmp_path / "a.log", [message(i, 256, data, is_fd=True) for i, data in enumerate(payloads)])
    truth = [(i, oracle.decode_message(256, data)) for i, data in enumerate(payloads)]
    assert decoded(path, MIXED_DBC, [f"M.{name}"])[1] == [
        (i, round(each[name], 6)) for i, each in truth if name in each
    ]


@pytest.mark.parametrize("order", "01")
def test_a_signal_at_any_place_around_the_eighth_byte_is_that_of_cantools(tmp_path, order):
    places = [(start, length) for start in (0, 7, 13, 48, 56, 63, 64) for length in (1, 8, 9, 16, 64)]
    signals = [f' SG_ S{n} : {start}|{length}@{order}- (1,0) [0|0] "" X\n' for n, (start, length) in enumerate(places)]
    data = random.Random(1).randbytes(24)
    path = logged(tmp_path / "a.log", [message(0, 256, data, is_fd=True)])
    for number, signal in enumerate(signals):
        dbc = f'VERSION ""\nBO_ 256 M: 24 ECU\n{signal}'
        truth = cantools.database.load_string(dbc).decode_message(256, data)[f"S{number}"]
        assert decoded(path, dbc, [f"M.S{number}"])[1] == [(0, float(truth))]


def isotp(time_s, frame_id, reply):
    pieces = [(0x1000 | len(reply)).to_bytes(2) + reply[:6]]
    pieces += [bytes([0x20 | n % 16]) + reply[at : at + 7] for n, at in enumerate(range(6, len(reply), 7), 1)]
    return [message(time_s + n / 1000, frame_id, piece.ljust(8, b"\xaa")) for n, piece in enumerate(pieces)]


def battery_dbc(header):
    return f"""BO_ 2028 BMS: {130 + header} ECU
 SG_ Service M : {8 * header + 7}|8@0+ (1,0) [0|0] "" X
 SG_ Did m98M : {8 * header + 15}|16@0+ (1,0) [0|0] "" X
 SG_ Current m257 : {8 * (header + 124) + 7}|16@0- (0.1,0) [0|0] "A" X
SG_MUL_VAL_ 2028 Did Service 98-98;
SG_MUL_VAL_ 2028 Current Did 257-257;
"""


def battery_reply(time_s, tenths, did=b"\1\1"):
    return isotp(time_s, 2028, b"\x62" + did + bytes(121) + tenths.to_bytes(2, signed=True) + bytes(4))


@pytest.mark.parametrize("header", [0, 1, 2])
def test_diagnostic_replies_are_joined_wherever_the_dbc_starts_them(tmp_path, header):
    lossy = battery_reply(2, 777)
    del lossy[5]
    frames = [
        *battery_reply(0, -123),
        *battery_reply(1, 5, b"\1\5"),
        *lossy,
        *battery_reply(3, 456),
        *battery_reply(4, 1)[:3],
    ]
    frames.insert(1, message(0.0005, 2028, "300000"))
    decoder, samples = decoded(logged(tmp_path / "a.log", frames), battery_dbc(header), ["BMS.Current"])
    assert samples == [(0.018, -12.3), (3.018, 45.6)]
    assert decoder.frames.used == 38
    assert decoder.warnings == ["Skipped 21 frames of multi-frame messages that are incomplete."]


def test_a_piece_of_a_long_reply_is_not_taken_for_an_obd_value(tmp_path):
    dbc = """BO_ 2024 OBD: 8 ECU
 SG_ S M : 13|6@0+ (1,0) [0|0] "" X
 SG_ Pid m1M : 23|8@0+ (1,0) [0|0] "" X
 SG_ Speed m13 : 31|8@0+ (1,0) [0|0] "km/h" X
SG_MUL_VAL_ 2024 Pid S 1-1;
SG_MUL_VAL_ 2024 Speed Pid 13-13;
"""
    frames = [message(0, 2024, "03410d32aaaaaaaa"), *isotp(1, 2024, b"\x49\2\1abc\x41\x0d\xffdefghijklmn")]
    assert decoded(logged(tmp_path / "a.log", frames), dbc, ["OBD.Speed"])[1] == [(0, 50)]


def truck_dbc(sender):
    return f"""BO_ {0x98FEF100 | sender} CCVS: 8 X
 SG_ Speed : 8|16@1+ (0.00390625,0) [0|250.996] "km/h" X
BO_ {0x98FEE300 | sender} EC1: 34 X
 SG_ Torque : 152|16@1+ (1,0) [0|64255] "Nm" X
BA_DEF_ "ProtocolType" STRING;
BA_ "ProtocolType" "J1939";
"""


def test_j1939_matches_by_pgn_and_skips_what_is_not_available(tmp_path):
    frames = [message(0, 0x0CFEF117, "ff0032"), message(1, 0x18FEF117, "ffffff"), message(2, 0x18FEF217, "ff0032")]
    decoder, samples = decoded(logged(tmp_path / "a.log", frames), truck_dbc(0xFE), ["CCVS.Speed"])
    assert samples == [(0, 50)]
    assert decoder.frames.reasons == {"not available or out of range": 1, "id not in the DBC": 1}


def test_two_j1939_senders_are_never_mixed(tmp_path):
    path = logged(tmp_path / "a.log", [message(0, 0x18FEF117, "ff0032"), message(1, 0x18FEF100, "ff0033")])
    assert decoded(path, truck_dbc(0), ["CCVS.Speed"])[1] == [(1, 51)]
    assert decoded(path, truck_dbc(0), ["CCVS.Speed"], source=0x17)[1] == [(0, 50)]
    with pytest.raises(InputError, match="0x17 and 0x00"):
        decoded(path, truck_dbc(0xFE), ["CCVS.Speed"])


@pytest.mark.parametrize(("control", "to"), [("20", 0xFF00), ("10", 0x2100)])
def test_j1939_transfers_are_joined(tmp_path, control, to):
    payload = bytes(19) + (2500).to_bytes(2, "little") + bytes(14)
    frames = [message(0, 0x1CEC0000 | to, f"{control}220005ffe3fe00")]
    frames += [message(n / 10, 0x1CEB0000 | to, bytes([n]) + payload[7 * n - 7 : 7 * n]) for n in range(1, 6)]
    decoder, samples = decoded(logged(tmp_path / "a.log", frames), truck_dbc(0), ["EC1.Torque"])
    assert (samples, decoder.frames.used) == ([(0.5, 2500)], 6)
    del frames[2]
    decoder, samples = decoded(logged(tmp_path / "a.log", frames), truck_dbc(0), ["EC1.Torque"])
    assert (samples, decoder.frames.skipped) == ([], 5)


@given(st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False, allow_infinity=False))
def test_a_row_keeps_its_numbers(time_ns, value):
    row = sample_rows(np.array([time_ns]), np.zeros(1, np.int32), np.array([value]), [b"A.B"]).decode().split(",")
    assert float(row[0]) == pytest.approx(time_ns / 1e9, rel=1e-15)
    assert float(row[2]) == pytest.approx(value, rel=2e-13, abs=0)


@pytest.fixture
def car(tmp_path):
    log = logged(tmp_path / "a.log", [speed(0, 0.3), message(0.05, 0x222, "00"), speed(0.1, 20)])
    return log, "--dbc", written(tmp_path / "car.dbc", CAR_DBC.replace("km/h", "km/h\x1b[2J"))


def test_decode_prints_csv(car):
    rows = list(csv.reader(aecms("decode", *car, "--signal", "VEH.Speed").stdout.splitlines()))
    assert rows == [["time_s", "signal", "value"], ["0", "VEH.Speed", "0.3"], ["0.1", "VEH.Speed", "20"]]


def test_decode_lists_rates_ranges_and_unknown_ids_as_plain_text(car):
    text = aecms("decode", *car).stdout
    assert all(words in text for words in ("VEH: 2 at 10 Hz", "0.3 to 20 km/h\\x1b", "Not in the DBC: 0x222"))
    assert aecms_json("decode", *car)["frames"] == {
        "read": 3,
        "used": 2,
        "skipped": 1,
        "reasons": {"id not in the DBC": 1},
    }


def test_a_misspelt_signal_gets_a_suggestion(car):
    assert "Did you mean Speed?" in refusal("decode", *car, "--signal", "VEH.Sped")
