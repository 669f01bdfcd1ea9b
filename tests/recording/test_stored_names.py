"""The samples in format-1/full were written by commit b7b99cb, from a state in which no value is that of a boot."""

import gzip
import json
import shutil
import zlib
from dataclasses import astuple
from pathlib import Path

import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.calibration.keys import KEYS
from aecms.ecu.node import EcuNode
from aecms.errors import InputError
from aecms.recording.journal import Journal
from aecms.recording.stored_names import STATE
from aecms.recording.verify import recorded_setup, restore, verify
from aecms.runtime.odometer import Odometer, Wear

SAMPLES = Path(__file__).with_name("format-1")
RECORDINGS = sorted(SAMPLES.glob("full/*.aecms.gz"))
# Where the values of b7b99cb's fields belong today, if not under the same name.
MOVED = {
    "core.starting_s": "core.start.waiting_s",
    **{
        f"core.sent.{name}": f"core.planned.{name}"
        for name in ("engine_nm", "motor_nm", "ratio", "generator_nm", "gear")
    },
    "core.modes.since_boot_s": "core.modes.all_heard_s",
    "core.control.command.gear_held_s": "core.control.command.memory.0",
    "core.control.command.gear_regret_g": "core.control.command.memory.1",
}


def flat(value, name=""):
    if not isinstance(value, dict | list | tuple):
        return {name[1:]: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {key: each for part, inner in parts for key, each in flat(inner, f"{name}.{part}").items()}


def opened(path):
    """The journal, its first snapshot, and a node that has just booted."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as file:
        journal = Journal(file, path.name)
        return journal, next(iter(journal)), EcuNode(*recorded_setup(journal), True)


@pytest.mark.parametrize("path", RECORDINGS, ids=lambda path: path.name)
def test_every_value_of_a_recorded_state_comes_back(path):
    journal, snapshot, node = opened(path)
    stored, booted = {MOVED.get(name, name): each for name, each in flat(snapshot.state).items()}, flat(node.snapshot())
    assert restore(node, snapshot, journal) == []
    restored = flat(node.snapshot())
    assert [name for name in stored if booted[name] == stored[name]] == []
    assert (len(stored), {name: restored[name] for name in stored}) == (966, stored)


def test_every_key_and_table_of_a_recorded_header_comes_back():
    keys, changed = set(), set()
    for journal, _, _ in map(opened, RECORDINGS):
        calibration, wiring = recorded_setup(journal)
        stored = journal.header["calibration"]
        assert {key: calibration.flat()[key] for key in stored} == stored
        assert calibration.fingerprint == journal.header["fingerprint"]
        assert flat(journal.header["wiring"]).items() <= flat(wiring.as_json()).items()
        keys |= set(stored)
        changed |= {key for key in stored if stored[key] != KEYS[key].default}
    assert changed == keys


def test_names_from_before_the_release_come_back_too():
    journal, snapshot, node = opened(SAMPLES / "swap.aecms.gz")
    former = {"factor_g": 150.5, "earlier_factor_g": 151.5, "since_adaptation_s": 12.5, "integral_g": -3.5}
    assert former.keys() <= snapshot.state["core"]["control"].keys()
    snapshot.state["core"]["control"] |= former
    assert restore(node, snapshot, journal) == []
    adapted = node.snapshot()["core"]["control"]["adapted"]
    assert adapted == {"factor_g": 150.5, "earlier_factor_g": 151.5, "since_s": 12.5, "integral_g": -3.5}


def test_every_field_of_the_state_has_a_stored_name_of_its_own():
    journal, snapshot, node = opened(RECORDINGS[0])
    restore(node, snapshot, journal)
    state, unknown = STATE.read(json.loads(json.dumps(STATE.stored(node.snapshot()))))
    assert (json.dumps(flat(state), sort_keys=True), unknown) == (json.dumps(flat(node.snapshot()), sort_keys=True), [])
    with pytest.raises(KeyError, match=r"no row for core\.novelty"):
        STATE.stored({"core": {"novelty": 1}})


def test_an_unknown_name_in_a_recording_is_named(tmp_path):
    whole, path = (SAMPLES / "drive.aecms").read_bytes(), tmp_path / "drive.aecms"
    path.write_bytes(whole.replace(b'"authority"', b'"austerity"'))
    assert "core.modes.austerity is unknown" in verify(path).warnings[0]
    path.write_bytes(whole.replace(b'"raw_low"', b'"raw_law"'))
    with pytest.raises(InputError, match=r"tables\.fields\.\[\]\.raw_law"):
        verify(path)


def test_every_value_of_a_saved_odometer_comes_back(tmp_path):
    shutil.copytree(SAMPLES / "full/state", tmp_path, dirs_exist_ok=True)
    stored, odometer = json.loads((tmp_path / "wear-a.json").read_text()), Odometer(tmp_path)
    odometer.close()
    in_use = Wear(*EcuNode(load_calibration(), load_wiring(BusOptions()), True, *astuple(odometer.wear)).wear)
    assert all(flat(stored).values())
    assert (in_use.equivalence_factor_g, in_use.ah_eff, in_use.distance_m) == (171.25, 4321.5, 98765432.5)
    assert (stored["life"].items() <= in_use.life.items(), len(stored["life"]), odometer.warnings) == (True, 10, [])


def test_an_unknown_name_in_the_odometer_is_named_and_kept(tmp_path):
    content = {"format": 1, "saves": 3, "ah_eff": 5.0, "plating": 0.25, "life": {"climate": 2.0, "mood": 7.0}}
    crc = zlib.crc32(json.dumps(content, sort_keys=True).encode())
    (tmp_path / "wear-a.json").write_text(json.dumps(content | {"crc32": crc}))
    odometer = Odometer(tmp_path)
    odometer.save(Wear(168, 6.0, 100, {"climate": 3.0}))
    odometer.close()
    saved = json.loads((tmp_path / "wear-b.json").read_text())
    assert "plating, life.mood is unknown" in odometer.warnings[0]
    assert (saved["ah_eff"], saved["plating"], saved["life"]) == (6, 0.25, {"climate": 3, "mood": 7})
