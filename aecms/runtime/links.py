"""Opens buses, and gives the loop a descriptor for each direction."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from aecms.bus.wiring import Bus, channel_of
from aecms.errors import InputError
from aecms.runtime.bridge import Bridge, open_adapter
from aecms.runtime.sockets import bind_again, open_loopback, open_socketcan

DIRECT_INTERFACES = ("loopback", "socketcan")


class Link(NamedTuple):
    """`mend` is for an ordinary thread to call now and then."""

    receive_fd: int
    send_fd: int
    mend: Callable[[], None] = lambda: None


@contextmanager
def open_links(
    buses: Sequence[Bus], to_send: Sequence[Mapping[str, Any]] = (), spare_frames: int = 1
) -> Iterator[list[Link]]:
    """`to_send` are the rows of the codec's messages that will be sent, and `spare_frames` may wait besides."""
    pages = [{row["id"]: row["page_count"] for row in to_send if row["bus"] == index} for index in range(len(buses))]
    places = [(bus.interface, channel_of(bus, buses)) for bus in buses]
    for index, place in enumerate(places):
        if place in places[:index]:
            other = buses[places.index(place)]
            raise InputError(
                f"The buses {other.name} and {buses[index].name} are both on {place[1]}. Give each its own."
            )
    with ExitStack() as stack:
        yield [_link(stack, bus, places[index][1], pages[index], spare_frames) for index, bus in enumerate(buses)]


def _link(stack: ExitStack, bus: Bus, channel: str, pages: Mapping[int, int], spare_frames: int) -> Link:
    try:
        if bus.interface == "loopback":
            receiver, sender = map(stack.enter_context, open_loopback(channel))
            return Link(receiver.fileno(), sender.fileno())
        if bus.interface == "socketcan":
            raw = stack.enter_context(open_socketcan(channel, bus.fd, sum(pages.values()) + spare_frames))
            return Link(raw.fileno(), raw.fileno(), lambda: bind_again(raw, channel))
        return _bridged(stack, bus, channel, pages)
    except InputError:
        raise
    except Exception as error:  # Drivers raise what they like.
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise InputError(f"Cannot open {channel} on {bus.interface}: {reason}. `aecms doctor` can say why.") from None


def _bridged(stack: ExitStack, bus: Bus, channel: str, pages: Mapping[int, int]) -> Link:
    bridge = Bridge(lambda: open_adapter(bus, channel), pages)
    stack.callback(bridge.close)
    return Link(bridge.loop_end.fileno(), bridge.loop_end.fileno())
