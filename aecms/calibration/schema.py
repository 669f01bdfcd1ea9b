"""Every calibration key with its unit, range and meaning: the one source for checks and for the manual.

Keys without a default describe a particular car. A key that a later release adds must have a default, and a released
default never changes: users' sets and their fingerprints rely on it.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from aecms.calibration.laws import LAW_DEFAULTS
from aecms.calibration.layouts import LAYOUTS

MAX_TABLE_POINTS = 64
MAX_GEARS = 12


@dataclass(frozen=True)
class Knob:
    """The key with which a strategy trades fuel for battery life. A price counts in the car's own `price_unit`."""

    key: str
    idle: float  # where the strategy hardly acts; `tune` searches from here
    factor: float  # that makes it one step more careful
    sweep: tuple[float, ...]  # for `pareto`
    is_price: bool = False


_THRESHOLD = Knob("control.severity_threshold", 256, 0.5, (20, 10, 5, 3, 2))
# Each has a file and a row in control/strategies. XCP numbers them in this order, so a new one goes last.
STRATEGIES: dict[str, Knob | None] = {
    "correction": _THRESHOLD,
    "off": None,
    "cap": _THRESHOLD,
    "priced": Knob("control.wear_price_g_per_ah", 1 / 16, 2, (1, 2, 4, 8), is_price=True),
}

if TYPE_CHECKING:
    LayoutName = str
    StrategyName = str
else:
    LayoutName, StrategyName = Literal[*LAYOUTS], Literal[*STRATEGIES]


@dataclass(frozen=True)
class Quantity:
    """A table's column: its name and unit as we write them, and the range that its values must lie in."""

    name: str
    unit: str
    low: float
    high: float


def number(unit: str, low: float, high: float, description: str, default: Any = ...) -> Any:
    return Field(default, ge=low, le=high, description=description, json_schema_extra={"unit": unit})


def choice(description: str, default: str) -> Any:
    return Field(default, description=description)


def table(file_name: str, description: str, *columns: Quantity) -> Any:
    """A key that names a CSV file: a curve if it has two columns, a map if it has three."""
    field: Any = Field(file_name, description=description)
    field.metadata.append(columns)
    return field


def by_law(key: str, unit: str, low: float, high: float, description: str) -> Any:
    """A constant of the laws with three mechanisms. Each of them sets its default; the one here is `lfp`'s."""
    return number(unit, low, high, f"{description} The law sets it.", LAW_DEFAULTS["lfp"][f"aging.{key}"])


SHAFT_SPEED = Quantity("speed", "rpm", 0, 30000)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Vehicle(Section):
    mass_kg: float = number("kg", 50, 60000, "Test mass.")
    rotating_inertia_kg_m2: float = number("kg m²", 0, 1000, "Wheels and driveline, seen at the wheels.", 0.0)
    wheel_radius_m: float = number("m", 0.1, 1, "Rolling radius.")
    frontal_area_m2: float = number("m²", 0.2, 15, "Frontal area.")
    drag_coefficient: float = number("", 0.05, 2, "Aerodynamic drag coefficient.")
    rolling_coefficient: float = number("", 0, 0.1, "Rolling resistance coefficient.")
    air_density_kg_m3: float = number("kg/m³", 0.5, 1.6, "Air density.", 1.2)
    cg_to_front_axle_m: float = number("m", 0.1, 10, "Centre of gravity to the front axle.")
    cg_to_rear_axle_m: float = number("m", 0.1, 10, "Centre of gravity to the rear axle.")
    cg_height_m: float = number("m", 0, 3, "Height of the centre of gravity.")
    auxiliary_power_w: float = number("W", 0, 20000, "Steady electrical load on the pack.", 0.0)
    road_load_a_n: float = number(
        "N", 0, 20000, "A coast-down's A + B v + C v², in place of rolling resistance and drag.", 0.0
    )
    road_load_b_n_s_m: float = number("N s/m", -100, 500, "B, with v in m/s.", 0.0)
    road_load_c_n_s2_m2: float = number("N s²/m²", 0, 20, "C; 0 where there is no coast-down.", 0.0)
    driven_axle: Literal["front", "rear", "both"] = choice("Only its share of the braking is recovered.", "front")
    heating_below_c: float = number("°C", -60, 25, "Air temperature below which the emulated driver heats.", 12.0)
    cabin_w_k: float = number("W/K", 0, 5000, "Heat that the cabin then takes, per kelvin below 22 °C.", 118.0)


class Driveline(Section):
    """docs/cars.md says which keys each layout reads."""

    layout: LayoutName = choice("How engine, motor and wheels are joined.", "parallel-cvt")
    final_drive: float = number("", 0.5, 20, "Final drive ratio.")
    ratio_min: float = number("", 0.1, 10, "Lowest CVT ratio (overdrive).", 1.0)
    ratio_max: float = number("", 0.1, 20, "Highest CVT ratio (launch).", 1.0)
    efficiency: float = number("", 0.5, 1, "Efficiency from shaft to wheels.")
    shaft_min_rpm: float = number("rpm", 300, 5000, "Idle speed; below it the launch clutch slips.")
    shaft_max_rpm: float = number("rpm", 1000, 20000, "Highest speed of the engine, and of a motor on its shaft.")
    gear_ratios: str = table(
        "gears.csv",
        "A stepped gearbox's input speed over its output speed, by gear.",
        Quantity("gear", "", 1, MAX_GEARS),
        Quantity("ratio", "", 0.1, 30),
    )
    shifting: Literal["commanded", "followed"] = choice(
        "Whether aecms chooses the gear, or only reads it.", "commanded"
    )
    shift_dwell_s: float = number("s", 0, 30, "Shortest stay in a gear that aecms has chosen.", 1.0)
    shift_time_s: float = number("s", 0, 2, "Time for which the engine's torque is missing in a shift.", 0.2)
    motor_position: Literal["before-gearbox", "after-gearbox"] = choice("Where the motor drives.", "before-gearbox")
    motor_ratio: float = number(
        "", 0.1, 20, "Speed of a motor that no gearbox follows, over that of the final drive's input.", 1.0
    )
    ring_to_sun: float = number("", 1, 6, "Teeth of the power-split's ring over those of its sun.", 2.6)


class Engine(Section):
    fuel_map: str = table(
        "engine-fuel.csv",
        "Fuel flow by speed and torque.",
        SHAFT_SPEED,
        Quantity("torque", "Nm", 0, 5000),
        Quantity("fuel", "g/s", 0, 100),
    )
    torque_limit: str = table(
        "engine-limit.csv", "Full-load torque by speed.", SHAFT_SPEED, Quantity("torque_max", "Nm", 0, 5000)
    )
    pedal_curve: str = table(
        "engine-pedal.csv",
        "Share of full-load torque that the engine gives for a pedal signal (`engine_pedal` output).",
        Quantity("pedal", "%", 0, 100),
        Quantity("load", "%", 0, 100),
    )
    fuel_energy_mj_kg: float = number("MJ/kg", 10, 130, "Lower heating value.", 43.0)
    fuel_density_kg_l: float = number("kg/L", 0.02, 1.2, "Fuel density.", 0.745)
    drag_nm: float = number("Nm", 0, 500, "Drag torque while the fuel is cut.", 0.0)
    start_fuel_g: float = number("g", 0, 20, "Fuel that one start costs.", 0.1)
    start_power_kw: float = number("kW", 0, 50, "Battery power while cranking.", 4.5)
    start_time_s: float = number("s", 0, 5, "Length of cranking.", 0.3)
    lag_s: float = number("s", 0.001, 5, "Time constant with which the torque follows its command.", 0.2)
    start_rest_s: float = number("s", 0, 600, "Rest of the starter after a start that has failed.", 10.0)
    start_timeout_s: float = number("s", 0.1, 60, "Time after which an engine that has not started is given up.", 3.0)
    stopping: Literal["allowed", "never"] = choice("Whether the engine may stand while the motor drives.", "allowed")
    inertia_kg_m2: float = number("kg m²", 0.02, 5, "Of an engine whose speed is free, with its generator.", 0.2)
    speed_loop_s: float = number("s", 0.05, 10, "Time constant with which such an engine is brought to its speed.", 0.3)
    speed_loop_share: float = number("", 0.01, 1, "Share of full load that may go into changing that speed.", 0.3)
    warm_up: Literal["on-request", "always"] = choice(
        "When the plants model its temperature: only with `--engine-temp`, or on every drive.", "on-request"
    )
    heat_capacity_j_k: float = number("J/K", 0, 1e7, "With its coolant. 0 takes 380 for each Nm of full load.", 0.0)
    cooling_w_k: float = number("W/K", 0, 10000, "To the air, with the thermostat shut. 0 takes 0.12 per Nm.", 0.0)
    cold_fuel_share: float = number("", 0, 3, "Extra fuel at 25 °C. It grows as the square of the lack of 70 °C.", 0.35)
    derate_start_c: float = number("°C", 80, 200, "Coolant temperature from which its torque is lowered.", 112.0)
    derate_end_c: float = number("°C", 80, 200, "That at which none is left.", 125.0)


class Motor(Section):
    loss_map: str = table(
        "motor-loss.csv",
        "Loss of motor and inverter by speed and torque, motoring and generating.",
        SHAFT_SPEED,
        Quantity("torque", "Nm", -5000, 5000),
        Quantity("loss", "W", 0, 200000),
    )
    torque_max_nm: float = number("Nm", 1, 5000, "Torque limit, in both directions.")
    power_max_kw: float = number("kW", 0.1, 1000, "Shaft power limit, in both directions.")
    lag_s: float = number(
        "s", 0.001, 1, "Time constant with which the torque follows its command; the generator's too.", 0.02
    )
    speed_max_rpm: float = number(
        "rpm", 1000, 60000, "Speed limit, of a motor that is not on the engine's shaft.", 60000.0
    )
    derate_start_c: float = number("°C", 30, 250, "Its temperature from which its torque is lowered.", 130.0)
    derate_end_c: float = number("°C", 30, 250, "That at which none is left.", 155.0)
    inverter_derate_start_c: float = number("°C", 30, 250, "The same for the inverter's temperature.", 80.0)
    inverter_derate_end_c: float = number("°C", 30, 250, "That at which none is left.", 100.0)


class Generator(Section):
    """The second machine of `power-split` and `series-phev`. In the latter, give its values at the engine's shaft."""

    loss_map: str = table(
        "generator-loss.csv",
        "Loss of generator and inverter by speed and torque, motoring and generating.",
        SHAFT_SPEED,
        Quantity("torque", "Nm", -5000, 5000),
        Quantity("loss", "W", 0, 200000),
    )
    torque_max_nm: float = number("Nm", 0, 5000, "Torque limit.", 0.0)
    power_max_kw: float = number("kW", 0, 1000, "Shaft power limit.", 0.0)
    speed_max_rpm: float = number("rpm", 1000, 30000, "Speed limit, in both directions.", 10000.0)


class Battery(Section):
    series: int = number("", 1, 400, "Cells in series.")
    parallel: int = number("", 1, 200, "Cells in parallel.")
    cell_capacity_ah: float = number("Ah", 0.1, 1000, "Capacity of one cell.")
    ocv_curve: str = table(
        "cell-ocv.csv", "A cell's open-circuit voltage by SOC.", Quantity("soc", "", 0, 1), Quantity("ocv", "V", 0.5, 6)
    )
    resistance_curve: str = table(
        "cell-resistance.csv",
        "A cell's series resistance by temperature.",
        Quantity("temperature", "C", -60, 100),
        Quantity("r0", "ohm", 1e-5, 1),
    )
    resistance_soc_curve: str = table(
        "cell-resistance-soc.csv",
        "Optional: a factor on `resistance_curve` by SOC.",
        Quantity("soc", "", 0, 1),
        Quantity("factor", "", 0.1, 20),
    )
    coulombic_efficiency: float = number("", 0.8, 1, "Share of the charging current that is stored.", 1.0)
    discharge_max_kw: float = number("kW", 0, 1000, "Pack power limit, discharging.")
    charge_max_kw: float = number("kW", 0, 1000, "Pack power limit, charging.")
    cell_current_max_a: float = number("A", 0.1, 5000, "A cell's current limit, in both directions.")
    cell_voltage_min_v: float = number("V", 0.5, 5, "A cell's lowest terminal voltage.")
    cell_voltage_max_v: float = number("V", 1, 6, "A cell's highest terminal voltage.")
    soc_min: float = number("", 0, 1, "Bottom of the SOC window.", 0.3)
    soc_max: float = number("", 0, 1, "Top of the SOC window.", 0.7)
    cell_heat_capacity_j_k: float = number("J/K", 1, 50000, "The pack's heat capacity, per cell.")
    cell_cooling_w_k: float = number("W/K", 0, 100, "The pack's conductance to the ambient air, per cell.")
    thermal_model: Literal["one-node", "three-node"] = choice(
        "One temperature, or cell, sensor and casing in a chain, with an observer for the cell's.", "one-node"
    )
    sensor_capacity_share: float = number("", 0.001, 0.3, "Three nodes: the sensor's share of the heat capacity.", 0.02)
    casing_capacity_share: float = number("", 0.001, 0.6, "Three nodes: the casing's share of the heat capacity.", 0.15)
    inner_resistance_share: float = number(
        "", 0.01, 0.98, "Three nodes: the share of the thermal resistance that lies between cell and sensor.", 0.3
    )
    outer_resistance_share: float = number(
        "", 0.01, 0.98, "Three nodes: the share of the thermal resistance that lies between casing and air.", 0.5
    )
    rated_cells: int = number(
        "",
        0,
        80000,
        "For how many cells `vehicle.mass_kg` and the power limits are given, so that they follow the number; or 0.",
        0,
    )
    cell_mass_kg: float = number("kg", 0, 100, "With its share of the pack. 0 takes 100 Wh/kg.", 0.0)


class Aging(Section):
    """Tang 2017, eq. 3.24: loss in % = (α SOC + β) exp((−E + η C) / (R θ)) Ah^z.

    The keys from `alpha_low` to `c_rate_j_mol` belong to that law, `tang`, alone. Those that start with `storage_`,
    `cycling_` and `plating_` belong to the laws with three mechanisms, which also set the defaults of `fit_`.
    """

    law: Literal["tang", "wang", "table", "lfp", "nmc", "nca", "nmc-large"] = choice(
        "The equation above, that of Wang et al. 2011, your own `severity_map`, or a law with three mechanisms.", "tang"
    )
    alpha_low: float = number("", 0, 1e18, "α at and below `soc_step`.", 1287.6)
    beta_low: float = number("", 1e-3, 1e18, "β at and below `soc_step`.", 6356.3)
    alpha_high: float = number("", 0, 1e18, "α above `soc_step`.", 1385.5)
    beta_high: float = number("", 1e-3, 1e18, "β above `soc_step`.", 4193.2)
    soc_step: float = number("", 0, 1, "SOC at which the fit changes branch; 0 uses the upper one throughout.", 0.45)
    activation_j_mol: float = number("J/mol", 1000, 100000, "Activation energy E.", 31700.0)
    c_rate_j_mol: float = number("J/mol", 1, 2000, "η: the fall in activation energy per C of current.", 163.3)
    exponent: float = number("", 0.3, 1.5, "Power z of the throughput; `wang` has its own, 0.55.", 0.57)
    end_of_life_pct: float = number("%", 1, 50, "Capacity loss that ends the pack's life.", 20.0)
    resistance_growth_pct: float = number("%", 0, 300, "For `life`: the growth of resistance by the end of life.", 0.0)
    calendar_loss_pct: float = number(
        "%",
        0,
        20,
        "For `life`, by the papers' laws: the loss in a first year at `nominal_temp_c`. It grows as √time.",
        0.0,
    )
    calendar_activation_j_mol: float = number("J/mol", 0, 100000, "Activation energy of that loss.", 30000.0)
    nominal_c_rate: float = number("1/h", 0.1, 20, "Current at which severity is 1.", 1.0)
    nominal_soc: float = number("", 0, 1, "SOC at which severity is 1.", 0.5)
    nominal_temp_c: float = number("°C", -20, 60, "Temperature at which severity is 1.", 25.0)
    fit_c_rate_min: float = number("1/h", 0, 100, "Lowest current that the law was fitted at.", 2.8)
    fit_c_rate_max: float = number("1/h", 0, 100, "Highest current that the law was fitted at.", 6.0)
    fit_soc_min: float = number("", 0, 1, "Lowest SOC that the law was fitted at.", 0.38)
    fit_soc_max: float = number("", 0, 1, "Highest SOC that the law was fitted at.", 0.68)
    fit_temp_min_c: float = number("°C", -60, 100, "Lowest temperature that the law was fitted at.", 36.0)
    fit_temp_max_c: float = number("°C", -60, 100, "Highest temperature that the law was fitted at.", 45.0)
    tested_capacity_ah: float = number(
        "Ah", 0, 1000, "Capacity of the cell that `tang` or `wang` describes, to scale life to yours; 0 is yours.", 0.0
    )
    severity_map: str = table(
        "severity.csv",
        "For `table`: wear per Ah by temperature and current, as a multiple of that in the test of `life_cycles`.",
        Quantity("temperature", "C", -60, 100),
        Quantity("c_rate", "", 0, 200),
        Quantity("severity", "", 0.001, 100000),
    )
    severity_soc_curve: str = table(
        "severity-soc.csv",
        "For `table`, and optional: a factor on `severity_map` by SOC.",
        Quantity("soc", "", 0, 1),
        Quantity("severity", "", 0.001, 100000),
    )
    life_cycles: float = number("", 0, 1e7, "For `table`: full cycles until the end of life, at severity 1.", 0.0)
    wang_throughput: Literal["both-ways", "one-way"] = choice(
        "How `wang` counts Ah: as Anselma et al. 2020 do, or as Wang's own data do, which doubles the life.",
        "both-ways",
    )
    km_per_year: float = number(
        "km", 100, 1e6, "With three mechanisms: how much parked time a drive's battery life includes.", 15000.0
    )
    storage_life_years: float = by_law(
        "storage_life_years", "years", 0.1, 10000, "Y: time at 25 °C and SOC 0.5 that takes 20 % of the capacity."
    )
    storage_activation_j_mol: float = by_law("storage_activation_j_mol", "J/mol", 0, 200000, "E₁: its haste with heat.")
    storage_soc_growth: float = by_law("storage_soc_growth", "", 0, 10, "k₁: its haste with SOC.")
    storage_exponent: float = by_law("storage_exponent", "", 0.3, 1, "z₁: the power of time in the loss.")
    cycling_life_cycles: float = by_law(
        "cycling_life_cycles", "", 10, 1e7, "N: slow, full cycles that alone take 20 % of the capacity."
    )
    cycling_activation_j_mol: float = by_law(
        "cycling_activation_j_mol", "J/mol", 0, 200000, "E₂: their damage's growth above 25 °C."
    )
    cycling_c_rate: float = number("1/h", 0.1, 1000, "c₂: the current at which an Ah does twice the damage.", 4.2)
    cycling_depth_exponent: float = by_law("cycling_depth_exponent", "", 0, 5, "m: the power of a cycle's depth.")
    cycling_shallow_share: float = number(
        "", 0.001, 1, "h₀: damage per Ah of the shallowest cycles, over full ones.", 0.05
    )
    cycling_exponent: float = by_law("cycling_exponent", "", 0.3, 1, "z₂: the power of cycles in the loss.")
    plating_c_rate: float = by_law(
        "plating_c_rate", "1/h", 0.1, 1000, "c₃: sustained charging that plates at half the most, at 25 °C and SOC 0.5."
    )
    plating_activation_j_mol: float = by_law("plating_activation_j_mol", "J/mol", 0, 200000, "E₃: its fall with cold.")
    plating_soc_growth: float = by_law("plating_soc_growth", "", 0, 10, "k₃: its fall with SOC.")
    plating_life_cycles: float = number("", 1, 1e6, "N₃: full cycles that take 20 % when plating is at its most.", 20.0)
    plating_lag_s: float = number("s", 0.001, 3600, "τ: the time over which plating feels the current, at 25 °C.", 30.0)

    @property
    def has_mechanisms(self) -> bool:
        return self.law in LAW_DEFAULTS

    @property
    def loss_exponent(self) -> float:
        """z of the chosen law."""
        return 0.55 if self.law == "wang" else self.exponent


# What stands for an optional table that a set does not give.
NEUTRAL_TABLES: dict[str, dict[str, Any]] = {
    "aging.severity_map": {"x": [-60, 100], "y": [0, 200], "z": [[1, 1], [1, 1]]},
    "aging.severity_soc_curve": {"x": [0, 1], "y": [1, 1]},
    "battery.resistance_soc_curve": {"x": [0, 1], "y": [1, 1]},
    "control.route_plan": {"x": [0, 1], "y": [0, 1], "z": [[0, 0], [0, 0]]},
    "control.start_rule": {"x": [0, 500], "y": [-1, 1], "z": [[0, 0], [0, 0]]},
    "control.start_rule_trend": {"x": [0, 2], "y": [-2, 2], "z": [[0, 0], [0, 0]]},
    "control.start_rule_usual": {"x": [-1, 1], "y": [-1, 1], "z": [[0, 0], [0, 0]]},
    "driveline.gear_ratios": {"x": [1, 12], "y": [1, 1]},
    "generator.loss_map": {"x": [0, 30000], "y": [-5000, 5000], "z": [[0, 0], [0, 0]]},
}


class Control(Section):
    aging: StrategyName = choice(
        "How the battery is spared: eq. 5.12, not at all, eq. 5.8, or by putting a price on wear.", "correction"
    )
    severity_threshold: float = number(
        "", 0.1, 1000, "Severity above which battery power is corrected. A law with three mechanisms sets it.", 10.0
    )
    wear_price_g_per_kwh: float = number(
        "g/kWh",
        0,
        1e5,
        "Fuel that an effective kWh through the pack is worth, whatever its size. Unless 0, it sets the next key.",
        0.0,
    )
    wear_price_g_per_ah: float = number(
        "g/Ah", 0, 10000, "Fuel that an effective Ah per cell is worth (`priced`).", 4.0
    )
    priced_wear_weight: float = number("", 0, 100, "How fast charge loses worth as its use costs more wear.", 3.2)
    priced_soc_slope: float = number("", 0, 2, "Rise in the worth of charge, per window of SOC that it lacks.", 0.25)
    priced_floor_start: float = number("", 0, 1, "Lack of SOC, in windows, at which the floor under SOC begins.", 0.04)
    priced_floor_width: float = number("", 0.01, 1, "Further lack, in windows, at which that floor is complete.", 0.125)
    priced_floor_weight: float = number("", 0, 100, "Height of that floor, in the wear of one whole discharge.", 2.0)
    priced_bottom_weight: float = number("", 0, 100, "The same for the rise near the bottom of the window.", 2.0)
    priced_memory_s: float = number("s", 1, 10000, "Time over which recent wear is averaged, to price heat.", 200.0)
    priced_heat_horizon_s: float = number("s", 1, 86400, "Longest time for which heat is taken to add wear.", 1800.0)
    life_target_km: float = number(
        "km",
        0,
        5e6,
        "How far the pack should last, or 0. It steers a wear price, in place of any strategy but `off`.",
        0.0,
    )
    temperature_weight: str = table(
        "temperature-weight.csv",
        "κ: the fuel that a kelvin of warming costs, by battery temperature. Negative values warm the pack.",
        Quantity("temperature", "C", -60, 100),
        Quantity("kappa", "g/K", -10000, 10000),
    )
    braking: Literal["strategy", "weighed"] = choice(
        "What limits recovery: the aging strategy, or eq. 19 of Tang, Rizzoni and Onori 2015.", "strategy"
    )
    braking_soc_max: float = number("", 0, 1, "SOC above which `weighed` braking recovers nothing.", 0.65)
    correction_weight: float = number("", 0, 5, "w at an ambient 0 °C (eq. 5.11).", 0.19)
    correction_growth_per_k: float = number("1/K", -0.1, 0.1, "Growth of w with ambient temperature (eq. 5.11).", 0.02)
    correction_fade_soc: float = number(
        "", 0.001, 0.5, "Band above `battery.soc_min` in which the cut in charging power fades out.", 0.05
    )
    adaptation: Literal["discrete", "pi", "fixed"] = choice(
        "How the equivalence factor follows SOC: eq. 5.4, eq. 5.3, or not at all.", "discrete"
    )
    soc_target: float = number("", 0, 1, "SOC that the adaptation steers to.", 0.5)
    soc_band: float = number(
        "",
        0,
        0.5,
        "For a plug-in: SOC is sustained within this of its target, and spent above that. 0 takes half the window.",
        0.0,
    )
    top_up_soc: float = number(
        "", 0, 0.5, "A plug-in that was full recovers braking again once SOC has fallen by this.", 0.03
    )
    trip_km: float = number("km", 0, 5000, "A plug-in's charge is spread over this distance. 0 spends it first.", 0.0)
    route_plan: str = table(
        "route-plan.csv",
        "What the pack's whole charge is worth along one route. `aecms plan` writes it; all zeros is no plan.",
        Quantity("distance", "km", 0, 5000),
        Quantity("soc", "", 0, 1),
        Quantity("worth", "g", 0, 1e7),
    )
    trip_pause_s: float = number("s", 0, 1e6, "Longest key-off after which a plan or `trip_km` goes on.", 3600.0)
    equivalence_ratio: float = number(
        "", 1, 10, "Fuel energy that a unit of battery energy is worth (s in eq. 5.2); it sets the nominal factor.", 2.5
    )
    discrete_gain_g: float = number("g", 0, 10000, "k_p of eq. 5.4.", 8.0)
    discrete_period_s: float = number("s", 1, 3600, "T of eq. 5.4.", 60.0)
    pi_gain_g: float = number("g", 0, 100000, "k_p of eq. 5.3.", 60.0)
    pi_integral_gain_g_s: float = number("g/s", 0, 1000, "k_I of eq. 5.3.", 0.1)
    cvt: Literal["optimal", "ool"] = choice(
        "Choose the ratio together with the split, or first, on the engine's optimal operating line.", "optimal"
    )
    power_hysteresis_g_s: float = number("g/s", 0, 1, "Saving below which the battery power is left as it is.", 0.001)
    start_rule: str = table(
        "start-rule.csv",
        "What a running engine is worth, by speed and by what it lately saved in a second, both in starts' costs. "
        "With all zeros, or if a key of the plain rule is changed, that decides.",
        Quantity("speed", "km/h", 0, 500),
        Quantity("saving", "", -1, 1),
        Quantity("worth", "", -5, 5),
    )
    start_rule_usual: str = table(
        "start-rule-usual.csv",
        "What is added to that worth, by the last minute's saving and the last second's.",
        Quantity("usual", "", -1, 1),
        Quantity("saving", "", -1, 1),
        Quantity("worth", "", -5, 5),
    )
    start_rule_trend: str = table(
        "start-rule-trend.csv",
        "What is added too, by how rough the last minute was, and by the saving's rise over the last second's.",
        Quantity("roughness", "", 0, 2),
        Quantity("trend", "", -2, 2),
        Quantity("worth", "", -5, 5),
    )
    engine_hysteresis_g: float = number(
        "g", 0, 100, "Saving, beyond a share of a start's cost, that starts or stops the engine.", 0.0
    )
    engine_switch_share: float = number("", 0, 10, "That share of a start's cost, without a price on wear.", 0.333)
    priced_switch_share: float = number("", 0, 10, "The same with a price on wear.", 0.167)
    demand_fade_w_kg_s: float = number(
        "W/(kg s)",
        0,
        10,
        "How fast a burst of power fades. With a price on wear, a start must repay itself first.",
        0.2,
    )
    engine_min_run_s: float = number("s", 0, 600, "Shortest run of an engine that stops for electric driving.", 5.0)
    engine_min_off_s: float = number("s", 0, 600, "Shortest stop of that engine, unless the demand needs it.", 0.0)
    engine_calm_rpm: float = number(
        "rpm", 0, 3000, "How far a CVT's or a free engine may stay above a restless best speed; below, five times.", 0.0
    )
    demand_lead_s: float = number("s", 0, 2, "How far a rising demand is foreseen, for the engine's sake.", 0.0)
    engine_cold_c: float = number("°C", -60, 90, "Coolant temperature below which the engine's load is limited.", 50.0)
    cold_load_share: float = number("", 0.1, 1, "That limit, over its peak torque, from 30 K colder on.", 0.7)
    engine_stop_c: float = number("°C", -60, 85, "Coolant temperature below which a running engine stays on.", 40.0)
    heating_c: float = number("°C", -60, 75, "That below which the engine is started for a heating request.", 55.0)
    shift_cost_g: float = number("g", 0, 100, "Fuel that a gear must waste before it is left; less, upwards.", 0.2)
    ratio_hysteresis: float = number("", 0, 0.5, "Relative change below which the ratio target is left as it is.", 0.02)
    ratio_slew_per_s: float = number("1/s", 0.01, 100, "Fastest change of the ratio target.", 2.0)
    engine_slew_nm_s: float = number("Nm/s", 10, 100000, "Fastest rise of engine torque.", 1000.0)
    motor_slew_nm_s: float = number("Nm/s", 10, 100000, "Fastest rise of motor torque, in either direction.", 1500.0)


class Pedals(Section):
    accelerator_map: str = table(
        "pedal-accelerator.csv",
        "Wheel torque demand by vehicle speed and accelerator position.",
        Quantity("speed", "km/h", 0, 500),
        Quantity("pedal", "%", 0, 100),
        Quantity("wheel_torque", "Nm", -100000, 100000),
    )
    brake_curve: str = table(
        "pedal-brake.csv",
        "Braking torque at the wheels by brake pedal position.",
        Quantity("pedal", "%", 0, 100),
        Quantity("brake_torque", "Nm", 0, 200000),
    )
    brake_override_pct: float = number("%", 0, 50, "Brake pedal position above which drive torque is cut.", 2.0)
    disagreement_pct: float = number("%", 1, 50, "Largest difference between two accelerator sensors.", 10.0)
    creep_g: float = number("× weight", 0, 0.15, "Drive at rest with both pedals released; 0 does not creep.", 0.0)
    creep_kmh: float = number("km/h", 1, 15, "Speed at which that has faded to nothing.", 7.0)
    reverse_kmh: float = number("km/h", 0, 40, "Speed limit in reverse; 0 gives no torque in reverse.", 0.0)
    reverse_g: float = number("× weight", 0.02, 0.6, "Most drive in reverse.", 0.3)


class Ecu(Section):
    rate_hz: float = number("Hz", 10, 1000, "Ticks per second.", 100.0)
    signal_map: Literal["reference", "family-hybrid", "formula-hybrid"] = choice(
        "The shipped map that is used without `--map`. `reference` is the layout's.", "reference"
    )
    ramp_out_s: float = number("s", 0.01, 2, "Time in which torque is taken away after a fault.", 0.2)
    ramp_in_s: float = number("s", 0.01, 10, "Time in which torque comes back.", 1.0)
    recovery_s: float = number("s", 1, 60, "Time for which a fault must be gone before it clears.", 1.0)
    released_demand_nm: float = number("Nm", 0, 1000, "Demand up to which SAFE may be left.", 20.0)
    speed_bridge_s: float = number("s", 0, 2, "How long an implausible speed is bridged before it is a fault.", 0.0)
    enable_delay_s: float = number("s", 0, 10, "Time for which enables stay low once every part has been heard.", 0.2)


class Guard(Section):
    wheel_torque_max_nm: float = number("Nm", 0, 100000, "Ceiling on drive torque at the wheels.", 100000.0)
    torque_tolerance_nm: float = number("Nm", 0.1, 500, "Wheel torque allowed beyond the demand.", 5.0)
    acceleration_max_g: float = number(
        "× weight", 0.05, 3, "Another ceiling on drive torque, from the car's weight.", 1.2
    )
    foot_off_max_g: float = number("× weight", 0, 0.3, "Ceiling on what a pedal map may ask with the foot off.", 0.05)
    opposing_max_g: float = number(
        "× weight", 0, 1, "How hard the motor may hold the engine back: what the wheels would get if it failed.", 0.045
    )
    monitor: Literal["on", "off"] = choice("Whether what is measured is held against commands and limits.", "on")


class Plant(Section):
    """The dynamic plant only: the controller never reads these."""

    driver: Literal["exact", "relaxed"] = choice(
        "One who puts in the cycle's energy, or one who rounds its peaks off. A scenario's default is `relaxed`.",
        "exact",
    )
    clutch: Literal["automatic", "driver"] = choice("Who works it, where the gears are `followed`.", "automatic")
    engine_lag_s: float = number("s", 0.001, 5, "Time constant of engine torque.", 0.2)
    motor_lag_s: float = number("s", 0.001, 5, "Time constant of motor torque.", 0.02)
    brake_lag_s: float = number("s", 0.001, 5, "Time constant of the friction brakes.", 0.1)
    cvt_travel_s: float = number("s", 0.1, 30, "Time in which the CVT crosses its range.", 2.0)
    shift_time_s: float = number("s", 0, 1, "Time for which a stepped gearbox passes no torque.", 0.2)
    cell_model: Literal["2-rc", "resistance"] = choice("The cells' circuit: R0 and two RC branches, or R0.", "2-rc")
    resistance_scale: float = number("", 0.1, 10, "The cells' true resistance over the calibrated one.", 1.0)
    rc_fast_share: float = number("", 0, 10, "Resistance of the fast RC branch, over R0.", 0.4)
    rc_fast_s: float = number("s", 0.1, 10000, "Time constant of the fast RC branch.", 10.0)
    rc_slow_share: float = number("", 0, 10, "Resistance of the slow RC branch, over R0.", 0.3)
    rc_slow_s: float = number("s", 0.1, 10000, "Time constant of the slow RC branch.", 100.0)
    derate_start_c: float = number("°C", 0, 100, "Temperature from which the BMS lowers its limits.", 55.0)
    derate_end_c: float = number("°C", 0, 120, "Temperature at which the BMS allows no power.", 65.0)


class Parking(Section):
    """For `life` and `charge`: the parked car of Tang 2017, section 3.3."""

    glass_transmittance: float = number("", 0, 1, "Share of the sunlight that the windows let in; 0 is shade.", 0.8)
    cabin_to_air_w_k: float = number("W/K", 20, 10000, "Conductance from the cabin to the outside air.", 76.0)
    pack_to_cabin_w_k: float = number("W/K", 0, 1000, "Conductance from the pack to the cabin.", 0.753)
    pack_to_air_w_k: float = number("W/K", 0.01, 1000, "Conductance from the pack to the air, with its fan off.", 0.511)
    charger_kw: float = number(
        "kW", 0, 1000, "Charging power after each trip, up to `battery.soc_max`; 0 has no plug.", 0.0
    )
    charging: Literal["at-once", "planned"] = choice(
        "`planned` charges when that wears least, and only for the next trip. A law with three mechanisms sets it.",
        "at-once",
    )


class Values(Section):
    """What `calibration.toml` holds, once `extends` and `--set` are applied."""

    vehicle: Vehicle
    driveline: Driveline
    engine: Engine = Field(default_factory=Engine)
    motor: Motor
    generator: Generator = Field(default_factory=Generator)
    battery: Battery
    aging: Aging = Field(default_factory=Aging)
    control: Control = Field(default_factory=Control)
    pedals: Pedals = Field(default_factory=Pedals)
    ecu: Ecu = Field(default_factory=Ecu)
    guard: Guard = Field(default_factory=Guard)
    plant: Plant = Field(default_factory=Plant)
    parking: Parking = Field(default_factory=Parking)
