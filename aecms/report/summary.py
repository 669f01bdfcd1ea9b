"""Results as tables on a terminal."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from aecms.report.wear import caution, mechanisms_text, range_text, rounded_km

if TYPE_CHECKING:
    from aecms.simulation.drive import Drive

Rows = Sequence[Sequence[str]]


def table(rows: Rows) -> str:
    """Plain text: labels on the left, then columns that are as wide as they need to be."""
    widths = [max(len(row[index]) for row in rows if index < len(row)) for index in range(max(map(len, rows)))]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def drive_rows(drives: Sequence["Drive"]) -> list[list[str]]:
    """One column for each drive. Later ones are compared with the first."""
    first = drives[0]

    def beside(value: float | None, base: float | None, drive: "Drive") -> str:
        if drive is first or not value or not base:
            return ""
        return f" ({value / base:.2f}×)" if value > 1.5 * base else f" ({100 * (value / base - 1):+z.1f} %)"

    def column(drive: "Drive") -> list[str]:
        life_km, litres = drive.battery_life_km, drive.fuel_l_per_100km
        return [
            f"{drive.distance_km:,.2f} km in {drive.duration_s:,.0f} s",
            f"{drive.fuel_corrected_g:,.1f} g" + beside(drive.fuel_corrected_g, first.fuel_corrected_g, drive),
            "–" if litres is None else f"{litres:.2f} L/100 km",
            f"{drive.ah_eff:,.2f} effective Ah" + beside(drive.ah_eff, first.ah_eff, drive),
            f"{rounded_km(life_km)} km" + beside(life_km, first.battery_life_km, drive) if life_km else "–",
            f"{drive.soc_start:.3f} to {drive.soc_end:.3f} ({drive.soc_min:.3f} to {drive.soc_max:.3f})",
            f"{drive.battery_temp_max_c:.1f} °C",
            f"{drive.speed_error_max_kmh:.2f} km/h",
            f"{drive.energy_driven_kj:,.0f} kJ, of the cycle's {drive.energy_scheduled_kj:,.0f}",
            drive.fingerprint,
        ]

    rows = [list(row) for row in zip(_DRIVE_LABELS, *map(column, drives), strict=True)]
    rows[5:5] = _mechanism_rows(drives)
    if any(each.comfort for each in drives):
        errors = (f"{each.comfort.torque_error_max_g:.3f} g" if each.comfort else "–" for each in drives)
        rows.insert(-1, ["Largest unasked acceleration", *errors])
    return rows


_DRIVE_LABELS = (
    "Distance",
    "Fuel, corrected for SOC",
    "Consumption",
    "Wear per cell",
    "Battery life (estimate)",
    "SOC (range)",
    "Hottest pack",
    "Largest speed error",
    "Energy at the wheels",
    "Calibration",
)


def _mechanism_rows(drives: Sequence["Drive"]) -> list[list[str]]:
    rows = [
        ["Life, range of the estimate", *(range_text(each.battery_life_range_km) for each in drives)],
        ["Wear by mechanism", *(mechanisms_text(each.wear_by_mechanism_pct) for each in drives)],
    ]
    return rows if any(each.wear_by_mechanism_pct for each in drives) else []


def drive_table(rows: Rows, *drives: "Drive") -> str:
    """With the line of caution that these drives deserve."""
    return f"{table(rows)}\n{caution(*drives)}".rstrip()


def loop_rows(timing: Mapping[str, float], frames: Mapping[str, int]) -> list[list[str]]:
    rows = [["Ticks", f"{timing['ticks']:,}, {timing['missed']:,} missed"]]
    if timing["late_max_us"]:
        late = "{late_p50_us:,.0f} µs median, {late_p99_us:,.0f} µs at 99 %, {late_max_us:,.0f} µs at most"
        rows.append(["Woke late by", late.format_map(timing)])
    rows.append(["Tick took", "{compute_p50_us:,.1f} µs median, {compute_p99_us:,.1f} µs at 99 %".format_map(timing)])
    rows.append(["Frames", ", ".join(f"{count:,} {name}" for name, count in frames.items())])
    return rows


def check_lines(checks: Iterable[tuple[bool, str, str]]) -> str:
    """From whether each check passed, what it expected and what it found."""
    return "\n".join(
        f"  {'ok  ' if ok else 'FAIL'}  {expected}{f': {found}' * bool(found)}" for ok, expected, found in checks
    )
