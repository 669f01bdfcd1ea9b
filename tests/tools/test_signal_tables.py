import pytest

from tests.support import ROOT
from tools.signal_tables import PAGES, with_tables


@pytest.mark.parametrize("name", PAGES)
def test_the_manuals_tables_are_current(name):
    page = (ROOT / "docs" / name).read_text("utf-8")
    assert "<!-- end -->" in page
    assert with_tables(page) == page, "run `make docs`"
