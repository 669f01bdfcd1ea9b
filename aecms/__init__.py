"""A real-time energy manager for hybrid cars that spares the battery."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aecms.calibration import Calibration, load_calibration
    from aecms.control.controller import Controller
    from aecms.control.decision import Decision
    from aecms.cycle import Cycle, load_cycle
    from aecms.errors import AecmsError, InputError
    from aecms.simulation.audit.audit import audit
    from aecms.simulation.audit.result import Audit
    from aecms.simulation.drive import Drive
    from aecms.simulation.simulate import simulate
    from aecms.study.charge.charge import Charge, charge
    from aecms.study.climate.weather import Weather, load_weather
    from aecms.study.compare.compare import Comparison, compare
    from aecms.study.compare.env import DriveEnv
    from aecms.study.life.life import Life, life
    from aecms.study.optimum.optimize import Optimum, optimize
    from aecms.study.optimum.pareto import Pareto, pareto
    from aecms.study.plan import Plan, plan
    from aecms.study.tune.tune import Tuning, tune

__all__ = [
    "AecmsError",
    "Audit",
    "Calibration",
    "Charge",
    "Comparison",
    "Controller",
    "Cycle",
    "Decision",
    "Drive",
    "DriveEnv",
    "InputError",
    "Life",
    "Optimum",
    "Pareto",
    "Plan",
    "Tuning",
    "Weather",
    "audit",
    "charge",
    "compare",
    "life",
    "load_calibration",
    "load_cycle",
    "load_weather",
    "optimize",
    "pareto",
    "plan",
    "simulate",
    "tune",
]

# Loaded on first use, so that `aecms run` loads nothing of the desk's.
_HOMES = {
    "calibration": ("Calibration", "load_calibration"),
    "control.controller": ("Controller",),
    "control.decision": ("Decision",),
    "cycle": ("Cycle", "load_cycle"),
    "errors": ("AecmsError", "InputError"),
    "simulation.audit.audit": ("audit",),
    "simulation.audit.result": ("Audit",),
    "study.charge.charge": ("Charge", "charge"),
    "study.climate.weather": ("Weather", "load_weather"),
    "simulation.drive": ("Drive",),
    "study.compare.compare": ("Comparison", "compare"),
    "study.compare.env": ("DriveEnv",),
    "study.life.life": ("Life", "life"),
    "study.optimum.optimize": ("Optimum", "optimize"),
    "study.optimum.pareto": ("Pareto", "pareto"),
    "simulation.simulate": ("simulate",),
    "study.plan": ("Plan", "plan"),
    "study.tune.tune": ("Tuning", "tune"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"aecms.{home}"), name)
    raise AttributeError(f"module 'aecms' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
