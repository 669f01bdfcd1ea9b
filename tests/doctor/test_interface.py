import pytest

from aecms.bus.wiring import Bus
from aecms.doctor.computer import jitter_finding
from aecms.doctor.interface import link_findings, load_finding


def link(flags=("UP",), **details):
    """In the shape of `ip -details -json link show`."""
    details = {"state": "ERROR-ACTIVE", "restart_ms": 100, "bittiming": {"bitrate": 500000}} | details
    return {"flags": flags, "link_type": "can", "mtu": 16, "linkinfo": {"info_kind": "can", "info_data": details}}


@pytest.mark.parametrize(
    ("found", "statuses", "mend"),
    [
        (link(), ["ok", "ok"], ""),
        (link(flags=()), ["fail", "ok"], "up type can bitrate 500000"),
        (link(state="BUS-OFF"), ["fail", "ok"], "terminators"),
        (link(restart_ms=0), ["warn", "ok"], "restart-ms 100"),
        (link(bittiming={"bitrate": 250000}), ["ok", "fail"], "bitrate 500000"),
        ({}, ["fail"], "overlay"),
        ({"link_type": "ether"}, ["fail"], "type can"),
    ],
)
def test_an_interface_is_judged_with_a_way_to_mend_it(found, statuses, mend):
    findings = list(link_findings(Bus("main", "socketcan", "can0", 500000), "can0", found))
    assert [each.status for each in findings] == statuses
    assert mend in "".join(each.mend for each in findings)


def test_load_counts_the_frames_that_the_controller_would_add():
    assert [load_finding("can0", 150e3, ours, 0, 250_000).status for ours in (0, 40e3, 100e3)] == ["ok", "warn", "fail"]


@pytest.mark.parametrize(("late_us", "missed", "status"), [(80, 0, "ok"), (3000, 0, "warn"), (80, 30, "fail")])
def test_jitter_is_judged_against_the_period(late_us, missed, status):
    timing = {"late_p99_us": late_us, "late_max_us": late_us, "missed": missed, "ticks": 300}
    assert jitter_finding(timing, 100).status == status
