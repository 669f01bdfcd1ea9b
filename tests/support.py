"""What several test modules need."""

import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from aecms.cycle import shipped_cycles

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
AECMS = [sys.executable, "-m", "aecms"]

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference material in ../shared is absent")

# The reference car cannot follow the racing lap.
ROAD_CYCLES = [name for name in shipped_cycles() if name != "autocross"]


def aecms(*args, **options):
    """Runs the command line as a user would."""
    return subprocess.run([*AECMS, *map(str, args)], capture_output=True, text=True, timeout=300, **options)


def aecms_json(*args, status=0):
    done = aecms(*args, "--json")
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def refusal(*args):
    """The message with which the command refuses bad input."""
    done = aecms(*args)
    assert done.returncode == 2, done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr


@contextmanager
def running(*args, **options):
    """The command line in the background. It is killed on leaving the block, so that a failed test cannot hang."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*AECMS, *map(str, args)], **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def changed_map(folder, old, new, name="reference"):
    """A shipped signal map with one change, as `folder / "map.toml"`."""
    text = (ROOT / f"dbc/{name}.toml").read_text()
    assert old in text
    for each in (ROOT / "dbc").glob("*.dbc"):
        text = text.replace(f'"{each.name}"', f'"{each}"')
    (folder / "map.toml").write_text(text.replace(old, new))
    return folder / "map.toml"
