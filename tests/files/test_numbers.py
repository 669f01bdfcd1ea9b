import pytest
from hypothesis import given
from hypothesis import strategies as st

from aecms.files.numbers import decimal_mark, parse_number
from aecms.files.stamps import clock_s


@given(st.floats(-1e9, 1e9), st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]))
def test_a_number_reads_back_in_every_locale(value, marks):
    text = f"{value:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, None) == (float(f"{value:.2f}"), None)


@pytest.mark.parametrize(("others", "expected"), [(["0,5"], 1.5), (["0.5"], 1500), (["1,000,000"], 1500)])
def test_the_other_numbers_of_a_file_settle_a_doubtful_one(others, expected):
    assert parse_number("1,500", decimal_mark(["1,500", *others], ";"))[0] == expected


@pytest.mark.parametrize(("cell", "delimiter"), [("1,500", ";"), ("1.500", ";"), ("1,500", "\t")])
def test_a_doubt_that_nothing_settles_is_refused(cell, delimiter):
    with pytest.raises(ValueError, match=r"could mean 1500 or 1\.5000"):
        parse_number(cell, decimal_mark([cell, "7"], delimiter))


@pytest.mark.parametrize("cell", ["inf", "1e999", "1.2.3", "1_000", "0x1F", "about 3", "(4)", "4-"])
def test_what_is_no_finite_number_is_refused(cell):
    with pytest.raises(ValueError, match=r"not a number|too large"):
        parse_number(cell, ".")


def test_clock_times_become_seconds():
    assert clock_s("1:02:03,5") == 3723.5
    assert clock_s("2024-03-31T03:00:00+02:00") - clock_s("2024-03-31T01:59:59+01:00") == 1
