import configparser
from dataclasses import replace

import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.bus.wiring import Bus
from aecms.doctor.computer import jitter_finding
from aecms.doctor.interface import link_findings, load_finding
from aecms.doctor.set_up import network_file
from aecms.errors import InputError
from tests.support import ROOT

CLASSIC, FLEXIBLE = Bus("main", "socketcan", "can0", 500000), Bus("main", "socketcan", "can0", 500000, True, 4000000)


def link(flags=("UP", "ECHO"), mtu=16, txqlen=10, **details):
    """In the shape of `ip -details -json link show`."""
    details = {"state": "ERROR-ACTIVE", "restart_ms": 100, "bittiming": {"bitrate": 500000}} | details
    info = {"info_kind": "can", "info_data": details}
    return {"flags": flags, "link_type": "can", "mtu": mtu, "txqlen": txqlen, "linkinfo": info}


def complaints(found, bus=CLASSIC, driver="mcp251x", sends=True):
    findings = link_findings(bus, "can0", found, driver, 5, sends)
    return [(each.name.split()[0], each.status, each.mend) for each in findings if each.status != "ok"]


@pytest.mark.parametrize(
    ("found", "keys", "name", "status", "mend"),
    [
        (link(flags=("ECHO",)), {}, "interface", "fail", "up type can bitrate 500000"),
        (link(state="BUS-OFF"), {}, "interface", "fail", "terminators"),
        (link(restart_ms=0), {}, "interface", "warn", "restart-ms 100"),
        (link(restart_ms=0), {"driver": "gs_usb"}, "interface", "warn", "set can0 down and up"),
        (link(bittiming={"bitrate": 250000}), {}, "bit", "fail", "bitrate 500000"),
        ({}, {}, "interface", "fail", "overlay"),
        ({"link_type": "ether"}, {}, "interface", "fail", "type can"),
        (link(ctrlmode=["LISTEN-ONLY"]), {}, "mode", "fail", "listen-only off"),
        (link(), {"sends": False}, "mode", "warn", "listen-only on"),
        (link(), {"bus": FLEXIBLE}, "interface", "fail", "dbitrate 4000000 fd on"),
        (link(mtu=72, data_bittiming={"bitrate": 2000000}), {"bus": FLEXIBLE}, "data", "fail", "dbitrate 4000000"),
        (link(txqlen=2), {}, "queue", "warn", "txqueuelen 5"),
        (link(flags=("UP",)), {}, "queue", "warn", "another adapter"),
    ],
)
def test_an_interface_is_judged_with_a_way_to_mend_it(found, keys, name, status, mend):
    [(*verdict, advice)] = complaints(found, **keys)
    assert (verdict, mend in advice) == ([name, status], True)


def test_an_interface_that_is_set_up_for_its_use_passes():
    assert (
        complaints(link())
        == complaints(link(ctrlmode=["LISTEN-ONLY"], restart_ms=0), driver="gs_usb", sends=False)
        == []
    )


def settings(text):
    parser = configparser.ConfigParser()
    parser.read_string(text)
    return {key: value for section in ("Match", "CAN") for key, value in parser[section].items()}


def test_the_network_file_fits_the_map_the_driver_and_the_use():
    wiring = load_wiring(BusOptions(ROOT / "dbc/suppliers/map.toml"))
    usual = {"name": "can0", "bitrate": "250000", "fdmode": "no", "listenonly": "yes"}
    assert settings(network_file(wiring, "can0", link(), "gs_usb", False)) == usual
    assert settings(network_file(wiring, "can0", {}, None, True)) == usual | {"listenonly": "no"}
    assert settings(network_file(wiring, "can0", link(), "mcp251x", False)) == usual | {"restartsec": "100ms"}
    flexible = settings(network_file(replace(wiring, buses=(FLEXIBLE,)), "can0", link(), "gs_usb", False))
    assert (flexible["fdmode"], flexible["databitrate"]) == ("yes", "4000000")
    for asked, channel, advice in (
        (wiring, "can7", "no bus is on can7"),
        (load_wiring(BusOptions()), "can0", "--bitrate"),
    ):
        with pytest.raises(InputError, match=advice):
            network_file(asked, channel, link(), None, False)


def test_the_shipped_network_file_disturbs_no_bus():
    shipped = settings((ROOT / "deploy/80-can.network").read_text())
    assert shipped == {"name": "can0", "bitrate": "500K", "listenonly": "yes"}


def test_load_counts_the_frames_that_the_controller_would_add():
    assert [load_finding("can0", 150e3, ours, 0, 250_000).status for ours in (0, 40e3, 100e3)] == ["ok", "warn", "fail"]


@pytest.mark.parametrize(("late_us", "missed", "status"), [(80, 0, "ok"), (3000, 0, "warn"), (80, 30, "fail")])
def test_jitter_is_judged_against_the_period(late_us, missed, status):
    timing = {"late_p99_us": late_us, "late_max_us": late_us, "missed": missed, "ticks": 300}
    assert jitter_finding(timing, 100).status == status
