"""The step function, for Python programs."""

from libc.math cimport INFINITY, M_PI, NAN

from aecms.control.build cimport fill_parameters
from aecms.control.parameters cimport Parameters
from aecms.control.step cimport ControlState, Inputs, ideal_inputs, reset, step
from aecms.control.wear cimport follow_life
from aecms.model.wear cimport expected_cell_a, worn_ah
from aecms.powertrain.interface cimport Car, Command, TorqueLimits

from aecms.calibration.load import as_calibration
from aecms.control.decision import Decision
from aecms.errors import InputError, WrongTypeError

# Each layout's slow actuator: its range, and its gain to SI.
_MEASURED = {"cvt_ratio": (0.05, 50, 1), "gear": (1, 12, 1), "engine_speed_rpm": (0, 30000, M_PI / 30)}


cdef double within(str name, given, double low, double high) except? -1:
    cdef double value
    try:
        value = given
    except TypeError:
        raise WrongTypeError(f"Controller.step: {name} must be a number, not {given!r}.") from None
    if not low <= value <= high:
        raise InputError(f"Controller.step: {name} is {value:g}, but must lie between {low:g} and {high:g}.")
    return value


cdef class Controller:
    """The energy manager without the bus, its input checks or the guard."""

    cdef Parameters parameters
    cdef ControlState state
    cdef double default_step_s, distance_m
    cdef readonly double _ah_eff
    cdef str setting
    cdef object calibration

    def __init__(self, calibration):
        self.calibration = calibration = as_calibration(calibration)
        fill_parameters(&self.parameters, calibration)
        reset(&self.parameters, &self.state, self.parameters.adaptation.nominal_factor_g)
        self.default_step_s = 1 / calibration.values.ecu.rate_hz
        self.setting = calibration.layout.setting

    def __reduce__(self):
        return Controller, (self.calibration,), (self.state, self._ah_eff, self.distance_m)

    def __setstate__(self, saved):
        self.state, self._ah_eff, self.distance_m = saved

    def step(
        self,
        *,
        speed_m_s,
        wheel_torque_demand_nm,
        soc,
        battery_temp_c,
        ambient_temp_c=30.0,
        cvt_ratio=None,
        gear=None,
        engine_speed_rpm=None,
        engine_torque_nm=0.0,
        bint engine_running=True,
        step_s=None,
        discharge_power_limit_w=INFINITY,
        charge_power_limit_w=INFINITY,
        engine_torque_limit_nm=INFINITY,
        motor_torque_limit_nm=INFINITY,
        regen_torque_limit_nm=INFINITY,
    ):
        """One step. Without a measured `cvt_ratio`, `gear` or `engine_speed_rpm`, the actuators follow at once.

        Give the one that the layout has: a gear with `engine_running`, and an engine's speed with its torque too.
        `step_s` defaults to the period of `ecu.rate_hz`. The limits are magnitudes, on top of the calibration's.
        """
        cdef Inputs now = ideal_inputs(
            within("speed_m_s", speed_m_s, 0, 150),
            within("wheel_torque_demand_nm", wheel_torque_demand_nm, -1e6, 1e6),
            within("soc", soc, 0, 1),
            within("battery_temp_c", battery_temp_c, -60, 150),
            within("ambient_temp_c", ambient_temp_c, -60, 100),
        )
        now.discharge_limit_w = within("discharge_power_limit_w", discharge_power_limit_w, 0, INFINITY)
        now.charge_limit_w = within("charge_power_limit_w", charge_power_limit_w, 0, INFINITY)
        now.limits = TorqueLimits(
            within("engine_torque_limit_nm", engine_torque_limit_nm, 0, INFINITY),
            within("motor_torque_limit_nm", motor_torque_limit_nm, 0, INFINITY),
            within("regen_torque_limit_nm", regen_torque_limit_nm, 0, INFINITY),
        )
        if not (cvt_ratio is None and gear is None and engine_speed_rpm is None):
            measured = {"cvt_ratio": cvt_ratio, "gear": gear, "engine_speed_rpm": engine_speed_rpm}
            low, high, gain = _MEASURED[self.setting]
            if measured[self.setting] is None:
                raise InputError(f"Controller.step: this car's measured setting is {self.setting}.")
            now.ideal, now.engine_ready = False, engine_running
            now.measured_setting = gain * within(self.setting, measured[self.setting], low, high)
            if self.setting == "gear" and now.measured_setting % 1:
                raise InputError(f"Controller.step: gear is {gear:g}, but must be a whole number.")
            now.measured_engine_nm = within("engine_torque_nm", engine_torque_nm, -1e4, 1e4)
        cdef double span_s = self.default_step_s if step_s is None else within("step_s", step_s, 1e-6, 3600)
        step(&self.parameters, &self.state, &now, span_s)
        cdef const Car* car = &self.parameters.car
        cdef double power_w = self.state.command.battery_power_w
        cdef double cell_a = expected_cell_a(&car.battery, power_w, now.soc, now.battery_temp_c)
        self._ah_eff = worn_ah(
            &car.aging, &car.battery, &self.state.history, self._ah_eff, cell_a, now.soc, now.battery_temp_c, span_s
        )
        self.distance_m += now.speed_m_s * span_s
        follow_life(&self.parameters, &self.state, self._ah_eff, self.distance_m, now.ambient_temp_c, NAN)
        cdef const Command* command = &self.state.command
        return Decision(
            command.engine_torque_nm,
            command.motor_torque_nm,
            command.generator_torque_nm,
            command.cvt_ratio,
            command.gear,
            command.engine_run,
            command.engine_fuel_cut,
            command.engine_speed_rad_s * 30 / M_PI,
            command.wheel_torque_nm,
            command.battery_power_w,
            command.fuel_g_s,
            self.state.severity,
            self.state.penalised_factor_g,
        )
