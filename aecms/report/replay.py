"""Replays as JSON, as a table with one row each, and as text for the terminal."""

import csv
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from aecms.files.atomic import atomic_write
from aecms.replay.measured import Failure
from aecms.replay.replay import Replay
from aecms.replay.shadow import Shadow
from aecms.report.decode import frames_line
from aecms.report.plain import csv_text, printable
from aecms.report.wear import caution, mechanisms_text, range_text, rounded_km
from aecms.simulation.audit.result import Audit, Bin
from aecms.simulation.drive import Drive

Result = Replay | Failure

# Each column, with the way to it in the JSON.
TABLE_COLUMNS = {
    **{name: name for name in ("name", "vehicle", "trip", "distance_km", "duration_s")},
    **{f"frames_{name}": f"frames.{name}" for name in ("read", "used", "skipped")},
    **{name: f"audit.{name}" for name in ("ah_throughput", "ah_eff", "energy_out_wh", "battery_life_km")},
    **{name: f"audit.{name}" for name in ("life_used_pct", "outside_fit_pct", "assumed")},
    **{
        f"{drive}_{name}": f"{drive}.{name}"
        for drive in ("simulated", "simulated_off")
        for name in ("fuel_l_per_100km", "ah_eff", "battery_life_km")
    },
    **{f"shadow_{name}": f"shadow.{name}" for name in ("ticks", "mismatches")},
    "warnings": "warnings",
    "error": "error",
}
_OPTIONAL = ("vehicle", "trip", "audit", "simulated", "simulated_off", "shadow")


def as_json(result: Result) -> dict[str, Any]:
    if isinstance(result, Failure):
        return {"name": result.name, "error": result.error, "warnings": [result.error]}
    return {key: value for key, value in _plain(result).items() if value is not None or key not in _OPTIONAL}


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {each.name: _plain(getattr(value, each.name)) for each in fields(value) if each.repr}
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, tuple | list) else value


def looked_up(result: Result, ways: Sequence[str]) -> list[Any]:
    data, found = as_json(result), []
    for way in ways:
        part, _, name = way.rpartition(".")
        found.append((data.get(part, {}) if part else data).get(name))
    return found


def write_table(path: Path, results: Sequence[Result]) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, list | str):
            return csv_text(value if isinstance(value, str) else " ".join(value))
        return f"{value:.8g}" if isinstance(value, float) else value

    with atomic_write(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(TABLE_COLUMNS)
        writer.writerows(map(cell, looked_up(result, list(TABLE_COLUMNS.values()))) for result in results)


def is_our_table(path: Path) -> bool:
    header = ",".join(list(TABLE_COLUMNS)[:6]).encode()
    try:
        with path.open("rb") as file:
            return file.read(len(header)) == header
    except OSError:
        return False


def fleet_warnings(results: Sequence[Result]) -> list[str]:
    """Each with its log's name, unless all the logs have it."""
    done = [(each.name, each.warnings) for each in results if isinstance(each, Replay)]
    counts = Counter(warning for _, warnings in done for warning in warnings)
    named = (w if counts[w] == len(done) else f"{name}: {w}" for name, warnings in done for w in warnings)
    return list(dict.fromkeys(named))


def rounded(value: float | None, digits: int = 3) -> str:
    """To so many digits, without an exponent."""
    if value is None:
        return "–"
    value = float(f"{value:.{digits}g}")
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.9f}".rstrip("0").rstrip(".")


def replay_lines(result: Replay) -> list[str]:
    distance = "" if result.distance_km is None else f"{result.distance_km:,.2f} km in "
    lines = [f"{result.name}: {distance}{result.duration_s:,.0f} s"]
    lines += _wrapped(frames_line(result.frames, result.counted_noun))
    if result.audit:
        lines += [
            "",
            "What the drive cost the battery",
            *_facts(audit_facts(result.audit)),
            "",
            *_moments(result.audit),
        ]
    if result.simulated and result.simulated_off:
        lines += ["", *_comparison(result.calibration.values.control.aging, result.simulated, result.simulated_off)]
    if result.shadow:
        lines += ["", "The controller on the logged frames", *_facts(shadow_facts(result.shadow))]
    return [printable(line) for line in [*lines, *[""] * bool(result.needs), *result.needs]]


def audit_facts(audit: Audit) -> dict[str, str]:
    parking = " with parking" * bool(audit.wear_by_mechanism_pct)
    lives = [f"{rounded_km(audit.battery_life_km)} km{parking}"] if audit.battery_life_km else []
    lives += (
        [f"{rounded(audit.battery_life_h)} h of such use{' without' * bool(parking and lives)}"]
        if audit.battery_life_h
        else []
    )
    facts = {
        "wear per cell": f"{rounded(audit.ah_eff)} effective Ah, from {rounded(audit.ah_throughput)} Ah, "
        f"at up to {rounded(audit.c_rate_max)}C",
        "energy out, net": f"{rounded(audit.energy_out_wh)} Wh",
        "life used": f"{rounded(audit.life_used_pct, 2)} %, or {rounded(audit.capacity_loss_pct, 2)} % of a new "
        "pack's capacity",
        "life, estimated": ", or ".join(lives) or "nothing wore",
        "outside the fit": f"{audit.outside_fit_pct:.0f} % of the wear",
        "range of the estimate": range_text(audit.battery_life_range_km) if audit.battery_life_range_km else "",
        "by mechanism": mechanisms_text(audit.wear_by_mechanism_pct) if audit.wear_by_mechanism_pct else "",
        "caution": caution(audit),
    }
    return {label: text for label, text in facts.items() if text}


def shadow_facts(shadow: Shadow) -> dict[str, str]:
    def shares(by_name: dict[str, float]) -> str:
        return ", ".join(f"{name} {rounded(share)} %" for name, share in by_name.items()) or "none"

    if shadow.exact:
        verdict = f"{shadow.mismatches:,} with other bytes" if shadow.mismatches else "all with the recorded bytes"
    else:
        verdict = f"{shadow.mismatches:,} unlike the log" if shadow.commands else "no logged commands"
    return {
        "ticks": f"{shadow.ticks:,}, {verdict}",
        **({"first to differ": shadow.first_mismatch} if shadow.first_mismatch else {}),
        **dict([("first fault", each.sentence) for each in shadow.events if each.kind == "fault"][:1]),
        "modes": shares(shadow.modes_pct),
        "faults": shares(shadow.faults_pct),
        **{
            name: f"off by {rounded(each.rms, 2)} rms, {rounded(each.max, 2)} at most"
            for name, each in shadow.commands.items()
        },
    }


def bin_tables(audit: Audit) -> dict[str, list[tuple[str, Bin]]]:
    return {
        "SOC": [(f"{100 * each.low:.0f}–{100 * each.high:.0f} %", each) for each in audit.by_soc],
        "temperature": [(f"{each.low:g} to {each.high:g} °C", each) for each in audit.by_temp_c],
        "C-rate": [(f"{each.low:g}–{each.high:g}C", each) for each in audit.by_c_rate],
    }


MOMENT_HEADS = ("costliest 10 s, at", "share of wear", "current", "C-rate", "SOC", "temperature", "severity")


def moment_rows(audit: Audit) -> list[tuple[str, ...]]:
    return [
        (
            f"{each.time_s:,.1f} s",
            f"{each.share_pct:.1f} %",
            f"{rounded(each.battery_current_a)} A",
            rounded(each.c_rate),
            f"{100 * each.soc:.0f} %",
            f"{each.battery_temp_c:.0f} °C",
            rounded(each.severity),
        )
        for each in audit.moments
    ]


def _moments(audit: Audit) -> list[str]:
    return _aligned([MOMENT_HEADS, *moment_rows(audit)]) if audit.moments else []


def _comparison(strategy: str, ours: Drive, off: Drive) -> list[str]:
    rows = [("", "off", strategy, "")]
    for label, name in (
        ("fuel, L/100 km", "fuel_l_per_100km"),
        ("wear, effective Ah", "ah_eff"),
        ("life, estimated km", "battery_life_km"),
    ):
        base, value = getattr(off, name), getattr(ours, name)
        change = f"{100 * (value / base - 1):+z.1f} %" if base and value else ""
        shown = rounded_km if name == "battery_life_km" else rounded
        rows.append((label, shown(base), shown(value), change))
    return ["The calibrated car on this speed trace", *_aligned(rows)]


FLEET_HEADS = ("log", "km", "s", "wear, Ah", "life, km", "simulated: L/100 km", "wear, Ah", "when off", "mismatches")


def fleet_rows(results: Sequence[Result]) -> list[tuple[str, ...]]:
    ways = ["distance_km", "duration_s", "audit.ah_eff", "audit.battery_life_km", "simulated.fuel_l_per_100km"]
    ways += ["simulated.ah_eff", "simulated_off.ah_eff", "shadow.mismatches"]
    rows = []
    for each in results:
        cells = [f"{v:,}" if isinstance(v, int) else rounded(v) for v in looked_up(each, ways)]
        rows.append((printable(each.name), "failed" if isinstance(each, Failure) else cells[0], *cells[1:]))
    return rows


def fleet_lines(results: Sequence[Result]) -> list[str]:
    needs = dict.fromkeys(need for each in results if isinstance(each, Replay) for need in each.needs)
    return [*_aligned([FLEET_HEADS, *fleet_rows(results)]), *[""] * bool(needs), *needs]


def _facts(facts: dict[str, str]) -> list[str]:
    width = max(map(len, facts))
    return [f"  {label:<{width}}  {text}" for label, text in facts.items()]


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, 110, initial_indent="  ", subsequent_indent="  ")


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    first, *widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [f"  {row[0]:<{first}}  {'  '.join(map(str.rjust, row[1:], widths))}".rstrip() for row in rows]
