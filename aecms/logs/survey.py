"""What a log holds: its messages with their rates and ranges, and the ids that the DBC lacks."""

from dataclasses import dataclass

from aecms.bus.dbc import Database, defect
from aecms.logs.decoder import UNKNOWN, Decoder, FrameCounts, IdEntry
from aecms.logs.log import Log
from aecms.logs.reading import id_text
from aecms.logs.wanted import Dictionary, Wanted
from aecms.logs.wording import counted


@dataclass(frozen=True)
class SignalSeen:
    name: str
    unit: str
    samples: int
    min: float
    max: float


@dataclass(frozen=True)
class IdSeen:
    """`name` is None for an id that the DBC lacks. A message that spans frames counts once."""

    channel: str
    id: str
    name: str | None
    count: int
    rate_hz: float | None
    signals: list[SignalSeen]


@dataclass(frozen=True)
class LogSurvey:
    duration_s: float
    channels: list[str]
    frames: FrameCounts
    other_events: int
    messages: list[IdSeen]
    unknown_ids: list[IdSeen]
    warnings: list[str]


def survey(log: Log, database: Database, channel: str | None = None) -> LogSurvey:
    every = [(message, signal, defect(message, signal)) for message in database.messages for signal in message.signals]
    dictionary = Dictionary(database)
    wanted = [dictionary.wanted(message, signal, channel) for message, signal, why in every if not why]
    decoder = Decoder(log, wanted, dictionary.formats, survey=True)
    for _ in decoder:
        pass
    lines = [line for line in decoder.lines if line.stream.messages and (not channel or line.channel in (channel, ""))]
    lines.sort(key=lambda line: (line.channel, line.frame_id))
    present = {message_format.name for line in lines for message_format in line.formats}
    warnings = decoder.warnings + [
        f"{database.place(message)}: signal {message.name}.{signal.name} {why}, and was left out."
        for message, signal, why in every
        if why and message.name in present
    ]
    if decoder.unlisted.frames:
        warnings.append(f"The ids of {counted(decoder.unlisted.frames, 'more frame')} are too many to list.")
    return LogSurvey(
        log.duration_s,
        sorted(log.notes.channels),
        decoder.frames,
        log.notes.other_events,
        [_seen(line, wanted) for line in lines if line.unused != UNKNOWN],
        [_seen(line, wanted) for line in lines if line.unused == UNKNOWN],
        warnings,
    )


def _seen(line: IdEntry, wanted: list[Wanted]) -> IdSeen:
    stream = line.stream
    signals = [
        SignalSeen(wanted[column].name, wanted[column].unit, tally["samples"], tally["low"], tally["high"])
        for tap in stream.taps
        for column, tally in tap.tallies().items()
        if tally["samples"]
    ]
    span_s = (stream.last_ns - stream.first_ns) / 1e9
    name = ", ".join(dict.fromkeys(message_format.name for message_format in line.formats)) or None
    rate_hz = (stream.messages - 1) / span_s if span_s > 0 else None
    return IdSeen(line.channel, id_text(line.frame_id), name, stream.messages, rate_hz, signals)
