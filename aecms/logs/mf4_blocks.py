"""What asammdf does not check in an MF4 file: endless lists, oversized blocks, and a last record that is cut."""

import os
import struct
import zlib
from collections.abc import Iterator

from aecms.errors import InputError
from aecms.logs.reading import Notes

MAX_BLOCK_BYTES = 256 << 20  # The standard advises 4 MB.

_HEADER_AT = 64
_BLOCK = struct.Struct("<4s4xQQ")  # kind, length, links
_ZIPPED = struct.Struct("<8xQQ")  # unpacked and packed bytes
_CHANNEL_GROUP = struct.Struct("<Q8xH6xII")  # record id, flags, data bytes, invalidation bytes
_VARIABLE_LENGTH = 1
_LISTS = (b"##DG", b"##CG", b"##CN", b"##DL", b"##LD", b"##FH", b"##AT", b"##EV", b"##SR")  # link 0 is the next
_PIECE_BYTES = 1 << 20


class _File:
    def __init__(self, descriptor: int) -> None:
        self._descriptor, self.size = descriptor, os.fstat(descriptor).st_size

    def read(self, at: int, count: int) -> bytes:
        return os.pread(self._descriptor, min(count, self.size - at), at) if at < self.size else b""

    def block(self, at: int) -> tuple[bytes, tuple[int, ...], int]:
        """Its kind, its links, and where its data begins. The kind is empty if there is no block."""
        kind, _, count = _BLOCK.unpack(self.read(at, _BLOCK.size).ljust(_BLOCK.size, b"\0"))
        links = self.read(at + _BLOCK.size, 8 * count) if kind.startswith(b"##") else b""
        if not at or not kind.startswith(b"##") or len(links) != 8 * count:
            return b"", (), at
        return kind, struct.unpack(f"<{count}Q", links), at + _BLOCK.size + len(links)

    def chain(self, at: int) -> Iterator[tuple[tuple[int, ...], int]]:
        while (block := self.block(at))[0] in _LISTS and block[1]:
            yield block[1:]
            at = block[1][0]


def check_blocks(descriptor: int, notes: Notes) -> None:
    file = _File(descriptor)
    if file.read(8, 1) in (b"2", b"3"):
        _check_version_3(file, notes)
        return
    following: dict[int, int] = {}
    seen, waiting = {0, _HEADER_AT}, [_HEADER_AT]
    while waiting:
        at = waiting.pop()
        kind, links, data_at = file.block(at)
        if kind == b"##DZ" and _is_oversized(file, data_at):
            raise InputError(
                f"{notes.path}: the block at byte {at} unpacks to more than it states, or than "
                f"{MAX_BLOCK_BYTES >> 20} MB. The file is damaged."
            )
        if kind in _LISTS and links:
            following[at] = links[0]
        waiting += set(links) - seen
        seen.update(links)
    while following:
        at, walked = next(iter(following)), set()
        while at in following:
            walked.add(at)
            at = following.pop(at)
        if at in walked:
            raise InputError(f"{notes.path}: a list of blocks leads in a circle, at byte {at}. The file is damaged.")
    if file.read(0, 8) == b"UnFinMF ":
        notes.is_cut |= _ends_in_mid_record(file)


def _check_version_3(file: _File, notes: Notes) -> None:
    """Its header leads to data groups, channel groups and channels. Each links to the next, then to its first part."""
    seen, waiting = set(), [_HEADER_AT]
    while waiting:
        kind, following, part = struct.unpack("<2s2xII", file.read(at := waiting.pop(), 12).ljust(12, b"\0"))
        if at in seen:
            raise InputError(f"{notes.path}: a list of blocks leads in a circle, at byte {at}. The file is damaged.")
        seen.add(at)
        waiting += filter(None, [following * (kind in (b"HD", b"DG", b"CG", b"CN")), part * (kind in (b"DG", b"CG"))])


def _is_oversized(file: _File, at: int) -> bool:
    size, packed_size = _ZIPPED.unpack(file.read(at, _ZIPPED.size).ljust(_ZIPPED.size, b"\0"))
    if max(size, packed_size) > MAX_BLOCK_BYTES:
        return True
    packed, stream = file.read(at + _ZIPPED.size, packed_size), zlib.decompressobj()
    try:
        while size >= 0 and (piece := stream.decompress(packed, _PIECE_BYTES)):
            size, packed = size - len(piece), stream.unconsumed_tail
    except zlib.error:
        return False  # another method of compression, or damage that asammdf will report
    return bool(size < 0)


def _ends_in_mid_record(file: _File) -> bool:
    """In a file that its logger never closed, the last data block runs to the end."""
    groups = [each for first in file.block(_HEADER_AT)[1][:1] for each in file.chain(first) if len(each[0]) > 2]
    if not groups:
        return False
    links, data_at = max(groups, key=lambda group: group[0][2])
    id_bytes = int.from_bytes(file.read(data_at, 1))
    kind, _, at = file.block(links[2])
    sizes: dict[int, int | None] = {}  # None where each record states its own
    for _, group_at in file.chain(links[1]):
        fields = file.read(group_at, _CHANNEL_GROUP.size).ljust(_CHANNEL_GROUP.size, b"\0")
        record_id, flags, data_bytes, invalidation_bytes = _CHANNEL_GROUP.unpack(fields)
        sizes[record_id if id_bytes else 0] = None if flags & _VARIABLE_LENGTH else data_bytes + invalidation_bytes
    while kind == b"##DT" and at < file.size:
        piece, done = file.read(at, _PIECE_BYTES + 512), 0
        while done < min(len(piece), _PIECE_BYTES):
            size = sizes.get(int.from_bytes(piece[done : done + id_bytes], "little"), 0)
            if size == 0:
                return not piece.startswith(b"##", done + -(at + done) % 8)  # unless other blocks follow
            done += id_bytes
            done += 4 + int.from_bytes(piece[done : done + 4], "little") if size is None else size
        at += done
    return at > file.size
