from aecms.calibration.keys import KEYS
from tests.support import ROOT
from tools.key_reference import MARK, with_reference


def test_the_manuals_key_reference_is_current():
    page = (ROOT / "docs/calibration.md").read_text("utf-8")
    assert page == with_reference(page), "run `make docs`"
    assert page.partition(MARK)[2].count("\n| `") == len(KEYS)
