"""The closed loop as a gymnasium environment."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from aecms.calibration.figures import figures
from aecms.calibration.load import CalibrationLike, as_calibration
from aecms.cycle.given import CycleLike, as_cycles
from aecms.errors import InputError, RunError, check_range
from aecms.simulation.conditions import DEFAULT_AMBIENT_C, start_conditions
from aecms.simulation.policy import steps_in, with_overruled
from aecms.simulation.simulate import closed_loop, finished

Floats = NDArray[np.float32]
if TYPE_CHECKING:
    import gymnasium

    Env = gymnasium.Env[Floats, Floats]
else:
    try:
        import gymnasium

        Env = gymnasium.Env
    except ImportError:
        gymnasium, Env = None, object

_BOUND = 5.0
# In nominal equivalence factors: what the end adds for SOC that is lacking, and takes back for a surplus.
_LACK, _SURPLUS = 1.0, 0.5
# Work that the wheels go without costs so many times the fuel of a nominal joule from the pack.
_UNMET = 3.0


class DriveEnv(Env):
    """An episode is one of `cycles`, drawn by the seed. docs/own-strategy.md has observation, action and reward."""

    def __init__(
        self,
        calibration: CalibrationLike,
        cycles: CycleLike | Sequence[CycleLike],
        *,
        plant: str = "quasi-static",
        wear_price: float | None = None,
        ambient_c: float = DEFAULT_AMBIENT_C,
        soc: float | None = None,
        engine_temp_c: float | None = None,
        policy_period_s: float = 1.0,
    ) -> None:
        if gymnasium is None:
            raise RunError("DriveEnv needs gymnasium. Install aecms with the extra `gym`.")
        check_range("wear_price", wear_price, 0, 10000, "g/Ah")
        self._car = car = as_calibration(calibration)
        battery, control = car.values.battery, car.values.control
        start = start_conditions(car, soc, ambient_c, engine_temp_c)
        self._starts = [(each.name, closed_loop(car, each, plant, None, start)) for each in as_cycles(cycles)]
        if not self._starts:
            raise InputError("There is no cycle to drive.")
        self._loop, self._is_over, self._cost_g = self._starts[0][1], True, 0.0
        self._steps = steps_in(self._loop, policy_period_s)
        self._price = control.wear_price_g_per_ah if wear_price is None else wear_price
        self._factor_g = car.nominal_equivalence_factor_g
        self._unmet_g_j = _UNMET * control.equivalence_ratio / (1000 * car.values.engine.fuel_energy_mj_kg)
        self._goal = min(start.soc, control.soc_target) if control.soc_band else start.soc
        self._half_window = (battery.soc_max - battery.soc_min) / 2
        self._charge_w, self._discharge_w = 1000 * battery.charge_max_kw, 1000 * battery.discharge_max_kw
        self._engine_w = 1000 * figures(car).engine_power_kw
        self.observation_space = gymnasium.spaces.Box(-_BOUND, _BOUND, (6,), np.float32)
        self.action_space = gymnasium.spaces.Box(-1, 1, (1,), np.float32)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Floats, dict[str, Any]]:
        super().reset(seed=seed)
        name, start = self._starts[self.np_random.integers(len(self._starts))]
        self._loop, self._is_over = start.copy(), False
        observation, self._cost_g = self._observed()
        return observation, {"cycle": name}

    def step(self, action: Floats) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        if self._is_over:
            raise RunError("Call reset() first: there is no episode under way.")
        share, loop = _share(action), self._loop
        loop.ask(share * (self._discharge_w if share > 0 else self._charge_w), None)
        loop.run(self._steps, False)
        observation, cost_g = self._observed()
        reward, self._cost_g = self._cost_g - cost_g, cost_g
        if loop.steps_done < loop.step_count:
            return observation, reward, False, False, {}
        self._is_over, drive = True, with_overruled(finished(loop, self._car, None), loop)
        lack = self._goal - drive.soc_end
        return observation, reward - self._factor_g * max(_LACK * lack, -_SURPLUS * lack), True, False, {"drive": drive}

    def _observed(self) -> tuple[Floats, float]:
        """With the cost so far."""
        speed_m_s, demand_w, soc, temp_c, running, fuel_g, ah_eff, unmet_j = self._loop.glance()
        observation = (
            speed_m_s / 30 if speed_m_s < 30 * _BOUND else _BOUND,
            max(-_BOUND, min(demand_w / self._engine_w, _BOUND)),
            max(-_BOUND, min((soc - self._goal) / self._half_window, _BOUND)),
            min((temp_c - 25) / 25, _BOUND),
            running,
            1 - self._loop.steps_done / self._loop.step_count,
        )
        cost_g = fuel_g + self._price * ah_eff - self._factor_g * soc + self._unmet_g_j * unmet_j
        return np.array(observation, np.float32), cost_g


def _share(action: Any) -> float:
    try:
        share = float(action.item() if isinstance(action, np.ndarray) else np.asarray(action).item())
    except (TypeError, ValueError):
        share = math.nan
    if math.isnan(share):
        raise InputError(f"An action is one number from -1 to 1, not {action!r}.")
    return share
