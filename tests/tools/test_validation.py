import re

import pytest

from tests.support import ROOT, SHARED, needs_shared
from tools.validation.cells import ours_pct, rms
from tools.validation.measured import all_series


@needs_shared
def test_the_pages_errors_are_those_of_todays_laws():
    page = (ROOT / "docs/validation.md").read_text("utf-8")
    for series in all_series(SHARED / "data/aging"):
        points, error = re.search(rf"\| {series.name} \| \w+ \| (\d+) \| ([\d.]+) ", page).groups()
        assert len(series.check_ups) == int(points)
        assert rms(ours_pct(series), series.check_ups) == pytest.approx(float(error), abs=0.051)
