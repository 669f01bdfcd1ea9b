"""The signal map as it applies to a table or to decoded MF4, where `signal` names a column."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from aecms.bus.signalmap.derived import metres_per_radian
from aecms.bus.signalmap.fields import unit_conversion
from aecms.bus.signalmap.load import fixed_value
from aecms.bus.signalmap.schema import InputEntry, SignalMap, TableEntry
from aecms.errors import InputError, suggestion
from aecms.files.toml import Document
from aecms.logs.wording import counted
from aecms.replay.measured import STUDIED
from aecms.replay.series import Array
from aecms.signals.catalogue import INPUTS

_LIKELY_UNITS = {"soc": ", as % if it runs to 100"} | dict.fromkeys(("battery_temp", "ambient_temp"), ", as degF")


@dataclass(frozen=True)
class ColumnMap:
    """Without a map, the columns are those of our own traces, and any of them may be absent."""

    entries: dict[str, InputEntry]
    constants: dict[str, float] = field(default_factory=dict)
    table: TableEntry = field(default_factory=TableEntry)
    is_given: bool = False


def column_map(document: Document | None) -> ColumnMap:
    if document is None:
        return ColumnMap({name: InputEntry(signal=INPUTS[name].column) for name in STUDIED})
    signal_map = document.parse(SignalMap)
    entries, constants = {}, {}
    for name, entry in signal_map.inputs.items():
        with document.blamed("inputs", name):
            if name not in INPUTS:
                raise InputError(f"there is no input {name}. {suggestion(name, INPUTS)}")
            if entry.value is not None:
                constants[name] = fixed_value(INPUTS[name], entry)
            elif entry.signal is None:
                raise InputError('the entry names no column. Add signal = "COLUMN".')
            elif entry.scale == 0 or any(isinstance(each, str) for each in entry.invalid):
                raise InputError("for a column, scale must not be 0, and `invalid` lists numbers.")
            elif name in STUDIED:
                entries[name] = entry
    if not entries:
        raise InputError(f"{document.path}: the map names no column for vehicle_speed or battery_current.")
    return ColumnMap(entries, constants, signal_map.table, is_given=True)


class Scaler:
    """Takes a column's numbers to an input's unit, and counts those that cannot be true."""

    def __init__(self, place: str, name: str, entry: InputEntry, stated_units: Iterable[str | None]) -> None:
        self._place, self._entry, self._input = place, entry, INPUTS[name]
        self._counts: Counter[bool] = Counter()
        unit = entry.unit or next((each for each in stated_units if each and each.strip(" -")), None)
        self.unit = unit or ""
        try:
            if entry.percent_of is not None:
                self._gain, self._offset = entry.percent_of / 100, 0.0
            elif geared := metres_per_radian(self._input, entry):
                self._gain, self._offset = geared * unit_conversion(self.unit or "rpm", "rad/s", "the unit")[0], 0.0
            elif unit is None and name != "soc":
                usual = {"m/s": "km/h", "C": "degC"}.get(self._input.unit, self._input.unit)
                raise InputError(f'it has no unit. Add it to [inputs.{name}] in the map, as in unit = "{usual}".')
            else:
                self._gain, self._offset = unit_conversion(self.unit, self._input.unit, "the unit")
        except InputError as error:
            raise InputError(f"{place}: column {entry.signal}: {error}") from None

    def __call__(self, numbers: Array) -> Array:
        """NaN where a number is missing or cannot be true."""
        entry = self._entry
        with np.errstate(all="ignore"):
            corrected = numbers * entry.scale + entry.offset
            values = corrected * self._gain + self._offset
        is_true = (values >= self._input.low - 0.01) & (values <= self._input.high + 0.01)
        if entry.range:
            is_true &= (corrected >= entry.range[0]) & (corrected <= entry.range[1])
        is_stated = ~np.isnan(numbers) & ~np.isin(numbers, entry.invalid)
        self._counts.update({True: int((is_true & is_stated).sum()), False: int((~is_true & is_stated).sum())})
        return np.where(is_true & is_stated, values.clip(self._input.low, self._input.high), np.nan)

    def warnings(self) -> list[str]:
        if self._counts[False] > self._counts[True]:
            raise InputError(
                f"{self._place}: most values in column {self._entry.signal} are beyond what {self._input.name} can be. "
                f"Give its `unit` in the map{_LIKELY_UNITS.get(self._input.name, '')}."
            )
        count = self._counts[False]
        return [f"Skipped {counted(count, 'value')} of {self._entry.signal} that cannot be true."] if count else []
