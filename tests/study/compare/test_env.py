import numpy as np
import pytest

from aecms import AecmsError, DriveEnv, InputError, load_calibration, simulate
from tests.bench import CARS
from tests.simulation.test_policy import TOWN

checker = pytest.importorskip("gymnasium.utils.env_checker")


def episode(env, act, seed=0):
    (observation, _), total, is_over = env.reset(seed=seed), 0, False
    while not is_over:
        observation, reward, is_over, truncated, info = env.step(act(observation))
        total += reward
        assert observation in env.observation_space
        assert not truncated
    return total, info["drive"]


@pytest.mark.parametrize("plant", ["quasi-static", "dynamic"])
def test_gymnasiums_checker_passes(plant):
    checker.check_env(DriveEnv("power-split", [TOWN, "us06"], plant=plant), skip_render_check=True)


@pytest.mark.parametrize("plant", ["quasi-static", "dynamic"])
def test_an_episode_is_the_drive_that_simulate_gives_and_its_return_the_documented_cost(plant):
    car, env = load_calibration(), DriveEnv("parallel-cvt", TOWN, plant=plant, wear_price=3)
    total, drive = episode(env, lambda seen: [0.05])
    assert (total, drive) == episode(env, lambda seen: [0.05])
    assert drive == simulate(car, TOWN, plant=plant, policy=lambda now: 1000)
    unmet_g = 3 * 2.4493 / 43 * (drive.energy_scheduled_kj - drive.energy_driven_kj)
    lack_g = car.nominal_equivalence_factor_g * (0.5 - drive.soc_end)
    assert -total == pytest.approx(drive.fuel_corrected_g + 3 * drive.ah_eff + unmet_g + lack_g)


@pytest.mark.parametrize("car", CARS)
def test_draining_or_filling_the_pack_loses_to_holding_it(car):
    env = DriveEnv(car, "us06", wear_price=0)
    drained, filled, held = (
        episode(env, act)[0]
        for act in (lambda seen: 1, lambda seen: -1, lambda seen: -1 if seen[1] < 0 else 2 * seen[2])
    )
    assert max(drained, filled) < held


def test_the_seed_draws_the_cycle_and_misuse_is_named():
    env = DriveEnv("parallel-cvt", ["us06", "udds"])
    with pytest.raises(AecmsError, match="reset"):
        env.step([0])
    drawn = [env.reset(seed=seed % 8)[1]["cycle"] for seed in range(16)]
    assert (drawn[:8], set(drawn)) == (drawn[8:], {"us06", "udds"})
    with pytest.raises(InputError, match="one number"):
        env.step(np.array([np.nan]))


@pytest.mark.slow
def test_an_agent_of_stable_baselines_learns():
    agents = pytest.importorskip("stable_baselines3", reason="it needs PyTorch: pip install stable-baselines3")
    env = DriveEnv("parallel-cvt", TOWN)
    agent = agents.PPO("MlpPolicy", env, seed=0, n_steps=1024, gamma=0.9, policy_kwargs={"log_std_init": -1.5})
    before = episode(env, lambda seen: agent.predict(seen, deterministic=True)[0])[0]
    agent.learn(20_000)
    assert episode(env, lambda seen: agent.predict(seen, deterministic=True)[0])[0] > 0.98 * before
