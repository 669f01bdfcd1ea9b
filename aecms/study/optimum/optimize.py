"""The best possible drive, knowing the future."""

from dataclasses import dataclass
from typing import Literal

from aecms.calibration import Calibration
from aecms.calibration.load import CalibrationLike, as_calibration
from aecms.cycle.given import CycleLike, as_cycle
from aecms.errors import InputError, check_range, suggestion
from aecms.powertrain.build import life_ah
from aecms.simulation.conditions import DEFAULT_AMBIENT_C, start_conditions
from aecms.simulation.drive import Drive
from aecms.study.optimum.problem import Grid, Problem, Progress
from aecms.study.optimum.shooting import solve_pmp

# At this price the pack is used only where the cycle cannot be driven without it.
MAX_PRICE_G_PER_AH = 10_000.0


@dataclass(frozen=True)
class Optimum(Drive):
    """A drive, with the price that it was solved for. `cost_g` is corrected fuel + price × wear."""

    method: str
    wear_price_g_per_ah: float
    cost_g: float


def optimize(
    calibration: CalibrationLike,
    cycle: CycleLike,
    *,
    repeat: int = 1,
    method: Literal["dp", "pmp"] | str = "dp",
    costates: Literal["dynamic", "constant"] | str = "dynamic",
    wear_price: float | None = None,
    alpha: float | None = None,
    final_soc: float | None = None,
    ambient_c: float = DEFAULT_AMBIENT_C,
    soc: float | None = None,
    shifts: bool = False,
    progress: Progress | None = None,
) -> Optimum:
    """The drive of least fuel + price × wear that ends at `final_soc`, by default where it started.

    Give `wear_price` in grams of fuel per effective Ah of a cell, or the dissertation's weight `alpha`; with neither,
    only fuel counts. `costates` is for PMP. `progress` is called with the share that is done. With `shifts`, DP
    pays `control.shift_cost_g` for each shift under a running engine; `cost_g` leaves that out.
    """
    calibration, cycle = as_calibration(calibration), as_cycle(cycle)
    _check(method, costates, wear_price, alpha)
    grid = Grid(shift_cost_g=_shift_cost_g(calibration, method) if shifts else 0)
    problem = Problem(calibration, cycle.repeated(repeat), start_conditions(calibration, soc, ambient_c), grid)
    final_soc = problem.checked_final_soc(final_soc)
    price = wear_price or 0.0
    if alpha is not None and alpha < 1:
        price = alpha_price(alpha, alpha_scale(problem, final_soc))
    if method == "dp":
        drive = problem.solve_dp(price, final_soc, progress)
    else:
        drive = solve_pmp(problem, price, final_soc, costates == "dynamic", progress)
    cost_g = drive.fuel_corrected_g + price * drive.ah_eff
    return Optimum(**vars(drive), method=method, wear_price_g_per_ah=price, cost_g=cost_g)


def _shift_cost_g(calibration: Calibration, method: str) -> float:
    values = calibration.values
    chooses_gears = calibration.layout.setting == "gear" and values.driveline.shifting != "followed"
    if not (method == "dp" and chooses_gears and values.engine.stopping == "allowed"):
        raise InputError("--shifts is for DP, on a car that chooses its own gears and can drive electrically.")
    return values.control.shift_cost_g


def alpha_scale(problem: Problem, final_soc: float) -> float:
    """m_diff / Ah_diff of Tang 2017, eq. 4.7: the slope between the two ends of the front, in g/Ah."""
    thrifty, gentle = problem.solve_dp(0, final_soc), problem.solve_dp(MAX_PRICE_G_PER_AH, final_soc)
    saved_ah = thrifty.ah_eff - gentle.ah_eff
    return max(0.0, gentle.fuel_corrected_g - thrifty.fuel_corrected_g) / saved_ah if saved_ah > 0 else 0.0


def alpha_price(alpha: float, scale_g_per_ah: float) -> float:
    return min(MAX_PRICE_G_PER_AH, scale_g_per_ah * (1 - alpha) / alpha) if alpha > 0 else MAX_PRICE_G_PER_AH


def _check(method: str, costates: str, wear_price: float | None, alpha: float | None) -> None:
    for option, given, known in (
        ("--method", method, ("dp", "pmp")),
        ("--costates", costates, ("dynamic", "constant")),
    ):
        if given not in known:
            raise InputError(f"{option} cannot be {given}. {suggestion(given, known)}")
    if wear_price is not None and alpha is not None:
        raise InputError("--wear-price and --alpha both set the weight of wear. Give one.")
    check_range("--wear-price", wear_price, 0, MAX_PRICE_G_PER_AH, "g/Ah")
    if alpha is not None and not 0 <= alpha <= 1:
        raise InputError(f"--alpha is {alpha:g}, but must lie between 0 (only wear counts) and 1 (only fuel).")


def money_price(calibration: Calibration, pack_price: float, fuel_price_per_l: float) -> float:
    """The wear price at which the least cost is the least money (Anselma et al. 2020, eq. 10)."""
    if not (pack_price >= 0 and fuel_price_per_l > 0):
        raise InputError("--pack-price must be 0 or more, and --fuel-price above 0.")
    grams = 1000 * calibration.values.engine.fuel_density_kg_l * pack_price / fuel_price_per_l
    return min(MAX_PRICE_G_PER_AH, grams / life_ah(calibration))
