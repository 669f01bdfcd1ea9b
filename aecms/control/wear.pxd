"""The controller's account of the pack's wear, for whoever keeps the odometer to call after each step."""

from libc.math cimport NAN, isnan

from aecms.control.life_target cimport LifeReading, climate_factor, learn_life, update_due
from aecms.control.parameters cimport Parameters
from aecms.control.step cimport ControlState
from aecms.model.aging cimport AgingLaw, severity
from aecms.model.fade cimport life_at_loss
from aecms.model.mechanisms cimport Damage, added, life_used, scale_for_loss, usual_damage, wear_weights


cdef inline void follow_life(
    const Parameters* parameters, ControlState* state, double ah_eff, double distance_m, double ambient_c, double health
) noexcept nogil:
    """`health` is the BMS's state of health, or NaN. A law of mechanisms takes the wear from `state.history`."""
    cdef const AgingLaw* law = &parameters.car.aging
    if not update_due(&state.life, distance_m):
        return
    cdef LifeReading now = LifeReading(ah_eff, distance_m, 1, NAN, 0, 0)
    cdef Damage damage = state.history.damage
    if law.has_mechanisms:
        state.weights = wear_weights(&law.mechanisms, damage)
        now.ah_eff = law.table_life_ah * life_used(&law.mechanisms, damage)
        now.calendar, now.ah_per_calendar = damage.calendar, law.table_life_ah * state.weights.calendar
    else:
        now.climate = climate_factor(severity(law, law.nominal_c_rate, law.nominal_soc, ambient_c))
    if not isnan(health):
        now.life_seen = life_at_health(law, damage, health)
    learn_life(&parameters.life, &state.life, now)


cdef inline double life_at_health(const AgingLaw* law, Damage damage, double health) noexcept nogil:
    """The share of life at which the pack has lost so much, if the mechanisms keep their proportions."""
    if not law.has_mechanisms:
        return life_at_loss(1 - health, law.end_of_life, law.exponent)
    if health >= 1:
        return 0
    damage = added(damage, usual_damage(&law.mechanisms, 1e-6), 1)
    cdef double scale = scale_for_loss(&law.mechanisms, damage, (1 - health) / law.end_of_life)
    return scale * life_used(&law.mechanisms, damage)
