"""A SocketCAN interface's state and bit rate, and any bus's load."""

from collections.abc import Iterator
from typing import Any

from aecms.bus.wiring import Bus
from aecms.doctor.finding import Finding

USUAL_BITRATE = 500_000
WIRING = "Check the bit rate, CAN-H and CAN-L, and the two 120 Ω terminators."


def link_bitrate(link: dict[str, Any] | None) -> int | None:
    details = (link or {}).get("linkinfo", {}).get("info_data", {})
    return int(details.get("bittiming", {}).get("bitrate") or details.get("bittiming_bitrate") or 0) or None


def link_findings(bus: Bus, channel: str, link: dict[str, Any] | None) -> Iterator[Finding]:
    name, bitrate = f"interface {channel}", link_bitrate(link)
    wanted = bus.bitrate or bitrate or USUAL_BITRATE
    set_up = f"Set it down, then run `sudo ip link set {channel} up type can bitrate {wanted} restart-ms 100`."
    if link is None:
        yield Finding(name, "warn", "not examined", "Install iproute2.")
        return
    if not link:
        yield Finding(name, "fail", "there is none", "Plug the adapter in, or enable the hat's overlay; see `dmesg`.")
        return
    details, virtual = (
        link.get("linkinfo", {}).get("info_data", {}),
        link.get("linkinfo", {}).get("info_kind") == "vcan",
    )
    state = details.get("state", "ERROR-ACTIVE")
    if link.get("link_type") != "can":
        yield Finding(name, "fail", "not a CAN interface", "`ip link show type can` lists those that are.")
    elif "UP" not in link.get("flags", ()):
        yield Finding(name, "fail", "down", f"Run `sudo ip link set {channel} up`." if virtual else set_up)
    elif state != "ERROR-ACTIVE":
        yield Finding(name, "fail", state.lower(), WIRING)
    elif details.get("restart_ms") == 0:
        yield Finding(name, "warn", "up, but it would stay off after a bus-off", set_up)
    else:
        yield Finding(name, "ok", "up, virtual" if virtual else "up")
    if bitrate and bitrate != wanted:
        yield Finding(f"bit rate of {channel}", "fail", f"{bitrate}, where {wanted} is wanted", set_up)
    elif bitrate:
        yield Finding(f"bit rate of {channel}", "ok", str(bitrate))
    if bus.fd and link.get("mtu") == 16:
        yield Finding(name, "fail", "classic CAN, but the map has CAN FD messages", "Add `dbitrate 2000000 fd on`.")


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
        return Finding(name, "warn", "no frames", f"Switch the vehicle on. {WIRING}")
    if total_pct > 70:
        mend = "Lengthen period_s of the messages sent, or raise the bit rate."
        return Finding(name, "fail" if total_pct > 95 else "warn", found, mend)
    return Finding(name, "ok", found)
