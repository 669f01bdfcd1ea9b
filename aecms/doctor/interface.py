"""A SocketCAN interface's state and set-up, and any bus's load."""

from collections.abc import Iterator
from typing import Any

from aecms.bus.link_settings import LinkSettings, link_settings
from aecms.bus.wiring import Bus
from aecms.doctor.finding import Finding
from aecms.doctor.set_up import USUAL_BITRATE, SetUp, wanted_set_up

WIRING = "Check the bit rate, CAN-H and CAN-L, and the two 120 Ω terminators."
LONE_SENDER = "A lone sender gets no acknowledgement from a listener, unless the map says acknowledge = true."


def link_findings(
    bus: Bus, channel: str, link: dict[str, Any] | None, driver: str | None = None, burst: int = 0, sends: bool = False
) -> Iterator[Finding]:
    """`burst` is the most frames that a tick may bring, and `sends` says whether the user has chosen to."""
    name, wanted = f"interface {channel}", wanted_set_up(bus, channel, link, driver, sends)
    mend = (
        f"Set it down, then run `{wanted.command}`. "
        f"For every boot, see `aecms doctor --network-file {channel}{' --transmitting' * sends}`."
    )
    if link is None:
        yield Finding(name, "warn", "not examined", "Install iproute2.")
        return
    if not link:
        yield Finding(name, "fail", "there is none", "Plug the adapter in, or enable the hat's overlay; see `dmesg`.")
        return
    details, settings = link.get("linkinfo", {}).get("info_data", {}), link_settings(link)
    state = details.get("state", "ERROR-ACTIVE")
    if link.get("link_type") != "can":
        yield Finding(name, "fail", "not a CAN interface", "`ip link show type can` lists those that are.")
    elif "UP" not in link.get("flags", ()):
        yield Finding(name, "fail", "down", mend if settings else f"Run `sudo ip link set {channel} up`.")
    elif state != "ERROR-ACTIVE":
        yield Finding(name, "fail", state.lower(), WIRING)
    elif details.get("restart_ms") == 0 and (wanted.restarts or sends):
        by_hand = f"Its driver may have no restart. After a bus-off, set {channel} down and up."
        yield Finding(name, "warn", "up, but it would stay off after a bus-off", mend if wanted.restarts else by_hand)
    else:
        yield Finding(name, "ok", "up" if settings else "up, virtual")
    if bus.fd and link.get("mtu") == 16:
        wider = mend if settings else f"Set it down, then run `sudo ip link set {channel} mtu 72 up`."
        yield Finding(name, "fail", "classic CAN, but the bus carries CAN FD", wider)
    if settings:
        yield from _setting_findings(bus, settings, wanted, mend)
    if settings and burst:
        yield _queue_finding(channel, link, burst)


def _setting_findings(bus: Bus, found: LinkSettings, wanted: SetUp, mend: str) -> Iterator[Finding]:
    rates = {"bit rate": (found.bitrate, bus.bitrate), "data rate": (found.data_bitrate, bus.data_bitrate)}
    for what, (actual, asked) in rates.items():
        if actual and asked and actual != asked:
            yield Finding(f"{what} of {wanted.channel}", "fail", f"{actual}, where {asked} is wanted", mend)
        elif actual:
            yield Finding(f"{what} of {wanted.channel}", "ok", str(actual))
    name = f"mode of {wanted.channel}"
    if found.listen_only == wanted.listen_only:
        yield Finding(name, "ok", "listen-only" if found.listen_only else "it acknowledges, and may send")
    elif found.listen_only:
        yield Finding(name, "fail", "listen-only: it neither sends nor acknowledges", mend)
    else:
        yield Finding(name, "warn", "not listen-only: it acknowledges frames, and flags errors", mend)


def _queue_finding(channel: str, link: dict[str, Any], burst: int) -> Finding:
    name, length = f"queue of {channel}", link.get("txqlen", 0)
    if "ECHO" not in link.get("flags", ()):
        found = "its driver does not say when a frame has gone out, so old commands can pile up in it"
        return Finding(name, "warn", found, "To transmit, prefer another adapter: see the manual's page on safety.")
    if length < burst:
        found = f"{length} frames, where a tick may bring {burst}: the rest go out later in the tick"
        return Finding(name, "warn", found, f"Run `sudo ip link set {channel} txqueuelen {burst}`.")
    return Finding(name, "ok", f"{length} frames, where a tick may bring {burst}")


def frame_bits(extended: bool, length: int) -> float:
    """With a tenth for stuffing. A CAN FD frame counts as if it did not switch its bit rate."""
    return 1.1 * ((67 if extended else 47) + 8 * length)


def load_finding(name: str, bits_per_s: float, ours_per_s: float, errors: int, bitrate: int | None) -> Finding:
    """`ours_per_s` is what the controller would add."""
    rate, name = bitrate or USUAL_BITRATE, f"load on {name}"
    total_pct = 100 * (bits_per_s + ours_per_s) / rate
    found = f"{100 * bits_per_s / rate:.0f} % of {'' if bitrate else 'an assumed '}{rate // 1000} kbit/s"
    found += f", {total_pct:.0f} % with the controller's frames" if ours_per_s else ""
    if errors:
        return Finding(name, "warn", f"{found}; {errors:,} error frames", WIRING)
    if not bits_per_s:
        return Finding(name, "warn", "no frames", f"Switch the vehicle on. {WIRING} {LONE_SENDER}")
    if total_pct > 70:
        mend = "Lengthen period_s of the messages sent, or raise the bit rate."
        return Finding(name, "fail" if total_pct > 95 else "warn", found, mend)
    return Finding(name, "ok", found)
