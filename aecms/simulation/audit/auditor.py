"""Adds up a pack's wear from measurements, a stretch at a time, in constant memory."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aecms.calibration import Calibration, load_calibration
from aecms.calibration.calibration import REFERENCE
from aecms.errors import InputError
from aecms.files.shipped import shipped
from aecms.model.damage import MechanismLaw, damage_in
from aecms.model.formulas import loss_at_life
from aecms.powertrain.build import life_ah
from aecms.recording.sketch import Sketch
from aecms.simulation.audit.kernel import PackStress
from aecms.simulation.audit.result import Audit, Bin, Moment
from aecms.simulation.conditions import start_conditions
from aecms.simulation.drive import Trace

Array = NDArray[np.float64]

MAX_C_RATE = 1000.0
COARSE_STEP_S = 1.5  # A hybrid's peaks last a second or two.
MOMENT_S, MOMENTS = 10.0, 5

_SOC_EDGES = np.arange(11) / 10
_TEMP_EDGES_C = np.arange(-60.0, 101, 5)
_C_RATE_EDGES = np.array([0, 0.5, 1, 2, 4, 6, 8, 10, 15, 20, 30, 50, 100, MAX_C_RATE])


@cache
def default_calibration() -> Calibration:
    return load_calibration(REFERENCE)


def _has_default_pack(calibration: Calibration) -> bool:
    """Whether its size still comes from the shipped reference set."""
    places = (calibration.places.get(f"battery.{key}", "") for key in ("series", "parallel", "cell_capacity_ah"))
    return all(place.startswith(str(shipped("calib", REFERENCE, ""))) for place in places)


class Auditor:
    """Without a measured SOC, it is counted from `soc_start`, or else held at the target."""

    def __init__(
        self, calibration: Calibration, soc_start: float | None, ambient_c: float, trace: bool, sketches: bool = False
    ) -> None:
        self._sketch = Sketch() if sketches else None
        self._calibration, self._battery, self._pack = calibration, calibration.values.battery, PackStress(calibration)
        self._start = start_conditions(calibration, soc_start, ambient_c)
        self._counted_soc = soc_start
        self._sums: dict[str, float] = defaultdict(float)
        self._law = MechanismLaw(calibration) if calibration.values.aging.has_mechanisms else None
        self._first_temp_c: float | None = None
        self._bins = [np.zeros((2, len(edges) - 1)) for edges in (_SOC_EDGES, _TEMP_EDGES_C, _C_RATE_EDGES)]
        self._current_range_a = (math.inf, -math.inf)
        self._windows: dict[float, tuple[float, list[float]]] = {}  # wear, and the worst sample's rate and conditions
        self._last_soc, self._last_step_s = 0.0, 0.0
        self._assumed: dict[str, str] = {}
        self._rows: list[Trace] | None = [] if trace else None

    def add(
        self,
        time_s: Array,
        step_s: Array,
        gaps: NDArray[np.bool_],
        current_a: Array,
        soc: Array | None,
        temp_c: Array | None,
        voltage_v: Array | None,
    ) -> None:
        """Each sample of the pack's current holds for its step, unless that step is a gap."""
        held_s, cell_a = np.where(gaps, 0.0, step_s), current_a / self._battery.parallel
        c_rate = np.abs(cell_a) / self._battery.cell_capacity_ah
        if c_rate.max() > MAX_C_RATE:
            raise InputError(
                f"the battery current reaches {np.abs(current_a).max():g} A, which is {c_rate.max():.0f}C for this "
                "pack. Check its unit, and the calibration's battery.parallel and battery.cell_capacity_ah."
            )
        soc = self._assumed_soc(cell_a, held_s) if soc is None else soc
        if temp_c is None:
            self._assumed["battery_temp"] = f"a battery temperature of {self._start.ambient_c:g} °C (--ambient)"
            temp_c = np.full(len(time_s), float(self._start.ambient_c))
        severity, wear_ah_s, within_fit, model_v, cold_charge = self._pack.stress(cell_a, soc, temp_c)
        if self._law:
            severity, wear_ah_s = self._aged(self._law, cell_a, soc, temp_c, held_s, gaps)
        if self._first_temp_c is None:
            self._first_temp_c = float(temp_c[0])
        if voltage_v is None:
            self._assumed["battery_voltage"] = "the cell model's voltage, for the energy"
            voltage_v = model_v
        charge_ah, wear_ah = np.abs(cell_a) * held_s / 3600, wear_ah_s * held_s

        for name, values in (
            ("duration_s", held_s),
            ("gaps", gaps),
            ("gap_s", step_s - held_s),
            ("outside_fit_ah", wear_ah * (1 - within_fit)),
            ("cold_charge_ah", charge_ah * cold_charge),
            ("energy_wh", voltage_v * current_a * held_s / 3600),
            ("net_ah", cell_a * held_s / 3600),
            ("soc_fall", -np.diff(soc, prepend=self._last_soc) * (np.append(self._last_step_s, held_s[:-1]) > 0)),
            ("step_ah_s", charge_ah * held_s),
        ):
            self._sums[name] += float(np.sum(values))
        self._last_soc, self._last_step_s = soc[-1], held_s[-1]
        low_a, high_a = self._current_range_a
        self._current_range_a = (min(low_a, float(cell_a.min())), max(high_a, float(cell_a.max())))
        for totals, edges, quantity in zip(
            self._bins, (_SOC_EDGES, _TEMP_EDGES_C, _C_RATE_EDGES), (soc, temp_c, c_rate), strict=True
        ):
            bins = np.searchsorted(edges[1:-1], quantity, "right")
            totals += [np.bincount(bins, weights, len(edges) - 1) for weights in (charge_ah, wear_ah)]
        self._note_moments(
            time_s, wear_ah, (wear_ah_s * (held_s > 0), time_s, current_a, c_rate, soc, temp_c, severity)
        )
        if self._rows is not None:
            flows = {"battery_current_a": current_a, "battery_power_w": voltage_v * current_a, "severity": severity}
            states = {"battery_voltage_v": voltage_v, "soc": soc, "battery_temp_c": temp_c}
            self._rows.append({"time_s": time_s} | {k: np.where(gaps, np.nan, v) for k, v in flows.items()} | states)
            if self._sketch:
                self._sketch.add(self._rows.pop())

    def result(self, distance_km: float | None, pack_is_known: bool = False) -> Audit:
        sums = self._sums
        throughput_ah, wear_ah = map(float, self._bins[0].sum(axis=1))
        wear = self._wear(wear_ah, distance_km)
        used = wear["life_used_pct"] / 100
        # Mechanisms do not add up, so the bins share out what they come to.
        bins = [each * [[1], [wear["ah_eff"] / wear_ah if wear_ah else 1]] for each in self._bins]
        worst = sorted(self._windows.values(), reverse=True)[:MOMENTS]
        rows = [self._sketch.trace()] if self._sketch else self._rows or [{}]
        return Audit(
            duration_s=sums["duration_s"],
            gaps=int(sums["gaps"]),
            gap_s=sums["gap_s"],
            ah_throughput=throughput_ah,
            energy_out_wh=sums["energy_wh"],
            c_rate_max=max(map(abs, self._current_range_a)) / self._battery.cell_capacity_ah,
            cold_charge_pct=100 * sums["cold_charge_ah"] / (throughput_ah or 1),
            battery_life_h=sums["duration_s"] / 3600 / used if used > 0 else None,
            outside_fit_pct=100 * sums["outside_fit_ah"] / wear_ah if wear_ah > 0 else 0.0,
            by_soc=_filled(_SOC_EDGES, bins[0]),
            by_temp_c=_filled(_TEMP_EDGES_C, bins[1]),
            by_c_rate=_filled(_C_RATE_EDGES, bins[2]),
            moments=tuple(Moment(at[1], 100 * ah / wear_ah, *at[2:]) for ah, at in worst if ah > 0),
            assumed=tuple(self._assumed),
            warnings=tuple(self._warnings(throughput_ah, pack_is_known)),
            trace={name: np.concatenate([each[name] for each in rows]) for name in rows[0]},
            **wear,
        )

    def _wear(self, wear_ah: float, distance_km: float | None) -> dict[str, Any]:
        aging, law = self._calibration.values.aging, self._law
        if not law:
            used = wear_ah / life_ah(self._calibration)
            return {
                "ah_eff": wear_ah,
                "life_used_pct": 100 * used,
                "capacity_loss_pct": min(100.0, loss_at_life(used, aging.end_of_life_pct, aging.loss_exponent)),
                "battery_life_km": distance_km / used if distance_km and used > 0 else None,
            }
        damage = damage_in(law.cell.ledger)
        rest = self._sums["duration_s"], float(self._last_soc), self._first_temp_c or 0.0
        parked = law.with_parking(damage, distance_km or 0.0, *rest)
        life_km = distance_km / law.life_used(parked) if distance_km else None
        return {
            "ah_eff": law.life_ah * law.life_used(damage),
            "life_used_pct": 100 * law.life_used(damage),
            "capacity_loss_pct": min(100.0, law.loss_pct(damage)),
            "battery_life_km": life_km,
            "battery_life_range_km": law.life_range(parked, life_km) if life_km else None,
            "wear_by_mechanism_pct": law.shares_pct(damage),
        }

    def _aged(
        self, law: MechanismLaw, cell_a: Array, soc: Array, temp_c: Array, held_s: Array, gaps: NDArray[np.bool_]
    ) -> Array:
        """Rows of the severity and of the wear's rate. After a gap, the cell is taken to have rested."""
        columns, parts = (cell_a / self._battery.cell_capacity_ah, soc, temp_c, held_s), []
        for start, stop in pairwise([0, *(np.flatnonzero(gaps) + 1), len(gaps)]):
            if start:
                ledger = law.cell.ledger
                ledger["history"]["lagged_c_rate"] = ledger["short_c_rate"] = ledger["long_c_rate"] = 0.0
                law.cell.ledger = ledger
            parts.append(law.cell.run(*(each[start:stop] for each in columns)))
        return np.hstack(parts)

    def _assumed_soc(self, cell_a: Array, held_s: Array) -> Array:
        if self._counted_soc is None:
            self._assumed["soc"] = f"a constant SOC of {self._start.soc:g} (--soc counts it from a start)"
            return np.full(len(cell_a), self._start.soc)
        self._assumed["soc"] = f"an SOC counted from {self._start.soc:g}"
        socs = self._pack.counted_soc(self._counted_soc, cell_a, held_s)
        self._counted_soc = float(socs[-1])
        return socs[:-1]

    def _note_moments(self, time_s: Array, wear_ah: Array, conditions: tuple[Array, ...]) -> None:
        """Keeps the costliest windows, and the last one, which the next stretch may add to."""
        windows = time_s // MOMENT_S
        edges = np.flatnonzero(np.diff(windows, prepend=-np.inf, append=np.inf))
        totals = np.add.reduceat(wear_ah, edges[:-1])
        for index in {0, len(totals) - 1, *np.argsort(totals)[-MOMENTS:].tolist()}:
            row = edges[index] + conditions[0][edges[index] : edges[index + 1]].argmax()
            earlier_ah, earlier = self._windows.get(windows[row], (0.0, []))
            worst = max(earlier, [float(each[row]) for each in conditions])
            self._windows[windows[row]] = (earlier_ah + float(totals[index]), worst)
        kept = [*sorted(self._windows, key=self._windows.__getitem__)[-MOMENTS:], windows[-1]]
        self._windows = {window: self._windows[window] for window in kept}

    def _warnings(self, throughput_ah: float, pack_is_known: bool) -> Iterator[str]:
        sums, battery = self._sums, self._battery
        if not pack_is_known and _has_default_pack(self._calibration):
            yield (
                f"The audit is for the default pack, {battery.series}s{battery.parallel}p of "
                f"{battery.cell_capacity_ah:g} Ah cells. Describe yours with --calib, or --set battery.series, "
                "battery.parallel and battery.cell_capacity_ah."
            )
        if self._assumed.keys() - {"battery_voltage"}:
            yield f"Not logged, so assumed: {'; '.join(self._assumed.values())}."
        if sums["gaps"]:
            gaps = "1 gap" if sums["gaps"] == 1 else f"{sums['gaps']:,.0f} gaps"
            yield f"The battery current has {gaps}, {sums['gap_s']:,.0f} s in all, which the audit leaves out."
        if sums["step_ah_s"] > COARSE_STEP_S * throughput_ah:
            yield (
                f"The current is sampled every {sums['step_ah_s'] / throughput_ah:.3g} s, too coarse to catch its "
                "peaks, so the wear is uncertain and probably too low."
            )
        if (peak_a := max(map(abs, self._current_range_a))) > 1.2 * battery.cell_current_max_a:
            yield (
                f"The current reaches {peak_a:.0f} A a cell, where the calibration's cells allow "
                f"{battery.cell_current_max_a:g} A. Check the pack, and the signal's unit and sign."
            )
        if "soc" not in self._assumed and abs(sums["soc_fall"]) > 0.1:
            capacity_ah = sums["net_ah"] / sums["soc_fall"]
            if capacity_ah < 0:
                yield "SOC moves against the current, which should be positive when discharging. Set scale = -1."
            if not 2 / 3 < abs(capacity_ah) / battery.cell_capacity_ah < 3 / 2:
                yield (
                    f"SOC and current suggest a pack of {abs(capacity_ah) * battery.parallel:.3g} Ah, but the "
                    f"calibration's has {battery.cell_capacity_ah * battery.parallel:.3g} Ah."
                )


def _filled(edges: Array, totals: Array) -> tuple[Bin, ...]:
    return tuple(Bin(*row) for row in np.array([edges[:-1], edges[1:], *totals]).T.tolist() if row[2] + row[3] > 0)
