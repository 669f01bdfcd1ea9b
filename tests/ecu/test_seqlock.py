import threading
from pathlib import Path

from tests.probes import compiled


def test_a_reader_never_gets_parts_of_two_writes():
    words = compiled(Path(__file__).with_name("shared_words.pyx"))
    writer, seen = threading.Thread(target=words.write, args=[5_000_000]), set()
    writer.start()
    while writer.is_alive():
        seen.add(frozenset(words.read()))
    assert (len(seen) > 1, {len(each) for each in seen}) == (True, {1})
