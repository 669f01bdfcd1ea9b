"""The measured tables, as check-ups, with the adjustments that belong to a test or to another cell."""

import csv
import math
import re
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from aecms.errors import InputError
from aecms.study.fit.cell_tests import DAY_S, CheckUp, Protocol, lap

_KNEE_PCT = 26


@dataclass(frozen=True)
class Series:
    """`added_pct` is a loss that the test itself caused. `constants` are another cell's, where it differs."""

    name: str
    law: str
    check_ups: Sequence[CheckUp]
    fitted: bool = True
    added_pct: Callable[[CheckUp], float] | None = None
    constants: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_adjusted(self) -> bool:
        return bool(self.added_pct or self.constants)


def all_series(folder: Path) -> list[Series]:
    def rows(name: str) -> list[dict[str, str]]:
        try:
            with (folder / f"{name}.csv").open(encoding="utf-8") as file:
                return list(csv.DictReader(file))
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}.") from None

    naumann = [each for each in map(_naumann, rows("lfp-cycling-naumann2020")) if each.loss_pct <= _KNEE_PCT]
    deep, shallow = ([each for each in naumann if (each.protocol.depth > 0.5) == kind] for kind in (True, False))
    luh, from_empty = (list(_luh(rows("nmc-cycling-luh2024"), kind)) for kind in (False, True))
    luh_stored = rows("nmc-calendar-luh2024")
    luh_cycles = dict(zip(_stored(luh_stored), (float(row["checkup_full_cycles"]) for row in luh_stored), strict=True))
    preger = {name: list(_preger(rows("cycling-preger2020"), name)) for name in ("LFP", "NMC", "NCA")}
    ecker = list(_ecker(rows("nmc-depth-ecker2014")))
    return [
        Series("LFP storage, Naumann", "lfp", _stored(rows("lfp-calendar-naumann2018"))),
        Series("LFP deep cycles, Naumann", "lfp", deep),
        Series("LFP shallow cycles, Naumann", "lfp", shallow, added_pct=_recoverable_pct),
        Series("LFP rate, Omar", "lfp", list(_omar(rows("lfp-rate-omar2014"))), constants=_lives(12400 / 2.84)),
        Series("LFP fast charge, Severson", "lfp", list(_severson(rows("lfp-fast-charge-severson2019")))),
        Series("NMC storage, Luh", "nmc", list(luh_cycles), added_pct=lambda each: _check_up_pct(luh_cycles[each])),
        Series("NMC cycles, Luh", "nmc", luh, added_pct=_cycled_check_up_pct),
        Series("NMC depth, Ecker", "nmc", ecker, constants=_lives(2400 / 2.51)),
        Series("NMC, Preger", "nmc", preger["NMC"], constants=_lives(2400 / 3.15) | {"plating_c_rate": 5.14}),
        Series("NCA, Preger", "nca", preger["NCA"]),
        Series("LFP storage, Schimpe", "lfp", _stored(rows("lfp-calendar-schimpe2018")), fitted=False),
        Series("LFP, Preger", "lfp", preger["LFP"], fitted=False),
        Series("LFP at 60 °C, Wang", "lfp", list(_wang(rows("lfp-cycling-wang2011"))), fitted=False),
        Series("NMC from empty, Luh", "nmc", from_empty, fitted=False, added_pct=_cycled_check_up_pct),
        Series("NMC/LMO, Waldmann", "nmc", list(_waldmann(rows("nmc-lmo-temperature-waldmann2014"))), fitted=False),
        Series("Kucinskis, as NMC", "nmc", list(map(_kucinskis, rows("cold-charging-kucinskis2022"))), fitted=False),
    ]


Rows = Sequence[Mapping[str, str]]


def _numbers(row: Mapping[str, str], names: str) -> list[float]:
    return [float(row[name]) for name in names.split()]


def _protocol(row: Mapping[str, str], tapers: bool) -> Protocol:
    temp_c, low, high, charge_c, discharge_c = _numbers(row, "temperature_c soc_low soc_high charge_c discharge_c")
    return Protocol(temp_c, low, high, charge_c, discharge_c, tapers)


def _lives(cycles: float) -> dict[str, float]:
    return {"cycling_life_cycles": cycles}


def _stored(rows: Rows) -> list[CheckUp]:
    numbers = (_numbers(row, "temperature_c soc time_days capacity_loss_pct") for row in rows)
    return [CheckUp(Protocol(temp_c, soc, soc), 0, days, loss) for temp_c, soc, days, loss in numbers if days]


def _naumann(row: Mapping[str, str]) -> CheckUp:
    temp_c, soc, depth, charge_c, discharge_c = _numbers(row, "temperature_c mean_soc dod charge_c discharge_c")
    protocol = Protocol(temp_c, soc - depth / 2, soc + depth / 2, charge_c, discharge_c)
    return CheckUp(protocol, *_numbers(row, "full_cycles time_days capacity_loss_pct"))


def _recoverable_pct(each: CheckUp) -> float:
    """What Spingler et al. 2020 recovered, by holding such cells empty or full."""
    depth, soc = each.protocol.depth, (each.protocol.soc_low + each.protocol.soc_high) / 2
    most_pct = 13.2 * math.exp(-((math.log(depth / 0.164) / 1.63) ** 2) - ((soc - 0.526) / 0.244) ** 2)
    return most_pct * (1 - math.exp(-math.pow(each.full_cycles / 393, 1.5)))


def _omar(rows: Rows) -> Iterator[CheckUp]:
    for rate in dict.fromkeys(row["discharge_c"] for row in rows):
        cycles, loss = np.array(
            [_numbers(row, "cycles capacity_loss_pct") for row in rows if row["discharge_c"] == rate]
        ).T
        yield CheckUp(
            Protocol(25, 0, 1, 1, float(rate)), float(np.interp(20, np.maximum.accumulate(loss), cycles)), 0, 20
        )


def _severson(rows: Rows) -> Iterator[CheckUp]:
    lives: dict[tuple[str, str], list[float]] = defaultdict(list)
    for row in rows:
        lives[row["charge_policy"], row["batch_date"]].append(float(row["cycles_to_80pct"]))
    for (policy, _), cycles in lives.items():
        first_c, switch_pct, second_c = map(float, re.findall(r"[\d.]+", policy)[:3])
        protocol = Protocol(30, 0, 1, first_c, 4, later_charge=((switch_pct / 100, second_c), (0.8, 1.0)))
        yield CheckUp(protocol, statistics.median(cycles), 0, 20)


def _luh(rows: Rows, from_empty: bool) -> Iterator[CheckUp]:
    for row in (row for row in rows if (float(row["soc_low"]) == 0) == from_empty):
        for loss in (10, 20):
            if cycles := row[f"full_cycles_to_{loss}pct"]:
                yield CheckUp(_protocol(row, tapers=True), float(cycles), 0, loss)


def _check_up_pct(cycles: float) -> float:
    return 4.39 * math.pow(cycles / 60, 0.302)


def _cycled_check_up_pct(each: CheckUp) -> float:
    return _check_up_pct(2 + 0.115 * each.whole_days)


def _ecker(rows: Rows) -> Iterator[CheckUp]:
    for low, high, cycles, loss in (_numbers(row, "soc_low soc_high full_cycles capacity_loss_pct") for row in rows):
        if cycles and loss <= _KNEE_PCT:
            yield CheckUp(Protocol(35, low, high), cycles, 0, loss)


def _preger(rows: Rows, chemistry: str) -> Iterator[CheckUp]:
    for row in (row for row in rows if row["chemistry"] == chemistry):
        tapers = chemistry != "LFP" and float(row["soc_high"]) == 1
        yield CheckUp(_protocol(row, tapers), float(row["full_cycles_to_20pct"]), 0, 20)


def _wang(rows: Rows) -> Iterator[CheckUp]:
    for depth, cycles, days, loss in (_numbers(row, "dod cycles time_days capacity_loss_pct") for row in rows):
        if cycles and loss <= _KNEE_PCT:
            yield CheckUp(Protocol(60, 1 - depth, 1, 0.5, 0.5), cycles * depth, days, loss)


def _waldmann(rows: Rows) -> Iterator[CheckUp]:
    mild = [row for row in rows if float(row["temperature_c"]) == 25]
    for row in [row for row in rows if row not in mild] + mild[7::8]:
        temp_c, days, loss = _numbers(row, "temperature_c time_days capacity_loss_pct")
        protocol = Protocol(temp_c, 0, 1, tapers=True)
        yield CheckUp(protocol, days * DAY_S / float(lap(protocol)[3].sum()), days, loss)


def _kucinskis(row: Mapping[str, str]) -> CheckUp:
    temp_c, charge_c, cycles = _numbers(row, "temperature_c charge_c cycles_to_20pct")
    return CheckUp(Protocol(temp_c, 0, 1, charge_c, 0.5, tapers=True), cycles, 0, 20)
