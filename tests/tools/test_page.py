import pytest

from aecms import load_cycle
from tools.page import rewrite


def test_a_table_that_lacks_its_cycle_stays_and_the_others_are_rewritten(tmp_path, capsys):
    page = tmp_path / "page.md"
    page.write_text("<!-- table: a -->\nold\n<!-- end -->\nprose\n<!-- table: b -->\nold\n<!-- end -->\n")
    rewrite(page, {"a": lambda: load_cycle(tmp_path / "absent.csv"), "b": lambda: [["x", "y"], ["1", "2"]]})
    assert page.read_text().split("old\n<!-- end -->\nprose\n")[1].splitlines()[1:4] == [
        "| x | y |",
        "|---|---|",
        "| 1 | 2 |",
    ]
    assert "a is left as it was" in capsys.readouterr().err


def test_only_the_named_table_is_rewritten_and_its_cells_stay_as_they_are(tmp_path):
    page, other = tmp_path / "page.md", "<!-- table: a -->\nold\n<!-- end -->\n"
    page.write_text(f"{other}<!-- table: b -->\nold\n<!-- end -->\n")
    rewrite(page, {"a": lambda: [["new"]], "b": lambda: [[r"\1 \d"]]}, ["b"])
    assert page.read_text() == f"{other}<!-- table: b -->\n| \\1 \\d |\n|---|\n<!-- end -->\n"


def test_a_wrong_name_is_refused_before_any_table_is_worked_out(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("<!-- table: a -->\nold\n<!-- end -->\n")
    with pytest.raises(SystemExit, match=r"no table b\. Its tables are: a\."):
        rewrite(page, {"a": lambda: pytest.fail("worked out")}, ["a", "b"])
