import gzip
import os
import random
import re
import struct
import threading
import zlib

import can
import pytest
from asammdf import MDF

from aecms.bus.packed import ERROR_FLAG, EXTENDED_FLAG, REMOTE_FLAG
from aecms.errors import InputError
from aecms.logs import source
from aecms.logs.log import Log
from tests.logfiles import EPOCH_S, SUFFIXES, decoded, frames_of, logged, message, speed, written
from tests.support import SHARED, needs_shared

DRIVE = [speed(index / 10, 10 * index + 10) for index in range(5)]
SPEEDS = [(index / 10, 10 * index + 10) for index in range(5)]


def traffic(count, with_fd=True):
    chance = random.Random(count)
    for index in range(count):
        is_fd, is_extended = with_fd and chance.random() < 0.3, chance.random() < 0.4
        length = chance.choice([1, 8, 12, 24, 64]) if is_fd else chance.randrange(9)
        frame_id = chance.getrandbits(chance.choice([8, 29]) if is_extended else 11)
        yield message(index / 200, frame_id, chance.randbytes(length), is_fd=is_fd, is_extended_id=is_extended)


def expected(messages):
    return [
        (round(m.timestamp - EPOCH_S, 4), m.arbitration_id | EXTENDED_FLAG * m.is_extended_id, m.data.hex())
        for m in messages
    ]


def test_digits_that_are_read_eight_at_a_time_are_read_like_any(tmp_path):
    """With each byte in turn among a frame's data, and stamps of each length."""
    texts = [b"0a1B2c3"[:at] + bytes([byte]) + b"0a1B2c3"[at:] for at in range(8) for byte in range(33, 256)]
    texts = [text for text in texts if not re.search(rb"[.:_#rR]", text)]  # these have a meaning of their own
    lines = [b"(0.0) can0 100#00\n", *(b"(1.0) can0 100#%s R\n" % text for text in texts)]
    log, frames = frames_of(written(tmp_path / "a.log", b"".join(lines)))
    whole = [text.decode().lower() for text in texts if re.fullmatch(rb"[0-9A-Fa-f]+", text)]
    assert ([data for _, _, data in frames[1:]], log.notes.damaged) == (whole, len(texts) - len(whole))
    for digits in range(1, 11):
        stamp = f"{'1928374650'[:digits]}.{'5647382910'[:digits]}"
        log, _ = frames_of(written(tmp_path / "a.log", f"({stamp}) can0 100#00\n"))
        assert log.start_s == pytest.approx(float(stamp), rel=1e-15)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("zipped", [False, True])
def test_what_python_can_writes_comes_back_whatever_the_name(tmp_path, suffix, zipped):
    messages = list(traffic(150, with_fd=suffix != ".trc"))
    content = logged(tmp_path / f"a{suffix}", messages).read_bytes()
    if zipped:
        content = gzip.compress(content[:777]) + gzip.compress(content[777:])
    log, frames = frames_of(written(tmp_path / "drive.txt", content))
    assert frames == expected(messages)
    assert log.warnings == []
    assert log.start_s == pytest.approx(EPOCH_S, abs=86400)  # ASC's date is local


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf", ".csv"])
def test_block_borders_do_not_matter(tmp_path, monkeypatch, suffix):
    messages = list(traffic(6000))
    monkeypatch.setattr(source, "BLOCK_BYTES", 997)
    assert frames_of(logged(tmp_path / f"a{suffix}", messages))[1] == expected(messages)


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf", ".csv", ".mf4"])
def test_error_remote_and_extended_frames_are_not_samples(tmp_path, suffix):
    others = [
        speed(0.41, 99, is_error_frame=True),
        message(0.42, 0x100, b"", is_remote_frame=True, dlc=8),
        speed(0.43, 99, is_extended_id=True),
        message(0.44, 0x100, "ac"),
    ]
    decoder, samples = decoded(logged(tmp_path / f"a{suffix}", DRIVE + others))
    assert samples == SPEEDS
    assert decoder.frames.reasons == dict.fromkeys(
        ["error frame", "remote frame", "id not in the DBC", "too short for the signal"], 1
    )


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf", ".trc", ".csv", ".log.gz"])
def test_a_log_cut_at_any_byte_gives_only_true_frames_and_says_when_one_is_lost(tmp_path, suffix):
    messages = [speed(index / 10, 23.21 + index * 7.77) for index in range(6)]
    content = logged(tmp_path / f"a{suffix}", messages).read_bytes()
    counts, before = [], len(content.splitlines()) - 6 - (suffix == ".asc")
    for length in range(max(0, len(content) - 500), len(content)):
        try:
            log, frames = frames_of(written(tmp_path / "cut", content[:length]))
        except InputError:
            assert not counts
            continue
        assert frames == expected(messages)[: len(frames)]
        if not log.warnings and suffix not in (".blf", ".log.gz") and len(frames) < 6:
            unfinished = content[:length].rpartition(b"\n")[2].strip()
            assert not unfinished or frames[-1][2] == expected(messages)[content[:length].count(b"\n") - before][2]
        elif len(frames) < 6:
            assert log.warnings == ["The log is cut short; its incomplete end was ignored."]
        counts.append(len(frames))
    assert counts == sorted(counts)
    assert counts[-1] == 6


@pytest.mark.parametrize("suffix", [".log", ".asc", ".trc", ".csv"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", "\n\n").rstrip().encode(),
        lambda text: text.encode() + bytes(200_000),
    ],
)
def test_text_as_editors_and_power_cuts_leave_it(tmp_path, suffix, saved):
    text = logged(tmp_path / f"a{suffix}", DRIVE).read_text()
    decoder, samples = decoded(written(tmp_path / "b", saved(text)))
    assert samples == SPEEDS
    assert decoder.frames.skipped == 0


@pytest.mark.parametrize("suffix", [".log", ".asc", ".trc", ".csv"])
def test_a_line_broken_by_a_restart_is_counted_and_located(tmp_path, suffix):
    lines = logged(tmp_path / f"a{suffix}", DRIVE).read_text().splitlines(keepends=True)
    at = len(lines) - 3
    lines.insert(at, lines[at][:-12] + lines[at])
    decoder, samples = decoded(written(tmp_path / "b", "".join(lines)))
    assert samples == SPEEDS
    assert decoder.frames.reasons == {"damaged": 1}
    assert f"line {at + 1}:" in decoder.warnings[0]


ONE, TWO = (0.0, 0x123, "1122"), (0.5, 0x123 | EXTENDED_FLAG, "aa" * 8)
LONG = (0.5, 0x123, "aa" * 12)
EIGHT, TWELVE = " AA" * 8, " AA" * 12
DIALECTS = {
    "candump screen": (f" (7.0)  can0  123   [2]  11 22   '.\"'\n (7.5)  can0  00000123   [8] {EIGHT}\n", [ONE, TWO]),
    "candump -x, FD": (
        f" (7.0)  can0  RX - -  123   [2]  11 22\n (7.5)  can0  TX B -  123  [12] {TWELVE}\n",
        [ONE, LONG],
    ),
    "candump -tA": (
        " (2024-03-09 23:59:59.750000)  can0  123   [2]  11 22\n"
        " (2024-03-10 00:00:00.250000)  can0  123   [0]  remote request\n",
        [ONE, (0.5, 0x123 | REMOTE_FLAG, "")],
    ),
    "candump -td": (
        "".join(f" (000.{step}00000)  can0  123   [2]  11 22\n" for step in (0, 5, 1, 5)),
        [(time_s, 0x123, "1122") for time_s in (0, 0.5, 0.6, 1.1)],
    ),
    "candump long code": (f"(7.0) can0 123#11.22\n(7.5) can0 00000123#{'aa' * 8}_E\n", [ONE, TWO]),
    "asc symbolic": (
        "base hex timestamps absolute\n 1.0 1 ACC Rx d 2 11 22 Length = 1 BitCount = 9 ID = 291\n"
        f" 1.2 1 Statistic: D 0 R 0\n 1.3 1 123 TxRq d 2 11 22\n 1,5 1 Pump Tx d 8{EIGHT} ID = 291x\n",
        [ONE, TWO],
    ),
    "asc relative, with events": (
        "base hex timestamps relative\n 1.0 1 123 Rx d 2 11 22\n 0.2 CAN 1 Status:chip status error active\n"
        f" 0.3 CANFD 1 Rx 123 Name 1 0 9 12{TWELVE} 0 0 3000 0\n 0.1 CANFD 1 Rx 123 0 0 8 0 0 0 10 0\n",
        [ONE, LONG, (0.6, 0x123 | REMOTE_FLAG, "")],
    ),
    "trc 1.0": (
        f";###\n 1) 100 0123 2 11 22\n 2) 200 FFFFFFFF 4 00 00 00 08 BUSHEAVY\n 3) 600 00000123 8{EIGHT}\n",
        [ONE, TWO],
    ),
    "trc 1.1": (
        ";$FILEVERSION=1.1\n 1) 100.0 Rx 0123 2 11 22\n 2) 200.0 Rx 0123 2 RTR\n 3) 300.0 Error 0004 4 00 19 08 00\n",
        [ONE, (0.1, 0x123 | REMOTE_FLAG, ""), (0.2, ERROR_FLAG, "")],
    ),
    "trc 1.2": (f";$FILEVERSION=1.2\n 1) 100.0 1 Rx 0123 2 11 22\n 2) 600.0 2 Tx 00000123 8{EIGHT}\n", [ONE, TWO]),
    "trc 1.3": (f";$FILEVERSION=1.3\n 1) 100.0 1 Rx 0123 - 2 11 22\n 2) 600.0 2 Tx 00000123 - 8{EIGHT}\n", [ONE, TWO]),
    "trc 2.0": (
        ";$FILEVERSION=2.0\n;$COLUMNS=N,O,T,I,d,l,D\n"
        f" 1 100.0 DT 0123 Rx 2 11 22\n 2 200.0 ST Rx 00 00 00 08\n 3 600.0 FB 0123 Rx 12{TWELVE}\n",
        [ONE, LONG],
    ),
    "trc 2.1": (
        ";$FILEVERSION=2.1\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n"
        f" 1 100.0 DT 1 0123 Rx - 2 11 22\n 2 200.0 EV 1 A note\n 3 600.0 FD 1 0123 Rx - 9{TWELVE}\n",
        [ONE, LONG],
    ),
    "savvycan without direction, padded, FD": (
        "Time Stamp,ID,Extended,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n-100000,00000123,false,0,2,11,22,00,00,00,00,00,00,\n"
        f"400000,00000123,false,0,12{TWELVE.replace(' ', ',')},\n",
        [ONE, LONG],
    ),
    "candump in colour": (f" (7.0) \x1b[31m can0\x1b[0m 123 [2] 11 22\n (7.5) can0 00000123 [8]{EIGHT}\n", [ONE, TWO]),
    "asc, long classic line": (f"base hex\n 1.0 1 123 Rx d 2 11 22\n 1.5 1 123 Rx d c{TWELVE}\n", [ONE, LONG]),
    "crtd": (f"7.0 CXX note\n7.0 1R11 123 11 22\n7.5 1R29 123{EIGHT}\n", [ONE, TWO]),
    "busmaster": (
        f"***BUSMASTER Ver 3***\n***HEX***\n23:59:59:7000 Rx 1 0x123 s 2 11 22\n00:00:00:2000 Rx 1 0x123 x 8{EIGHT}\n",
        [ONE, TWO],
    ),
    "can-hacker": (
        f"@ TEXT @ 3 @\r59,700000\t1\t0004\t123\t2\t11 22\t0\r00,200000\t1\t0005\t123\t8\t{EIGHT}\t0\r",
        [ONE, TWO],
    ),
    "cl2000": (
        "# Logger type: CL2000\n# Time: 20240331T235959\nTimestamp;Type;ID;Data\n"
        f"31T235959700;0;123;1122\n01T000000200;1;123;{'aa' * 8}\n",
        [ONE, TWO],
    ),
    "home-made, decimal": (f"millis,id (dec),ext,len,data\n5,291,0,2,17 34\n505,291,1,8,{' 170' * 8}\n", [ONE, TWO]),
    "home-made, packed, by the clock": (
        f"time;addr;bus;data\n23:59:59.7;0x123;0;0x1122\n00:00:00.2;0x123x;0;0x{'aa' * 8}\n",
        [ONE, TWO],
    ),
    "can-hacker, with mixed line ends": (
        f"@ TEXT @ 3 @\r\n59,700000\t1\t0004\t123\t2\t11 22\t0\r00,200000\t1\t0005\t123\t8\t{EIGHT}\t0\n",
        [ONE, TWO],
    ),
    "can-hacker, older form": (
        f"Time   ID     DLC Data                    Comment\n59,700 123 2 11 22\n00,200 00000123 8{EIGHT}\n",
        [ONE, TWO],
    ),
    "busmaster, decimal steps": (
        "***BUSMASTER Ver 3***\n***START DATE AND TIME 25:3:2024 10:11:0:0***\n***DEC***\n***RELATIVE MODE***\n"
        f"00:00:00:1000 Rx 1 291 s 2 017 034\n00:00:00:5000 Rx 1 291 x 8{' 170' * 8}\n",
        [ONE, TWO],
    ),
    "bytes in another order": (
        "D8,D7,D6,D5,D4,D3,D2,D1,LEN,Extended,ID,Time Stamp\n0,0,0,0,0,0,22,11,2,false,0123,0\n"
        f"{'AA,' * 8}8,true,0123,500000\n0,0,0,0,0,0,22,11,2,false,0123,600000\n",
        [ONE, TWO, (0.6, 0x123, "1122")],
    ),
    "savvycan in milliseconds": (
        "Time Stamp,ID,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n" + "".join(f"{20 * n},123,2,11,22\n" for n in range(12)),
        [(n / 50, 0x123, "1122") for n in range(12)],
    ),
    "steps in candump's log form": (
        "(0.0) can0 123#1122\n" + "(0.5) can0 123#1122\n" * 9,
        [(n / 2, 0x123, "1122") for n in range(10)],
    ),
    "savvycan from a spreadsheet": (
        "Exported\nTime Stamp;ID;Extended;Dir;Bus;LEN;D1;D2;D3;D4;D5;D6;D7;D8\n0;123;FALSE;Rx;0;2;11;22;;;;;;\n"
        f'5E+05;"123";TRUE;Rx;0;8{EIGHT.replace(" ", ";")}\n',
        [ONE, TWO],
    ),
}


@pytest.mark.parametrize("name", DIALECTS)
def test_dialect(tmp_path, name):
    text, frames = DIALECTS[name]
    log, found = frames_of(written(tmp_path / "a", text))
    assert found == frames
    assert not log.notes.damaged


def test_more_frames_than_a_bus_carries_are_told_but_bursts_are_not(tmp_path):
    for burst_s, is_told in ((0.0001, True), (0.01, False)):
        frames = [speed(n // 10 * burst_s + n % 10 * 1e-6, 1) for n in range(100)]
        assert ("can carry" in " ".join(frames_of(logged(tmp_path / "a.log", frames))[0].warnings)) == is_told


def test_german_asc_date(tmp_path):
    text = "date Sam Mär 9 16:00:00.000 2024\nbase hex timestamps absolute\n 1.0 1 123 Rx d 2 11 22\n"
    assert frames_of(written(tmp_path / "a", text.encode("cp1252")))[0].start_s == EPOCH_S + 1


@pytest.mark.parametrize(
    ("suffix", "channel"), [(".log", "can1"), (".asc", "2"), (".blf", "2"), (".trc", "2"), (".mf4", "1")]
)
def test_an_id_on_two_buses_needs_a_choice(tmp_path, suffix, channel):
    messages = [each for t, kmh in SPEEDS for each in (speed(t, kmh, channel=1), speed(t + 0.05, 333))]
    path = logged(tmp_path / f"a{suffix}", messages)
    decoder, samples = decoded(path, channel=channel)
    assert samples == SPEEDS
    assert decoder.frames.reasons == {"on another channel": 5}
    with pytest.raises(InputError, match="--channel"):
        decoded(path)
    with pytest.raises(InputError, match=f"no channel x. The log has .*{channel}"):
        decoded(path, channel="x")


def test_a_damaged_blf_container_costs_only_its_own_frames(tmp_path, monkeypatch):
    monkeypatch.setattr(can.BLFWriter, "max_container_size", 1000)
    messages = list(traffic(200))
    content = bytearray(logged(tmp_path / "a.blf", messages).read_bytes())
    content[len(content) // 2] ^= 0xFF
    log, frames = frames_of(written(tmp_path / "b", content))
    assert 170 < len(frames) < 200
    assert set(frames) < set(expected(messages))
    assert "damaged" in log.warnings[0]


def test_a_pipe_is_read(tmp_path):
    content = logged(tmp_path / "a.blf", DRIVE).read_bytes()
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[content], daemon=True).start()
    assert decoded(tmp_path / "pipe")[1] == SPEEDS


def blf_with(packed, stated_bytes):
    container = b"LOBJ" + struct.pack("<HHIIH6xI4x", 16, 1, 32 + len(packed), 10, 2, stated_bytes) + packed
    return b"LOGG" + struct.pack("<I136x", 144) + container


def mf4_with(block):
    return b"MDF     4.10".ljust(64) + b"##HD" + struct.pack("<4xQQQ", 32, 1, 96) + block


@needs_shared
def test_an_unfinalised_mf4_says_when_it_is_cut(tmp_path):
    content = (SHARED / "can/real/obd2-polled-mf4/drive.mf4").read_bytes()
    assert frames_of(written(tmp_path / "a", content))[0].warnings == []
    log, frames = frames_of(written(tmp_path / "a", content[:-3]))
    assert (len(frames), log.notes.is_cut) == (15_295, True)


def test_mf4_in_zipped_blocks(tmp_path):
    messages = list(traffic(100))
    with MDF(logged(tmp_path / "a.mf4", messages)) as mdf:
        mdf.save(tmp_path / "b.mf4", compression=2)
    assert frames_of(tmp_path / "b.mf4")[1] == expected(messages)


LINE = b"(1.0) can0 100#00\n"
REFUSALS = {
    "empty": lambda: b"",
    "not a CAN log": lambda: random.Random(1).randbytes(5000),
    "same time stamp": lambda: LINE * 20,
    "archive": lambda: b"PK\x03\x04" + bytes(100),
    "no time stamps": lambda: b"  can0  123   [2]  11 22\n",
    "no CAN frames": lambda: b"base hex timestamps absolute\n",
    "line 2: the line is longer": lambda: LINE + b"7" * 1_000_000,
    "lines in a row": lambda: LINE + b"7\n" * 600_000,
    "times its size": lambda: gzip.compress(LINE + bytes(40 << 20)),
    "gzip data is damaged": lambda: gzip.compress(LINE)[:10] + b"\xff" * 20,
    "unpacks to more than 16 MB": lambda: blf_with(zlib.compress(bytes(20 << 20)), 1000),
    "which no logger writes": lambda: blf_with(zlib.compress(b""), 1 << 31),
    "ends inside its header": lambda: b"LOGG\x90",
    "MF4 file is damaged": lambda: b"MDF     4.10    " + bytes(200),
    "more than it states": lambda: mf4_with(b"##DZ" + struct.pack("<20x8xQQ", 10, 99) + zlib.compress(bytes(99))),
    "in a circle": lambda: mf4_with(b"##DG" + struct.pack("<4xQQQ", 32, 1, 96)),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_refusal(tmp_path, words):
    with pytest.raises(InputError, match=f"drive.log.*{words}"):
        list(Log(written(tmp_path / "drive.log", REFUSALS[words]())))
