"""What `aecms decode` prints."""

import textwrap
from typing import BinaryIO

from aecms.logs.decoder import Decoder, FrameCounts
from aecms.logs.survey import IdSeen, LogSurvey
from aecms.logs.wording import counted
from aecms.report.plain import csv_text, printable
from aecms.report.sample_rows import sample_rows


def write_samples(decoder: Decoder, file: BinaryIO) -> None:
    names = [csv_text(each.name) for each in decoder.wanted]
    cells = [('"' + name.replace('"', '""') + '"' if {",", '"'} & set(name) else name).encode() for name in names]
    header = b"time_s,signal,value\n"  # held back, so that a log that is refused prints nothing
    for samples in decoder:
        file.write(header + sample_rows(*samples, cells))
        header = b""


def frames_line(frames: FrameCounts, noun: str = "frame") -> str:
    reasons = "; ".join(f"{count:,} {reason}" for reason, count in frames.reasons.items())
    skipped = f", {frames.skipped:,} skipped ({reasons})" if frames.skipped else ""
    return f"{counted(frames.read, noun)} read, {frames.used:,} used{skipped}"


def survey_lines(survey: LogSurvey) -> list[str]:
    others = f"; {counted(survey.other_events, 'other event')}" if survey.other_events else ""
    lines = [f"{survey.duration_s:,.1f} s, {frames_line(survey.frames)}{others}"]
    width = max((len(signal.name) for message in survey.messages for signal in message.signals), default=0)
    for channel in survey.channels:
        messages = [each for each in survey.messages if each.channel == channel]
        unknown = [each for each in survey.unknown_ids if each.channel == channel]
        if channel and (messages or unknown):
            lines += ["", f"Channel {channel}"]
        for message in messages:
            lines.append(f"  {message.id} {message.name}: {message.count:,} at {_rate(message)}")
            for signal in message.signals:
                share = f"  ({counted(signal.samples, 'sample')})" if signal.samples != message.count else ""
                span = f"{signal.min:>11.6g} to {signal.max:.6g} {signal.unit}".rstrip()
                lines.append(f"      {signal.name:<{width}}{span}{share}")
        if unknown:
            listed = ", ".join(f"{each.id}_({_rate(each).replace(' ', '_')})" for each in unknown)
            wrapped = textwrap.wrap(f"Not in the DBC: {listed}", 110, initial_indent="  ", subsequent_indent="      ")
            lines += [line.replace("_", " ") for line in wrapped]
    return [printable(line) for line in lines]


def _rate(seen: IdSeen) -> str:
    return "one moment" if seen.rate_hz is None else f"{float(f'{seen.rate_hz:.3g}'):g} Hz"
