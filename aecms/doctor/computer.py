"""The kernel, the rights to run in real time, and how punctual the loop is."""

import platform
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

from aecms.doctor.finding import Finding, Status
from aecms.runtime.clocks import PRIORITY, ask_for_priority
from aecms.runtime.host import GOVERNOR, cpu_governor, has_socketcan
from aecms.runtime.loop import lock_memory, unlock_memory

_LIMITS = "in /etc/security/limits.d/aecms.conf and log in again, or use the shipped systemd unit."


def computer_findings(real_bus: bool, needs_socketcan: bool) -> Iterator[Finding]:
    """What is only advisable on a desk is required on a real bus."""
    lacking: Status = "fail" if real_bus else "warn"
    kernel = f"{platform.system()} {platform.release()} on {platform.machine()}"
    if "PREEMPT" in platform.version():
        yield Finding("kernel", "ok", f"{kernel}, {'real-time' if 'RT' in platform.version() else 'preemptible'}")
    else:
        yield Finding("kernel", "warn", f"{kernel}, not preemptible", "Boot a PREEMPT or PREEMPT_RT kernel.")
    if has_socketcan():
        yield Finding("SocketCAN", "ok", "present")
    else:
        mend = "Run `sudo modprobe can_raw`. Loopback and USB interfaces of python-can work without it."
        yield Finding("SocketCAN", "fail" if needs_socketcan else "warn", "not in this kernel", mend)

    with ThreadPoolExecutor(1) as thread:
        granted = thread.submit(ask_for_priority).result()
    if granted:
        yield Finding("priority", "ok", f"SCHED_FIFO {PRIORITY} is allowed")
    else:
        yield Finding("priority", lacking, "SCHED_FIFO is refused", f"Put `YOUR_USER - rtprio {PRIORITY}` {_LIMITS}")
    if lock_memory():
        unlock_memory()
        yield Finding("locked memory", "ok", "allowed")
    else:
        yield Finding("locked memory", "warn", "refused", f"Put `YOUR_USER - memlock unlimited` {_LIMITS}")
    if (governor := cpu_governor()) and governor != "performance":
        yield Finding("CPU governor", "warn", governor, f"Run `echo performance | sudo tee {GOVERNOR}`.")


def jitter_finding(timing: Mapping[str, float], rate_hz: float) -> Finding:
    period_us = 1e6 / rate_hz
    found = (
        f"{timing['late_p99_us']:,.0f} µs late at 99 %, {timing['late_max_us']:,.0f} µs at most; "
        f"{timing['missed']:,} of {timing['ticks'] + timing['missed']:,} ticks missed at {rate_hz:g} Hz"
    )
    mend = "Allow real-time priority, stop other busy programs, or lower ecu.rate_hz."
    if timing["missed"] > 0.01 * timing["ticks"] or timing["late_p99_us"] > period_us:
        return Finding("jitter", "fail", found, mend)
    if timing["missed"] or timing["late_p99_us"] > period_us / 4:
        return Finding("jitter", "warn", found, mend)
    return Finding("jitter", "ok", found)
