"""Small logs and DBCs for the tests."""

import json

import can
from typer.testing import CliRunner

from aecms.bus.dbc import load_dbc
from aecms.cli.app import command_line
from aecms.logs.decoder import Decoder
from aecms.logs.log import Log
from aecms.logs.wanted import Dictionary

SUFFIXES = [".log", ".asc", ".blf", ".trc", ".csv", ".mf4"]
EPOCH_S = 1_710_000_000
CAR_DBC = 'BO_ 256 VEH: 8 ECU\n SG_ Speed : 0|16@1+ (0.01,0) [0|655.35] "km/h" Vector__XXX\n'


def written(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def message(time_s, frame_id, data, **options):
    data = bytes.fromhex(data) if isinstance(data, str) else data
    options = {"is_extended_id": frame_id > 0x7FF, "channel": 0} | options
    return can.Message(timestamp=EPOCH_S + time_s, arbitration_id=frame_id, data=data, **options)


def speed(time_s, kmh, **options):
    return message(time_s, 0x100, round(kmh * 100).to_bytes(8, "little"), **options)


def logged(path, messages):
    """Written by python-can, in the format of the suffix."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with can.Logger(path) as logger:
        for each in messages:
            logger(each)
    return path


def frames_of(path):
    """The log, read to its end, and its (time, id with flags, data in hex)."""
    log = Log(path)
    rows = [row for records in log for row in records]
    return log, [(round(r["time_ns"] / 1e9, 4), int(r["id"]), bytes(r["data"][: r["length"]]).hex()) for r in rows]


def decoded(path, dbc=CAR_DBC, names=("VEH.Speed",), **origin):
    """The decoder, and its (time, value). Every frame must be accounted for."""
    database = load_dbc([written(path.parent / "test.dbc", dbc)])
    dictionary = Dictionary(database)
    wanted = [dictionary.wanted(*database.signal(name), **origin) for name in names]
    decoder = Decoder(Log(path), wanted, dictionary.formats)
    samples = [
        (round(t / 1e9, 4), round(v, 6))
        for each in decoder
        for t, v in zip(each.time_ns.tolist(), each.value.tolist(), strict=True)
    ]
    assert decoder.frames.read == decoder.frames.used + decoder.frames.skipped
    return decoder, samples


def replayed(*arguments, status=0):
    """The `logs` of `aecms replay --json`, run in this process."""
    done = CliRunner().invoke(
        command_line("replay"), ["replay", *map(str, arguments), "--json"], catch_exceptions=False
    )
    assert done.exit_code == status, done.stderr
    return json.loads(done.stdout)["logs"]


def signal_map(folder, text):
    return "--map", written(folder / "map.toml", f"format = 1\n{text}\n")
