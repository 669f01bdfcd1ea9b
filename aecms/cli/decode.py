"""`aecms decode`: a log's signals as CSV, or what the log holds."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from aecms.cli.options import Json
from aecms.cli.output import print_warnings
from aecms.errors import InputError


def decode(
    log: Annotated[Path, Argument(metavar="LOG", help="candump, ASC, BLF, TRC, MF4, CSV and others.")],
    dbc: Annotated[
        list[Path] | None, Option("--dbc", metavar="FILE", help="A CAN database. May repeat. Default: the reference.")
    ] = None,
    signals: Annotated[
        list[str] | None, Option("--signal", metavar="MESSAGE.SIGNAL", help="A signal to print. May repeat.")
    ] = None,
    channel: Annotated[
        str | None, Option("--channel", metavar="NAME", help="The bus to read, as the log writes it.")
    ] = None,
    source: Annotated[
        str | None, Option("--source-address", metavar="ADDRESS", help="The J1939 sender to read, such as 0x00.")
    ] = None,
    destination: Annotated[
        str | None, Option("--destination-address", metavar="ADDRESS", help="The J1939 receiver. Default: the DBC's.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Print a log's signals as CSV or, without --signal, what the log holds."""
    from aecms.bus.dbc import load_dbc
    from aecms.files.shipped import shipped
    from aecms.logs.decoder import Decoder
    from aecms.logs.survey import survey
    from aecms.logs.wanted import Dictionary
    from aecms.replay.recording import open_log
    from aecms.report.decode import frames_line, survey_lines, write_samples

    if signals and as_json:
        raise InputError("--signal prints CSV, and --json what the log holds. Give one of them.")
    database = load_dbc(dbc or [shipped("dbc", "reference.dbc")])
    if signals:
        dictionary = Dictionary(database)
        addresses = _address("--source-address", source), _address("--destination-address", destination)
        wanted = [dictionary.wanted(*database.signal(name), channel, *addresses) for name in dict.fromkeys(signals)]
        decoder = Decoder(open_log(log), wanted, dictionary.formats)
        write_samples(decoder, sys.stdout.buffer)
        sys.stdout.flush()
        warnings = database.warnings + decoder.warnings
        if sys.stderr.isatty():
            print(frames_line(decoder.frames), file=sys.stderr)
    else:
        found = survey(open_log(log), database, channel)
        warnings = database.warnings + found.warnings
        print(json.dumps(asdict(found) | {"warnings": warnings}) if as_json else "\n".join(survey_lines(found)))
    print_warnings(warnings)


def _address(option: str, text: str | None) -> int | None:
    try:
        if text is None or 0 <= int(text, 0) <= 255:
            return None if text is None else int(text, 0)
    except ValueError:
        pass
    raise InputError(f"{option} {text}: a J1939 address is a number from 0 to 255, or from 0x00 to 0xFF.")
