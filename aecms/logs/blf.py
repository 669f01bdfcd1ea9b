"""Vector's BLF format: a header, then containers that hold a stream of objects, usually compressed."""

import struct
import zlib
from collections.abc import Iterator

from aecms.errors import InputError
from aecms.logs.blf_objects import parse_objects
from aecms.logs.dates import date_s
from aecms.logs.reading import Notes, Records
from aecms.logs.source import BLOCK_BYTES, Source

MAX_CONTAINER_BYTES = 16 << 20  # Vector's hold 128 kB.

_FILE_HEADER = struct.Struct("<4xI8xQ16x8H16x")  # its size, the file's size, the start time
_OBJECT_HEADER = struct.Struct("<4s4xII")  # signature, size, type
_CONTAINER_HEADER = struct.Struct("<16xH6xI4x")  # method, unpacked size
_SIGNATURE = b"LOBJ"
_CONTAINER = 10
_STORED, _DEFLATED = 0, 2


def read_blf(source: Source, notes: Notes) -> Iterator[Records] | None:
    return _frames(source, notes) if source.head.startswith(b"LOGG") else None


def _frames(source: Source, notes: Notes) -> Iterator[Records]:
    if len(source.head) < _FILE_HEADER.size:
        raise InputError(f"{notes.path}: the BLF file ends inside its header, so it holds no frames.")
    header_bytes, file_bytes, year, month, _, day, hour, minute, second, ms = _FILE_HEADER.unpack_from(source.head)
    notes.epoch_s = date_s(year, month, day, hour, minute, second + ms / 1000)
    source.read(header_bytes if _FILE_HEADER.size <= header_bytes <= 4096 else _FILE_HEADER.size)
    rest = b""
    for place, data in _contents(source, notes):
        if data is None:
            notes.damage(place)
            rest = b""
            continue
        for start in range(0, len(data), BLOCK_BYTES):
            records, rest = parse_objects(rest + data[start : start + BLOCK_BYTES], notes, place)
            yield records
    notes.is_cut |= bool(rest.strip(b"\0")) or source.position < file_bytes


def _contents(source: Source, notes: Notes) -> Iterator[tuple[str, bytes | None]]:
    """Each container's place and content, which is None where it is damaged."""
    while True:
        place = f"the block at byte {source.position}"
        if _skip_to_object(source):
            yield place, None
        header = source.peek(_CONTAINER_HEADER.size)
        if len(header) < _OBJECT_HEADER.size:
            notes.is_cut |= bool(header)
            return
        _, size, kind = _OBJECT_HEADER.unpack_from(header)
        if not _OBJECT_HEADER.size <= size <= MAX_CONTAINER_BYTES:
            if kind == _CONTAINER and size > MAX_CONTAINER_BYTES:
                raise _too_large(notes, place)
            source.read(len(_SIGNATURE))
            continue
        block = source.read(size)
        notes.is_cut |= len(block) < size
        if kind != _CONTAINER:
            yield place, block
        elif len(block) >= _CONTAINER_HEADER.size:
            yield place, _unpacked(block, len(block) == size, notes, place)


def _skip_to_object(source: Source) -> bool:
    """Steps over padding, or to the next object after damage. Says whether more than zeros was passed."""
    is_damaged, reach = False, 16
    while (ahead := source.peek(reach)) and not _SIGNATURE.startswith(ahead[:4]):
        found = ahead.find(_SIGNATURE)
        is_damaged |= bool(source.read(found if found > 0 else max(1, len(ahead) - 3)).strip(b"\0"))
        reach = 4096
    return is_damaged


def _unpacked(block: bytes, is_whole: bool, notes: Notes, place: str) -> bytes | None:
    method, stated_bytes = _CONTAINER_HEADER.unpack_from(block)
    packed = block[_CONTAINER_HEADER.size :]
    if stated_bytes > MAX_CONTAINER_BYTES:
        raise _too_large(notes, place)
    if method != _DEFLATED:
        return packed if method == _STORED else None
    stream = zlib.decompressobj()
    try:
        data = stream.decompress(packed, MAX_CONTAINER_BYTES + 1)
    except zlib.error:
        return None
    if len(data) > MAX_CONTAINER_BYTES:
        raise _too_large(notes, place)
    return data if stream.eof or not is_whole else None


def _too_large(notes: Notes, place: str) -> InputError:
    return InputError(
        f"{notes.path}: {place} unpacks to more than {MAX_CONTAINER_BYTES >> 20} MB, which no logger writes. "
        "The file is damaged."
    )
