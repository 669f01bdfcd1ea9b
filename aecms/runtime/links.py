"""Opens buses, and gives the loop a descriptor for each direction."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from aecms.bus.link_settings import link_settings
from aecms.bus.wiring import Bus, Wiring, channel_of
from aecms.errors import InputError
from aecms.runtime.adapters import Warn, open_adapter
from aecms.runtime.bridge import Bridge
from aecms.runtime.delivery import Delivery
from aecms.runtime.host import describe_link, link_echoes
from aecms.runtime.sockets import bind_again, open_echoes, open_loopback, open_socketcan

# How long a frame may take to reach the wire: this many periods, of 10 ms at least. The same stands in loop.pyx.
_PATIENCE_PERIODS, _SHORTEST_PERIOD_S = 2.5, 0.01


class Link(NamedTuple):
    """`mend` is for an ordinary thread to call now and then. `lost` counts frames that were taken, and then dropped.

    `echo_fd`, if there is one, gives each frame that was sent once it has been on the wire.
    """

    receive_fd: int
    send_fd: int
    mend: Callable[[], None] = lambda: None
    echo_fd: int = -1
    carries_ages: bool = False
    lost: Callable[[], int] = lambda: 0


class _Traffic(NamedTuple):
    """What a link is opened for. `pages` are by the id of each message to send."""

    pages: Mapping[int, int]
    spare_frames: int
    delivery: Delivery | None = None


@contextmanager
def open_links(
    buses: Sequence[Bus],
    to_send: Sequence[Mapping[str, Any]] = (),
    spare_frames: int = 1,
    warn: Warn = lambda warning: None,
) -> Iterator[list[Link]]:
    """`to_send` are the rows of the codec's messages that will be sent, and `spare_frames` may wait besides.

    An adapter with nothing to send only listens.
    """
    with _opened(buses, [_Traffic(_pages(to_send, bus), spare_frames) for bus in range(len(buses))], warn) as links:
        yield links


@contextmanager
def open_controller_links(wiring: Wiring, transmit: bool, period_s: float, warn: Warn) -> Iterator[list[Link]]:
    """Links that see to it that no command arrives late."""
    to_send, traffic = wiring.messages_sent if transmit else [], []
    for number, bus in enumerate(wiring.buses):
        fastest_s = min((row["period_s"] for row in to_send if row["bus"] == number), default=0)
        heard = [each for each in wiring.connections if each.signal and wiring.messages[each.message]["bus"] == number]
        silence_s = min((each.timeout_s for each in heard if bus.interface != "virtual"), default=math.inf)
        delivery = Delivery(_PATIENCE_PERIODS * max(fastest_s, period_s, _SHORTEST_PERIOD_S), silence_s)
        traffic.append(_Traffic(_pages(to_send, number), 1, delivery))
    with _opened(wiring.buses, traffic, warn) as links:
        yield links


def _pages(to_send: Sequence[Mapping[str, Any]], bus: int) -> dict[int, int]:
    return {row["id"]: row["page_count"] for row in to_send if row["bus"] == bus}


def _check_socketcan(bus: Bus, channel: str, sends: bool, warn: Warn) -> None:
    """Its mode and bit rates are root's to set."""
    found, mend = link_settings(describe_link(channel)), f"`aecms doctor --network-file {channel}"
    if found is None:
        return
    if found.listen_only and sends:
        raise InputError(
            f"{channel} is in listen-only mode, where frames are dropped in silence. "
            f"{mend} --transmitting` prints its set-up."
        )
    if not (found.listen_only or sends or bus.acknowledge):
        warn(f"{channel} is not in listen-only mode: it acknowledges frames, and flags errors. {mend}` mends that.")
    if bus.fd and not found.fd:
        warn(f"{channel} is set up for classic CAN, but the bus {bus.name} carries CAN FD. See `aecms doctor`.")
    for wanted, actual in ((bus.bitrate, found.bitrate), (bus.data_bitrate, found.data_bitrate)):
        if wanted and actual and wanted != actual:
            warn(f"{channel} runs at {actual} bit/s, where {wanted} was asked for. See `aecms doctor`.")


@contextmanager
def _opened(buses: Sequence[Bus], traffic: Sequence[_Traffic], warn: Warn) -> Iterator[list[Link]]:
    places = [(bus.interface, channel_of(bus, buses), bus.options) for bus in buses]
    for index, place in enumerate(places):
        if place in places[:index]:
            other = buses[places.index(place)]
            raise InputError(
                f"The buses {other.name} and {buses[index].name} are both on {place[1]}. Give each its own."
            )
    with ExitStack() as stack:
        yield [_link(stack, bus, places[index][1], traffic[index], warn) for index, bus in enumerate(buses)]


def _link(stack: ExitStack, bus: Bus, channel: str, traffic: _Traffic, warn: Warn) -> Link:
    try:
        if bus.interface == "loopback":
            receiver, sender = map(stack.enter_context, open_loopback(channel))
            return Link(receiver.fileno(), sender.fileno())
        if bus.interface == "socketcan":
            if traffic.pages or traffic.delivery:  # Otherwise it is `doctor`, which has more to say.
                _check_socketcan(bus, channel, bool(traffic.pages), warn)
            return _socketcan(stack, bus, channel, traffic)
        return _bridged(stack, bus, channel, traffic, warn)
    except InputError:
        raise
    except Exception as error:  # Drivers raise what they like.
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise InputError(f"Cannot open {channel} on {bus.interface}: {reason}. `aecms doctor` can say why.") from None


def _socketcan(stack: ExitStack, bus: Bus, channel: str, traffic: _Traffic) -> Link:
    raw = stack.enter_context(open_socketcan(channel, bus.fd, sum(traffic.pages.values()) + traffic.spare_frames))
    if not (traffic.delivery and traffic.pages and link_echoes(channel)):
        return Link(raw.fileno(), raw.fileno(), lambda: bind_again(raw, channel))
    echoes = stack.enter_context(open_echoes(channel, bus.fd, traffic.pages))

    def mend() -> None:
        bind_again(echoes, channel, traffic.pages)
        bind_again(raw, channel)

    return Link(raw.fileno(), raw.fileno(), mend, echoes.fileno())


def _bridged(stack: ExitStack, bus: Bus, channel: str, traffic: _Traffic, warn: Warn) -> Link:
    bridge = Bridge(lambda: open_adapter(bus, channel, bool(traffic.pages), warn), traffic.pages, traffic.delivery)
    stack.callback(bridge.close)
    return Link(bridge.loop_end.fileno(), bridge.loop_end.fileno(), carries_ages=True, lost=lambda: bridge.lost)
