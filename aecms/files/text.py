"""Opens text files in whatever encoding an editor or a spreadsheet saved them."""

import codecs
import gzip
import io
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TextIO

from aecms.errors import InputError

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("aecms-cp1252", _as_cp1252)


def _encoding(path: Path, head: bytes) -> str:
    if head.startswith(_WORKBOOKS):
        raise InputError(
            f"{path}: this is a workbook or an archive, not text. Of workbooks, only a whole .xlsx file is read as a "
            "table: save it as that, or as CSV (File, Save As)."
        )
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" not in head:
        return "utf-8-sig"
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > 0.9 * len(high) and 0 not in low:
            return encoding
    raise InputError(f"{path}: this is a binary file, not text.")


def _unpack(path: Path, packed: IO[bytes], plain: IO[bytes], max_bytes: int) -> None:
    try:
        with gzip.open(packed) as file:
            while block := file.read(1 << 20):
                if plain.tell() + len(block) > max_bytes:
                    raise InputError(f"{path}: the file unpacks to more than the limit of {max_bytes / 1e6:g} MB.")
                plain.write(block)
    except (EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is damaged or cut short.") from None


@contextmanager
def open_text(path: Path, max_bytes: int) -> Iterator[TextIO]:
    """UTF-8, UTF-16 or cp1252 text, with any line ends, gzipped or not. It can be rewound, even from a pipe."""
    try:
        with path.open("rb") as file, ExitStack() as stack:
            if path.is_file():
                size = path.stat().st_size
                stream: io.BufferedReader | io.BufferedRandom | io.BytesIO = file
            else:
                max_bytes = min(max_bytes, 100_000_000)  # held in memory
                stream = io.BytesIO()
                size = stream.write(file.read(max_bytes + 1))
                stream.seek(0)
            if size > max_bytes:
                raise InputError(f"{path}: the file is larger than the limit of {max_bytes / 1e6:g} MB.")
            if stream.read(2) == b"\x1f\x8b":
                stream.seek(0)
                packed, stream = stream, stack.enter_context(tempfile.TemporaryFile())
                _unpack(path, packed, stream, min(max_bytes, 200 * size + (16 << 20)))
            stream.seek(0)
            encoding = _encoding(path, stream.read(4096))
            stream.seek(0)
            yield io.TextIOWrapper(stream, encoding, "aecms-cp1252" if encoding == "utf-8-sig" else "replace")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from None
