"""Engine and motor at one shaft speed, tabulated at boot so that a search needs no 2-D look-up."""

from libc.math cimport fabs, sqrt

from aecms.model.driveline cimport Driveline
from aecms.model.engine cimport Engine
from aecms.model.machine cimport Machine
from aecms.model.numeric cimport clamp, lerp
from aecms.model.tables cimport Place


cdef enum:
    SLICE_COUNT = 256        # a hint is one byte
    LOAD_STEPS = 64
    MOTOR_STEPS = 128        # even, so that zero is a point: the losses have a notch there
    HINT_LOADS = 160
    HINT_STRIDE = 4          # steps of the motor's power between two hints
    HINT_POWERS = 33
    SHAFT_STEPS = 191
    WILLANS_STEPS = 32
    SPLIT_STEPS = 36         # even, so that the idle motor is a point

# Tang 2017, eq. 5.13: fuel = b1 T + b2, and electric power = c1 T² + c2 T + c3.
cdef struct Willans:
    double b1, b2
    double c1, c2, c3

cdef struct Ratings:
    double speed_rad_s
    double per_speed
    double engine_max_nm
    double per_engine_max
    double motor_max_nm
    double regen_max_nm

cdef struct Slice:
    Ratings rated
    float fuel_g_s[LOAD_STEPS + 1]          # by load, from 0 to 1
    float motor_nm[MOTOR_STEPS + 1]         # by the signed root of electric power, over ± `power_span_w`
    float motor_w[MOTOR_STEPS + 1]          # by torque, over ± `torque_span_nm`

# Speeds rise by a constant factor, from idle to the highest.
cdef struct Slices:
    double power_span_w
    double torque_span_nm
    double engine_span_w
    double speeds_rad_s[SLICE_COUNT]
    Willans lines[SLICE_COUNT]
    Slice at[SLICE_COUNT]
    # The best slice of all, by the roots of the engine's and the motor's power: where a search starts.
    unsigned char hints[HINT_LOADS][HINT_POWERS]

# The best way to split a shaft power at one battery power, with any speed allowed.
cdef struct Split:
    float power_w
    float fuel_g_s
    float speed_rad_s
    float motor_w            # at the shaft

# Row n is for the shaft power n² × `shaft_step_w`, and its battery powers fall.
cdef struct Splits:
    double shaft_step_w
    double power_span_w
    double engine_max_nm
    Split rows[SHAFT_STEPS + 1][SPLIT_STEPS + 1]
    # The best speed on the Willans lines, as a position along the slices, by even steps over ± `power_span_w`.
    float willans_positions[SHAFT_STEPS + 1][WILLANS_STEPS + 1]


cdef void build_slices(
    Slices* slices, const Driveline* line, const Engine* engine, const Machine* motor, double power_span_w
) noexcept nogil


cdef inline Ratings ratings(
    double speed_rad_s, double engine_max_nm, double motor_max_nm, double regen_max_nm
) noexcept nogil:
    cdef double per_engine_max = 1 / max(engine_max_nm, 1e-9)
    return Ratings(speed_rad_s, 1 / speed_rad_s, engine_max_nm, per_engine_max, motor_max_nm, regen_max_nm)


cdef inline Ratings ratings_at(const Slices* slices, Place place) noexcept nogil:
    cdef const Ratings* low = &slices.at[place.index].rated
    cdef const Ratings* high = &slices.at[place.index + 1].rated
    return ratings(
        lerp(low.speed_rad_s, high.speed_rad_s, place.weight),
        lerp(low.engine_max_nm, high.engine_max_nm, place.weight),
        lerp(low.motor_max_nm, high.motor_max_nm, place.weight),
        lerp(low.regen_max_nm, high.regen_max_nm, place.weight),
    )


cdef inline Place place_at(double position, int steps) noexcept nogil:
    """On an axis of even steps, which is extended beyond its ends."""
    cdef int index = <int>clamp(position, 0, steps - 1)
    return Place(index, position - index)


cdef inline double sampled(const float* values, Place place) noexcept nogil:
    return lerp(values[place.index], values[place.index + 1], place.weight)


cdef inline Place split_row(const Splits* splits, double shaft_w) noexcept nogil:
    cdef double square = shaft_w * (1 / splits.shaft_step_w)
    cdef int row = <int>clamp(sqrt(max(square, 0.0)), 0, SHAFT_STEPS - 1)
    return Place(row, min(1.0, (square - row * row) / (2 * row + 1)))


cdef inline double score(double fuel_g_s, double spare_w) noexcept nogil:
    """Ranks speeds. A watt that one cannot do without outweighs any fuel that it might save."""
    return fuel_g_s + (fabs(spare_w) - spare_w)
