from itertools import chain, islice

from tests.fuzz_tables import outcome, outcomes, seeds
from tests.logfiles import written


def test_the_seeds_are_read_while_they_are_whole(tmp_path):
    for reader, content in chain(*seeds()):
        assert outcome(reader, written(tmp_path / "case.csv", content)) == "read", content[:100]


def test_damaged_tables_are_read_or_refused(tmp_path):
    assert set(islice(outcomes(tmp_path, seed=1), 400)) == {"read", "refused"}
