import os
import subprocess

from tests.support import AECMS, ROOT


def test_a_full_disk_gets_a_message():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = subprocess.run([*AECMS, "calib", "list"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "aecms: standard output: writing failed: No space left on device.\n")


def test_a_closed_pipe_costs_no_junit_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    scenario = ["--scenario", ROOT / "hil/battery-lost.toml", "--junit", tmp_path / "a.xml"]
    done = subprocess.run([*AECMS, "hil", "--clock", "lockstep", *scenario], stdout=writer, stderr=writer)
    os.close(writer)
    assert (done.returncode, 'failures="0"' in (tmp_path / "a.xml").read_text()) == (0, True)
