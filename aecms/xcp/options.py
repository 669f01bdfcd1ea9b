"""What the command line asks of the server."""

from dataclasses import dataclass
from pathlib import Path

from aecms.calibration.keys import KEYS, TABLE_KEYS
from aecms.calibration.load import FILE_NAME
from aecms.calibration.writing import check_folder
from aecms.errors import InputError

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


@dataclass(frozen=True)
class XcpOptions:
    """A set that is saved in `save_to` extends `base`, which names the booted one."""

    address: Address
    writable: bool
    save_to: Path | None
    base: str


def parse_address(text: str, option: str = "--xcp") -> Address:
    host, _, port = text.strip().rpartition(":")
    if not (port.isascii() and port.isdecimal() and len(port) <= 5 and int(port) <= 0xFFFF) or ":" in host:
        raise InputError(f"{option} {text}: write PORT, or an IPv4 HOST:PORT, as in 5555. Ports go up to 65535.")
    return Address(host or LOOPBACK, int(port))


def xcp_options(address: str | None, writable: bool, save_to: Path | None, base: str) -> XcpOptions:
    if address is None:
        raise InputError("--xcp-write and --xcp-save need a server. Add --xcp PORT.")
    if save_to:
        if not writable:
            raise InputError("--xcp-save has nothing to save unless values may be changed. Add --xcp-write.")
        check_folder(save_to, [FILE_NAME, *(KEYS[key].default for key in TABLE_KEYS)])
    return XcpOptions(parse_address(address), writable, save_to, base)
