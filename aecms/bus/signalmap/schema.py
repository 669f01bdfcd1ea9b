"""The keys of a signal map."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, JsonValue, StrictBool

Seconds = Annotated[float, Field(ge=0.001, le=3600)]
Byte = Annotated[int, Field(ge=0, le=255)]
Bitrate = Annotated[int, Field(ge=1000, le=20_000_000)]
Whole = Annotated[int, Field(ge=0, lt=2**64)]
# A number, or a name from the signal's value table.
Choice = int | float | str


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


ONE_OR_MORE = BeforeValidator(_listed)


class Entry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class BusEntry(Entry):
    interface: str | None = None
    channel: str | int | None = None
    bitrate: Bitrate | None = None
    data_bitrate: Bitrate | None = None
    acknowledge: bool = False
    options: dict[str, JsonValue] = {}
    address: Annotated[int, Field(ge=0, le=253)] | None = None
    dbc: Annotated[list[str], ONE_OR_MORE] = []


class SignalEntry(Entry):
    signal: str | None = None
    bus: str | None = None
    channel: str | int | None = None
    source_address: Byte | None = None
    unit: str | None = None
    signed: bool | None = None
    scale: float = 1.0
    offset: float = 0.0
    range: tuple[float, float] | None = None
    percent_of: Annotated[float, Field(gt=0)] | None = None


class ReceivedEntry(SignalEntry):
    timeout_s: Seconds | None = None
    invalid: Annotated[list[Choice], ONE_OR_MORE] = []
    one_of: Annotated[list[Choice], ONE_OR_MORE] | None = None
    on_at: float | None = None
    off_at: float | None = None


class InputEntry(ReceivedEntry):
    value: float | StrictBool | None = None
    ratio: Annotated[float, Field(gt=0, le=100)] | None = None
    wheel_radius_m: Annotated[float, Field(ge=0.1, le=1)] | None = None
    electric: Choice | None = None
    hold: Choice | None = None
    charge: Choice | None = None


class EnableEntry(ReceivedEntry):
    part: Literal["engine", "motor"] | None = None


class OutputEntry(SignalEntry):
    on: Choice | None = None
    off: Choice | None = None


class CounterEntry(Entry):
    signal: str
    modulus: Annotated[int, Field(ge=2, le=2**32)] | None = None


class ChecksumEntry(Entry):
    signal: str
    kind: str
    seed: Whole | None = None
    xor_out: Byte | None = None
    polynomial: Annotated[int, Field(ge=1, le=0x1FF)] | None = None
    reflected: bool | None = None
    data_id: Annotated[int, Field(ge=0, le=0xFFFFFFFF)] | None = None
    data_id_mode: Literal["both", "alternating", "low", "nibble"] | None = None
    data_ids: Annotated[list[Byte], Field(min_length=16, max_length=16)] | None = None


class MessageEntry(Entry):
    bus: str | None = None
    source_address: Byte | None = None
    destination_address: Byte | None = None
    period_s: Seconds | None = None
    constants: dict[str, bool | Choice] = {}
    fill: float | Literal["ones"] | None = None
    counter: CounterEntry | None = None
    checksum: ChecksumEntry | None = None


# For a message that has no entry. Unchecked, since checking would first build a validator for it alone.
NO_MESSAGE_ENTRY = MessageEntry.model_construct()


class ClockEntry(Entry):
    message: str


class TableEntry(Entry):
    time: str | None = None
    time_unit: str | None = None
    vehicle: str | None = None
    trip: str | None = None


class SignalMap(Entry):
    buses: dict[str, BusEntry] = {}
    inputs: dict[str, InputEntry] = {}
    enable: list[EnableEntry] = []
    outputs: dict[str, OutputEntry] = {}
    messages: dict[str, MessageEntry] = {}
    clock: ClockEntry | None = None
    table: TableEntry = Field(default_factory=TableEntry)
