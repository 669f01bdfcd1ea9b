from aecms.calibration.load import CalibrationLike
from aecms.control.decision import Decision

class Controller:
    def __init__(self, calibration: CalibrationLike) -> None: ...
    def step(
        self,
        *,
        speed_m_s: float,
        wheel_torque_demand_nm: float,
        soc: float,
        battery_temp_c: float,
        ambient_temp_c: float = 30.0,
        cvt_ratio: float | None = None,
        gear: int | None = None,
        engine_speed_rpm: float | None = None,
        engine_torque_nm: float = 0.0,
        engine_running: bool = True,
        step_s: float | None = None,
        discharge_power_limit_w: float = ...,
        charge_power_limit_w: float = ...,
        engine_torque_limit_nm: float = ...,
        motor_torque_limit_nm: float = ...,
        regen_torque_limit_nm: float = ...,
    ) -> Decision: ...
