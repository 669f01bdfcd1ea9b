"""How a SocketCAN interface should be set up for a bus: as a file for systemd-networkd, and as a command."""

import re
from typing import Any, NamedTuple

from aecms.bus.link_settings import link_settings
from aecms.bus.wiring import Bus, Wiring
from aecms.errors import InputError

USUAL_BITRATE, USUAL_DATA_BITRATE = 500_000, 2_000_000
# These have no `do_set_mode`. The kernel then refuses restart-ms, and with it the whole set-up.
_WITHOUT_RESTART = ("gs_usb", "slcan", "can327")


class SetUp(NamedTuple):
    """`driver` is None where it is not known."""

    channel: str
    bitrate: int
    data_bitrate: int | None
    listen_only: bool
    driver: str | None

    @property
    def restarts(self) -> bool:
        return self.driver not in (None, *_WITHOUT_RESTART)

    @property
    def command(self) -> str:
        words = f"sudo ip link set {self.channel} up type can bitrate {self.bitrate}"
        words += f" dbitrate {self.data_bitrate} fd on" if self.data_bitrate else ""
        return f"{words} listen-only {'on' if self.listen_only else 'off'}{' restart-ms 100' * self.restarts}"

    @property
    def network_file(self) -> str:
        lines = ["# For systemd-networkd, in /etc/systemd/network.", "[Match]", f"Name={self.channel}", ""]
        lines += ["[Link]", "RequiredForOnline=no", "", "[CAN]", f"BitRate={self.bitrate}"]
        lines += ["FDMode=yes", f"DataBitRate={self.data_bitrate}"] if self.data_bitrate else ["FDMode=no"]
        lines += [f"ListenOnly={'yes' if self.listen_only else 'no'}"]
        if self.restarts:
            return "\n".join([*lines, "RestartSec=100ms"])
        who = self.driver or "the driver is not known, and some"
        return "\n".join([*lines, f"# No RestartSec: {who} cannot restart after a bus-off, and would stay down."])


def wanted_set_up(bus: Bus, channel: str, link: dict[str, Any] | None, driver: str | None, sends: bool) -> SetUp:
    """What the map does not say stays as the interface has it."""
    found = link_settings(link)
    data_bitrate = bus.data_bitrate or (found.data_bitrate if found and found.fd else None)
    return SetUp(
        channel,
        bus.bitrate or (found and found.bitrate) or USUAL_BITRATE,
        data_bitrate or (USUAL_DATA_BITRATE if bus.fd else None),
        not (sends or bus.acknowledge),
        driver,
    )


def network_file(
    wiring: Wiring, channel: str, link: dict[str, Any] | None, driver: str | None, transmitting: bool
) -> str:
    """A bit rate is never guessed."""
    if not re.fullmatch(r"[\w.-]{1,15}", channel, re.ASCII):
        raise InputError(f"--network-file {channel!r}: give the name of an interface, such as can0.")
    numbers = [number for number, bus in enumerate(wiring.buses) if bus.channel == channel]
    if not numbers and (len(wiring.buses) > 1 or wiring.buses[0].channel):
        first = wiring.buses[0].name
        raise InputError(f"--network-file: no bus is on {channel}. Say which is, as in --channel {first}={channel}.")
    number = next(iter(numbers), 0)
    bus, found = wiring.buses[number], link_settings(link)
    if not bus.bitrate:
        now = f" It now runs at {found.bitrate}." if found and found.bitrate else ""
        raise InputError(f"--network-file needs the bus's bit rate. Add --bitrate N, or `bitrate` in the map.{now}")
    if bus.fd and not bus.data_bitrate:
        raise InputError(f"{wiring.source}: the bus carries CAN FD. Give data_bitrate under [buses.{bus.name}].")
    sends = transmitting and any(each["bus"] == number for each in wiring.messages_sent)
    return wanted_set_up(bus, channel, link, driver, sends).network_file
