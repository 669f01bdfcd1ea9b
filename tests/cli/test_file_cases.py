"""The kinds of file in ../shared/cases/files, each with its right answer."""

import json
import shutil
import warnings

import numpy as np
import pytest
from typer.testing import CliRunner

from aecms.cli.app import command_line
from aecms.errors import InputError, InputWarning
from tests.support import SHARED, needs_shared

pytestmark = [needs_shared, pytest.mark.slow]
CASES = [(p.parent, case) for p in sorted(SHARED.glob("cases/files/*/case.json")) for case in json.loads(p.read_text())]


@pytest.mark.parametrize(("folder", "case"), CASES, ids=[folder.name for folder, _ in CASES])
def test_case(folder, case, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "case"))
    (tmp_path / "case").chmod(0o700)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", InputWarning)
        done = CliRunner().invoke(command_line(case["args"][0]), case["args"])
    if "refused" in case or "mentions" in case:
        assert isinstance(done.exception, InputError)
        assert all(word in str(done.exception) for word in case.get("refused") or case["mentions"])
        return
    if done.exception:
        raise done.exception
    if "rows" in case:
        rows = np.array([line.split(",")[::2] for line in done.stdout.splitlines()[1:]], float)
        np.testing.assert_allclose(rows - [rows[0, 0], 0], case["rows"], atol=1e-3)
    for way, expected in case.get("json", {}).items():
        found = json.loads(done.stdout)
        for key in way.split("."):
            found = found[int(key) if key.isdigit() else key]
        assert found == pytest.approx(expected, rel=case["tolerance"])
    assert not case.get("warning") or done.stderr or said
