"""pyxcp and pya2ldb, written by others, against `aecms calib a2l` and a running `aecms hil`."""

import re
import struct
import subprocess
import sys
import time
import zlib

import numpy as np
import pytest
from pya2l import import_a2l, model
from pya2l.api.inspect import Characteristic, Measurement, ModPar, Module
from pya2l.api.validate import Diagnostics, Validator
from pyxcp.config import create_application_from_config, set_application
from pyxcp.daq_stim import DaqList, DaqOnlinePolicy
from pyxcp.master import Master

from aecms.calibration import load_calibration
from aecms.calibration.keys import KEYS
from aecms.recording.journal import Journal, Tick
from aecms.recording.verify import verify
from aecms.signals.catalogue import INPUTS, OUTPUTS
from aecms.xcp.a2l import a2l_text
from aecms.xcp.options import Address
from tests.support import ROOT, aecms
from tests.xcp_client import bench

BOOTED = load_calibration()
STREAMED = """time_s speed_kmh wheel_torque_demand_nm soc battery_current_a battery_voltage_v battery_temp_c cvt_ratio
engine_torque_cmd_nm motor_torque_cmd_nm cvt_ratio_cmd mode faults fingerprint equivalence_factor_g severity ah_eff
ecms_power_w expected_battery_power_w authority""".split()  # noqa: SIM905
AWKWARD_NAME = 'a "b" \\ /* // /end MODULE /include x\nÄ 車 ＂'  # noqa: RUF001


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With the A2L of a set whose name tries to break out of its quotes."""
    folder = tmp_path_factory.mktemp("xcp")
    named = type(BOOTED)(AWKWARD_NAME, BOOTED.values, BOOTED.tables)
    (folder / "awkward.a2l").write_text(a2l_text(named, Address("127.0.0.1", 5555)), "ascii")
    return folder


@pytest.fixture(scope="module")
def a2l(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)  # pya2ldb leaves files where it runs
        return import_a2l("awkward.a2l", in_memory=True, progress_bar=False, loglevel="WARN")


class Collector(DaqOnlinePolicy):
    def __init__(self, lists):
        super().__init__(lists)
        self.rows = []

    def on_daq_list(self, number, received_ns, tick_ns, values):
        names = [name for name, _ in self.daq_lists[number].headers]
        self.rows.append(dict(zip(names, values, strict=True)) | {"stamp_s": tick_ns / 1e9})

    def settled(self, calibration):
        """The pack's measured power, once the car has driven for a second with this calibration."""
        first, deadline = len(self.rows), time.monotonic() + 60
        wanted = int(calibration.fingerprint, 16)
        while len(rows := [r for r in self.rows[first:] if r["fingerprint"] == wanted and r["authority"] == 1]) < 100:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return np.mean([row["battery_current_a"] * row["battery_voltage_v"] for row in rows[-30:]])


def master(port, transport, policy=None):
    config = create_application_from_config(
        {"Transport": {"Eth": {"host": "127.0.0.1", "port": port, "protocol": transport}}}
    )
    set_application(config)
    return Master("eth", config, policy=policy() if policy else None)


def test_pya2ldb_finds_nothing_wrong(a2l):
    # A key may be longer than C90 allows a name to be; the A2L standard allows it.
    complaints = [each for each in Validator(a2l)() if each.diag_code != Diagnostics.INVALID_C_IDENTIFIER]
    assert complaints == []
    protocol, transports = Module(a2l, "controller").if_data.if_data_parsed[0]["XCP"]
    assert protocol["DAQ"][-1]["EVENT"][0][5:7] == [10, 6]  # 10 of 1 ms
    assert transports["XCP_ON_UDP_IP"] == [0x100, 5555, {"ADDRESS": "127.0.0.1"}]
    assert a2l.query(model.Module).one().longIdentifier.startswith("Calibration set a 'b' / / * / / / end MODULE")


def test_the_a2l_holds_every_key_and_signal_with_its_unit_and_limits(a2l):
    assert {each.name for each in a2l.query(model.Characteristic)} == {
        key for key in KEYS if not key.startswith(("plant.", "parking."))
    }
    measured = [each.name for each in a2l.query(model.Measurement)]
    assert len(set(measured)) == len(measured)
    assert {each.column or each.name for each in [*INPUTS.values(), *OUTPUTS.values()]} < set(measured)
    gain = Characteristic.get(a2l, "control.pi_integral_gain_g_s")
    assert (gain.compuMethod.unit, gain.lowerLimit, gain.upperLimit) == ("g/s", *KEYS[gain.name].bounds)
    assert Measurement.get(a2l, "speed_kmh").compuMethod.unit == "km/h"
    assert Measurement.get(a2l, "projected_life_km").compuMethod.unit == "km"
    assert Characteristic.get(a2l, "control.aging").compuMethod.int_to_physical(1) == "off"
    assert Characteristic.get(a2l, "guard.wheel_torque_max_nm").readOnly
    assert not gain.readOnly


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
@pytest.mark.slow
def test_pyxcp_streams_tunes_and_undoes(a2l, tmp_path, transport):
    signals = [(name, Measurement.get(a2l, name).ecuAddress, 0, "F64") for name in STREAMED]
    tuned = BOOTED.with_values({"control.severity_threshold": 0.1})
    with (
        bench(tmp_path, "--xcp-write", "--xcp-save", "tuned", "--record", "run.aecms") as process,
        master(process.port, transport, lambda: Collector([DaqList("all", 0, False, True, signals, 0, 1)])) as xcp,
    ):
        xcp.connect()
        daq = xcp.transport.policy
        check_identity_and_values(xcp, a2l)
        daq.setup()
        daq.start()
        before_w = daq.settled(BOOTED)
        xcp.setMta(Characteristic.get(a2l, "control.severity_threshold").address, 0)
        xcp.download(struct.pack("<d", 0.1))
        spared_w = daq.settled(tuned)
        xcp.setCalPage(0x83, 0, 0)
        again_w = daq.settled(BOOTED)
        daq.stop()
        xcp.disconnect()
    print(f"{transport}: {before_w:.0f} W, {spared_w:.0f} W, {again_w:.0f} W; {len(daq.rows)} samples")
    assert abs(spared_w) < 0.5 * min(before_w, again_w)

    # The journal knows which ticks there were, since a busy computer may skip some.
    with (tmp_path / "run.aecms").open("rb") as file:
        ticks = [each.now_s for each in Journal(file, "") if isinstance(each, Tick)]
    times = [row["time_s"] for row in daq.rows]
    assert len(signals) == 20
    assert times == [each for each in ticks if times[0] <= each <= times[-1]]
    assert np.median(np.diff(times)) == pytest.approx(0.01)
    assert np.diff([row["stamp_s"] for row in daq.rows]) == pytest.approx(np.diff(times), abs=1e-6)
    assert daq.rows[-1]["speed_kmh"] == pytest.approx(90, abs=3)
    assert verify(tmp_path / "run.aecms").mismatches == 0
    assert load_calibration(tmp_path / "tuned").fingerprint == tuned.fingerprint
    assert "Traceback" not in process.said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("car", "own_input"),
    [("power-split", "generator_torque_nm"), ("series-phev", "generator_torque_nm"), ("parallel-phev", "gear")],
)
def test_the_other_cars_are_measured_and_tuned_alike(tmp_path, monkeypatch, car, own_input):
    monkeypatch.chdir(tmp_path)
    aecms("calib", "a2l", car, "--out", "car.a2l", check=True)
    a2l = import_a2l("car.a2l", in_memory=True, progress_bar=False, loglevel="WARN")
    signals = [(name, Measurement.get(a2l, name).ecuAddress, 0, "F64") for name in [*STREAMED, own_input]]
    tuned = load_calibration(car, {"control.severity_threshold": 0.1})
    with (
        bench(tmp_path, "--calib", car, "--xcp-write", "--xcp-save", "tuned", "--record", "run.aecms") as process,
        master(process.port, "TCP", lambda: Collector([DaqList("all", 0, False, True, signals, 0, 1)])) as xcp,
    ):
        xcp.connect()
        assert xcp.identifier(5) == ModPar.get(a2l).epk
        daq = xcp.transport.policy
        daq.setup()
        daq.start()
        xcp.shortDownload(Characteristic.get(a2l, "control.severity_threshold").address, 0, struct.pack("<d", 0.1))
        daq.settled(tuned)
        daq.stop()
        xcp.disconnect()
    assert (np.isfinite(daq.rows[-1][own_input]), np.isnan(daq.rows[-1]["cvt_ratio"])) == (True, True)
    assert verify("run.aecms").mismatches == 0
    assert load_calibration("tuned").fingerprint == tuned.fingerprint


def check_identity_and_values(xcp, a2l):
    identity = ModPar.get(a2l)
    assert xcp.identifier(5) == identity.epk == xcp.shortUpload(len(identity.epk), identity.addrEpk[0]).decode()
    assert [each["name"] for each in xcp.getDaqInfo()["channels"]] == ["tick"]
    segment = identity.memorySegments[0]
    xcp.setMta(segment.address, 0)
    page = xcp.fetch(segment.size)
    xcp.setMta(segment.address, 0)
    summed = xcp.buildChecksum(segment.size)
    assert (summed.checksumType, summed.checksum) == ("XCP_CRC_32", zlib.crc32(page))

    def numbers(address, count):
        return list(struct.unpack_from(f"<{count}d", page, address - segment.address))

    assert numbers(Characteristic.get(a2l, "vehicle.mass_kg").address, 1) == [BOOTED.values.vehicle.mass_kg]
    parts, table = Characteristic.get(a2l, "engine.fuel_map").record_layout_components, BOOTED.tables["engine.fuel_map"]
    for axis, points in ((parts["axes"]["x"], table.x), (parts["axes"]["y"], table.y)):
        assert numbers(axis.elements["axis_pts"].address, axis.maximum_element_count) == list(points)
    assert numbers(parts["elements"]["fnc_values"].address, len(table.y)) == list(table.z[0])


@pytest.mark.slow
def test_the_manuals_script_runs(tmp_path):
    assert aecms("calib", "a2l", "--out", tmp_path / "aecms.a2l").returncode == 0
    script = re.search(r"```python\n(.*?)```", (ROOT / "docs/xcp.md").read_text("utf-8"), re.S)[1]
    with bench(tmp_path, "--xcp-write") as process:
        (tmp_path / "first.py").write_text(script.replace("5555", str(process.port)))
        done = subprocess.run([sys.executable, "first.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert len(re.findall(r"^ +\d+\.\d\d s ", done.stdout, re.M)) >= 4
    assert "now running with control.severity_threshold=0.5" in process.said
