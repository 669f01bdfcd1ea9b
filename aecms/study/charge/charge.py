"""The charging current that wears the pack least (Tang 2017, section 4.7), beside CC-CV and a constant current."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from aecms.calibration import Calibration
from aecms.calibration.load import CalibrationLike, as_calibration
from aecms.cycle import Cycle
from aecms.cycle.given import CycleLike, as_cycle
from aecms.drawn import Drawn
from aecms.errors import InputError, check_range
from aecms.simulation.conditions import DEFAULT_AMBIENT_C
from aecms.simulation.drive import Trace
from aecms.simulation.simulate import simulate
from aecms.study.charge.charger import Charger
from aecms.study.charge.need import needed_soc
from aecms.study.charge.pmp import improve
from aecms.study.charge.window import AH_EFF, CURRENT_A, END_C, END_S, POWER_W, ChargeWindow, soc_edges
from aecms.study.climate.given import WeatherLike, as_weather
from aecms.study.climate.parked import Rest, air_c, cabin_c, rest
from aecms.study.climate.weather import Array, Weather, constant_weather

MAX_MINUTES = 7 * 1440
_PLATING_C = 10
_LONGEST_ROW_S = 900


@dataclass(frozen=True)
class ChargeProfile:
    """Wear is per cell. The trace's current is the pack's, negative as it charges, and holds until the next row.

    Under a law with three mechanisms, `ah_eff` includes the wait with a full pack, after the trace and until leaving.
    """

    ah_eff: float
    soc_end: float
    battery_temp_max_c: float
    duration_s: float
    energy_kwh: float
    trace: Trace = field(repr=False, compare=False)


@dataclass(frozen=True)
class Charge(Drawn):
    """Unless the window is `possible`, each profile is the shortest one. `dp_ah_eff` is DP's check on the optimum."""

    optimal: ChargeProfile
    cc_cv: ChargeProfile
    constant: ChargeProfile
    dp_ah_eff: float
    possible: bool
    shortest_minutes: float
    warnings: tuple[str, ...]


def charge(
    calibration: CalibrationLike,
    *,
    minutes: float,
    from_soc: float | None = None,
    to_soc: float | None = None,
    limit_kw: float | None = None,
    limit_a: float | None = None,
    ambient_c: float = DEFAULT_AMBIENT_C,
    weather: WeatherLike | None = None,
    start_h: float | None = None,
    battery_temp_c: float | None = None,
    next_trip: CycleLike | None = None,
) -> Charge:
    """The SOCs default to the calibration's window. `weather` replaces `ambient_c`.

    `start_h` counts from 1 January, and defaults to the weather's start. The pack starts at `battery_temp_c`, or as
    warm as one that has stood there for days. With `next_trip` in place of `to_soc`, it is charged only as full as
    that trip needs.
    """
    calibration, weather = as_calibration(calibration), as_weather(weather)
    next_trip = None if next_trip is None else as_cycle(next_trip)
    battery = calibration.values.battery
    from_soc = battery.soc_min if from_soc is None else from_soc
    if next_trip and to_soc is not None:
        raise InputError("--to-soc and --cycle both say how full the pack must be. Give one.")
    to_soc = battery.soc_max if to_soc is None else to_soc
    check_range("--minutes", minutes, 0.1, MAX_MINUTES)
    check_range("--from-soc", from_soc, 0, 1)
    check_range("--to-soc", to_soc, 0, 1)
    check_range("--limit-kw", limit_kw, 0.001, 10_000)
    check_range("--limit-a", limit_a, 0.001, 100_000)
    check_range("--battery-temp", battery_temp_c, -40, 70)
    check_range("--start", start_h, -1e6, 1e6)
    weather = weather or constant_weather(ambient_c)
    start_s = 3600 * (weather.start_h if start_h is None else start_h)
    if next_trip:
        to_soc = _soc_for(calibration, next_trip, from_soc, air_c(weather).at(start_s + 60 * minutes))
    if to_soc < from_soc + 0.000999:
        raise InputError(f"--to-soc is {to_soc:g}, but must lie at least 0.001 above --from-soc, {from_soc:g}.")
    if battery_temp_c is None:
        battery_temp_c = rest(calibration, weather, fan=False).idle_c.at(start_s)
    limits = 1000 * (limit_kw or math.inf), limit_a or math.inf
    charger = Charger(calibration, rest(calibration, weather, fan=True), *limits)
    socs = soc_edges(from_soc, to_soc, calibration.values.aging.soc_step)
    window = ChargeWindow(charger, socs, start_s, start_s + 60 * minutes, battery_temp_c)

    shortest_s = float(window.run(window.cc_cv())[-1, END_S] - start_s)
    if not shortest_s <= 60 * MAX_MINUTES:
        raise InputError(
            f"{calibration.name}: within its limits, the pack does not reach SOC {to_soc:g} in a week. "
            "Check the charger's limit, battery.charge_max_kw and battery.cell_voltage_max_v."
        )
    possible = shortest_s <= 60 * minutes
    charger.expect(from_soc, to_soc, start_s + max(60 * minutes, shortest_s))
    best_s, constant_s, by_dp_s = _solve(window) if possible else [window.cc_cv()] * 3
    optimal, cc_cv, constant = (
        _profile(calibration, weather, window, each) for each in (best_s, window.cc_cv(), constant_s)
    )
    warnings = tuple(_warnings(calibration, weather, window, optimal))
    return Charge(optimal, cc_cv, constant, window.wear_ah(by_dp_s), possible, shortest_s / 60, warnings)


def _soc_for(calibration: Calibration, trip: Cycle, from_soc: float, ambient_c: float) -> float:
    if not calibration.values.control.soc_band:
        raise InputError(f"--cycle is for a plug-in, and {calibration.name} has no control.soc_band. Give --to-soc.")
    full = calibration.values.battery.soc_max
    drive = simulate(calibration, trip, plant="quasi-static", ambient_c=ambient_c, soc=full, trace=False)
    soc = needed_soc(calibration, full, drive.soc_min)
    if soc < from_soc + 0.001:
        raise InputError(f"{trip.name} needs SOC {soc:g}, and the pack has {from_soc:g}: there is nothing to charge.")
    return soc


def _solve(window: ChargeWindow) -> list[Array]:
    """PMP finds the nearest minimum. Weather can have several, so where DP has found a better one, it goes on there."""
    constant_s, by_dp_s = window.constant_current(), window.dp()
    best_s = improve(window, min(constant_s, window.cc_cv(), key=window.wear_ah))
    if window.wear_ah(by_dp_s) < window.wear_ah(best_s):
        best_s = improve(window, by_dp_s)
    return [best_s, constant_s, by_dp_s]


def _profile(calibration: Calibration, weather: Weather, window: ChargeWindow, delays_s: Array) -> ChargeProfile:
    rows, air, cabin = window.run(delays_s), air_c(weather), cabin_c(calibration, weather)
    edges_s = np.append(window.start_s, rows[:, END_S])
    times_s, temps_c, slices = _with_waits_filled(rest(calibration, weather, fan=True), edges_s, window.start_c, rows)
    wear_ah, edge_ah = float(rows[:, AH_EFF].sum()), np.append(0, np.cumsum(rows[:, AH_EFF]))
    edge_ah[-1] -= window.charger.waiting_ah(
        window.socs[-1], edges_s[-1], rows[-1, END_C], max(window.end_s, edges_s[-1])
    )
    trace = {
        "time_s": times_s - window.start_s,
        "battery_current_a": np.append(rows[slices, CURRENT_A], 0),
        "battery_power_w": np.append(rows[slices, POWER_W], 0),
        "soc": np.interp(times_s, edges_s, window.socs),
        "battery_temp_c": temps_c,
        "cabin_temp_c": np.array([cabin.at(each) for each in times_s]),
        "ambient_temp_c": np.array([air.at(each) for each in times_s]),
        "ah_eff": np.interp(times_s, edges_s, edge_ah),
    }
    return ChargeProfile(
        ah_eff=wear_ah,
        soc_end=float(window.socs[-1]),
        battery_temp_max_c=float(trace["battery_temp_c"].max()),
        duration_s=float(trace["time_s"][-1]),
        energy_kwh=float(-np.sum(rows[:, POWER_W] * np.diff(edges_s)) / 3.6e6),
        trace=trace,
    )


def _with_waits_filled(parked: Rest, edges_s: Array, start_c: float, rows: Array) -> tuple[Array, Array, list[int]]:
    """Times, temperatures and slice numbers, with rows within the long slices, whose own heat is next to none."""
    times_s, temps_c, slices = [edges_s[0]], [start_c], []
    for index, (start_s, end_s) in enumerate(pairwise(edges_s)):
        within_s = np.linspace(start_s, end_s, math.ceil((end_s - start_s) / _LONGEST_ROW_S) + 1)[1:-1]
        temps_c += [*parked.temps_c(start_s, temps_c[-1], within_s), rows[index, END_C]]
        times_s += [*within_s, end_s]
        slices += [index] * (len(within_s) + 1)
    return np.array(times_s), np.array(temps_c), slices


def _warnings(
    calibration: Calibration, weather: Weather, window: ChargeWindow, optimal: ChargeProfile
) -> Iterator[str]:
    coldest_c, derate_c = optimal.trace["battery_temp_c"].min(), calibration.values.plant.derate_start_c
    if coldest_c < _PLATING_C and calibration.values.aging.has_mechanisms:
        yield f"The pack gets as cold as {coldest_c:.0f} °C. Keep to the cell maker's limit too, with --limit-a."
    elif coldest_c < _PLATING_C:
        yield (
            f"The pack charges at {coldest_c:.0f} °C. The aging law knows no lithium plating: keep to the cell "
            "maker's limit on cold charging, with --limit-a."
        )
    if optimal.battery_temp_max_c > derate_c:
        yield f"The pack reaches {optimal.battery_temp_max_c:.0f} °C; its BMS derates from {derate_c:g} °C."
    first_h, last_h = window.start_s / 3600 - weather.start_h, window.end_s / 3600 - weather.start_h
    if len(weather.air_c) < 8760 and np.ptp(weather.air_c) and not 0 <= first_h <= last_h <= len(weather.air_c):
        yield f"{weather.name} does not cover the whole window, so its {len(weather.air_c):,} hours are repeated."
