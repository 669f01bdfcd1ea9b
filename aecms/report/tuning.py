"""What `tune` found, as text for the terminal."""

from aecms.calibration import Calibration
from aecms.calibration.keys import value_of
from aecms.calibration.writing import toml_value
from aecms.report.optimum import aligned
from aecms.report.summary import table
from aecms.report.wear import rounded_km
from aecms.study.tune.tune import Performance, Tuning


def aim(life_km: float | None) -> str:
    return "the least cost" if life_km is None else f"{life_km:,.0f} km"


def tuning_text(tuning: Tuning, given: Calibration) -> str:
    """The changes, and what they cost beside the settings as given and beside no care for the pack."""
    changes = [
        [key, "learned", "from this driving"]
        if key in given.tables
        else [key, toml_value(value), f"was {toml_value(value_of(given.values, key))}"]
        for key, value in tuning.changes.items()
    ]
    least_l = tuning.off.fuel_l_per_100km

    def row(name: str, each: Performance) -> list[str]:
        extra = f"{100 * (each.fuel_l_per_100km / least_l - 1):+z.2f}" if least_l > 0 else "–"
        cost = [] if each.cost_per_100km is None else [f"{each.cost_per_100km:,.3f}"]
        return [name, rounded_km(each.battery_life_km), f"{each.fuel_l_per_100km:.3f}", extra, *cost]

    rows = [row("aging off", tuning.off), row("as given", tuning.as_given), row("tuned", tuning.tuned)]
    heads = ["", "life (estimate), km", "fuel, L/100 km", "extra fuel, %", "cost per 100 km"][: len(rows[0])]
    return f"{table(changes) if changes else 'The settings as given are the best found.'}\n\n{aligned([heads, *rows])}"


def shortfall(tuning: Tuning, life_km: float) -> str:
    strategy = tuning.calibration.values.control.aging
    other = "" if strategy == "priced" else ", or try --set control.aging=priced"
    return (
        f"{life_km:,.0f} km cannot be reached, and nothing was written. On this driving {strategy} reaches at most "
        f"{tuning.tuned.battery_life_km:,.0f} km, at {tuning.tuned.fuel_l_per_100km:.2f} L/100 km. "
        f"Lower --life-km{other}."
    )
