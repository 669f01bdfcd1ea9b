"""PMP's two-point boundary problem, by shooting (Tang 2017, eq. 4.30 to 4.32)."""

from dataclasses import replace

from aecms.simulation.drive import Drive
from aecms.study.optimum.pmp import Extremal
from aecms.study.optimum.problem import Problem, Progress

# The end SOC is a staircase in the co-state, so it is aimed at more closely than it is judged.
_AIM_SOC, _ACCEPTED_SOC = 0.0002, 0.002
# λ1 jumps wherever a drive crosses the step in eq. 3.24, and a little of that keeps the next drive from crossing.
_SWEEPS, _SOC_SHARE, _HEAT_SHARE = 8, 0.03, 0.6
_WIDENINGS, _HALVINGS = 16, 24


def solve_pmp(
    problem: Problem, price: float, final_soc: float, dynamic: bool, progress: Progress | None = None
) -> Drive:
    """The extremal that ends nearest to `final_soc`, with a warning if that is not near.

    Constant co-states leave λ2 at its final value, zero. Dynamic ones are updated by turns with the drive, in
    damped steps, and the cheapest drive is kept.
    """
    nominal_g = problem.calibration.nominal_equivalence_factor_g
    policy = Extremal(problem.stage_table, price, nominal_g)
    _aim(policy, final_soc, nominal_g / 8)
    for _ in range(2 * problem.calibration.values.aging.has_mechanisms):
        policy = Extremal(problem.held_for(problem.driven_by(policy)), price, policy.start_factor_g)
        _aim(policy, final_soc, nominal_g / 8)
    drives = [] if dynamic else [problem.driven_by(policy)]
    for sweep in range(_SWEEPS if dynamic else 0):
        policy.update_costates(policy.drive()[1], _SOC_SHARE, _HEAT_SHARE)
        _aim(policy, final_soc, nominal_g / 64)
        drives.append(problem.driven_by(policy))
        if progress:
            progress((sweep + 1) / _SWEEPS)

    def merit(drive: Drive) -> tuple[float, float]:
        return max(abs(drive.soc_end - final_soc), _ACCEPTED_SOC), drive.fuel_corrected_g + price * drive.ah_eff

    best = min(drives, key=merit)
    if abs(best.soc_end - final_soc) <= _ACCEPTED_SOC:
        return best
    warning = (
        f"No co-state meets the end condition, SOC {final_soc:g}: this is the nearest run, which ends at "
        f"{best.soc_end:.3f}. --method dp meets it."
    )
    return replace(best, warnings=(warning, *best.warnings))


def _aim(policy: Extremal, final_soc: float, stride_g: float) -> None:
    """Gives the policy the first co-state that ends nearest: strides double until they pass it, then halve."""
    misses: dict[float, float] = {}

    def miss(factor_g: float) -> float:
        policy.start_factor_g = factor_g
        misses[factor_g] = policy.drive()[0]["soc_end"] - final_soc
        return misses[factor_g]

    near_g = far_g = policy.start_factor_g
    direction = -1 if miss(near_g) > 0 else 1
    for _ in range(_WIDENINGS):
        if direction * misses[far_g] > -_AIM_SOC:
            break
        near_g, far_g, stride_g = far_g, far_g + direction * stride_g, 2 * stride_g
        miss(far_g)
    for _ in range(_HALVINGS if direction * misses[far_g] > 0 else 0):
        if min(map(abs, misses.values())) <= _AIM_SOC:
            break
        middle_g = (near_g + far_g) / 2
        near_g, far_g = (near_g, middle_g) if direction * miss(middle_g) > 0 else (middle_g, far_g)
    policy.start_factor_g = min(misses, key=lambda factor_g: abs(misses[factor_g]))
