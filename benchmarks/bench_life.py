"""`life` on the test duty, five US06 a day: its time, and its shortcut against driving every second.

Times are CPU time, and include the same years with `off`. The weather is the typical year that pvlib ships, or the
file given as an argument.
"""

import sys
import time
from pathlib import Path

import pvlib

from aecms import charge, life, load_calibration, load_cycle, load_weather, pareto


def timed(work, *args, **options):
    start_s = time.process_time()
    return work(*args, **options), time.process_time() - start_s


def main():
    weather = load_weather(sys.argv[1] if sys.argv[1:] else Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
    car, us06 = load_calibration(overrides={"control.life_target_km": 240_000}), load_cycle("us06")
    for name, climate in (("30 °C", {}), (weather.name, {"weather": weather})):
        _, decade_s = timed(life, car, us06, repeat=5, **climate)
        quick, _ = timed(life, car, us06, repeat=5, years=1, **climate)
        exact, exact_s = timed(life, car, us06, repeat=5, years=1, every_trip=True, **climate)
        wear_pct, fuel_pct = (100 * (getattr(quick, key) / getattr(exact, key) - 1) for key in ("ah_eff", "fuel_l"))
        print(
            f"life, {name}: ten years in {decade_s:.2f} s, {10 * exact_s / decade_s:.0f}× as fast as every second; "
            f"over one year, wear {wear_pct:+.2f} % and fuel {fuel_pct:+.3f} %"
        )
    for name, law in (("parallel-cvt", "lfp"), ("parallel-phev", "nmc-large")):
        aging = load_calibration(name, {"aging.law": law, "control.aging": "priced"})
        print(f"life, {name} with {law}: ten years in {timed(life, aging, us06, repeat=5, weather=weather)[1]:.2f} s")
    plug_in = load_calibration("parallel-phev")
    print(f"pareto, a charged plug-in on three US06: {timed(pareto, plug_in, us06, repeat=3, soc=0.6)[1]:.1f} s")
    print(f"charge, 10 h in {weather.name}: {timed(charge, car, minutes=600, weather=weather)[1]:.2f} s")


if __name__ == "__main__":
    main()
