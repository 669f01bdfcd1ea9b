"""The step's four stages in NumPy, as peers of the compiled ones. They know one car, and no slew limits.

NumPy's time goes on calls more than on elements. So both scan the Willans lines whole instead of walking them, split
the torque by a table's nearest entry, and leave scalars to Python. They differ in stage 2.
"""

import math
from bisect import bisect

import numpy as np

from aecms.powertrain.cvt.build import willans_lines
from tests import oracle

SPAN_W, HYSTERESIS_G_S = 20e3, 0.001
ROWS, COLUMNS = 192, 37
POWERS, LOADS, STRIDE = 257, 256, 16


class NumpyStep:
    """For the reference car, with a drive demand and a closed clutch."""

    def __init__(self, calibration):
        lines = willans_lines(calibration)
        column = {name: np.array([line[name] for line in lines]) for name in lines[0]}
        rad_s, engine_max_nm = column["speed_rad_s"], column["engine_max_nm"]
        b1, b2, c1, c2, c3 = (column[name] for name in ("b1", "b2", "c1", "c2", "c3"))
        self.speeds = rad_s.tolist()
        self.willans = np.array([b1, b2, 1 / c1, (c2 / c1) ** 2 / 4 - c3 / c1, c2 / c1 / 2, engine_max_nm, 1 / rad_s])
        self.ocv, self.r0 = (calibration.tables[f"battery.{name}_curve"] for name in ("ocv", "resistance"))
        self.rad_s, self.engine_max_nm = rad_s[:, None], engine_max_nm[:, None]
        self.powers_w, nodes_nm = np.linspace(-SPAN_W, SPAN_W, POWERS), np.linspace(-150, 150, 31)
        self.motor_nm = np.array(
            [np.interp(self.powers_w, oracle.battery_w(calibration, each, nodes_nm), nodes_nm) for each in rad_s]
        )
        self.factor_g = calibration.nominal_equivalence_factor_g
        self.log_threshold = math.log(calibration.values.control.severity_threshold)

    def step(self, speed_m_s, demand_nm, soc, temp_c, ratio):
        """Stage 2's battery power, then the commands."""
        ocv_v, r0_ohm = _curve(self.ocv, soc), _curve(self.r0, temp_c)
        output_rad_s, shaft_w = speed_m_s / 0.305 * 2.7, speed_m_s / 0.305 * demand_nm / 0.92
        slowest, fastest = max(0.529 * output_rad_s, self.speeds[0]), min(3.172 * output_rad_s, 609.4)
        gain = self.factor_g * (1 - ((soc - 0.5) / 0.2) ** 9) / (3600 * 2.3 * 2 * r0_ohm)
        # The charge's worth is the root of a line in the battery power.
        ecms_w = self.search(shaft_w, slowest, fastest, -4 * r0_ohm / 108 * gain**2, (ocv_v * gain) ** 2)

        c_rate = abs(ocv_v - math.sqrt(ocv_v**2 - 4 * r0_ohm * ecms_w / 108)) / (2 * r0_ohm * 2.3)
        scale = 1287.6 * soc + 6356.3 if soc <= 0.45 else 1385.5 * soc + 4193.2
        log_fade = math.log(scale / 4885.95) + (163.3 * c_rate - 31700) / (8.314 * (temp_c + 273.15)) + 12.7224
        power_w = ecms_w * max(0.0, 1 - 0.19 * math.exp(0.6) * max(0.0, log_fade / 0.57 - self.log_threshold))

        low, high = bisect(self.speeds, slowest), bisect(self.speeds, fastest)
        b1, b2, per_c1, square, half, engine_max_nm, per_speed = self.willans[:, low:high]
        engine_nm = per_speed * shaft_w + half - np.sqrt(per_c1 * power_w + square)
        fuel_g_s = b1 * engine_nm + b2
        fuel_g_s[engine_nm > engine_max_nm] = np.inf
        target = self.speeds[low + fuel_g_s.argmin()] / output_rad_s

        now = min(bisect(self.speeds, ratio * output_rad_s), len(self.speeds) - 1)
        shaft_nm = shaft_w / (ratio * output_rad_s)
        motor_nm = max(self.motor_nm.item(now, round(power_w / 156.25) + 128), shaft_nm - self.engine_max_nm.item(now))
        return ecms_w, shaft_nm - motor_nm, motor_nm, target


class SameSearch(NumpyStep):
    """The same table of splits and the same lines, priced in one array."""

    def __init__(self, calibration):
        super().__init__(calibration)
        self.full_load, self.previous_w = calibration.tables["engine.torque_limit"], 0.0
        self.fuel, self.motor = _Map(calibration, "engine.fuel_map"), _Map(calibration, "motor.loss_map")
        self.shaft_step_w = ((self.rad_s * self.engine_max_nm).max() + SPAN_W) / (ROWS - 1) ** 2
        self.rows = self._best_splits(calibration, self.rad_s, self.engine_max_nm)
        self.rises = np.diff(self.rows, axis=0)

    def _best_splits(self, calibration, rad_s, engine_max_nm):
        """By shaft power: battery power, fuel and speed."""
        share = np.linspace(-1, 1, COLUMNS)
        powers_w, nodes_nm = SPAN_W * share * (1 + 3 * abs(share)) / 4, self.motor.torques_nm
        wanted_nm = np.array([np.interp(powers_w, oracle.battery_w(calibration, w, nodes_nm), nodes_nm) for w in rad_s])
        rows, columns = [], np.arange(COLUMNS)
        for shaft_w in np.arange(ROWS) ** 2 * self.shaft_step_w:
            motor_nm = np.clip(wanted_nm, shaft_w / rad_s - engine_max_nm, shaft_w / rad_s)
            fuel_g_s = oracle.fuel_g_s(calibration, rad_s, shaft_w / rad_s - motor_nm)
            power_w = oracle.battery_w(calibration, rad_s, motor_nm)
            best = (fuel_g_s + np.maximum(0, power_w - powers_w - 1)).argmin(axis=0)
            rows.append([np.minimum(power_w[best, columns], SPAN_W), fuel_g_s[best, columns], rad_s[best, 0]])
        return np.array(rows)

    def search(self, shaft_w, slowest, fastest, slope, offset):
        self.previous_w = self._cheapest(*self._frontier(shaft_w, slowest, fastest), slope, offset)
        return self.previous_w

    def _frontier(self, shaft_w, slowest, fastest):
        """The tabulated splits, with the fuel at the end of the CVT's range where their speeds are beyond it."""
        square = shaft_w / self.shaft_step_w
        row = min(int(math.sqrt(square)), ROWS - 2)
        powers_w, fuels_g_s, speeds = self.rows[row] + self.rises[row] * ((square - row * row) / (2 * row + 1))
        listed = speeds.tolist()
        ends = [slowest] * (min(listed) < slowest) + [fastest] * (max(listed) > fastest)
        if ends:
            inside = (speeds >= slowest) & (speeds <= fastest)
            lines = [(powers_w[inside], fuels_g_s[inside]), *(self._end_line(shaft_w, each) for each in ends)]
            powers_w, fuels_g_s = np.concatenate(lines, axis=1)
        return powers_w, fuels_g_s

    def _end_line(self, shaft_w, rad_s):
        """A point wherever either map has one."""
        shaft_nm, rated_nm = shaft_w / rad_s, min(150, 30e3 / rad_s)
        low_nm = max(shaft_nm - _curve(self.full_load, rad_s / oracle.RAD_S_PER_RPM), -rated_nm)
        high_nm = min(shaft_nm, rated_nm, SPAN_W / rad_s)
        if low_nm > high_nm:
            return (), ()
        nodes_nm = self.motor.nodes_nm + [shaft_nm - each for each in self.fuel.nodes_nm]
        motor_nm = np.array([low_nm, *sorted(each for each in nodes_nm if low_nm < each < high_nm), high_nm])
        return (
            np.interp(motor_nm, self.motor.torques_nm, self.motor.at(rad_s)) + rad_s * motor_nm,
            np.interp(shaft_nm - motor_nm, self.fuel.torques_nm, self.fuel.at(rad_s)),
        )

    def _cheapest(self, powers_w, fuels_g_s, slope, offset):
        """The cheapest point, the bottom of the valley on either side of it, and the hysteresis."""
        index = int((fuels_g_s - np.sqrt(powers_w * slope + offset)).argmin())
        powers_w, fuels_g_s = powers_w.tolist(), fuels_g_s.tolist()
        best_w = start_w = powers_w[index]
        least_g_s = kept_g_s = fuels_g_s[index] - math.sqrt(start_w * slope + offset)
        kept_w = start_w
        for other in (index - 1, index + 1):
            if not 0 <= other < len(powers_w) or (powers_w[other] - start_w) * (other - index) < 1:
                continue
            per_w = min((fuels_g_s[other] - fuels_g_s[index]) / (powers_w[other] - start_w), -1e-12)
            low_w, high_w = sorted((start_w, powers_w[other]))
            tried_w = min(max(((slope / (2 * per_w)) ** 2 - offset) / slope, low_w), high_w)
            tried_g_s = fuels_g_s[index] + per_w * (tried_w - start_w) - math.sqrt(tried_w * slope + offset)
            best_w, least_g_s = (tried_w, tried_g_s) if tried_g_s < least_g_s else (best_w, least_g_s)
            if low_w <= self.previous_w <= high_w:
                kept_w = self.previous_w
                kept_g_s = fuels_g_s[index] + per_w * (kept_w - start_w) - math.sqrt(kept_w * slope + offset)
        return kept_w if kept_w == self.previous_w and kept_g_s - least_g_s <= HYSTERESIS_G_S else best_w


class TwoGrids(NumpyStep):
    """A cruder search that suits NumPy better: a coarse grid and a fine one, on the tables' nearest entries."""

    def __init__(self, calibration):
        super().__init__(calibration)
        # A row of the fuel table is padded with infinities, so that the look-up does the masking.
        fuel = oracle.fuel_g_s(calibration, self.rad_s, np.linspace(0, 1, LOADS + 1) * self.engine_max_nm)
        self.fuel = np.pad(fuel, ((0, 0), (2 * LOADS, 9 * LOADS)), constant_values=np.inf).ravel()
        gain = LOADS / self.engine_max_nm
        starts = np.arange(len(self.speeds))[:, None] * (12 * LOADS + 1) + 2 * LOADS + 0.5
        self.per_watt = gain / self.rad_s
        self.offset = np.where(np.abs(self.motor_nm) < 150, starts - gain * self.motor_nm, -1e9)
        self.coarse, self.coarse_per_watt = self.offset[::4, ::STRIDE].copy(), self.per_watt[::4].copy()

    def search(self, shaft_w, slowest, fastest, slope, offset):
        low, high = bisect(self.speeds, slowest), bisect(self.speeds, fastest)
        worth, first, last = np.sqrt(self.powers_w * slope + offset), (low + 3) // 4, (high + 3) // 4
        row, column = self._least(self.coarse[first:last], self.coarse_per_watt[first:last] * shaft_w, worth[::STRIDE])
        row = 4 * (first + row)
        first, last, left = max(low, row - 10), min(high, row + 11), max(0, STRIDE * (column - 1))
        columns = slice(left, left + 2 * STRIDE + 1, 2)
        _, column = self._least(self.offset[first:last, columns], self.per_watt[first:last] * shaft_w, worth[columns])
        return (left + 2 * column - 128) * 156.25

    def _least(self, offsets, loads, worth):
        costs = self.fuel.take((offsets + loads).astype(np.intp), mode="clip")
        costs -= worth
        return divmod(int(costs.argmin()), len(worth))


class _Map:
    def __init__(self, calibration, key):
        table = calibration.tables[key]
        self.speeds = [rpm * oracle.RAD_S_PER_RPM for rpm in table.x]
        self.nodes_nm = sorted({0, *table.y})
        self.torques_nm = np.array(self.nodes_nm, float)
        self.rows = oracle.on_map(calibration, key, np.array(self.speeds)[:, None], self.torques_nm)
        self.rises = np.diff(self.rows, axis=0) / np.diff(self.speeds)[:, None]

    def at(self, rad_s):
        index = min(max(bisect(self.speeds, rad_s), 1), len(self.speeds) - 1) - 1
        return self.rows[index] + self.rises[index] * (rad_s - self.speeds[index])


def _curve(table, x):
    index = min(max(bisect(table.x, x), 1), len(table.x) - 1)
    weight = (x - table.x[index - 1]) / (table.x[index] - table.x[index - 1])
    return table.y[index - 1] + weight * (table.y[index] - table.y[index - 1])
