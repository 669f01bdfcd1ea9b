"""Damages logs at random and decodes them. Each must be read with every frame accounted for, or refused, and quickly.

`make fuzz` runs this under the sanitizers, as `python -m tests.fuzz_logs SECONDS [SEED]`.
"""

import gzip
import io
import itertools
import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import can

from aecms.bus.dbc import load_dbc
from aecms.errors import InputError
from aecms.logs.decoder import Decoder
from aecms.logs.log import Log
from aecms.logs.wanted import Dictionary
from aecms.report.decode import write_samples
from tests.logfiles import logged, message, written
from tests.logs.test_decoder import MIXED_DBC, battery_dbc, battery_reply, truck_dbc
from tests.logs.test_readers import DIALECTS, traffic

SLOWEST_S = 5
TOKENS = [
    *b'# ## R ( ) [ ] { } , ; " . - e E+ 0x x _ : Rx d r CANFD ErrorFrame LOBJ RTR FD ER'.split(),
    *(b"64", b"65", b"255", b"999", b"FFFFFFFF"),
    *(b"\n", b"\r", b" ", b"\t", b"\0", b"ID = ", b"\nbase dec timestamps relative\n", b"\n;$COLUMNS=O,I,l,D\n"),
    *(b"9" * 25, b"3999999999.9", b"-3999999999.9", b"AA" * 70, b" AA" * 70, b",AA" * 70, b"1e30"),
]
WORDS = [bytes([byte]) for byte in (0, 1, 2, 8, 15, 16, 31, 32, 64, 65, 73, 86, 100, 101, 104, 127, 128, 255)]
WORDS += [b"\xff" * 4, b"\xff" * 7 + b"\x7f", bytes(7) + b"\x80", bytes(4)]


def seeds(folder):
    frames = [*traffic(8), message(0.1, 256, bytes(range(5, 29)), is_fd=True), *battery_reply(1, 5)]
    frames += [message(2, 0x1CECFF00, "20220005ffe3fe00"), message(2, 0x18FEF100, "ff0032", channel=1)]
    frames += [message(2 + n / 10, 0x1CEBFF00, bytes([n]) + bytes(7)) for n in range(1, 6)]
    frames += [message(3, 256, b"", is_remote_frame=True), message(3, 0, b"", is_error_frame=True)]
    found = [logged(folder / f"a{suffix}", frames).read_bytes() for suffix in (".log", ".asc", ".csv", ".blf")]
    found.append(logged(folder / "a.trc", [each for each in frames[:-2] if not each.is_fd]).read_bytes())
    with can.BLFWriter(folder / "b.blf", compression_level=0, max_container_size=700) as writer:
        for frame in frames:
            writer(frame)
    return found * 2 + [(folder / "b.blf").read_bytes()] * 8 + [text.encode() for text, _ in DIALECTS.values()]


def damaged(chance, content, others):
    data = bytearray(content)
    for _ in range(chance.choice([1, 1, 2, 4, 16])):
        at, span = chance.randrange(len(data) + 1), chance.choice([1, 1, 2, 8, 60])
        match chance.randrange(8):
            case 0:
                data[at : at + span] = chance.randbytes(span)
            case 1:
                del data[at : at + span]
            case 2 | 3:
                data[at : at + chance.randrange(3)] = chance.choice(TOKENS)
            case 4 | 5:
                word = chance.choice(WORDS)
                data[at : at + len(word)] = word
            case 6:
                other = chance.choice(others)
                data[at:at] = other[chance.randrange(len(other)) :][: 3 * span]
            case _:
                del data[at:]
    if chance.random() < 0.03:
        packed = gzip.compress(data, mtime=0)
        return damaged(chance, packed, others) if chance.random() < 0.5 else packed
    return data


def read_or_refused(reader, path):
    started = time.process_time()
    try:
        reader(path)
        found = "read"
    except InputError as error:
        assert str(path) in str(error)
        found = "refused"
    assert time.process_time() - started < SLOWEST_S
    return found


def outcomes(folder, seed):
    """Endless. The file that fails is left as `folder / "case"`."""
    chance, contents = random.Random(seed), seeds(folder)
    texts = (MIXED_DBC, battery_dbc(1), truck_dbc(0xFE))
    dictionary = Dictionary(load_dbc([written(folder / f"{n}.dbc", text) for n, text in enumerate(texts)]))
    wanted = [dictionary.wanted(each, signal) for each in dictionary.database.messages for signal in each.signals]

    def decode(path):
        decoder = Decoder(Log(path), wanted, dictionary.formats)
        write_samples(decoder, io.BytesIO())
        assert decoder.frames.read == decoder.frames.used + decoder.frames.skipped
        assert all(decoder.warnings)

    while True:
        yield read_or_refused(decode, written(folder / "case", damaged(chance, chance.choice(contents), contents)))


def main(outcomes_of, case, noun):
    seed = int(sys.argv[2]) if len(sys.argv) > 2 else random.randrange(1 << 32)
    folder, end = Path(tempfile.mkdtemp(prefix="aecms-fuzz-")), time.monotonic() + float(sys.argv[1])
    print(f"Seed {seed}. The latest input is {folder / case}.", flush=True)
    counts = Counter(itertools.takewhile(lambda _: time.monotonic() < end, outcomes_of(folder, seed)))
    print(f"No failure in {counts.total():,} damaged {noun}: {counts['read']:,} read, {counts['refused']:,} refused.")


if __name__ == "__main__":
    main(outcomes, "case", "logs")
