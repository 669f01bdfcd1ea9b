"""Scenarios: a drive, timed faults and the behaviour expected, and the verdict on a run."""

from aecms.scenario.judge import Check, FaultWindow, Verdict, judge
from aecms.scenario.load import Scenario, UnfitError, load_scenario, load_scenarios

__all__ = ["Check", "FaultWindow", "Scenario", "UnfitError", "Verdict", "judge", "load_scenario", "load_scenarios"]
