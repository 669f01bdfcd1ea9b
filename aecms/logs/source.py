"""A log's bytes, from a file or a pipe, gzipped or not."""

import zlib
from collections.abc import Iterator
from typing import BinaryIO

from aecms.errors import InputError
from aecms.logs.reading import Notes

BLOCK_BYTES = 1 << 17
HEAD_BYTES = 1 << 16
# Logs shrink up to about 30 times.
MAX_GZIP_RATIO = 200
GZIP_ALLOWANCE_BYTES = 16 << 20

_GZIP = b"\x1f\x8b"


class Source:
    """Reads forwards only. `head` is the start of the content, from which the format is recognised."""

    def __init__(self, file: BinaryIO, notes: Notes) -> None:
        self._file, self._notes = file, notes
        start = self._raw()
        self.is_gzipped = start.startswith(_GZIP)
        self._blocks = self._unzipped(start) if self.is_gzipped else iter(self._raw, b"")
        self._buffer, self._at = b"" if self.is_gzipped else start, 0
        self.position = 0
        self.head = self.peek(HEAD_BYTES)

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, or all that are left."""
        if (missing := self._at + count - len(self._buffer)) > 0:
            parts = [self._buffer[self._at :]] if self._at < len(self._buffer) else []  # a lone block is not copied
            while missing > 0 and (block := next(self._blocks, None)) is not None:
                parts.append(block)
                missing -= len(block)
            self._buffer, self._at = b"".join(parts), 0
        return self._buffer[self._at : self._at + count]

    def read(self, count: int | None = None) -> bytes:
        data = self.peek(BLOCK_BYTES if count is None else count)
        self._at += len(data)
        self.position += len(data)
        return data

    def _raw(self) -> bytes:
        try:
            return self._file.read(BLOCK_BYTES)
        except OSError as error:
            raise InputError(f"{self._notes.path}: cannot be read: {error.strerror or error}.") from None

    def _unzipped(self, packed: bytes) -> Iterator[bytes]:
        path = self._notes.path
        stream = zlib.decompressobj(wbits=31)
        allowance = GZIP_ALLOWANCE_BYTES
        while True:
            if stream.eof:  # Joined gzip files are one.
                if not (packed := (packed + self._raw() if len(packed) < 2 else packed).lstrip(b"\0")):
                    return
                stream = zlib.decompressobj(wbits=31)
            try:
                block = stream.decompress(packed, BLOCK_BYTES)
            except zlib.error:
                raise InputError(
                    f"{path}: the gzip data is damaged. Copy the file again, or unpack what is left with zcat."
                ) from None
            rest = stream.unused_data if stream.eof else stream.unconsumed_tail
            allowance += MAX_GZIP_RATIO * (len(packed) - len(rest)) - len(block)
            if allowance < 0:
                raise InputError(
                    f"{path}: the gzip data unpacks to over {MAX_GZIP_RATIO} times its size, which no log does."
                )
            yield block
            packed = rest or self._raw()
            if not (packed or block or stream.eof):
                self._notes.is_cut = True
                return
