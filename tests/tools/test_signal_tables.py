import pytest

from tests.support import ROOT
from tools.page import markdown
from tools.signal_tables import pages


@pytest.mark.parametrize(("page", "name"), [(page, name) for page, tables in pages().items() for name in tables])
def test_the_manuals_tables_are_current(page, name):
    table = f"<!-- table: {name} -->\n{markdown(pages()[page][name]())}\n<!-- end -->"
    assert table in (ROOT / "docs" / page).read_text("utf-8"), "run `make docs`"
