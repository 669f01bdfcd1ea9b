"""What Linux says about this computer and its CAN interfaces."""

import json
import os
import shutil
import socket
import subprocess
from pathlib import Path
from typing import Any

GOVERNOR = Path("/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor")
_INTERFACES, _IFF_ECHO = Path("/sys/class/net"), 1 << 18


def cpu_governor() -> str | None:
    return GOVERNOR.read_text().strip() if GOVERNOR.is_file() else None


def has_socketcan() -> bool:
    try:
        socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW).close()
    except OSError:
        return False
    return True


def describe_link(channel: str) -> dict[str, Any] | None:
    """What `ip` says about the interface: nothing if there is none, and None without `ip`."""
    program = shutil.which("ip", path=os.environ.get("PATH", "") + ":/usr/sbin:/sbin")
    if program is None:
        return None
    done = subprocess.run([program, "-details", "-json", "link", "show", "dev", channel], capture_output=True)
    return {} if done.returncode else dict(json.loads(done.stdout)[0])


def link_echoes(channel: str) -> bool:
    """Whether a frame that is sent comes back from the driver. If not, the kernel pretends so, at once."""
    try:
        return bool(int((_INTERFACES / channel / "flags").read_text(), 16) & _IFF_ECHO)
    except OSError:
        return False


def link_driver(channel: str) -> str | None:
    """Only a driver with a device of its own is known. slcan has none."""
    driver = _INTERFACES / channel / "device/driver"
    return driver.resolve().name if driver.exists() else None
