import json
import math
import shutil
from pathlib import Path

import pytest

from aecms.calibration import load_calibration
from aecms.calibration.calibration import from_flat
from aecms.calibration.keys import KEYS, TABLE_KEYS
from aecms.calibration.si import in_si
from aecms.errors import InputError

SAMPLE = Path(__file__).with_name("format-1")


@pytest.fixture(scope="module")
def van():
    return load_calibration(SAMPLE)


def test_the_frozen_sample_of_format_1_loads_and_keeps_its_fingerprint(van):
    flat = van.flat()
    assert (flat["vehicle.mass_kg"], flat["control.aging"], flat["ecu.rate_hz"]) == (1600, "cap", 50)
    assert flat["engine.fuel_map"]["z"][1] == [0.5, 2.1, 3.7]
    assert van.fingerprint == "fedee2f5"


def test_the_fingerprint_ignores_how_and_where_the_values_are_written(van, tmp_path):
    copy = shutil.copytree(SAMPLE, tmp_path / "other")
    text = (copy / "calibration.toml").read_text()
    (copy / "calibration.toml").write_text(text.replace("1600", "1.6e3  # weighed").replace("A small", "My"))
    (copy / "cell-ocv.csv").write_text("Voltage (mV);SOC (%)\n3500;100\n2900;0\n3300;50\n")
    spelt_out = {"battery.soc_max": KEYS["battery.soc_max"].default, "vehicle.auxiliary_power_w": -0.0}
    assert load_calibration(copy, spelt_out).fingerprint == van.fingerprint


def test_the_fingerprint_changes_with_every_value_and_table(van):
    severity = {"x": [0, 50], "y": [0, 10], "z": [[1, 2], [3, 4]]}
    van = van.with_values({"aging.severity_map": severity, "aging.life_cycles": 3000})
    geared, split = load_calibration("parallel-phev"), load_calibration("power-split")
    # Keys that the van's layout refuses.
    others = dict.fromkeys(("driveline.shifting", "driveline.motor_position", "control.trip_km"), geared)
    others |= dict.fromkeys(("driveline.motor_ratio", "driveline.ring_to_sun", "engine.stopping"), split)
    others |= dict.fromkeys(("generator.torque_max_nm", "generator.power_max_kw"), split)
    coasted = load_calibration("family-hybrid")
    others |= {name: coasted for name in KEYS if name.startswith("vehicle.road_load")}
    by_hand = load_calibration("formula-hybrid")
    others["plant.clutch"] = by_hand
    changes = [(split, {"driveline.layout": "series-phev"})]
    for name, key in KEYS.items():
        car = others.get(name, van)
        value = car.flat()[name]
        if name == "battery.rated_cells":
            changes.append((car, {name: car.values.battery.series * car.values.battery.parallel}))
        elif key.bounds:
            step = 1 if isinstance(value, int) else 1e-6
            changes.append((car, {name: value + step if value < key.bounds[1] else value - step}))
        elif key.columns:
            changes.append((car, {name: value | {"y": [*value["y"][:-1], value["y"][-1] * 0.9999 or 1e-6]}}))
        elif name != "driveline.layout":
            changes += [(car, {name: choice}) for choice in key.choices if choice != value]
    fingerprints = {car.with_values(change).fingerprint for car, change in changes}
    assert len(fingerprints | {car.fingerprint for car in (van, geared, split, coasted, by_hand)}) == len(changes) + 5


def test_a_calibration_survives_json(van):
    again = from_flat(json.loads(json.dumps(van.flat())), van.name)
    assert (again.flat(), again.fingerprint) == (van.flat(), van.fingerprint)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (str(SAMPLE / "cell-ocv.csv"), "must hold the table's numbers"),
        ({"x": [0, 1], "y": [3]}, "x and y, of one length"),
        ({"x": [1, 0], "y": [3, 3.5]}, "in rising order"),
        ({"x": [0, 1], "y": [3, math.nan]}, "is outside"),
    ],
)
def test_a_table_from_json_is_checked_and_never_names_a_file(van, table, message):
    with pytest.raises(InputError, match=f"journal: .*{message}"):
        from_flat(van.flat() | {"battery.ocv_curve": table}, "journal")


def test_the_kernels_get_si_units(van):
    assert in_si(van, "driveline")["shaft_max_rad_s"] == pytest.approx(523.599)
    assert in_si(van, "motor")["power_max_w"] == 25000
    assert in_si(van, "engine")["fuel_energy_j_g"] == 42600
    assert in_si(van, "pedals")["accelerator_map"] == {"x": [0, 50], "y": [0, 1], "z": [[0, 2200], [0, 500]]}


def test_every_key_is_described_and_its_default_is_allowed():
    for name, key in KEYS.items():
        assert key.description.endswith("."), name
        if key.default is not None and name not in TABLE_KEYS:
            assert key.default in key.choices if key.choices else key.bounds[0] <= key.default <= key.bounds[1], name
