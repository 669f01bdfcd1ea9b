"""The keys of a scenario."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, StringConstraints

from aecms.bus.signalmap.schema import ONE_OR_MORE, Entry
from aecms.calibration.schema import LayoutName

Time = Annotated[float, Field(ge=0, le=7 * 86400)]
Points = Annotated[list[tuple[Time, float]], Field(min_length=2)]
Layouts = Annotated[list[LayoutName], Field(min_length=1), ONE_OR_MORE]
Selector = Literal["drive", "neutral", "reverse", "park"]
Clutch = Literal["as-needed", "pressed", "released"]
_ANY_CASE = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)


class FaultEntry(Entry):
    kind: Annotated[str, StringConstraints(to_lower=True)]
    at_s: Time
    for_s: Annotated[float, Field(gt=0)] | None = None
    input: str | None = None
    part: Annotated[str, StringConstraints(to_lower=True)] | None = None
    message: str | None = None
    bus: str | None = None
    value: float | StrictBool | str | None = None
    per_s: Annotated[float, Field(ge=1, le=20000)] | None = None


class DriverEntry(Entry):
    at_s: Time
    for_s: Annotated[float, Field(gt=0)] | None = None
    key: StrictBool | None = None
    selector: Annotated[Selector, _ANY_CASE] | None = None
    clutch: Annotated[Clutch, _ANY_CASE] | None = None
    mode: Annotated[Literal["automatic", "electric", "hold", "charge"], _ANY_CASE] | None = None
    accelerator_pct: Annotated[float, Field(ge=0, le=100)] | None = None
    heating: StrictBool | None = None


class Expectation(Entry):
    layouts: Layouts | None = None
    from_s: Time = 0.0
    to_s: Time | None = None
    holds: Literal["throughout", "sometime"] = "throughout"
    mode: Annotated[list[str], ONE_OR_MORE] | None = None
    faults: Annotated[list[str], ONE_OR_MORE] | None = None
    signal: str | None = None
    min: float | None = None
    max: float | None = None


class ScenarioFile(Entry):
    description: str = ""
    layouts: Layouts | None = None
    not_for: Annotated[list[str], ONE_OR_MORE] = Field(default_factory=list)
    cycle: str | None = None
    speed_kmh: Points | None = None
    grade_pct: Points | Annotated[float, Field(ge=-50, le=50)] | None = None
    duration_s: Annotated[float, Field(gt=0)] | None = None
    ambient_c: Annotated[float, Field(ge=-40, le=70)] | None = None
    engine_temp_c: Annotated[float, Field(ge=-40, le=130)] | None = None
    soc: Annotated[float, Field(ge=0, le=1)] | None = None
    set: dict[str, Any] = Field(default_factory=dict)
    driver: list[DriverEntry] = Field(default_factory=list)
    fault: list[FaultEntry] = Field(default_factory=list)
    expect: list[Expectation] = Field(default_factory=list)
