"""Lost capacity against the share of life that is used (Tang 2017, eq. 3.24 over 4.4).

A loss is in the unit of `end_of_life`, the loss at which the life is used up.
"""

from aecms.model.numeric cimport exp, log


cdef inline double loss_at_life(double life_used, double end_of_life, double exponent) noexcept nogil:
    return end_of_life * exp(exponent * log(life_used))


cdef inline double life_at_loss(double loss, double end_of_life, double exponent) noexcept nogil:
    return exp(log(loss / end_of_life) / exponent)
