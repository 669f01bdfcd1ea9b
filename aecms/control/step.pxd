from aecms.control.adaptation cimport Adapted
from aecms.control.asked cimport Asked
from aecms.control.charge_plan cimport TripProgress
from aecms.control.driver_mode cimport DriverMode
from aecms.control.engine_use cimport EngineUse
from aecms.control.life_target cimport LifeState
from aecms.control.parameters cimport Parameters
from aecms.model.cell cimport PowerRange
from aecms.model.mechanisms cimport Damage, History
from aecms.powertrain.interface cimport Command, TorqueLimits


cdef struct Inputs:
    double speed_m_s
    double demand_nm
    double soc
    double battery_temp_c
    double ambient_temp_c
    bint ideal               # actuators follow at once: no measured setting, slew limit or hysteresis
    double measured_setting
    double discharge_limit_w
    double charge_limit_w
    TorqueLimits limits
    double opposing_nm
    bint keep_engine_running
    bint engine_ready
    double measured_engine_nm
    bint adapting            # false while the motor cannot move the SOC, when the factor would only wind up
    double coolant_c         # NaN where it is unknown
    bint heating
    int driver_mode
    double position_m        # along the plan's route: negative off it, and NaN where the car cannot tell
    Asked asked

cdef struct ControlState:
    TripProgress trip
    bint on_plan
    double recent_demand_nm
    double planned_soc
    Adapted adapted
    double penalised_factor_g
    double wear_price_g_per_ah
    double ecms_power_w      # stage 2's choice
    double severity          # that the command is expected to cause
    double recent_wear_ah_s
    History history          # under a law of mechanisms. Whoever keeps the odometer keeps this too.
    Damage weights
    PowerRange allowed       # of the pack
    bint recharging
    bint full                # it has reached the top of its window, and has not yet fallen by `top_up_soc`
    bint heating             # the engine runs for the cabin
    DriverMode driver
    EngineUse engine_use
    LifeState life
    Command command


cdef void reset(const Parameters* parameters, ControlState* state, double factor_g) noexcept nogil
cdef Inputs ideal_inputs(
    double speed_m_s, double demand_nm, double soc, double battery_temp_c, double ambient_temp_c
) noexcept nogil
cdef void step(const Parameters* parameters, ControlState* state, const Inputs* given, double step_s) noexcept nogil
