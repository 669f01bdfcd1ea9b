"""Reads a signal map, and resolves it against its DBCs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from cantools.database.can import Signal

from aecms.bus import j1939
from aecms.bus.dbc import multiplexers
from aecms.bus.packed import FD_FLAG
from aecms.bus.signalmap.buses import BusOptions, DescribedBus, bus_of, describe_buses
from aecms.bus.signalmap.fields import check_kind, field_row, logged_range, unit_conversion, value_range
from aecms.bus.signalmap.ids import address_warnings, clashes, refuse_shared_ids
from aecms.bus.signalmap.messages import Use, message_row
from aecms.bus.signalmap.schema import (
    NO_MESSAGE_ENTRY,
    EnableEntry,
    InputEntry,
    MessageEntry,
    ReceivedEntry,
    SignalEntry,
    SignalMap,
)
from aecms.bus.wiring import MAX_MESSAGES, MAX_PAGES, Bus, Connection, Wiring
from aecms.calibration.layouts import LAYOUTS
from aecms.errors import InputError, choices, suggestion
from aecms.files.shipped import shipped
from aecms.files.toml import Document, read_toml
from aecms.files.validation import Keys, dotted
from aecms.signals import catalogue
from aecms.signals.catalogue import FIRST_CONDITION, FIRST_OUTPUT, FLAG, INPUTS, NUMBER, OUTPUTS

# Two frames in a row may be late or lost. Demand and speed get the most that still acts within 100 ms.
TIMEOUT_PERIODS, SHORTEST_TIMEOUT_S, SHORTEST_DRIVING_TIMEOUT_S = 2.5, 0.05, 0.08
_CONDITION = catalogue.Signal(FIRST_CONDITION, "enable", FLAG, "", "", timeout_s=1.0)


def load_wiring(options: BusOptions, for_logs: bool = False) -> Wiring:
    """Inputs may be missing: `Wiring.missing` names the required ones. Only in logs may a message span frames."""
    document = read_toml(options.map or shipped("dbc", LAYOUTS[options.layout].signal_map))
    signal_map = document.parse(SignalMap)
    buses = describe_buses(document, signal_map, options)
    _refuse_a_wrong_default(document, signal_map, buses, options)
    return _Resolver(document, signal_map, buses).wiring(for_logs)


def _refuse_a_wrong_default(
    document: Document, signal_map: SignalMap, buses: list[DescribedBus], options: BusOptions
) -> None:
    """The reference bus stands in for a missing map or DBC, and is not to blame if it does not fit the other."""
    if options.map and all(bus.names_a_dbc for bus in buses):
        return
    entries: dict[Keys, SignalEntry] = {("inputs", name): each for name, each in signal_map.inputs.items()}
    entries |= {("enable", index): each for index, each in enumerate(signal_map.enable)}
    entries |= {("outputs", name): each for name, each in signal_map.outputs.items()}
    named = {keys: each.signal.split(".")[0] for keys, each in entries.items() if each.signal and "." in each.signal}
    absent = [(keys, name) for keys, name in named.items() if not any(bus.has(name) for bus in buses)]
    for keys, name in absent:
        if not options.map:
            raise InputError(
                f"--dbc {', '.join(options.dbc)}: add --map FILE, to say which of its signals are the controller's "
                f"inputs and outputs. Only the reference bus needs none, and this lacks its message {name}."
            )
        bare = next(each.bus.name for each in buses if not each.names_a_dbc)
        known = [message.name for bus in buses for message in bus.database.messages]
        near = f" Or is it a slip? {suggestion(name, known)}" if len(absent) < len(named) else ""
        raise InputError(
            f"{document.place(*keys)}: {dotted(keys)}: no DBC is named, and the reference bus has no message {name}. "
            f"Add --dbc {f'{bare}=' * (len(buses) > 1)}FILE, or `dbc` under [buses.{bare}].{near}"
        )


class _Resolver:
    def __init__(self, document: Document, signal_map: SignalMap, buses: list[DescribedBus]) -> None:
        self.document, self.map, self.buses = document, signal_map, buses
        self.uses: list[Use] = []
        self.warnings: list[str] = []

    def wiring(self, for_logs: bool) -> Wiring:
        connections = []
        for keys, wanted, entry in self._entries():
            with self.document.blamed(*keys):
                connections.append(self._connect(keys, wanted, entry, for_logs))
        for name, message_entry in self.map.messages.items():
            with self.document.blamed("messages", name):
                self._add_unmapped_message(name, message_entry)
        refuse_shared_ids(self.document, self.uses)
        tables = self._tables(connections, for_logs)
        flexible = {row["bus"] for row in tables["messages"] if row["flags"] & FD_FLAG}
        buses = tuple(replace(each.bus, fd=each.bus.fd or index in flexible) for index, each in enumerate(self.buses))
        defects = [each for bus in self.buses for each in bus.database.warnings] if for_logs else []
        shared = tuple(dict.fromkeys(clashes(self.uses)))
        doubts = [*address_warnings(self.document, self.uses, self.buses), *self._unmapped_fd(buses)]
        doubts += [each for use in self.uses for each in use.warnings]
        warnings = tuple(dict.fromkeys([*defects, *shared, *self.warnings, *doubts]))
        clock = self._clock(connections)
        return Wiring(str(self.document.path), buses, tuple(connections), tables, clock, warnings, shared)

    def _unmapped_fd(self, buses: tuple[Bus, ...]) -> Iterator[str]:
        for bus, described in zip(buses, self.buses, strict=True):
            flexible = [each.name for each in described.database.messages if each.is_fd]
            if flexible and not bus.fd and bus.interface != "loopback":
                yield (
                    f"{self.document.path}: the bus {bus.name} has CAN FD messages, such as {flexible[0]}, which a "
                    f"classic controller destroys. Give data_bitrate under [buses.{bus.name}]."
                )

    def _entries(self) -> Iterator[tuple[Keys, catalogue.Signal, SignalEntry]]:
        for section, known, entries in (("inputs", INPUTS, self.map.inputs), ("outputs", OUTPUTS, self.map.outputs)):
            for name, entry in entries.items():
                if name not in known:
                    place = self.document.place(section, name)
                    raise InputError(f"{place}: there is no {section[:-1]} {name}. {choices(name, known)}")
                yield (section, name), known[name], entry
        for index, condition in enumerate(self.map.enable):
            if FIRST_CONDITION + index == FIRST_OUTPUT:
                raise InputError(f"{self.document.place('enable', index)}: the limit is {index} [[enable]] entries.")
            keys = ("enable", index)
            yield keys, replace(_CONDITION, slot=FIRST_CONDITION + index, name=dotted(keys)), condition

    def _connect(self, keys: Keys, wanted: catalogue.Signal, entry: SignalEntry, for_logs: bool) -> Connection:
        if isinstance(entry, InputEntry) and entry.value is not None:
            return Connection(wanted.slot, wanted.name, value=fixed_value(wanted, entry))
        if entry.signal is None:
            raise InputError('the entry names no signal. Add signal = "MESSAGE.SIGNAL".')
        message_name = entry.signal.partition(".")[0]
        message_entry = self.map.messages.get(message_name, NO_MESSAGE_ENTRY)
        bus_name = entry.bus or (message_entry.bus if entry.channel is None else None)
        bus = bus_of(self.buses, message_name, bus_name, entry.channel)
        message, signal = bus.database.signal(entry.signal)
        source = message_entry.source_address if entry.source_address is None else entry.source_address
        use = self._use(Use(bus, message, source, not isinstance(entry, ReceivedEntry), keys))
        use.signals.append(signal)
        use.fields.append(field_row(wanted, entry, message, signal, use.is_j1939))
        if for_logs and isinstance(entry, InputEntry) and entry.range is None:
            use.fields[-1]["logged_range"] = logged_range(use.fields[-1], signal, use.is_j1939)
        connection = Connection(wanted.slot, wanted.name, entry.signal, self.uses.index(use))
        self._check_reach(keys, wanted, use.fields[-1], use.is_j1939)
        if isinstance(entry, ReceivedEntry):
            part = entry.part if isinstance(entry, EnableEntry) else None
            timeout_s = entry.timeout_s or self._timeout_s(wanted, use, signal)
            return replace(connection, timeout_s=timeout_s, part=part or "", has_threshold=entry.on_at is not None)
        return connection

    def _use(self, new: Use) -> Use:
        if new.source_address is not None and not new.message.is_extended_frame:
            raise InputError(f"{new.message.name} has an 11-bit id, so it has no source_address.")
        for use in self.uses:
            if (use.bus, use.message, use.source_address) == (new.bus, new.message, new.source_address):
                if use.ours != new.ours:
                    raise InputError(
                        f"{use.message.name} is also used by {dotted(use.keys)}: it is received or sent, not both."
                    )
                return use
        if len(self.uses) == MAX_MESSAGES:
            raise InputError(f"the limit is {MAX_MESSAGES} messages.")
        entry = self.map.messages.get(new.message.name)
        if entry and entry.bus in (None, new.bus.bus.name):
            new.entry = entry
        if new.entry.destination_address is not None and not (
            new.message.is_extended_frame and j1939.has_destination(new.message.frame_id)
        ):
            raise InputError(f"{new.message.name} goes to every node, so it has no destination_address. Remove it.")
        self.uses.append(new)
        return new

    def _add_unmapped_message(self, name: str, entry: MessageEntry) -> None:
        """With contents it is sent, as a heartbeat is. Without, it is received and checked."""
        if any(use.entry is entry for use in self.uses):
            return
        bus = bus_of(self.buses, name, entry.bus, None)
        message, ours = bus.database.message(name), bool(entry.constants) or entry.fill is not None
        if not (ours or entry.counter or entry.checksum):
            used = [use.message.name for use in self.uses]
            raise InputError(f"no input or output uses {name}. {suggestion(name, used)}")
        self._use(Use(bus, message, entry.source_address, ours, ("messages", name)))

    def _check_reach(self, keys: Keys, wanted: catalogue.Signal, row: dict[str, Any], is_j1939: bool) -> None:
        low, high = value_range(row)
        if (
            wanted.slot >= FIRST_OUTPUT
            and wanted.name.endswith(("_torque", "_pedal"))
            and not low <= 1e-9 <= high + 2e-9
        ):
            raise InputError(
                f"the signal cannot carry zero: it runs from {low:g} to {high:g}. Correct its range or offset."
            )
        if wanted.name == "gear" and wanted.slot >= FIRST_OUTPUT and is_j1939 and row["bits"]["length"] < 4:
            self.warnings.append(f"{self.document.place(*keys)}: under J1939, {dotted(keys)} ends at gear {high:g}.")
        if wanted.name in ("battery_current", "motor_torque") and (low >= 0 or high <= 0):
            self.warnings.append(
                f"{self.document.place(*keys)}: {dotted(keys)} can have only one sign. "
                "If the DBC is wrong, add signed = true."
            )

    def _timeout_s(self, wanted: catalogue.Signal, use: Use, signal: Signal) -> float:
        if use.period_s is None:
            self.warnings.append(
                f"{self.document.path}: {use.message.name} has no cycle time, so its signals get their default "
                f"time-outs. Give period_s under [messages.{use.message.name}]."
            )
            return wanted.timeout_s
        pages = 1
        for selector, _ in multiplexers(use.message, signal):
            beside = [each for each in use.message.signals if each.multiplexer_signal == selector.name]
            pages *= len({value for each in beside for value in each.multiplexer_ids or []})
        driving = any(INPUTS[name].fault in ("demand", "speed") for name in self._inputs_in(use))
        return max(
            TIMEOUT_PERIODS * use.period_s * pages, SHORTEST_DRIVING_TIMEOUT_S if driving else SHORTEST_TIMEOUT_S
        )

    def _inputs_in(self, use: Use) -> list[str]:
        prefix = f"{use.message.name}."
        return [
            name
            for name, entry in self.map.inputs.items()
            if name in INPUTS and (entry.signal or "").startswith(prefix)
        ]

    def _tables(self, connections: list[Connection], for_logs: bool) -> dict[str, list[Any]]:
        tables: dict[str, list[Any]] = {"messages": [], "fields": [], "pages": []}
        for index, use in enumerate(self.uses):
            row, pages = message_row(self.document, use, for_logs)
            soonest_s = min((each.timeout_s for each in connections if each.message == index), default=1.0)
            # With no period given, we send at every tick, and the emulator well within the time-outs.
            fallback_s = 0.0 if use.ours else soonest_s / 5 / len(pages)
            tables["messages"].append(
                row
                | {"bus": self.buses.index(use.bus), "period_s": use.period_s or fallback_s}
                | {"period_known": use.period_s is not None}
                | {"first_field": len(tables["fields"]), "field_count": len(use.fields)}
                | {"first_page": len(tables["pages"]), "page_count": len(pages)}
            )
            tables["fields"] += use.fields
            tables["pages"] += pages
        if len(tables["pages"]) > MAX_PAGES:
            raise InputError(f"{self.document.path}: the limit is {MAX_PAGES} multiplexer pages.")
        return tables

    def _clock(self, connections: list[Connection]) -> int:
        if self.map.clock is None:
            driver = [each for each in connections if each.name in ("wheel_torque_demand", "accelerator_pedal")]
            return driver[0].message if driver else -1
        received = {use.message.name: index for index, use in enumerate(self.uses) if not use.ours}
        name = self.map.clock.message
        if name not in received:
            place = self.document.place("clock", "message")
            raise InputError(
                f"{place}: the clock must be a received message, and {name} is none. {suggestion(name, received)}"
            )
        return received[name]


def fixed_value(wanted: catalogue.Signal, entry: InputEntry) -> float:
    """Without `unit`, a value is in that of the input's trace column."""
    for key in sorted(entry.model_fields_set - {"value", "unit"}):
        raise InputError(f"an entry with a fixed `value` takes no {key}. Remove one of them.")
    value = float(entry.value or 0)
    check_kind(wanted.unit, value if entry.value is None else entry.value)
    if entry.unit is None or wanted.unit in (FLAG, NUMBER):
        value /= wanted.column_gain
    else:
        gain, offset = unit_conversion(entry.unit, wanted.unit, "the unit")
        value = value * gain + offset
    if not wanted.low <= value <= wanted.high:
        low, high = wanted.low * wanted.column_gain, wanted.high * wanted.column_gain
        raise InputError(f"value is {entry.value:g}, but must lie between {low:g} and {high:g}, or have its `unit`.")
    return value
