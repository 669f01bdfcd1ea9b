"""The buses of a signal map, as the options rebind them, and on which of them a message lies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from aecms.bus.dbc import Database, load_dbc
from aecms.bus.signalmap.schema import BusEntry, SignalMap
from aecms.bus.wiring import DIRECT_INTERFACES, MAX_BUSES, Bus
from aecms.errors import InputError, suggestion
from aecms.files.shipped import shipped
from aecms.files.toml import Document

ONLY_BUS = "main"
_NO_OPTIONS = ("interface", "bustype", "channel", "bitrate", "data_bitrate", "fd", "ignore_config", "config_context")


@dataclass(frozen=True)
class BusOptions:
    """As on the command line: each text is `VALUE`, or `BUS=VALUE` for one of the map's buses."""

    map: Path | None = None
    dbc: Sequence[str] = ()
    interface: Sequence[str] = ()
    channel: Sequence[str] = ()
    bitrate: Sequence[str] = ()
    layout: str = "parallel-cvt"  # whose reference map stands in for a missing one


@dataclass(frozen=True, eq=False)
class DescribedBus:
    bus: Bus
    database: Database
    mapped_channel: str | None
    names_a_dbc: bool
    address: int | None

    def has(self, message: str) -> bool:
        names = [each.name for each in self.database.messages]
        return message in names or any(message in file.unreadable for file in self.database.files)


def describe_buses(document: Document, signal_map: SignalMap, options: BusOptions) -> list[DescribedBus]:
    entries = dict(signal_map.buses) or _implied_buses(signal_map)
    if len(entries) > MAX_BUSES:
        raise InputError(f"{document.place('buses')}: there are {len(entries)} buses, and the limit is {MAX_BUSES}.")
    names = list(entries)
    dbcs, interfaces = _by_bus("--dbc", options.dbc, names), _by_bus("--interface", options.interface, names)
    channels, bitrates = _by_bus("--channel", options.channel, names), _by_bus("--bitrate", options.bitrate, names)
    if len(names) > 1 and any("=" not in each for each in options.channel):
        raise InputError(f"--channel: {document.path} has several buses. Say which, as in --channel {names[0]}=vcan0.")

    described = []
    databases: dict[tuple[Path, ...], Database] = {}
    for name, entry in entries.items():
        own = [document.path.parent / each for each in entry.dbc]
        replaced = len(names) == 1 or any(each.startswith(f"{name}=") for each in options.dbc)
        paths = tuple(own if own and not (replaced and dbcs[name]) else map(Path, dbcs[name]))
        for path in paths:
            if path in own and not path.is_file():
                near = suggestion(path.name, [each.name for each in path.parent.glob("*.[dD][bB][cC]")])
                raise InputError(f"{document.place('buses', name, 'dbc')}: there is no file {path}. {near}")
        names_a_dbc, paths = bool(paths), paths or (shipped("dbc", "reference.dbc"),)
        if paths not in databases:
            databases[paths] = load_dbc(paths)
        channel = None if entry.channel is None else str(entry.channel)
        with document.blamed("buses", name, "options"):
            _check_options(entry)
        bus = Bus(name, entry.interface or "loopback", channel, entry.bitrate, entry.data_bitrate is not None)
        bus = replace(bus, data_bitrate=entry.data_bitrate, acknowledge=entry.acknowledge, options=entry.options)
        if interfaces[name]:
            is_the_maps = entry.interface in (None, interfaces[name][-1])
            bus = replace(bus, interface=interfaces[name][-1], options=entry.options if is_the_maps else {})
        if bus.data_bitrate and bus.data_bitrate < (bus.bitrate or 0):
            place = document.place("buses", name, "data_bitrate")
            raise InputError(f"{place}: data_bitrate cannot be below bitrate, which is {bus.bitrate}.")
        if channels[name]:
            bus = replace(bus, channel=channels[name][-1])
        if bitrates[name]:
            bus = replace(bus, bitrate=_bitrate(bitrates[name][-1]))
        described.append(DescribedBus(bus, databases[paths], channel, names_a_dbc, entry.address))
    return described


def _check_options(entry: BusEntry) -> None:
    if entry.options and entry.interface in DIRECT_INTERFACES:
        raise InputError(f"{entry.interface} takes no options: they are for python-can's adapters. Remove them.")
    for key in (each for each in _NO_OPTIONS if each in entry.options):
        raise InputError(f"{key} cannot be an option. Give interface, channel, bitrate and data_bitrate beside them.")


def _implied_buses(signal_map: SignalMap) -> dict[str, BusEntry]:
    """Without `[buses]`, each channel that an entry names is a bus, and all have the same DBCs."""
    entries = [*signal_map.inputs.values(), *signal_map.enable, *signal_map.outputs.values()]
    channels = dict.fromkeys(each.channel for each in entries if each.signal) or {None: None}
    return {ONLY_BUS if each is None else str(each): BusEntry(channel=each) for each in channels}


def _by_bus(option: str, texts: Sequence[str], names: list[str]) -> dict[str, list[str]]:
    """Values for all buses come first, so that one for a named bus wins."""
    values: dict[str, list[str]] = {name: [] for name in names}
    for text in sorted(texts, key=lambda each: "=" in each):
        name, named, value = text.partition("=")
        if named and name not in values and not Path(text).exists():
            raise InputError(f"{option} {text}: the signal map has no bus {name}. {suggestion(name, names)}")
        for each in [name] if named and name in values else names:
            values[each].append(value if named and name in values else text)
    return values


def _bitrate(text: str) -> int:
    if not text.isdecimal() or not 1000 <= int(text[:9]) <= 20_000_000:
        raise InputError(f"--bitrate {text}: give bits per second, such as 500000.")
    return int(text)


def bus_of(buses: list[DescribedBus], message: str, name: str | None, channel: str | int | None) -> DescribedBus:
    """The bus that an entry names or, failing that, the only one whose DBCs have the message."""
    if name is not None:
        by_name = {each.bus.name: each for each in buses}
        if name not in by_name:
            raise InputError(f"there is no bus {name}. {suggestion(name, by_name)}")
        return by_name[name]
    if channel is not None:
        by_channel = {each.mapped_channel: each for each in buses if each.mapped_channel is not None}
        if str(channel) not in by_channel:
            raise InputError(f"no bus has the channel {channel}. {suggestion(str(channel), by_channel)}")
        return by_channel[str(channel)]
    unnamed = [each for each in buses if each.bus.name == ONLY_BUS and each.mapped_channel is None]
    holders = unnamed or [each for each in buses if each.has(message)]
    if len(holders) > 1:
        choices = " and ".join(each.bus.name for each in holders)
        raise InputError(f'the buses {choices} each have a message {message}. Add bus = "{holders[0].bus.name}".')
    if not holders and len(buses) > 1:
        known = [each.name for bus in buses for each in bus.database.messages]
        raise InputError(f"no bus has a message {message}. {suggestion(message, known)}")
    return (holders or buses)[0]
