"""The car as a point mass."""

from libc.math cimport sqrt


cdef struct Vehicle:
    double mass_kg
    double rotating_inertia_kg_m2
    double wheel_radius_m
    double frontal_area_m2
    double drag_coefficient
    double rolling_coefficient
    double air_density_kg_m3
    double cg_to_front_axle_m
    double cg_to_rear_axle_m
    double cg_height_m
    double auxiliary_power_w
    double road_load_a_n     # a coast-down's; where they are given, drag and rolling coefficient are 0
    double road_load_b_n_s_m
    double road_load_c_n_s2_m2
    bint front_driven
    bint rear_driven
    double heating_below_c
    double cabin_w_k


cdef inline double weight_n(const Vehicle* car) noexcept nogil:
    return car.mass_kg * 9.81


cdef inline double effective_mass_kg(const Vehicle* car) noexcept nogil:
    return car.mass_kg + car.rotating_inertia_kg_m2 / (car.wheel_radius_m * car.wheel_radius_m)


cdef inline double road_load_n(const Vehicle* car, double speed_m_s, double grade) noexcept nogil:
    """Air, rolling and grade resistance; `grade` is rise over run (Tang 2017, eq. 3.2 to 3.4)."""
    cdef double drag_n = 0.5 * car.air_density_kg_m3 * car.frontal_area_m2 * car.drag_coefficient * speed_m_s
    drag_n *= speed_m_s
    drag_n += car.road_load_a_n + (car.road_load_b_n_s_m + car.road_load_c_n_s2_m2 * speed_m_s) * speed_m_s
    return drag_n + weight_n(car) * (car.rolling_coefficient + grade) / sqrt(1 + grade * grade)


cdef inline double wheel_torque_needed_nm(
    const Vehicle* car, double speed_m_s, double acceleration_m_s2, double grade
) noexcept nogil:
    """Tang 2017, eq. 3.1."""
    return (effective_mass_kg(car) * acceleration_m_s2 + road_load_n(car, speed_m_s, grade)) * car.wheel_radius_m


cdef inline double front_brake_share(const Vehicle* car, double braking_nm) noexcept nogil:
    """The front axle's share of the braking (Tang 2017, eq. 3.33, with the wheelbase and a force in it)."""
    cdef double deceleration_g = braking_nm / (car.wheel_radius_m * weight_n(car))
    cdef double wheelbase_m = car.cg_to_front_axle_m + car.cg_to_rear_axle_m
    return min(1.0, (car.cg_to_rear_axle_m + car.cg_height_m * deceleration_g) / wheelbase_m)


cdef inline double driven_brake_share(const Vehicle* car, double braking_nm) noexcept nogil:
    cdef double front = front_brake_share(car, braking_nm)
    return car.front_driven * front + car.rear_driven * (1 - front)
