"""The car as it would really behave: a driver, a powertrain with its lags, friction brakes and sensors."""

from libc.math cimport M_PI, NAN, ceil, isnan
from libc.string cimport memset

from aecms.model.cell cimport Battery, Cell, PowerRange, cell_count, cell_current_a
from aecms.model.engine cimport peak_torque_nm
from aecms.model.numeric cimport lagged
from aecms.model.pedals cimport accelerator_nm, accelerator_position, brake_position, creep_nm
from aecms.model.road cimport Vehicle, effective_mass_kg, road_load_n, weight_n, wheel_torque_needed_nm
from aecms.plant.conduct cimport judge_step, start_judge
from aecms.plant.coolant cimport coolant_at_start, warm_up
from aecms.plant.cvt cimport cvt_plant
from aecms.plant.driver cimport (
    ACCELERATOR, CONTROL_COUNT, DRIVE, HEATING, KEY, MODE_SWITCH, RELAXED, REVERSE, SCRIPTED, SELECTOR,
    driver_demand_nm, smoothest_reach_s,
)
from aecms.plant.geared cimport geared_plant
from aecms.plant.pack cimport draw, polarised_cell, published_limits, rested_pack, sensor_temp_c
from aecms.plant.route cimport route_grade, route_speed_m_s, speed_error_m_s
from aecms.plant.state cimport GENERATOR, MOTOR, PART_COUNT, PlantLayout, Trouble
from aecms.plant.tally cimport count_state, count_step, new_tally
from aecms.plant.transaxle cimport transaxle_plant
from aecms.powertrain.build cimport fill_car
from aecms.powertrain.interface cimport Car
from aecms.signals.slots cimport (
    FIRST_CONDITION, FIRST_OUTPUT, IN_ACCELERATOR_PEDAL, IN_ACCELERATOR_PEDAL_2, IN_AMBIENT_TEMP, IN_BATTERY_CURRENT,
    IN_BATTERY_TEMP, IN_BATTERY_VOLTAGE, IN_BRAKE_PEDAL, IN_BRAKE_PRESSED, IN_CHARGE_CURRENT_LIMIT,
    IN_CHARGE_POWER_LIMIT, IN_COOLANT_TEMP, IN_DISCHARGE_CURRENT_LIMIT, IN_DISCHARGE_POWER_LIMIT, IN_DRIVER_MODE,
    IN_ENGINE_RUNNING, IN_ENGINE_SPEED, IN_ENGINE_TORQUE, IN_ENGINE_TORQUE_LIMIT, IN_FORWARD_GEAR, IN_HEATING_REQUEST,
    IN_MOTOR_SPEED, IN_MOTOR_TORQUE, IN_MOTOR_TORQUE_LIMIT, IN_REGEN_TORQUE_LIMIT, IN_REVERSE_GEAR, IN_SOC,
    IN_STABILITY_ACTIVE, IN_VEHICLE_READY, IN_VEHICLE_SPEED, IN_WHEEL_TORQUE_DEMAND, SLOT_COUNT,
)

from aecms.calibration.layout_checks import shares_engine_shaft
from aecms.model.structs import row_of, section


cdef const double LONGEST_STEP_S = 0.01

cdef PlantLayout[3] ROWS = [cvt_plant(), geared_plant(), transaxle_plant()]


cdef int start_plant(
    Plant* plant, object calibration, const Route* route, double soc, double ambient_temp_c, double engine_c
) except -1:
    cdef int slot
    memset(plant, 0, sizeof(Plant))
    fill_car(&plant.car, calibration)
    plant.pedals = section(calibration, "pedals")
    plant.actuators = section(calibration, "plant")
    plant.pack_settings = section(calibration, "plant")
    plant.ambient_temp_c = ambient_temp_c
    plant.coolant = coolant_at_start(calibration, engine_c, ambient_temp_c)
    plant.reach_s = smoothest_reach_s(&plant.car.vehicle, route) if calibration.values.plant.driver == "exact" else 0
    plant.motor_reverses, plant.direction = not shares_engine_shaft(calibration.values), 1
    for slot in range(CONTROL_COUNT):
        plant.controls.at[slot] = NAN
    plant.speed_m_s = route.speed_m_s[0]
    plant.engine_running = plant.speed_m_s > 0
    families = [ROWS[row].family for row in range(sizeof(ROWS) // sizeof(PlantLayout))]
    plant.layout = row_of(calibration.layout.family, families, "plant/dynamic.pyx")
    ROWS[plant.layout].start(plant, calibration)
    for slot in range(PART_COUNT):
        plant.troubles[slot] = Trouble(gain=1, stuck=False, dead=False, locked=slot in (MOTOR, GENERATOR))
    start_judge(&plant.judge, calibration)
    plant.pack = rested_pack(&plant.car.battery, soc, ambient_temp_c)
    plant.tally = new_tally(soc, ambient_temp_c)
    for slot in range(SLOT_COUNT):
        plant.signals[slot] = 1 if FIRST_CONDITION <= slot < FIRST_OUTPUT else NAN
    sense_anew(plant, route, 0)
    return 0


cdef void sense_anew(Plant* plant, const Route* route, double time_s) noexcept nogil:
    sense(plant, present_demand_nm(plant, route, time_s))


cdef double present_demand_nm(Plant* plant, const Route* route, double time_s) noexcept nogil:
    """The driver's, who also works the controls. A car changes direction only at rest, so a slow one is stopped."""
    cdef const double* told = plant.controls.at
    cdef int selected = -1 if told[SELECTOR] == REVERSE else 1
    if plant.speed_m_s == 0:
        plant.direction = selected
    if isnan(told[HEATING]):
        plant.coolant.heating = plant.coolant.modelled and plant.ambient_temp_c < plant.car.vehicle.heating_below_c
    else:
        plant.coolant.heating = told[HEATING] != 0
    if plant.direction != selected and plant.speed_m_s < 1:
        return -0.2 * weight_n(&plant.car.vehicle) * plant.car.vehicle.wheel_radius_m
    if not isnan(told[ACCELERATOR]):
        return accelerator_nm(&plant.pedals, plant.speed_m_s, told[ACCELERATOR])
    cdef double reach_s = 0 if told[RELAXED] > 0 else plant.reach_s
    return driver_demand_nm(&plant.car.vehicle, route, reach_s, time_s, plant.speed_m_s)


cdef dict totals_of(const Plant* plant):
    return dict(<object>plant.tally, conduct=plant.judge.conduct, scripted=plant.controls.at[SCRIPTED] > 0)


cdef int substeps(double period_s) noexcept nogil:
    """Into how many steps the plant cuts one period of the controller."""
    return <int>ceil(period_s / LONGEST_STEP_S - 1e-9)


cdef void advance(Plant* plant, const Route* route, double time_s, double step_s, Sample* sample) noexcept nogil:
    """One step. The sample's controller columns are the caller's to fill."""
    cdef const Car* car = &plant.car
    cdef double demand_nm = present_demand_nm(plant, route, time_s), wanted_m_s = route_speed_m_s(route, time_s)
    sense(plant, demand_nm)
    sample.time_s = time_s
    sample.speed_kmh = 3.6 * plant.speed_m_s * plant.direction + 0.0
    sample.cycle_speed_kmh = 3.6 * wanted_m_s * plant.direction + 0.0
    sample.speed_error_kmh = 3.6 * speed_error_m_s(route, time_s, plant.speed_m_s)
    sample.grade = route_grade(route, time_s)
    sample.wheel_torque_demand_nm = demand_nm
    if demand_nm >= 0:
        sample.wheel_torque_demand_nm = max(demand_nm, creep_nm(&plant.pedals, plant.speed_m_s))
    sample.soc = plant.pack.soc
    sample.battery_temp_c = plant.pack.temp_c

    cdef double power_w = run_powertrain(plant, step_s, sample)
    # The brake controller supplies the demand less the regeneration that it measures.
    plant.friction_nm = lagged(
        plant.friction_nm, max(0.0, min(0.0, sample.wheel_torque_nm) - demand_nm), step_s, plant.actuators.brake_lag_s
    )
    sample.friction_brake_nm = plant.friction_nm
    count_energy(plant, wanted_m_s, route_speed_m_s(route, time_s + step_s), sample, step_s)
    cdef double acceleration_m_s2 = roll(plant, sample.wheel_torque_nm - plant.friction_nm, sample.grade, step_s)

    draw(&car.battery, &plant.pack_settings, &plant.pack, power_w, plant.ambient_temp_c, step_s)
    sample.battery_current_a = plant.pack.current_a * car.battery.parallel
    sample.battery_voltage_v = plant.pack.voltage_v * car.battery.series
    sample.battery_power_w = plant.pack.current_a * plant.pack.voltage_v * cell_count(&car.battery)
    count_step(&plant.tally, car, sample, step_s)
    count_state(&plant.tally, plant.pack.soc, plant.pack.temp_c)
    judge_step(
        &plant.judge, sample, acceleration_m_s2, plant.signals[IN_DISCHARGE_POWER_LIMIT],
        plant.signals[IN_CHARGE_POWER_LIMIT],
    )


cdef inline void count_energy(
    Plant* plant, double from_m_s, double to_m_s, const Sample* sample, double step_s
) noexcept nogil:
    """As for the energy rating of SAE J2951: positive work at the wheels."""
    cdef const Vehicle* vehicle = &plant.car.vehicle
    cdef double mean_m_s = (from_m_s + to_m_s) / 2, per_m = step_s / vehicle.wheel_radius_m
    cdef double needed_nm = wheel_torque_needed_nm(vehicle, mean_m_s, (to_m_s - from_m_s) / step_s, sample.grade)
    plant.tally.scheduled_j += max(needed_nm, 0.0) * mean_m_s * per_m
    plant.tally.driven_j += max(sample.wheel_torque_nm - plant.friction_nm, 0.0) * plant.speed_m_s * per_m


cdef void sense(Plant* plant, double demand_nm) noexcept nogil:
    cdef const Car* car = &plant.car
    cdef double* out = plant.signals
    cdef PowerRange limits = published_limits(&car.battery, &plant.pack_settings, &plant.pack)
    cdef double voltage_v = plant.pack.voltage_v * car.battery.series
    cdef const double* told = plant.controls.at
    cdef int turning = plant.direction if plant.motor_reverses else 1
    out[IN_VEHICLE_SPEED] = plant.speed_m_s * plant.direction
    out[IN_WHEEL_TORQUE_DEMAND] = demand_nm
    out[IN_ACCELERATOR_PEDAL] = accelerator_position(&plant.pedals, plant.speed_m_s, demand_nm)
    out[IN_ACCELERATOR_PEDAL_2] = out[IN_ACCELERATOR_PEDAL]
    out[IN_BRAKE_PEDAL] = brake_position(&plant.pedals, plant.speed_m_s, demand_nm)
    if demand_nm < 0 < creep_nm(&plant.pedals, plant.speed_m_s):  # nothing less ends the creep
        out[IN_BRAKE_PEDAL] = max(out[IN_BRAKE_PEDAL], plant.pedals.brake_override + 0.01)
    out[IN_BRAKE_PRESSED] = out[IN_BRAKE_PEDAL] > plant.pedals.brake_override
    out[IN_VEHICLE_READY] = told[KEY] != 0
    out[IN_FORWARD_GEAR] = not told[SELECTOR] > DRIVE
    out[IN_REVERSE_GEAR] = told[SELECTOR] == REVERSE
    out[IN_DRIVER_MODE] = 0 if isnan(told[MODE_SWITCH]) else told[MODE_SWITCH]
    out[IN_HEATING_REQUEST] = plant.coolant.heating
    out[IN_COOLANT_TEMP] = plant.coolant.temp_c
    out[IN_STABILITY_ACTIVE] = 0
    out[IN_SOC] = plant.pack.soc
    out[IN_BATTERY_CURRENT] = plant.pack.current_a * car.battery.parallel
    out[IN_BATTERY_VOLTAGE] = voltage_v
    out[IN_BATTERY_TEMP] = sensor_temp_c(&plant.pack)
    out[IN_DISCHARGE_POWER_LIMIT] = limits.high_w
    out[IN_CHARGE_POWER_LIMIT] = -limits.low_w
    out[IN_DISCHARGE_CURRENT_LIMIT] = limit_current_a(plant, limits.high_w)
    out[IN_CHARGE_CURRENT_LIMIT] = -limit_current_a(plant, limits.low_w)
    out[IN_AMBIENT_TEMP] = plant.ambient_temp_c
    out[IN_ENGINE_SPEED] = plant.shaft_rad_s
    out[IN_ENGINE_RUNNING] = plant.engine_running and plant.cranking_left_s <= 0
    out[IN_ENGINE_TORQUE] = plant.engine_nm
    out[IN_ENGINE_TORQUE_LIMIT] = peak_torque_nm(&car.engine)
    out[IN_MOTOR_SPEED] = plant.motor_rad_s * turning
    out[IN_MOTOR_TORQUE] = plant.motor_nm * turning
    out[IN_MOTOR_TORQUE_LIMIT] = car.motor.torque_max_nm
    out[IN_REGEN_TORQUE_LIMIT] = car.motor.torque_max_nm
    ROWS[plant.layout].sense(plant)


cdef inline double limit_current_a(const Plant* plant, double power_w) noexcept nogil:
    cdef const Battery* battery = &plant.car.battery
    cdef Cell cell = polarised_cell(battery, &plant.pack_settings, &plant.pack)
    return battery.parallel * cell_current_a(battery, cell, power_w)


cdef double run_powertrain(Plant* plant, double step_s, Sample* sample) noexcept nogil:
    """Gives the electric power drawn."""
    cdef double power_w = ROWS[plant.layout].run(plant, step_s, sample)
    sample.engine_speed_rpm = plant.shaft_rad_s * 30 / M_PI
    plant.motor_rad_s = sample.motor_speed_rpm * M_PI / 30
    sample.engine_torque_nm, sample.motor_torque_nm = plant.engine_nm, plant.motor_nm
    warm_up(&plant.car, &plant.coolant, plant.ambient_temp_c, step_s, sample)
    return power_w


cdef double roll(Plant* plant, double torque_nm, double grade, double step_s) noexcept nogil:
    """Gives the acceleration, or NaN for a car that stands. It never rolls backwards."""
    cdef const Vehicle* vehicle = &plant.car.vehicle
    cdef double force_n = torque_nm / vehicle.wheel_radius_m - road_load_n(vehicle, plant.speed_m_s, grade)
    cdef double speed_m_s = max(0.0, plant.speed_m_s + force_n / effective_mass_kg(vehicle) * step_s)
    plant.tally.distance_m += (plant.speed_m_s + speed_m_s) / 2 * step_s
    plant.speed_m_s = speed_m_s
    return force_n / effective_mass_kg(vehicle) if speed_m_s > 0 else NAN
