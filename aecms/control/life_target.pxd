cdef struct LifeRule:
    double target_m          # zero where the price is not steered
    double life_ah           # Γ
    bint has_calendar        # the law counts time, and so the seasons
    double halving_g_per_ah  # about the price that halves the wear

# All zeros in a new car. The odometer saves it whole.
cdef struct LifeState:
    double price_g_per_ah
    double projected_m       # the odometer's reading at the end of life; zero until it is known
    double climate           # the mean of `climate_factor`
    double duty_ah_m         # unpriced wear at a climate factor of 1
    double recent_duty_ah_m
    double counted_ah        # the odometer, as far as it has been learned from
    double counted_m
    double health_known      # 1 once the BMS has given a state of health
    double health_offset     # the share of life that the odometer had missed by then
    double health_excess     # how much faster than the odometer the BMS has seen it go since
    double calendar_ah_m     # the wear that time causes, which no price lowers
    double counted_calendar

cdef struct LifeReading:
    double ah_eff
    double distance_m
    double climate
    double life_seen         # the share of life that has gone by the BMS's state of health, or NaN
    double calendar          # that mechanism's state
    double ah_per_calendar


cdef double climate_factor(double resting_severity) noexcept nogil
cdef bint update_due(const LifeState* state, double distance_m) noexcept nogil
cdef void learn_life(const LifeRule* rule, LifeState* state, LifeReading now) noexcept nogil
