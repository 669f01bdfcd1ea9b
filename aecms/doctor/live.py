"""Examines this computer and listens to its buses. It never sends."""

import io
import os
from collections.abc import Callable, Iterator
from dataclasses import replace

from aecms.bus.link_settings import link_settings
from aecms.bus.packed import EXTENDED_FLAG
from aecms.bus.wiring import Bus, Wiring, channel_of
from aecms.calibration import Calibration
from aecms.doctor.computer import computer_findings, jitter_finding
from aecms.doctor.examine import clash_findings, map_findings
from aecms.doctor.finding import Finding
from aecms.doctor.interface import frame_bits, link_findings, load_finding
from aecms.doctor.set_up import network_file
from aecms.doctor.survey import Survey
from aecms.ecu.node import EcuNode
from aecms.ecu.ring import Ring
from aecms.errors import InputError
from aecms.recording.journal import RECORD_HEAD, parse_tick
from aecms.runtime.clocks import real_time, run_loop
from aecms.runtime.host import describe_link, link_driver
from aecms.runtime.links import open_links
from aecms.runtime.loop import Loop

LISTEN_S = 3.0


def examine_live(
    calibration: Calibration, wiring: Wiring, duration_s: float, bus_named: bool, map_named: bool, transmitting: bool
) -> Iterator[Finding]:
    """Inputs are judged if a map is named, or if the bus turns out to carry the default one's frames.

    With `transmitting`, the interfaces are judged as for `run --transmit`.
    """
    interfaces = {bus.interface for bus in wiring.buses}
    yield from computer_findings(interfaces != {"loopback"}, "socketcan" in interfaces)
    bitrates = [bus.bitrate for bus in wiring.buses]
    for index, bus in enumerate(wiring.buses):
        if bus.interface == "socketcan":
            channel = channel_of(bus, wiring.buses)
            link = describe_link(channel)
            burst = sum(row["page_count"] for row in wiring.messages_sent if row["bus"] == index)
            settings = link_settings(link)
            bitrates[index] = (settings and settings.bitrate) or bus.bitrate
            yield from link_findings(bus, channel, link, link_driver(channel), burst, transmitting and burst > 0)
    survey, rate_hz = Survey(calibration, wiring), calibration.values.ecu.rate_hz
    said: list[str] = []
    try:
        yield jitter_finding(_listen(calibration, wiring, duration_s, survey.tick, said.append), rate_hz)
    except InputError as error:
        yield Finding("opening the bus", "fail", str(error).removesuffix(" `aecms doctor` can say why."))
        quiet = replace(wiring, buses=(Bus("quiet", "loopback", f"doctor-{os.getpid()}"),))
        yield jitter_finding(_listen(calibration, quiet, duration_s, lambda now_s, frames: None, said.append), rate_hz)
        yield from clash_findings(wiring)
        return
    yield from (Finding("adapter", "warn", each) for each in dict.fromkeys(said))
    if bus_named or map_named or any(survey.bits):
        yield from _load_findings(survey, bitrates, rate_hz)
    if map_named or survey.heard_mapped_frames:
        yield from map_findings(calibration, survey)


def network_file_here(wiring: Wiring, channel: str, transmitting: bool) -> str:
    return network_file(wiring, channel, describe_link(channel), link_driver(channel), transmitting)


def _listen(
    calibration: Calibration,
    wiring: Wiring,
    duration_s: float,
    take: Callable[[float, list[bytes]], None],
    warn: Callable[[str], None],
) -> dict[str, float]:
    """With the real loop, whose journal says what each tick saw."""
    node = EcuNode(calibration, wiring, False)
    ring = node.journal = Ring(23)

    def look() -> bool:
        records = io.BytesIO(ring.drain())
        while head := records.read(RECORD_HEAD.size):
            kind, length = RECORD_HEAD.unpack(head)
            payload = records.read(length)
            if kind == b"T":
                tick = parse_tick(payload)
                take(tick.now_s, tick.received)
        return False

    with open_links(wiring.buses, warn=warn) as links:
        loop = Loop(node, links, 1 / calibration.values.ecu.rate_hz, duration_s, False)
        run_loop(loop, real_time(), links, look, lambda warning: None)
    return loop.timing()


def _load_findings(survey: Survey, bitrates: list[int | None], rate_hz: float) -> Iterator[Finding]:
    wiring = survey.wiring
    for number, bus in enumerate(wiring.buses):
        if survey.is_silent(number):
            yield survey.silence(number)
            continue
        ours_per_s = sum(
            frame_bits(bool(each["id"] & EXTENDED_FLAG), each["length"]) / max(each["period_s"], 1 / rate_hz)
            for index, each in enumerate(wiring.messages)
            if each["ours"] and each["bus"] == number and index not in survey.ours_heard
        )
        bits_per_s = survey.bits[number] / max(survey.duration_s, 1 / rate_hz)
        yield load_finding(
            channel_of(bus, wiring.buses), bits_per_s, ours_per_s, survey.error_frames[number], bitrates[number]
        )
