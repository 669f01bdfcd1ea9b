"""Pontryagin's minimum principle for a charge (Tang 2017, eq. 4.34 to 4.37), by successive approximations.

At a charger's currents the Hamiltonian is nearly flat in the control, which defeats shooting. So each round runs the
states forwards and the co-states backwards, and then moves every control towards its Hamiltonian's minimum.
"""

import numpy as np

from aecms.study.charge.window import AH_EFF, END_C, END_S, ChargeWindow
from aecms.study.climate.weather import Array

_ROUNDS = 400
_SETTLED = 1e-8


def improve(window: ChargeWindow, delays_s: Array) -> Array:
    """Takes only steps that lower the wear, so the result is never worse than `delays_s`."""
    wear_ah, damping = window.wear_ah(delays_s), 0.1
    for _ in range(_ROUNDS):
        rows = window.run(delays_s)
        spans_s = np.diff(rows[:, END_S], prepend=window.start_s)
        slope, curvature, lateness = _hamiltonian(window, rows, spans_s, delays_s)
        while True:
            reach = 1 / (np.maximum(curvature, 0) + damping * rows[:, AH_EFF] / spans_s**2)
            tried_s = window.on_time(_descend(delays_s, slope, lateness, reach, window.end_s - rows[-1, END_S]))
            if (saved_ah := wear_ah - window.wear_ah(tried_s)) > 0:
                break
            if (damping := damping * 4) > 1e4:
                return delays_s
        delays_s, wear_ah, damping = tried_s, wear_ah - saved_ah, damping / 2
        if saved_ah < _SETTLED * wear_ah:
            break
    return delays_s


def _hamiltonian(window: ChargeWindow, rows: Array, spans_s: Array, delays_s: Array) -> tuple[Array, Array, Array]:
    """For each delay: the Hamiltonian's slope and curvature while time is free, and how much later the charge ends."""
    times_s, temps_c = np.append(window.start_s, rows[:-1, END_S]), np.append(window.start_c, rows[:-1, END_C])
    starts = np.column_stack([times_s, temps_c, delays_s])
    outcomes = [END_S, END_C, AH_EFF]

    def derivatives(axis: int, nudge: Array | float) -> tuple[Array, Array]:
        offset = np.zeros_like(starts)
        offset[:, axis] = nudge
        above, below = (window.charger.each(window.socs, starts + sign * offset)[:, outcomes] for sign in (1, -1))
        size = offset[:, [axis]]
        return (above - below) / (2 * size), (above + below - 2 * rows[:, outcomes]) / size**2

    by_state = np.stack([derivatives(0, 1.0)[0], derivatives(1, 0.01)[0]], axis=1)
    by_delay, bend = derivatives(2, 0.02 * (spans_s - delays_s) + 0.001 * delays_s)
    # What a slice's end time, end temperature and wear add to the total wear, and to the time of the last one's end.
    costates = np.zeros((len(rows), 3, 2))
    costates[:, 2, 0] = costates[-1, 0, 1] = 1
    for index in range(len(rows) - 1, 0, -1):
        costates[index - 1, :2] = by_state[index] @ costates[index]
    slope, lateness = np.einsum("ij,ijk->ki", by_delay, costates)
    return slope, np.einsum("ij,ij->i", bend, costates[:, :, 0]), np.maximum(lateness, 0.01)


def _descend(delays_s: Array, slope: Array, lateness: Array, reach: Array, spare_s: float) -> Array:
    """Time's final co-state is its price: zero if the charge ends early, and else the one that fills the window."""
    # The time that is used is a broken line in the price, with a corner wherever a delay reaches zero.
    prices = np.sort(np.append(np.maximum((delays_s / reach - slope) / lateness, 0), 0))
    used_s = (np.maximum(-reach * (slope + np.outer(prices, lateness)), -delays_s) * lateness).sum(axis=1)
    price = np.interp(-spare_s, -used_s, prices)
    return np.asarray(np.maximum(delays_s - reach * (slope + price * lateness), 0))
