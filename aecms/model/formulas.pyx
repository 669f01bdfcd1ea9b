"""The equations that Python code calls."""

from aecms.model cimport fade, mechanisms, thermal_node
from aecms.model.mechanisms cimport Damage, Mechanisms, wear_weights
from aecms.model.numeric cimport exp, log


def power(double base, double exponent):
    """With the same bits on every processor."""
    return exp(exponent * log(base)) if base else 0.0


def usual_damage(Mechanisms law, double used):
    return mechanisms.usual_damage(&law, used)


def new_weights(Mechanisms law):
    return wear_weights(&law, Damage(0, 0, 0))


def loss_at_life(double life_used, double end_of_life, double exponent):
    return fade.loss_at_life(life_used, end_of_life, exponent) if life_used else 0.0


def life_at_loss(double loss, double end_of_life, double exponent):
    return fade.life_at_loss(loss, end_of_life, exponent) if loss else 0.0


def excess_left(double span_s, double lag_s):
    return thermal_node.excess_left(span_s, lag_s)


def excesses_left(const double[::1] spans_s, double lag_s):
    import numpy as np  # which the controller does without

    cdef Py_ssize_t index
    shares = np.empty(spans_s.shape[0])
    cdef double[::1] out = shares
    for index in range(spans_s.shape[0]):
        out[index] = thermal_node.excess_left(spans_s[index], lag_s)
    return shares


def mean_excess_left(double span_s, double lag_s):
    return thermal_node.mean_excess_left(span_s, lag_s)
