"""The dissertation's studies (Tang 2017, chapters 4 and 5 and the appendices). A cell is fuel in g / effective Ah."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from aecms.calibration import load_calibration
from aecms.cycle import load_cycle
from aecms.simulation.conditions import Conditions
from aecms.simulation.drive import Drive
from aecms.simulation.simulate import simulate
from aecms.study.optimum.optimize import alpha_price, alpha_scale
from aecms.study.optimum.problem import Problem
from aecms.study.optimum.shooting import solve_pmp
from aecms.study.sweep import sweep
from tools.page import Rows, Tables

SOC = 0.5
ALPHAS = (1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)
FEW_ALPHAS = (1, 0.7, 0.5, 0.3)

# Their figures, in the order of the alphas.
SEQUENTIAL = {
    "us06": "563/36.8 569/19.7 578/10.9 586/6.7 594/4.3 600/3.0 608/1.9 618/1.1 630/0.4 636/0.2",
    "udds": "352/10.8 352/10.3 354/9.3 361/6.9 372/4.9 385/3.3 401/1.9 416/1.0 434/0.3 439/0.2",
    "manhattan": "111/4.1 111/3.7 111/3.6 112/3.5 116/2.7 123/2.0 136/1.2 145/0.7 155/0.3 156/0.3",
    "artemis-urban": "156/10.1 156/9.6 158/8.0 161/6.3 166/4.9 173/3.6 182/2.4 194/1.4 210/0.5 219/0.2",
}
SYSTEMATIC = {
    "us06": "539/67.1 546/24.5 556/14.4 568/8.3 575/5.7 586/3.4 595/2.0 607/0.8 617/0.3 623/0.1",
    # Table A.1 prints 22.3 for the first wear; Table 4.5 has 11.3.
    "udds": "332/11.3 333/10.8 335/9.7 343/7.2 354/5.1 367/3.3 383/2.0 402/0.9 420/0.2 421/0.2",
}
PMP = {  # constant co-states, then dynamic ones
    "us06": ("535/72.6 562/11.0 581/4.3 604/1.1", "536/74.3 565/9.0 584/3.6 606/0.59"),
    "udds": ("335/11.9 341/8.9 364/4.1 402/0.8", "336/11.9 346/7.5 369/3.4 403/0.8"),
}
GAINS_G, PERIODS_S = (6, 8, 10), (30, 60, 120)
OVER_DP = {  # a row for each period
    "us06": ("1.008 1.012 1.012", "1.008 1.008 1.010", "1.007 1.009 1.008"),
    "udds": ("1.023 1.015 1.016", "1.016 1.016 1.021", "1.022 1.019 1.017"),
}
CORRECTION = {  # the thresholds, their results, and the alphas that they set beside them
    "us06": ((20, 10, 5, 2), "559/24.6 568/14.6 578/7.7 594/3.0", (0.9, 0.8, 0.7, 0.5)),
    "udds": ((6, 4, 3, 2), "340/11.2 351/9.0 359/7.5 367/5.8", (0.9, 0.8, 0.7, 0.6)),
}
WEIGHTS = {15: 0.26, 30: 0.31, 45: 0.44}


def tables(folder: Path) -> Tables:
    cycles = {name: str(folder / "manhattan.csv") if name == "manhattan" else name for name in SEQUENTIAL}
    return {
        "4.3": partial(sequential_fronts, cycles),
        "4.4": partial(pmp_beside_dp, "us06"),
        "4.5": partial(pmp_beside_dp, "udds"),
        "4.6": partial(both_approaches, "us06"),
        "A.1": partial(both_approaches, "udds"),
        "5.1": partial(adaptation_gains, "us06"),
        "B": partial(adaptation_gains, "udds"),
        "5.2": partial(refitted_weight, list(cycles.values())),
        "5.3": partial(correction_beside_dp, "us06"),
        "C.1": partial(correction_beside_dp, "udds"),
    }


def sequential_fronts(cycles: dict[str, str]) -> Rows:
    columns = [
        column
        for name, cycle in cycles.items()
        for column in _beside(name, SEQUENTIAL[name].split(), _front(cycle, "ool", ALPHAS))
    ]
    return _by_alpha(ALPHAS, columns)


def both_approaches(cycle: str) -> Rows:
    sequential = _beside("sequential", SEQUENTIAL[cycle].split(), _front(cycle, "ool", ALPHAS))
    systematic = _beside("systematic", SYSTEMATIC[cycle].split(), _front(cycle, "optimal", ALPHAS))
    prices = [f"{alpha_price(alpha, _posed(cycle, 'optimal', 30)[1]):.3g}" for alpha in ALPHAS]
    return _by_alpha(ALPHAS, [*sequential, *systematic, ["its price, g/Ah", *prices]])


def pmp_beside_dp(cycle: str) -> Rows:
    problem, scale = _posed(cycle, "optimal", 30)
    columns = []
    for name, theirs in zip(("constant", "dynamic"), PMP[cycle], strict=True):
        tasks = [partial(solve_pmp, problem, alpha_price(each, scale), SOC, name == "dynamic") for each in FEW_ALPHAS]
        columns += _beside(f"PMP, {name}", theirs.split(), sweep(tasks))
    columns += _beside("DP", _their_dp(cycle, FEW_ALPHAS), _front(cycle, "optimal", FEW_ALPHAS))
    return _by_alpha(FEW_ALPHAS, columns)


def fuel_over_dp(cycle: str, gain_g: float, period_s: float) -> float:
    """Plain A-ECMS over five laps, against the least fuel that ends at the same SOC."""
    settings = {"control.aging": "off", "control.discrete_gain_g": gain_g, "control.discrete_period_s": period_s}
    calibration, laps = load_calibration(overrides=settings), load_cycle(cycle).repeated(5)
    drive = simulate(calibration, laps, plant="quasi-static", trace=False)
    return drive.fuel_g / Problem(calibration, laps, Conditions(SOC, 30)).solve_dp(0, drive.soc_end).fuel_g


def adaptation_gains(cycle: str) -> Rows:
    rows = [["T, s", *(f"k_p {gain}, {whose}" for gain in GAINS_G for whose in ("theirs", "ours"))]]
    for period_s, theirs in zip(PERIODS_S, OVER_DP[cycle], strict=True):
        ours = sweep([partial(fuel_over_dp, cycle, gain, period_s) for gain in GAINS_G])
        pairs = zip(theirs.split(), ours, strict=True)
        rows.append([str(period_s), *(cell for their, our in pairs for cell in (their, f"{our:.4f}"))])
    return rows


def correction_beside_dp(cycle: str) -> Rows:
    thresholds, theirs, alphas = CORRECTION[cycle]
    calibrations = [load_calibration(overrides={"control.severity_threshold": each}) for each in thresholds]
    drives = [simulate(each, load_cycle(cycle), plant="quasi-static", trace=False) for each in calibrations]
    columns = [
        ["threshold", *map(str, thresholds)],
        *_beside("correction", theirs.split(), drives),
        ["its end SOC", *(f"{drive.soc_end:.3f}" for drive in drives)],
        ["α", *map(str, alphas)],
        *_beside("DP", _their_dp(cycle, alphas), _front(cycle, "optimal", alphas)),
    ]
    return list(zip(*columns, strict=True))


def fitted_weight(severities: Sequence[float], powers_w: Sequence[float]) -> float:
    """w of eq. 5.6 by least squares, with the run of the highest severity as σ* and P*."""
    top = int(np.argmax(severities))
    excess, cut = np.log(severities[top] / np.array(severities)), 1 - np.array(powers_w) / powers_w[top]
    return float(excess @ cut / (excess @ excess))


def refitted_weight(cycles: Sequence[str]) -> Rows:
    def rms(drives: Sequence[Drive], column: str) -> list[float]:
        return [float(np.sqrt(np.mean(drive.trace[column][:-1] ** 2))) for drive in drives]

    weights = []
    for ambient_c in WEIGHTS:
        drives = [drive for cycle in cycles for drive in _front(cycle, "optimal", FEW_ALPHAS, ambient_c)]
        weights.append(fitted_weight(rms(drives, "severity"), rms(drives, "battery_power_w")))
    growth, level = np.polyfit(list(WEIGHTS), np.log(weights), 1)
    return [
        ["", *(f"w at {ambient_c} °C" for ambient_c in WEIGHTS), "eq. 5.11"],
        ["theirs", *map(str, WEIGHTS.values()), "0.19 exp(0.02 θ)"],
        ["ours", *(f"{weight:.2f}" for weight in weights), f"{np.exp(level):.2f} exp({growth:.3f} θ)"],
    ]


@cache
def _posed(cycle: str, cvt: str, ambient_c: float) -> tuple[Problem, float]:
    problem = Problem(load_calibration(overrides={"control.cvt": cvt}), load_cycle(cycle), Conditions(SOC, ambient_c))
    return problem, alpha_scale(problem, SOC)


def _front(cycle: str, cvt: str, alphas: Sequence[float], ambient_c: float = 30) -> list[Drive]:
    problem, scale = _posed(cycle, cvt, ambient_c)
    return sweep([partial(problem.solve_dp, alpha_price(alpha, scale), SOC) for alpha in alphas])


def _their_dp(cycle: str, alphas: Sequence[float]) -> list[str]:
    return [SYSTEMATIC[cycle].split()[ALPHAS.index(alpha)] for alpha in alphas]


def _beside(name: str, theirs: Sequence[str], ours: Sequence[Drive]) -> list[list[str]]:
    return [
        [f"{name}: theirs", *(cell.replace("/", " / ") for cell in theirs)],
        ["ours", *(f"{drive.fuel_corrected_g:.0f} / {drive.ah_eff:.1f}" for drive in ours)],
    ]


def _by_alpha(alphas: Sequence[float], columns: Sequence[Sequence[str]]) -> Rows:
    return list(zip(["α", *map(str, alphas)], *columns, strict=True))
