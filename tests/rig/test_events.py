import json
from pathlib import Path

import pytest

from aecms.recording import history
from aecms.recording.event import Event
from aecms.recording.stored_events import stored_events
from aecms.recording.verify import verify
from aecms.runtime.session import RunOptions
from aecms.scenario import load_scenario
from aecms.signals.faults import FAULT_BITS, FAULTS
from tests.rig.test_scenarios import ROW_OF, drive
from tests.support import ROOT, aecms, aecms_json, refusal

SAMPLES = ROOT / "tests/recording"


@pytest.mark.parametrize("name", ROW_OF)
@pytest.mark.slow
def test_a_fault_scenarios_cause_and_time_are_in_the_recording_and_in_the_state(name, tmp_path):
    result = drive(name, options=RunOptions(record=tmp_path / "run.aecms", state=tmp_path / "state"))
    events, warnings = stored_events(tmp_path / "run.aecms")
    assert (events, warnings) == stored_events(tmp_path / "state") == (list(result.run.events), [])
    trace, bit = result.run.trace, FAULT_BITS[ROW_OF[name]]
    flagged_s = trace["time_s"][(trace["faults"].astype(int) >> bit & 1 > 0) & (trace["mode"] > 0)]
    told = [each for each in events if each.fault == ROW_OF[name] and each.kind in ("fault", "guard")]
    assert min(abs(each.time_s - flagged_s[0]) for each in told) < 0.015 or told[0].mode == "INIT"
    assert FAULTS[bit].cause.replace("`", "") not in told[0].reason, "it only repeats the fault table"
    injected = {getattr(each, "input", None) for each in load_scenario(ROOT / f"hil/{name}.toml").file.fault}
    assert told[0].signal or not any(injected) or ROW_OF[name] in ("bus", "rival")


def test_the_commands_tell_it_in_words(tmp_path):
    made = aecms("hil", "--clock", "lockstep", "--scenario", "battery-lost", "--record", "a.aecms", cwd=tmp_path)
    [fault, *_] = (each for each in aecms_json("events", tmp_path / "a.aecms")["events"] if each["kind"] == "fault")
    assert (fault["fault"], fault["mode"]) == ("battery", "LIMP")
    aecms("replay", "a.aecms", "--verify", "--report", "a.html", cwd=tmp_path)
    told = [made.stderr, aecms("events", tmp_path / "a.aecms").stdout, (tmp_path / "a.html").read_text()]
    for text in (*told, aecms("doctor", "--log", tmp_path / "a.aecms").stdout):
        assert fault["reason"] in text
    assert "no --state folder" in refusal("events", tmp_path)


def test_doctor_names_each_signal_that_caused_a_fault(tmp_path):
    faults = [("drop", "soc", 1, ""), ("value", "battery_temp", 4, "value = 70")]
    text = "".join(f'[[fault]]\nkind = "{a}"\ninput = "{b}"\nat_s = {c}\nfor_s = 0.5\n{d}\n' for a, b, c, d in faults)
    (tmp_path / "s.toml").write_text(f'format = 1\nspeed_kmh = [[0, 0], [6, 9]]\n{text}[[expect]]\nmode = "LIMP"\n')
    aecms("hil", "--clock", "lockstep", "--scenario", "s.toml", "--record", "a.aecms", cwd=tmp_path)
    told = aecms("doctor", "--log", tmp_path / "a.aecms").stdout
    assert ("has not come" in told, "leapt from" in told) == (True, True)


def test_the_history_is_bounded_and_outlives_a_torn_line(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "MOST_BYTES", 2000)
    for second in range(100):
        history.keep(tmp_path, [Event(second, "mode", "SAFE", "So it went.")])
    with (tmp_path / history.NEWER).open("a") as file:
        file.write('\n{"format": 1, "time_')
    history.keep(tmp_path, [Event(100, "mode", "SAFE", "So it went.")])
    events, warnings = history.read_history(tmp_path)
    assert [each.time_s for each in events[-3:]] == [98, 99, 100]
    assert len(warnings) == 1
    assert sum(each.stat().st_size for each in tmp_path.iterdir()) < 4500


def test_the_frozen_samples_open_whole():
    folder = SAMPLES / "format-2"
    stored = [json.loads(each) for each in Path(folder, "events.jsonl").read_text().split("\n") if each]
    for path in (folder, folder / "drive.aecms"):
        events, warnings = stored_events(path)
        assert ([{"format": 1} | vars(each) for each in events], warnings) == (stored, [])
    assert verify(folder / "drive.aecms").warnings == ()
    assert "ACTIVE" in [each.mode for each in stored_events(SAMPLES / "format-1/drive.aecms")[0]]
