import signal

from typer.testing import CliRunner

from aecms.cli.app import command_line
from aecms.rig import bench, remote


def test_a_lockstep_bench_gives_up_on_a_frozen_emulator(monkeypatch):
    start = remote.RemoteVehicle.start

    def freezing(vehicle, start_ns):
        vehicle._process.send_signal(signal.SIGSTOP)
        start(vehicle, start_ns)

    monkeypatch.setattr(remote.RemoteVehicle, "start", freezing)
    monkeypatch.setattr(bench, "FROZEN_AFTER_S", 0.2)
    assert "froze" in str(CliRunner().invoke(command_line("hil"), ["hil", "--clock", "lockstep"]).exception)
