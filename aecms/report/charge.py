"""A planned charge, as a terminal table and a page."""

import os

from aecms.calibration import Calibration
from aecms.study.charge.charge import Charge, ChargeProfile


def _columns(result: Charge) -> dict[str, ChargeProfile]:
    others = {"constant current": result.constant, "optimal": result.optimal}
    return {"CC-CV": result.cc_cv} | (others if result.possible else {})


def charge_rows(result: Charge) -> list[list[str]]:
    def column(name: str, profile: ChargeProfile) -> list[str]:
        change = f" ({100 * (profile.ah_eff / result.cc_cv.ah_eff - 1):+z.1f} %)" * (profile is not result.cc_cv)
        return [
            name,
            f"{profile.ah_eff:,.3f} effective Ah{change}",
            f"{profile.duration_s / 60:,.1f} min",
            f"{-profile.trace['battery_current_a'].min():,.1f} A",
            f"{profile.battery_temp_max_c:.1f} °C",
            f"{profile.energy_kwh:,.3f} kWh",
        ]

    labels = ["", "Wear per cell", "Full after", "Highest current", "Hottest pack", "Energy"]
    return [list(row) for row in zip(labels, *(column(*each) for each in _columns(result).items()), strict=True)]


def check_line(result: Charge) -> str:
    above_pct = 100 * (result.dp_ah_eff / result.optimal.ah_eff - 1)
    return (
        f"As a check, DP finds {result.dp_ah_eff:,.3f} effective Ah on its grid: {above_pct:.2f} % above the optimum."
    )


def write_charge_report(path: str | os.PathLike[str], title: str, result: Charge, calibration: Calibration) -> None:
    from aecms.report.curves import curves
    from aecms.report.html import Chapter, write_chapters

    traces = {
        name: each.trace | {"minutes": each.trace["time_s"] / 60, "charging_a": 0 - each.trace["battery_current_a"]}
        for name, each in _columns(result).items()
    }
    minutes, rows = ("minutes", "time, min"), charge_rows(result)
    longest = max(traces.values(), key=lambda trace: trace["minutes"][-1])
    around = {name: longest | {"temp_c": longest[f"{name}_temp_c"]} for name in ("ambient", "cabin")}
    plots = [
        curves("Charging current", "The pack's.", traces, minutes, ("charging_a", "A"), held=True),
        curves("State of charge", "", traces, minutes, ("soc", "SOC")),
        curves("Battery temperature", "", traces, minutes, ("battery_temp_c", "°C")),
        curves("Wear per cell", "Until the pack is full.", traces, minutes, ("ah_eff", "effective Ah")),
        curves("Around the pack", "", around, minutes, ("temp_c", "°C")),
    ]
    chapter = Chapter("The charge", check_line(result) * result.possible, [(rows[0], rows[1:])], plots)
    write_chapters(path, title, [chapter], {}, calibration, result.warnings)
