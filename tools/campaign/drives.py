"""One drive of the campaign: what its seed draws, and what comes of it."""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration, load_calibration
from aecms.calibration.keys import KEYS, value_of
from aecms.calibration.load import shipped_sets
from aecms.cycle import Cycle
from aecms.ecu.node import EcuNode
from aecms.ecu.ring import Ring
from aecms.files.toml import Document
from aecms.rig.controls import control_rows, driver_rows
from aecms.rig.emulator import Emulator
from aecms.rig.in_process import take_turns
from aecms.rig.injections import injections
from aecms.scenario import Scenario
from aecms.scenario.load import shortened
from aecms.scenario.schema import ScenarioFile
from aecms.signals.catalogue import DRIVER_MODES
from aecms.simulation.closed_loop import COLUMNS
from aecms.simulation.drive import Trace
from aecms.simulation.totals import trace_from

CARS = shipped_sets()
RATES_HZ = (20, 50, 100, 100, 100, 200, 500, 1000)
DURATION_S = 25
TOP_KMH = 160
_ACTS: dict[str, list[dict[str, Any]]] = {
    "driver_mode": [{"mode": mode} for mode in DRIVER_MODES[1:]],
    "reverse_gear": [{"selector": "reverse"}, {"selector": "neutral"}],
    "clutch_pressed": [{"clutch": "pressed"}],
}


@dataclass(frozen=True)
class Case:
    """`faults` and `driver` are written as in a scenario."""

    seed: int
    car: str
    rate_hz: int
    strategy: str
    soc: float
    ambient_c: float
    cycle: Cycle = field(repr=False)
    faults: Sequence[Mapping[str, Any]] = ()
    slow: bool = False  # actuators take twice their calibrated time
    driver: Sequence[Mapping[str, Any]] = ()
    engine_c: float = math.nan
    relaxed: bool = False


def random_case(seed: int) -> Case:
    """Half start at an end of the SOC window. The driver asks for up to 4.5 m/s² and brakes with up to 8."""
    draw, car = random.Random(seed), CARS[seed % len(CARS)]
    battery = _shipped(car).values.battery
    soc = draw.choice([battery.soc_min, battery.soc_max, *[draw.uniform(battery.soc_min, battery.soc_max)] * 2])
    times_s, speeds_m_s = [0.0, 1.5], [draw.choice([0, 0, draw.uniform(0, 35)])] * 2
    while times_s[-1] < DURATION_S:
        span_s = draw.choice([draw.uniform(0.3, 1.5), draw.uniform(1, 6)])
        rate = draw.choice([0, draw.uniform(-1, 1), draw.uniform(1, 4.5), draw.uniform(1, 4.5), draw.uniform(-8, -1)])
        times_s.append(times_s[-1] + span_s)
        speeds_m_s.append(min(max(speeds_m_s[-1] + rate * span_s, 0), TOP_KMH / 3.6))
    grade = np.full(len(times_s), draw.choice([0, draw.uniform(-0.1, 0.1)]))
    cycle = shortened(Cycle(f"seed {seed}", np.array(times_s), np.array(speeds_m_s, float), grade), DURATION_S)
    ambient_c = draw.choice([-25, 50, draw.uniform(-25, 50), draw.uniform(-25, 50)])
    case = Case(seed, car, draw.choice(RATES_HZ), draw.choice(KEYS["control.aging"].choices), soc, ambient_c, cycle)
    engine_c = draw.choice([math.nan, ambient_c])
    return replace(case, driver=_acts(draw, car), engine_c=engine_c, relaxed=draw.random() < 0.5)


def _acts(draw: random.Random, car: str) -> list[dict[str, Any]]:
    """Up to three, at any moment, of those that the car's map can tell."""
    inputs = wiring_of(car).inputs
    possible = [act for name, acts in _ACTS.items() if name in inputs for act in acts]
    return [
        draw.choice(possible) | {"at_s": draw.choice([0, draw.uniform(0, 20)]), "for_s": draw.uniform(0.2, 20)}
        for _ in range(draw.randrange(4) if possible else 0)
    ]


def awkward(case: Case) -> Case:
    """With slow actuators, and noise on every measurement: 1 % of each rating, and more than real sensors have."""
    values = _shipped(case.car).values
    deviations = {
        "vehicle_speed": 0.3,
        "engine_speed": 15,
        "cvt_ratio": 0.01,
        "engine_torque": 1.5,
        "motor_torque": 0.01 * values.motor.torque_max_nm,
        "generator_torque": 0.01 * values.generator.torque_max_nm,
        "battery_current": 0.005 * values.battery.parallel * values.battery.cell_current_max_a,
        "battery_voltage": 0.01 * values.battery.series,
    }
    mapped = wiring_of(case.car).inputs
    noises = [
        {"kind": "noise", "input": name, "value": each, "at_s": 0}
        for name, each in deviations.items()
        if name in mapped
    ]
    return replace(case, slow=True, faults=[*case.faults, *noises])


_shipped = cache(load_calibration)


@cache
def calibration_of(car: str, rate_hz: int, strategy: str, slow: bool) -> Calibration:
    lags = ("plant.engine_lag_s", "plant.motor_lag_s", "plant.cvt_travel_s", "plant.shift_time_s")
    changes = {key: 2 * value_of(_shipped(car).values, key) for key in lags if slow}
    changes |= {"pedals.creep_g": 0.04} if car == "family-hybrid" and strategy == "cap" else {}
    return _shipped(car).with_values(changes | {"ecu.rate_hz": rate_hz, "control.aging": strategy})


@cache
def wiring_of(car: str) -> Wiring:
    return load_wiring(BusOptions(_shipped(car).default_map))


def nodes_of(
    case: Case, changes: Mapping[str, Any] | None = None, wiring: Wiring | None = None
) -> tuple[Emulator, EcuNode]:
    calibration, wiring = (
        calibration_of(case.car, case.rate_hz, case.strategy, case.slow),
        wiring or wiring_of(case.car),
    )
    calibration = calibration.with_values(changes) if changes else calibration
    file = ScenarioFile.model_validate({"fault": case.faults, "driver": case.driver})
    faults = injections(Scenario(Document(Path(case.cycle.name), {}, ""), file, case.cycle, case.car), wiring)
    rows = [*faults, *control_rows(file.driver), *driver_rows(case.relaxed)]
    emulator = Emulator(calibration, wiring, case.cycle, case.soc, case.ambient_c, rows, 0, case.engine_c)
    return emulator, EcuNode(calibration, wiring, True)


def drive(
    case: Case, changes: Mapping[str, Any] | None = None, wiring: Wiring | None = None
) -> tuple[dict[str, Any], Trace, Trace]:
    """The plant's totals and trace, and the controller's trace."""
    emulator, controller = nodes_of(case, changes, wiring)
    count = int(case.cycle.duration_s * max(case.rate_hz, 100)) + 100
    rings = [Ring((8 * len(columns) * count).bit_length()) for columns in (COLUMNS, controller.columns)]
    emulator.samples, controller.samples = rings
    take_turns(emulator, controller, 1 / case.rate_hz)
    return emulator.totals()[0], trace_from(rings[0].drain(), COLUMNS), trace_from(rings[1].drain(), controller.columns)
