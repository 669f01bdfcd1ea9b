"""On the kernel's own CAN stack. Each test makes virtual interfaces of its own, which needs root."""

import csv
import fcntl
import json
import os
import shutil
import signal
import socket
import struct
import subprocess
import tempfile
import termios
import time
import uuid
from collections import Counter
from itertools import groupby, pairwise
from pathlib import Path

import can
import cantools
import pytest

from aecms.bus.link_settings import link_settings
from aecms.files.shipped import shipped
from aecms.recording.verify import verify
from aecms.runtime.host import describe_link
from aecms.runtime.sockets import open_socketcan
from aecms.signals.faults import fault_names
from tests.support import AECMS, aecms, aecms_json, refusal

pytestmark = pytest.mark.vcan
in_a_guest = pytest.mark.skipif("AECMS_DISPOSABLE" not in os.environ, reason="it alters the system: `make test-arm`")
needs_systemd = pytest.mark.skipif(not Path("/run/systemd/system").is_dir(), reason="systemd is not running")
DBC = cantools.database.load_file(shipped("dbc", "reference.dbc"))
LAUNCH = "time_s,speed_kmh\n0,0\n1,0\n6,25\n10,0\n"


def shell(command):
    return subprocess.run(command.split(), check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


@pytest.fixture
def folder():
    with tempfile.TemporaryDirectory(dir="/dev/shm") as name:
        Path(name, "launch.csv").write_text(LAUNCH)
        yield Path(name)


@pytest.fixture
def new_link():
    names = []

    def add(name=None):
        names.append(name or f"vcan{uuid.uuid4().hex[:6]}")
        shell(f"ip link add {names[-1]} up type vcan")
        return names[-1]

    yield add
    for name in set(names):
        subprocess.run(["ip", "link", "delete", name])


@pytest.fixture
def start():
    processes = []

    def started(command, link, *options):
        line = [
            *AECMS,
            command,
            "--interface",
            "socketcan",
            "--channel",
            link,
            "--transmit",
            "--json",
            *map(str, options),
        ]
        processes.append(subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
        return processes[-1]

    yield started
    for process in processes:
        process.kill()
        process.communicate()


def await_line(process, words):
    return next(line for line in process.stderr if words in line)


def ended(process):
    process.terminate()
    return json.load(process.stdout)


@pytest.mark.parametrize("fd", [False, True])
def test_our_socket_is_set_up_as_python_can_sets_up_its_own(new_link, fd):
    link, every_raw_option = new_link(), range(1, 7)
    with can.Bus(link, "socketcan", fd=fd) as theirs, open_socketcan(link, fd, 1) as ours:
        for option in every_raw_option:
            asked = (socket.SOL_CAN_RAW, option, 8)
            assert ours.getsockopt(*asked) == theirs.socket.getsockopt(*asked), option


def test_run_and_emulate_drive_and_candump_shows_frames_that_cantools_and_autosar_e2e_accept(new_link, start, folder):
    link = new_link()
    with (folder / "dump.log").open("w") as log, subprocess.Popen(["candump", "-L", link], stdout=log) as candump:
        controller = start("run", link, "--record", folder / "drive.aecms")
        await_line(controller, "INIT")
        drive = json.load(start("emulate", link, "--cycle", folder / "launch.csv").stdout)
        result = ended(controller)
        time.sleep(0.2)
        candump.terminate()
    assert (drive["warnings"], drive["speed_error_max_kmh"] < 3.2, result["frames"]["rejected"]) == ([], True, 0)
    assert verify(folder / "drive.aecms").mismatches == 0
    if "AECMS_DISPOSABLE" in os.environ:
        # autosar-e2e has no wheel for the guest, so its host checks the dump.
        shutil.copy(folder / "dump.log", os.environ["AECMS_DISPOSABLE"])
    else:
        from tests.vehicle import check_candump

        check_candump(folder / "dump.log")


def test_the_two_bus_car_drives(new_link, folder):
    channels = [each for bus in ("hv", "chassis") for each in ("--channel", f"{bus}={new_link()}")]
    options = ["--map", shipped("dbc", "suppliers", "map.toml"), "--interface", "socketcan", "--transmit", *channels]
    assert aecms_json("hil", "--cycle", folder / "launch.csv", *options)["passed"]


@pytest.mark.parametrize("trouble", ["full queue", "link down", "unplugged"])
def test_the_controller_keeps_its_rate_and_recovers_without_a_burst(new_link, start, folder, trouble):
    link = new_link()
    (folder / "rest.csv").write_text("time_s,speed_kmh\n0,0\n600,0\n601,1\n")
    start("emulate", link, "--cycle", folder / "rest.csv")
    controller = start("run", link, "--record", folder / "drive.log")
    await_line(controller, "ACTIVE")
    begin, end = {
        "full queue": (
            f"tc qdisc add dev {link} root tbf rate 1kbit burst 64 limit 64",
            f"tc qdisc del dev {link} root",
        ),
        "link down": (f"ip link set {link} down", f"ip link set {link} up"),
        "unplugged": (f"ip link delete {link}", f"ip link add {link} up type vcan"),
    }[trouble]
    shell(begin)
    await_line(controller, "bus")
    time.sleep(1)
    shell(end)
    with can.Bus(link, "socketcan", can_filters=[{"can_id": 0xC1, "can_mask": 0x7FF}]) as bus:
        stamps = [bus.recv(10).timestamp for _ in range(50)]
    await_line(controller, "ACTIVE")
    result = ended(controller)
    assert stamps[-1] - stamps[0] > 0.45
    assert (result["mode"], result["frames"]["dropped"] > 200) == ("ACTIVE", True)
    assert result["timing"]["missed"] <= result["timing"]["ticks"] / 100


def commands_torque(frame):
    signals = DBC.decode_message(frame.arbitration_id, frame.data, decode_choices=False)
    return bool(signals.get("TorqueRequest") or signals.get("Enable"))


def pulling(new_link, start, folder):
    """A controller that pulls, whatever the vehicle says, on a bus that carries only its commands."""
    link = new_link()
    (folder / "map.toml").write_text(
        """format = 1
        [inputs]
        vehicle_speed.value = 50
        wheel_torque_demand.value = 900
        soc.value = 0.55
        battery_temp.value = 30
        [outputs]
        motor_torque.signal = "HCU_MotorCommand.TorqueRequest"
        motor_enable.signal = "HCU_MotorCommand.Enable"
        engine_torque.signal = "HCU_EngineCommand.TorqueRequest"
        [messages]
        HCU_MotorCommand.fill = 0
        HCU_EngineCommand.fill = 0"""
    )
    controller = start("run", link, "--map", folder / "map.toml", "--trace", folder / "trace.csv")
    await_line(controller, "ACTIVE")
    time.sleep(1)
    return link, controller


def test_commands_that_wait_in_the_kernel_are_one_of_each_message(new_link, start, folder):
    link, controller = pulling(new_link, start, folder)
    with can.Bus(link, "socketcan") as bus:
        shell(f"tc qdisc add dev {link} root netem delay 3s limit 10")
        await_line(controller, "bus")
        before = list(iter(lambda: bus.recv(0), None))
        assert any(map(commands_torque, before))
        late = [bus.recv(30) for _ in range(10)]
    assert Counter(each.arbitration_id for each in late if commands_torque(each)) == {0xC0: 1, 0xC1: 1}


def test_sends_that_succeed_and_go_nowhere_are_a_fault_for_as_long_as_they_do(new_link, start, folder):
    link, controller = pulling(new_link, start, folder)
    shell(f"tc qdisc add dev {link} root netem loss 100%")
    await_line(controller, "bus")
    time.sleep(3)
    shell(f"tc qdisc del dev {link} root")
    time.sleep(2)
    result = ended(controller)
    with (folder / "trace.csv").open() as file:
        is_out = ["bus" in fault_names(int(row["faults"])) for row in csv.DictReader(file)]
    [span] = [len(list(ticks)) for out, ticks in groupby(is_out) if out]
    assert (span > 390, "bus" in result["faults"]) == (True, False)


def test_more_frames_in_a_tick_than_the_queue_holds_all_go_out(new_link, start, folder):
    link, names = new_link(), [f"M{number}" for number in range(24)]
    (folder / "m.dbc").write_text(
        'VERSION ""\nBU_: X\n' + "".join(f"BO_ {256 + n} {each}: 8 X\n" for n, each in enumerate(names))
    )
    fixed = "vehicle_speed.value = 0\nwheel_torque_demand.value = 0\nsoc.value = 0.5\nbattery_temp.value = 20\n"
    (folder / "m.toml").write_text(
        f"format = 1\n[inputs]\n{fixed}[messages]\n" + "".join(f"{each}.fill = 0\n" for each in names)
    )
    # About 4,000 frames a second, as at 500 kbit/s.
    shell(f"tc qdisc add dev {link} root handle 1: tbf rate 512kbit burst 32 limit 1000")
    shell(f"tc qdisc add dev {link} parent 1: pfifo limit 10")
    result = json.load(
        start("run", link, "--map", folder / "m.toml", "--dbc", folder / "m.dbc", "--duration", 2).stdout
    )
    assert (result["frames"]["sent"], result["frames"]["dropped"], result["faults"]) == (24 * 200, 0, [])


def test_what_queued_up_during_a_freeze_is_not_fresh(new_link, start, folder):
    link = new_link()
    (folder / "rest.csv").write_text("time_s,speed_kmh\n0,0\n600,0\n601,1\n")
    vehicle = start("emulate", link, "--cycle", folder / "rest.csv")
    controller = start("run", link, "--trace", folder / "trace.csv")
    await_line(controller, "ACTIVE")
    for process, sign in ((controller, signal.SIGSTOP), (vehicle, signal.SIGKILL), (controller, signal.SIGCONT)):
        process.send_signal(sign)
        time.sleep(0.5)
    ended(controller)
    with (folder / "trace.csv").open() as file:
        _, woke = max(
            pairwise(csv.DictReader(file)), key=lambda rows: float(rows[1]["time_s"]) - float(rows[0]["time_s"])
        )
    assert "demand" in fault_names(int(woke["faults"]))


@pytest.fixture
def serial_link():
    """The kernel's slcan driver on a pseudo-terminal: a real CAN device, with a bit rate, a mode, and no restart."""
    shell("modprobe slcan")
    device, line = os.openpty()
    fcntl.ioctl(line, termios.TIOCSETD, struct.pack("i", 17))
    name = json.loads(shell("ip -json link show type can"))[-1]["ifname"]
    # The driver's commands to the adapter time out unless somebody reads them.
    with subprocess.Popen(["cat"], stdin=device, stdout=subprocess.DEVNULL) as adapter:
        yield name
        adapter.kill()
    os.close(line)
    os.close(device)


def findings(link, *options):
    done = aecms("doctor", "--interface", "socketcan", "--channel", link, "--duration", 0.5, "--json", *options)
    return {each["name"].split()[0]: each for each in json.loads(done.stdout)["findings"] if link in each["name"]}


@in_a_guest
def test_doctors_command_sets_up_a_real_driver_and_run_heeds_its_mode(serial_link):
    with pytest.raises(subprocess.CalledProcessError):
        shell(f"ip link set {serial_link} up type can bitrate 250000 restart-ms 100")
    shell(findings(serial_link, "--bitrate", 250000)["interface"]["mend"].split("`")[1].removeprefix("sudo "))
    found = findings(serial_link, "--bitrate", 250000)
    assert [found[each]["found"] for each in ("interface", "bit", "mode")] == ["up", "250000", "listen-only"]
    assert findings(serial_link, "--transmitting")["mode"]["status"] == "fail"
    assert "listen-only mode" in refusal("run", "--interface", "socketcan", "--channel", serial_link, "--transmit")


@in_a_guest
@needs_systemd
def test_systemd_networkd_takes_the_shipped_file_and_doctors(serial_link):
    def brought_up_by(text):
        shell(f"ip link set {serial_link} down")
        Path("/etc/systemd/network/80-can.network").write_text(text)
        # There is no udev here, and networkd waits for none where /sys is read-only.
        alone = "mount -o remount,bind,ro /sys && exec /lib/systemd/systemd-networkd"
        with subprocess.Popen(["unshare", "-m", "sh", "-c", alone]) as networkd:
            for _ in range(120):
                time.sleep(0.5)
                if "UP" in describe_link(serial_link)["flags"]:
                    break
            networkd.kill()
        link = describe_link(serial_link)
        return "UP" in link["flags"], link_settings(link).bitrate, link_settings(link).listen_only

    shell("systemd-sysusers")
    assert brought_up_by(shipped("deploy", "80-can.network").read_text()) == (True, 500000, True)
    printed = aecms("doctor", "--network-file", serial_link, "--bitrate", 250000, "--transmitting").stdout
    assert brought_up_by(printed) == (True, 250000, False)


def test_no_tick_is_lost_to_8000_foreign_frames_a_second(new_link, folder):
    (folder / "flood.toml").write_text(
        'format = 1\ncycle = "launch.csv"\nfault = [{ kind = "flood", at_s = 0, per_s = 8000 }]\n'
        'expect = [{ from_s = 1, mode = "ACTIVE", faults = [] }]'
    )
    options = ["--interface", "socketcan", "--channel", new_link(), "--transmit"]
    result = aecms_json("hil", "--scenario", folder / "flood.toml", *options)
    assert (result["timing"]["missed"], result["frames"]["received"] > 83000) == (0, True)


def test_doctor_examines_an_interface(new_link):
    link = new_link()
    shell(f"ip link set {link} down")
    result = aecms_json("doctor", "--interface", "socketcan", "--channel", link, "--duration", 0.5, status=1)
    assert {"name": f"interface {link}", "status": "fail", "found": "down"}.items() <= next(
        each for each in result["findings"] if link in each["name"]
    ).items()


@in_a_guest
def test_a_step_in_the_wall_clock_changes_nothing(new_link, start, folder):
    bench = start("hil", new_link(), "--cycle", folder / "launch.csv")
    await_line(bench, "ACTIVE")
    for step_s in (86400, -2 * 86400, 86400):
        time.sleep(1)
        time.clock_settime(time.CLOCK_REALTIME, time.time() + step_s)
    result = json.load(bench.stdout)
    assert (result["passed"], result["timing"]["ticks"], result["timing"]["missed"]) == (True, 1000, 0)


@in_a_guest
def test_recordings_from_another_processor_give_the_same_bytes_here():
    results = [verify(path) for path in Path(os.environ["AECMS_DISPOSABLE"]).glob("*.aecms")]
    assert (sum(each.ticks for each in results) >= 20000, sum(each.mismatches for each in results)) == (True, 0)


@in_a_guest
@needs_systemd
def test_systemd_restarts_a_frozen_loop(new_link):
    def shown(name):
        return shell(f"systemctl show --value --property {name} aecms")

    for folder in ("/opt/aecms/bin", "/etc/aecms", "/etc/systemd/system/aecms.service.d"):
        Path(folder).mkdir(parents=True)
    Path("/opt/aecms/bin/aecms").write_text(
        f'#!/bin/sh\nPYTHONPATH={os.environ["PYTHONPATH"]} exec {" ".join(AECMS)} "$@"\n'
    )
    Path("/opt/aecms/bin/aecms").chmod(0o755)
    shutil.copy(shipped("deploy", "aecms.service"), "/etc/systemd/system")
    shutil.copy(shipped("deploy", "aecms.conf"), "/etc/aecms")
    Path("/etc/systemd/system/aecms.service.d/slow.conf").write_text(
        # libusb opens such a socket, to hear of devices, and does not start without.
        "[Service]\nTimeoutStartSec=600\nExecStartPre=python3 -c 'import socket; socket.socket(16, 3, 15)'\n"
    )
    new_link("can0")
    shell("systemctl daemon-reload")
    shell("systemctl start aecms")
    time.sleep(6)
    first = shown("MainPID")
    assert (shown("NRestarts"), shown("StatusText")[:4], Path(f"/proc/{first}").stat().st_uid != 0) == (
        "0",
        "INIT",
        True,
    )
    assert os.SCHED_FIFO in {os.sched_getscheduler(int(task.name)) for task in Path(f"/proc/{first}/task").iterdir()}
    shell(f"kill -STOP {first}")
    for _ in range(600):
        time.sleep(1)
        if shown("MainPID") not in (first, "0") and shown("SubState") == "running":
            break
    assert (shown("NRestarts"), shown("SubState")) == ("1", "running")
    shell("systemctl stop aecms")
    assert (shown("Result"), Path("/var/lib/aecms/wear-a.json").is_file()) == ("success", True)
    assert verify("/var/log/aecms/drive.1.aecms").ticks > 100
