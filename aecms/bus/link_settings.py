"""How a SocketCAN interface is set up."""

from typing import Any, NamedTuple


class LinkSettings(NamedTuple):
    bitrate: int | None
    data_bitrate: int | None
    fd: bool
    listen_only: bool


def link_settings(link: dict[str, Any] | None) -> LinkSettings | None:
    """From `ip -details -json link show`. None unless it has a CAN controller."""
    if not link or link.get("linkinfo", {}).get("info_kind") != "can":
        return None
    details = link["linkinfo"].get("info_data", {})
    bitrate, data_bitrate = (
        int(details.get(key, {}).get("bitrate") or details.get(f"{key}_bitrate") or 0) or None
        for key in ("bittiming", "data_bittiming")
    )
    return LinkSettings(bitrate, data_bitrate, link.get("mtu", 16) > 16, "LISTEN-ONLY" in details.get("ctrlmode", ()))
