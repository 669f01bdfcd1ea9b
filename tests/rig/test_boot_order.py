"""The controller and the car, as two programs that are started by hand."""

import json
import time
import uuid

import pytest

from tests.support import running

CARS = ("parallel-cvt", "parallel-phev", "power-split", "series-phev")


def drive(car, first, duration_s):
    bus = ("--calib", car, "--channel", uuid.uuid4().hex)
    commands = {"run": ("run", "--transmit", *bus), "emulate": ("emulate", "--duration", duration_s, "--json", *bus)}
    second = "emulate" if first == "run" else "run"
    with running(*commands[first]) as early:
        early.stderr.readline()  # it has opened the bus
        time.sleep(1.5)
        with running(*commands[second]) as late:
            return json.loads((late if first == "run" else early).stdout.read())


@pytest.mark.slow
def test_a_car_that_boots_after_the_controller_still_moves():
    assert drive("series-phev", "run", 12)["distance_km"] > 0.005


@pytest.mark.slow
@pytest.mark.parametrize("first", ["run", "emulate"])
@pytest.mark.parametrize("car", CARS)
def test_every_car_follows_the_cycle_in_either_order(car, first):
    result = drive(car, first, 30)
    assert (result["distance_km"] > 0.2, result["speed_error_max_kmh"] < 3.2) == (True, True)
