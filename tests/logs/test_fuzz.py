from itertools import islice

from tests.fuzz_logs import outcomes


def test_damaged_logs_are_read_or_refused(tmp_path):
    assert set(islice(outcomes(tmp_path, seed=1), 1000)) == {"read", "refused"}
