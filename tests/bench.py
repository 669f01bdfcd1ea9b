"""A scenario, written as a dictionary, on the bench in this process."""

import numpy as np

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.cycle import Cycle
from aecms.signals.faults import FAULT_BITS
from tests.support import ROOT
from tools.campaign.drives import Case, drive, wiring_of

CARS = ("parallel-cvt", "parallel-phev", "power-split", "series-phev")
USUAL_KMH = [[0, 0], [2, 0], [16, 70], [18, 70], [26, 0], [29, 0], [36, 30]]
MOTOR_SPEED = '[inputs]\nmotor_speed = { signal = "MCU_Speed.Speed" }\n'


class Driven:
    def __init__(
        self,
        car,
        *faults,
        kmh=USUAL_KMH,
        soc=0.5,
        ambient_c=30,
        grade=0,
        rate_hz=100,
        values=None,
        wiring=None,
        driver=(),
    ):
        times_s, speeds_kmh = np.array(kmh, float).T
        cycle = Cycle("test", times_s, speeds_kmh / 3.6, np.full_like(times_s, grade))
        case = Case(0, car, rate_hz, "correction", soc, ambient_c, cycle, faults, driver=driver, relaxed=True)
        totals, self.car, self.controller = drive(case, values, wiring)
        self.excess = {name: each["value"] for name, each in totals["conduct"].items() if isinstance(each, dict)}
        self.starts = totals["engine_starts"]

    def flagged(self, fault):
        """The times at which the controller, once out of INIT, flagged it."""
        flags = self.controller["faults"].astype(int) * (self.controller["mode"] > 0)
        return self.controller["time_s"][flags >> FAULT_BITS[fault] & 1 == 1]

    @property
    def faults(self):
        return {name for name in FAULT_BITS if len(self.flagged(name))}

    def during(self, from_s, to_s, column):
        trace = self.car if column in self.car else self.controller
        return trace[column][(from_s <= trace["time_s"]) & (trace["time_s"] <= to_s)]


def changed_map(folder, car, *, without=(), motor_speed=False, more=""):
    """The car's reference map, less the lines that start with any of `without`, and with `more` inputs."""
    lines = (ROOT / "dbc" / wiring_of(car).source).read_text().splitlines()
    text = "\n".join(line for line in lines if not line.startswith(tuple(without)))
    text = text.replace("[inputs]\n", f"[inputs]\n{more}\n")
    (folder / "map.toml").write_text(text.replace("[inputs]\n", MOTOR_SPEED) if motor_speed else text)
    return load_wiring(BusOptions(folder / "map.toml", [str(ROOT / "dbc/reference.dbc")]))
