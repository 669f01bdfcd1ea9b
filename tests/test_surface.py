"""Every name that users' scripts and files can depend on, against the frozen list in surface.txt.

A name that was released is never removed or changed. To add one, put it in the list, or run
`python -m tests.test_surface` and read the diff.
"""

import dataclasses
import inspect
import json
import re
import tempfile
import textwrap
import uuid
import zlib
from pathlib import Path
from typing import get_args

import cantools
import pytest
import typer
from pydantic import BaseModel

import aecms as package
from aecms.bus.signalmap.protection import KINDS as CHECKSUMS
from aecms.bus.signalmap.schema import SignalMap
from aecms.calibration.keys import KEYS
from aecms.calibration.load import shipped_sets
from aecms.calibration.tables import header
from aecms.cli import COMMANDS
from aecms.cli.app import command_line
from aecms.cycle import shipped_cycles
from aecms.rig.injections import KINDS as FAULT_KINDS
from aecms.scenario.schema import ScenarioFile
from aecms.signals.catalogue import INPUTS, OUTPUTS
from aecms.signals.faults import FAULT_BITS, MODES
from aecms.simulation.closed_loop import COLUMNS
from tests.support import ROOT, aecms_json, refusal, running

FROZEN = Path(__file__).with_name("surface.txt")
# What our own packages share. docs/python.md leaves it out, and so makes it private.
PRIVATE = {
    "AecmsError": {"exit_status"},
    "InputError": {"exit_status"},
    "Calibration": {"values", "tables", "places", "nominal_equivalence_factor_g", "layout", "default_map"},
    "DriveEnv": {"close", "get_wrapper_attr", "has_wrapper_attr", "metadata", "np_random", "np_random_seed", "render"}
    | {"render_mode", "set_wrapper_attr", "spec", "unwrapped"},  # gymnasium's own
    "Weather": {"air_c", "ghi_w_m2", "dni_w_m2", "start_h", "site"},
}
# JSON objects whose keys are data.
KEYED_BY_DATA = {"changes", "reasons", "commands", "modes_pct", "faults_pct", "residuals"}


def flags():
    def of(words, command):
        for name, inner in getattr(command, "commands", {}).items():
            yield from of(f"{words} {name}", inner)
        given = [name for each in command.params for name in each.opts]
        names = [name if name.startswith("-") else f"ARGUMENT{n}" for n, name in enumerate(given, 1)]
        yield from [(words, names)] * bool(names)

    return dict(of("aecms", typer.main.get_command(command_line(*COMMANDS))))


def keys_of(model, prefix=""):
    """With a model's choices, as key=choice."""
    for name, field in model.model_fields.items():
        leaves, found = [field.annotation], [prefix + name]
        for leaf in leaves:
            leaves += get_args(leaf)
            if isinstance(leaf, type) and issubclass(leaf, BaseModel):
                found = list(keys_of(leaf, f"{prefix}{name}."))
            elif isinstance(leaf, str):
                found.append(f"{prefix}{name}={leaf}")
        yield from found


def files():
    """A default is part of the promise: sets rely on it, and their fingerprints leave it out."""
    return {
        "calibration keys": [f"{name}={key.default}".removesuffix("=None") for name, key in KEYS.items()],
        "calibration choices": [f"{name}={each}" for name, key in KEYS.items() for each in key.choices],
        "calibration tables": [f"{name}={header(name)}" for name, key in KEYS.items() if key.columns],
        "signal map": list(keys_of(SignalMap)),
        "inputs": [f"{name}={each.column}" for name, each in INPUTS.items()],
        "outputs": [f"{name}={each.column}".removesuffix("=") for name, each in OUTPUTS.items()],
        "checksums": list(CHECKSUMS),
        "scenario": list(keys_of(ScenarioFile)),
        "kinds of fault": list(FAULT_KINDS),
        "drive trace": list(COLUMNS),
        "shipped": [*shipped_sets(), *shipped_cycles(), *sorted(each.stem for each in ROOT.glob("hil/*.toml"))],
    }


def bus():
    """A message's id and length, and each signal as in a DBC: start|length@sign(factor,offset)."""
    messages = cantools.database.load_file(ROOT / "dbc/reference.dbc").messages
    return {
        "modes": [f"{name}={number}" for number, name in enumerate(MODES)],
        "fault bits": [f"{name}={bit}" for name, bit in FAULT_BITS.items()],
    } | {
        f"{message.name} {message.frame_id:#x} {message.length}": [
            f"{s.name}={s.start}|{s.length}@{s.byte_order[0]}{'+-'[s.is_signed]}({s.scale},{s.offset})"
            for s in message.signals
        ]
        for message in messages
    }


def arguments(function):
    """Those that may be given by position have it."""
    given = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return [each.name if each.kind == each.KEYWORD_ONLY else f"{n}:{each.name}" for n, each in enumerate(given, 1)]


def python():
    found, waiting = {"aecms": dir(package)}, [getattr(package, name) for name in package.__all__]
    for each in waiting:
        if not isinstance(each, type):
            found[f"{each.__name__}()"] = arguments(each)
            continue
        fields = (
            {field.name: field.type for field in dataclasses.fields(each)} if dataclasses.is_dataclass(each) else {}
        )
        names = [name for name in {**fields, **dict.fromkeys(dir(each))} if name not in dir(Exception)]
        public = [name for name in names if name[0] != "_" and name not in PRIVATE.get(each.__name__, ())]
        found[each.__name__] = public
        for name in public:
            if callable(method := getattr(each, name, None)):
                found[f"{each.__name__}.{name}()"] = arguments(method)
            held = (fields.get(name), *get_args(fields.get(name)))
            waiting += [inner for inner in held if dataclasses.is_dataclass(inner) and inner not in waiting]
    return found


def json_keys(value, path=""):
    if isinstance(value, list):
        return [key for each in value for key in json_keys(each, path)]
    if not isinstance(value, dict):
        return []
    is_data = path.removesuffix(".").rpartition(".")[2] in KEYED_BY_DATA
    named = [(path + ("*" if is_data else key), each) for key, each in value.items()]
    return [found for key, each in named for found in (key, *json_keys(each, f"{key}.")) if found[-1] != "*"]


def outputs():
    """What the commands really print and write, in each of its shapes."""
    found = {}

    def add(name, keys):
        found[name] = list(dict.fromkeys([*found.get(name, ()), *keys]))

    def run(command, *options, status=0):
        add(f"{command} --json", json_keys(aecms_json(*command.split(), *options, status=status)))
        for option in ("--table", "--trace"):
            if option in options:
                add(f"{command} {option}", options[options.index(option) + 1].read_text().split("\n")[0].split(","))

    with tempfile.TemporaryDirectory() as name:
        folder, channel = Path(name), ("--channel", uuid.uuid4().hex)
        for file, text in {
            "short.csv": "time_s,speed_kmh\n0,0\n1,0\n10,40\n20,0\n",
            "fleet.csv": "t,car,trip,v\n0,a,1,0\n1,a,1,5\n2,a,1,10\n",
            "fleet.map": 'format = 1\ntable = { time = "t", vehicle = "car", trip = "trip" }\n'
            'inputs.vehicle_speed = { signal = "v", unit = "km/h" }',
            "empty.log": "",
            "a.toml": "format = 1\nspeed_kmh = [[0, 0], [1, 0], [5, 20]]\n"
            'expect = [{ mode = "ACTIVE", holds = "sometime" }]',
            "b.toml": 'format = 1\nlayouts = "power-split"\nexpect = [{ mode = "ACTIVE" }]',
        }.items():
            (folder / file).write_text(text)
        short, scenario, log = ("--cycle", folder / "short.csv"), folder / "a.toml", folder / "drive.log"
        table, trace = ("--table", folder / "table.csv"), ("--trace", folder / "trace.csv")

        run("hil", "--clock", "lockstep", "--scenario", scenario, "--record", log)
        run("hil", "--clock", "lockstep", "--scenario", folder)
        run("run", *channel, "--duration", 0.05, "--expect", scenario, status=1)
        with running("run", *channel, "--transmit"):
            run("emulate", *channel, "--duration", 0.1)
        for command in ("simulate", "optimize"):
            run(command, *short)
        run("compare", "off", *short)
        run("pareto", *short, "--method", "off")
        run("tune", *short, "--life-km", 1000, "--plant", "quasi-static")
        run("life", *short, "--years", 0.01, *trace)
        run("life", *short, "--years", 0.01, "--ambient", 20, "--ambient", 30, *table)
        run("charge", "--minutes", 20, *trace)
        run("replay", log, folder / "empty.log", "--expect", scenario, *table, status=2)
        run("replay", folder / "fleet.csv", "--map", folder / "fleet.map")
        run("decode", log)
        run("decode", ROOT / "docs/sample/drive.log")
        run("doctor", "--log", log)
        run("calib list")
        run("calib check")
        run("calib new", folder / "new")
        run("calib fit", folder / "fitted", "--motor", ROOT / "calib/parallel-cvt/motor-loss.csv")
    return found


PARTS = {part.__name__: part for part in (flags, outputs, files, bus, python)}


def frozen(part):
    entries = re.findall(r"(?m)^\[(\w+): (.*)\]\n((?:.+\n)*)", FROZEN.read_text("utf-8"))
    return {owner: names.split() for where, owner, names in entries if where == part}


@pytest.mark.parametrize("part", PARTS)
def test_no_public_name_goes_or_comes_by_accident(part):
    then, now = (
        {f"{owner}: {name}" for owner, names in each.items() for name in names}
        for each in (frozen(part), PARTS[part]())
    )
    assert not then - now, f"Users depend on these, which are gone or changed: {sorted(then - now)}"
    assert not now - then, f"These would be kept for good. If so, add them to {FROZEN.name}: {sorted(now - then)}"


def test_a_recording_or_a_state_of_a_later_format_is_refused_and_kept(tmp_path):
    recording = bytearray((ROOT / "tests/recording/format-1/drive.aecms").read_bytes())
    recording[8] = 3
    (tmp_path / "drive.aecms").write_bytes(recording)
    assert "format 3 is newer" in refusal("replay", tmp_path / "drive.aecms")
    later = {"format": 2, "saves": 1}
    text = json.dumps(later | {"crc32": zlib.crc32(json.dumps(later, sort_keys=True).encode())})
    (tmp_path / "wear-a.json").write_text(text)
    assert "format 2 is newer" in refusal("run", "--state", tmp_path, "--channel", uuid.uuid4().hex, "--duration", 1)
    assert (tmp_path / "wear-a.json").read_text() == text


if __name__ == "__main__":
    entries = [
        f"[{part}: {owner}]\n{textwrap.fill(' '.join(names), 120, break_on_hyphens=False)}\n"
        for part, surface in PARTS.items()
        for owner, names in surface().items()
        if names
    ]
    FROZEN.write_text("\n".join(entries), "utf-8")
