"""A signal map once it is resolved: plain data, which a recording can hold in place of the map and its DBCs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from aecms.errors import InputError
from aecms.signals.catalogue import FIRST_CONDITION, FIRST_OUTPUT, INPUTS, REQUIRED

DEFAULT_CHANNEL = "aecms"
DIRECT_INTERFACES = ("loopback", "socketcan")  # which need no python-can
# The same limits stand in codec.pxd and frame.pxd.
MAX_BUSES, MAX_MESSAGES, MAX_PAGES, MAX_LIST, MAX_SELECTORS = 8, 64, 128, 16, 3


@dataclass(frozen=True)
class Bus:
    """`channel` is None where neither the map nor an option names one. `options` go to python-can."""

    name: str
    interface: str
    channel: str | None
    bitrate: int | None = None
    fd: bool = False
    data_bitrate: int | None = None
    acknowledge: bool = False
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Connection:
    """An input, output or `[[enable]]` entry. It has a `signal` in message number `message`, or a `value` in SI."""

    slot: int
    name: str
    signal: str = ""
    message: int = -1
    value: float | None = None
    timeout_s: float = math.inf
    part: str = ""
    has_threshold: bool = False


@dataclass(frozen=True)
class Wiring:
    """`tables` are the codec's: `messages`, `fields` and `pages`. A message also has its `name` there.

    `clashes` are those of the `warnings` that say that one message's frames would be read as another's.
    """

    source: str
    buses: tuple[Bus, ...]
    connections: tuple[Connection, ...]
    tables: Mapping[str, list[Any]] = field(repr=False)
    clock_message: int = -1
    warnings: tuple[str, ...] = ()
    clashes: tuple[str, ...] = ()

    @property
    def inputs(self) -> dict[str, Connection]:
        return {each.name: each for each in self.connections if each.slot < FIRST_CONDITION}

    @property
    def conditions(self) -> list[Connection]:
        return [each for each in self.connections if FIRST_CONDITION <= each.slot < FIRST_OUTPUT]

    @property
    def outputs(self) -> dict[str, Connection]:
        return {each.name: each for each in self.connections if each.slot >= FIRST_OUTPUT}

    @property
    def messages(self) -> list[dict[str, Any]]:
        return self.tables["messages"]

    @property
    def messages_sent(self) -> list[dict[str, Any]]:
        return [message for message in self.messages if message["ours"]]

    @property
    def missing(self) -> list[str]:
        """The required inputs that are not mapped."""
        return [" or ".join(group) for group in REQUIRED if not any(name in self.inputs for name in group)]

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def from_json(data: Mapping[str, Any]) -> "Wiring":
        return Wiring(
            data["source"],
            tuple(Bus(**each) for each in data["buses"]),
            tuple(Connection(**each) for each in data["connections"]),
            data["tables"],
            data["clock_message"],
            tuple(data["warnings"]),
            tuple(data.get("clashes", ())),
        )


def channel_of(bus: Bus, buses: Sequence[Bus]) -> str:
    if bus.channel is not None:
        return bus.channel
    if bus.interface == "loopback":
        return DEFAULT_CHANNEL if len(buses) == 1 else bus.name
    which = "" if len(buses) == 1 else f"{bus.name}="
    raise InputError(f"--interface {bus.interface} needs a channel, as in --channel {which}can0.")


def direct_connections(sensed: Sequence[float]) -> list[Connection]:
    """For a plant that is joined to the controller without a bus. `sensed` is NaN in the slots that it leaves empty."""
    given = (each for each in INPUTS.values() if not (each.is_alternative or math.isnan(sensed[each.slot])))
    return [Connection(each.slot, each.name) for each in given]
