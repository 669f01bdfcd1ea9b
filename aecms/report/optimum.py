"""The optimum and the Pareto front, as text for the terminal."""

from aecms.report.summary import Rows, drive_rows
from aecms.report.wear import caution, rounded_km
from aecms.study.optimum.optimize import Optimum
from aecms.study.optimum.pareto import Pareto, ParetoPoint, label

PARETO_HEADS = ("", "fuel, g", "wear, Ah", "life, km", "end SOC", "extra fuel, %", "life lost, %")
PARETO_NOTE = (
    "Fuel is corrected for SOC, wear is effective Ah per cell, and life is a model's estimate.\n"
    "Extra fuel is at equal wear and life lost is at equal fuel, against the optimum that ends at the same SOC."
)


def aligned(rows: Rows) -> str:
    """Labels to the left, and numbers to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows)
    return "\n".join(line.rstrip() for line in lines)


def optimum_rows(optimum: Optimum) -> list[list[str]]:
    cost = f"{optimum.cost_g:,.1f} g, with wear at {optimum.wear_price_g_per_ah:.4g} g/Ah"
    return [["Cost", cost], *drive_rows([optimum])]


def pareto_row(point: ParetoPoint) -> list[str]:
    blank = "" if point.method == "dp" else "–"
    return [
        label(point),
        f"{point.fuel_corrected_g:,.1f}",
        f"{point.ah_eff:,.2f}",
        rounded_km(point.battery_life_km),
        f"{point.soc_end:.3f}",
        blank if point.extra_fuel_pct is None else f"{point.extra_fuel_pct:z.2f}",
        blank if point.life_lost_pct is None else f"{point.life_lost_pct:z.0f}",
    ]


def pareto_text(result: Pareto) -> str:
    rows = aligned([PARETO_HEADS, *map(pareto_row, result.points)])
    return f"{rows}\n\n{PARETO_NOTE}\n{caution(*result.points)}".rstrip()
