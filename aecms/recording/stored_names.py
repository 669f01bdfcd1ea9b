"""The names under which recordings and the odometer store things, and the struct field that each one fills.

A stored name never changes. Where a field is renamed or moved, only the right side of its row does.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

EACH = "[]"
Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Names:
    """`fields` are by stored name. `former` names are read but no longer written; those with None held nothing new."""

    fields: Mapping[str, str]
    former: Mapping[str, str | None] = field(default_factory=dict)

    def stored(self, struct: Mapping[str, Any]) -> dict[str, Any]:
        content, nameless = _renamed(struct, {each: name for name, each in self.fields.items()})
        if nameless:
            raise KeyError(f"stored_names.py has no row for {', '.join(nameless)}")
        return content

    def read(self, stored: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
        """The struct, as far as `stored` has it, and the names that are unknown."""
        return _renamed(stored, {**self.former, **self.fields})


def _rows(stored: str, struct: str, alike: str = "", **renamed: str) -> dict[str, str]:
    """Under two prefixes: the names that their fields share, and those that they do not."""
    return {stored + name: struct + each for name, each in ({each: each for each in alike.split()} | renamed).items()}


def _alike(prefix: str, names: str) -> dict[str, str]:
    return _rows(prefix, prefix, names)


def _each(prefix: str, structs: str, names: str) -> dict[str, str]:
    return _alike(prefix, " ".join(f"{struct}.{name}" for struct in structs.split() for name in names.split()))


_TORQUES = "engine_nm motor_nm ratio generator_nm gear engine_run fuel_cut"
_LIFE = (
    "price_g_per_ah projected_m climate duty_ah_m recent_duty_ah_m counted_ah counted_m "
    "health_known health_offset health_excess calendar_ah_m counted_calendar"
)
_MECHANISMS = "calendar cycling plating"


def _history(prefix: str) -> dict[str, str]:
    return _alike(prefix, "lagged_c_rate leads recent_travel recent_deep_travel") | _alike(
        f"{prefix}damage.", _MECHANISMS
    )


_PACK = _alike("pack.", "law life_ah last_soc counted_to_s car") | _history("pack.history.")
_TRIP = _alike("trip.", "distance_m start_soc last_soc left_at_s route")
WEAR = Names(_alike("", "equivalence_factor_g ah_eff distance_m") | _alike("life.", _LIFE) | _PACK | _TRIP)

STATE = Names(
    _alike("", "failed_sends bus_off silenced rival last_tick_s first_heard_s rejected")
    | _alike("traffic.[].", "heard last_counter sent_count due_s")
    | _alike("core.", "values disagreeing_s may_cut guard_acted cell_temp_c ah_eff distance_m")
    | _alike("core.watches.[].", "seen value at_s bad_in_a_row leapt_to leapt_at_s refused flaw")
    | _alike("core.modes.", "mode faults reactions caused authority ramping_out was_stopped gone_s released_s")
    | _rows("core.modes.", "core.modes.", since_boot_s="all_heard_s")
    | _rows("core.", "core.start.", starting_s="waiting_s")
    | _alike("core.start.", "resting_s has_run")
    | _rows("core.sent.", "core.planned.", _TORQUES)
    | _each("core.", "last.sent refused allowed", _TORQUES)
    | _alike("core.last.", "battery_power_w setting_lost engine_interrupted")
    | _alike("core.last.known.", "torque_allowed lead_s speed_m_s demand_nm setting engine_limit_nm motor_limit_nm")
    | _alike("core.last.known.", "regen_limit_nm discharge_limit_w charge_limit_w")
    | _alike("core.last.known.", "reversing electric declutched")
    | _alike("core.", "reversing may_creep delivery.by_hand control.heating")
    | _alike("core.control.driver.", "chosen mode held_soc")
    | _alike("core.delivery.", "engine.low_nm engine.high_nm motor_nm generator_nm run_s unfuelled_s gear shifting_s")
    | _alike("core.", "recent_demand.nm recent_demand.age_s trim.low_w trim.high_w monitor.recent_ratio")
    | _each("core.", "engine_enable motor_enable", "away_s low_s has_returned")
    | _each("core.monitor.", "engine_nm motor_nm generator_nm expected_w allowed_w", "low high")
    | _each(
        "core.monitor.", "engine motor generator power setting following speed", "suspect_s ringing_s quiet_s strikes"
    )
    | _alike("core.control.", "allowed.low_w allowed.high_w recharging full")
    | _alike("core.control.", "planned_soc penalised_factor_g wear_price_g_per_ah ecms_power_w")
    | _alike("core.control.", "severity recent_wear_ah_s on_plan recent_demand_nm")
    | _alike("core.", "parked_s last_soc")
    | _history("core.control.history.")
    | _alike("core.control.weights.", _MECHANISMS)
    | _alike("core.control.trip.", "distance_m start_soc last_soc resumed")
    | _alike("core.control.adapted.", "factor_g earlier_factor_g since_s integral_g")
    | _alike("core.control.engine_use.", "regret_g running_s resting_s")
    | {"core.control.engine_use.recent_saving": "core.control.engine_use.signs.recent_saving"}
    | _alike("core.control.engine_use.signs.", "usual_saving trend roughness since_s motion usual_jerk usual_jolt")
    | _alike("core.control.life.", _LIFE)
    | _alike("core.control.command.", "engine_torque_nm motor_torque_nm generator_torque_nm cvt_ratio gear")
    | _alike("core.control.command.", "engine_run engine_fuel_cut memory")
    | _alike("core.control.command.", "engine_speed_rad_s motor_speed_rad_s generator_speed_rad_s")
    | _alike("core.control.command.", "wheel_torque_nm battery_power_w fuel_g_s"),
    former={
        **_rows("core.control.", "core.control.adapted.", "factor_g earlier_factor_g integral_g"),
        **_rows("core.control.command.", "core.control.command.memory.", gear_held_s="0", gear_regret_g="1"),
        "core.control.since_adaptation_s": "core.control.adapted.since_s",
        "core.control.prices.recent_wear_ah_s": "core.control.recent_wear_ah_s",
        # Each tick works these out anew.
        **dict.fromkeys(_alike("core.control.prices.", "severity wear_g_per_ah heat_g_per_j")),
    },
)

_BITS = "start length big_endian is_signed is_float"
WIRING = Names(
    _alike("", "source clock_message warnings clashes tables.pages")
    | _alike("buses.[].", "name interface channel bitrate fd data_bitrate acknowledge options")
    | _alike("connections.[].", "slot name signal message value timeout_s part has_threshold")
    | _alike("tables.messages.[].", "name bus id id_mask length needed_length flags ours isotp period_s period_known")
    | _alike("tables.messages.[].", "first_field field_count first_page page_count modulus")
    | _alike("tables.messages.[].counter.", _BITS)
    | _alike("tables.messages.[].checksum.", "algorithm width polynomial start xor_out reflected")
    | _alike("tables.messages.[].checksum.", "id_length id_first id_bytes")
    | _alike("tables.messages.[].checksum.", "covered or_padding has_length has_sent_id sent_id")
    | _alike("tables.messages.[].checksum.length_bits.", _BITS)
    | _alike("tables.messages.[].checksum.sent_id_bits.", _BITS)
    | _alike("tables.messages.[].checksum.bits.", _BITS)
    | _alike("tables.fields.[].", "slot gain offset raw_low raw_high is_flag raw_on raw_off selector_count names")
    | _alike("tables.fields.[].", "invalid.count invalid.values one_of.count one_of.values")
    | _alike("tables.fields.[].bits.", _BITS)
    | _alike("tables.fields.[].selectors.[].", "chosen.count chosen.values")
    | _alike("tables.fields.[].selectors.[].bits.", _BITS)
)


def _renamed(content: Mapping[str, Any], names: Mapping[str, str | None]) -> tuple[dict[str, Any], list[str]]:
    result: dict[Any, Any] = {}
    unknown: dict[str, None] = {}
    for name, indices, value in _leaves(content, "", (), names):
        if name in names:
            if (new_name := names[name]) is not None:
                _put(result, _path(new_name, iter(indices)), value)
        elif value in ([], (), {}):  # a table with no rows
            _put(result, tuple(name.split(".")), value)
        else:
            unknown[name] = None
    return _with_lists(result), list(unknown)


def _leaves(
    value: Any, name: str, indices: tuple[int, ...], known: Mapping[str, Any]
) -> Iterator[tuple[str, tuple[int, ...], Any]]:
    if name not in known and value and isinstance(value, Mapping):
        for key, each in value.items():
            yield from _leaves(each, f"{name}.{key}".lstrip("."), indices, known)
    elif name not in known and value and isinstance(value, list | tuple) and isinstance(value[0], Mapping):
        for index, each in enumerate(value):
            yield from _leaves(each, f"{name}.{EACH}", (*indices, index), known)
    elif name:
        yield name, indices, value


def _path(name: str, indices: Iterator[int]) -> Path:
    return tuple(next(indices) if part == EACH else int(part) if part.isdigit() else part for part in name.split("."))


def _put(tree: dict[Any, Any], path: Path, value: Any) -> None:
    for part in path[:-1]:
        tree = tree.setdefault(part, {})
    tree[path[-1]] = value


def _with_lists(tree: Any) -> Any:
    """Rows were collected under their indices."""
    if not isinstance(tree, dict):
        return tree
    branches = {key: _with_lists(each) for key, each in tree.items()}
    return [branches[index] for index in sorted(branches)] if 0 in branches else branches
