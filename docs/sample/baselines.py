"""The rules that papers compare with, as policies. Their constants suit `power-split`, and the last a plug-in.

aecms compare priced baselines.py:thermostat baselines.py:power_follower --calib power-split
"""

ALL_IT_TAKES_W = 1e6


def thermostat(now):
    """The engine charges from a low SOC up to a high one, and otherwise stands."""
    if now.soc < (0.55 if now.engine_running else 0.45):
        return -8_000, True
    return ALL_IT_TAKES_W if now.demand_power_w > 0 else -ALL_IT_TAKES_W, False


def power_follower(now):
    """Above a small demand the engine follows it, and steers the SOC to the middle. Braking is recovered."""
    if now.demand_power_w <= 0:
        return -ALL_IT_TAKES_W, False
    if now.demand_power_w < 7_000 and now.soc > 0.4:
        return now.demand_power_w, False
    return 60_000 * (now.soc - 0.52), True


def deplete_then_sustain(now):
    """Electric until SOC 0.3, and a power follower around that."""
    if now.demand_power_w <= 0:
        return -ALL_IT_TAKES_W, False
    if now.soc > 0.31 or (now.demand_power_w < 10_000 and now.soc > 0.29):
        return now.demand_power_w, False
    return 400_000 * (now.soc - 0.31), True
