import re

from tests.support import ROOT


def test_each_function_in_the_table_of_equations_is_defined_in_its_file():
    page = (ROOT / "docs/equations.md").read_text("utf-8")
    rows = re.findall(r"\| `(\w+)` \| `([\w/.]+)` \|$", page, re.MULTILINE)
    assert len(rows) == page.count("\n| ") - page.count("\n| equation")
    for name, file in rows:
        source = (ROOT / ("" if file.startswith("tools/") else "aecms") / file).read_text("utf-8")
        assert re.search(rf"^\s*(c?def|class) [\w* ]*\b{name}[(:]", source, re.MULTILINE), (name, file)
