"""MF4 as Vector's tools and many loggers lay it out: bit fields, and each frame's bytes kept apart from its record."""

import struct

import pytest

from aecms.bus.packed import EXTENDED_FLAG
from aecms.logs import mf4
from tests.logfiles import frames_of, written

FRAMES = [
    (n / 4, 0x100 + n | EXTENDED_FLAG * (n % 2), bytes(range(n, n + (8, 3, 24, 0)[n % 4])).hex()) for n in range(20)
]


class Blocks(bytearray):
    def add(self, kind, links, data):
        at = len(self)
        self += b"##" + kind + struct.pack(f"<4xQQ{len(links)}Q", 24 + 8 * len(links) + len(data), len(links), *links)
        self += data + bytes(-len(data) % 8)
        return at

    def channel(self, name, byte, bits, following=0, kind=0, data_type=0, bit=0, members=0, data=0):
        links = [following, members, self.add(b"TX", [], name.encode().ljust(32, b"\0")), 0, 0, data, 0, 0]
        return self.add(b"CN", links, struct.pack("<BBBBII60x", kind, kind == 2, data_type, bit, byte, bits))


def logger_file(is_sorted):
    """The bytes lie in a block of their own, or else in records of their own between the others."""
    blocks, records, payloads = Blocks(b"MDF     4.10    test    \0\0\0\0\x9a\1".ljust(168, b"\0")), b"", b""
    for time_s, frame_id, data in FRAMES:
        payload = struct.pack("<I", len(data) // 2) + bytes.fromhex(data)
        record = struct.pack("<dIBBQ", time_s, frame_id, 2, len(data) // 2, len(payloads))
        records += record if is_sorted else b"\1" + record + b"\2" + payload
        payloads += payload
    if is_sorted:
        store = blocks.add(b"SD", [], payloads)
    else:
        store = blocks.add(b"CG", [0] * 6, struct.pack("<QQH6xQ", 2, len(FRAMES), 1, len(payloads) - 4 * len(FRAMES)))
    member = blocks.channel("CAN_DataFrame.DataBytes", 14, 64, kind=1, data_type=10, data=store)
    for name, byte, bit, bits in (
        ("DataLength", 13, 0, 7),
        ("BusChannel", 12, 0, 8),
        ("IDE", 11, 7, 1),
        ("ID", 8, 0, 29),
    ):
        member = blocks.channel(f"CAN_DataFrame.{name}", byte, bits, member, bit=bit)
    frame = blocks.channel("CAN_DataFrame", 8, 112, data_type=10, members=member)
    master = blocks.channel("t", 0, 64, frame, kind=2, data_type=4)
    links = [0 if is_sorted else store, master, 0, 0, 0, 0]
    group = blocks.add(b"CG", links, struct.pack("<QQH6xII", 1, len(FRAMES), 6, 22, 0))
    first = blocks.add(b"DG", [0, group, blocks.add(b"DT", [], records), 0], struct.pack("<B7x", not is_sorted))
    blocks[64:168] = b"##HD" + struct.pack("<4xQQQ40xQ24x", 104, 6, first, 1_710_000_000 * 10**9)
    return blocks


@pytest.mark.parametrize("is_sorted", [True, False])
@pytest.mark.parametrize("chunk", [7, 1000])
def test_bytes_of_variable_length(tmp_path, monkeypatch, is_sorted, chunk):
    monkeypatch.setattr(mf4, "CHUNK_RECORDS", chunk)
    log, frames = frames_of(written(tmp_path / "a.mf4", logger_file(is_sorted)))
    assert (frames, list(log.notes.channels), log.warnings) == (FRAMES, ["2"], [])
