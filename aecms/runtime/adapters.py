"""Opens python-can's adapters, which differ in how they are told to listen, and to carry CAN FD."""

import logging
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.util import find_spec
from typing import Any, NamedTuple

import can

from aecms.bus.wiring import Bus
from aecms.errors import InputError, suggestion

Warn = Callable[[str], None]
_SAMPLE_POINT_PCT, _FD_SAMPLE_POINT_PCT, _FD_CLOCK_HZ = 87.5, 80.0, 80_000_000


class Driver(NamedTuple):
    """`listen_only` are the options for that mode. `modules` come with our extra, and `library` from the maker."""

    listen_only: Mapping[str, Any] | None = None
    modules: tuple[str, ...] = ()
    library: str = ""
    needs: tuple[str, ...] = ()
    wants_timing: bool = False  # It takes no data_bitrate.
    sets_bitrate: bool = True


_DRIVERS = {
    "canalystii": Driver(modules=("canalystii", "usb")),
    "cantact": Driver({"monitor": True}),
    "gs_usb": Driver(modules=("gs_usb", "usb"), library="libusb"),
    "kvaser": Driver({"driver_mode": False}, library="Kvaser's CANlib"),
    "pcan": Driver({"state": can.BusState.PASSIVE}, library="PEAK's PCAN-Basic", wants_timing=True),
    "robotell": Driver(modules=("serial",)),
    "seeedstudio": Driver({"operation_mode": "silent"}, ("serial",)),
    "serial": Driver(modules=("serial",), sets_bitrate=False),
    "slcan": Driver({"listen_only": True}, ("serial",), wants_timing=True),
    "socketcand": Driver(needs=("host", "port"), sets_bitrate=False),
    "systec": Driver({"state": can.BusState.PASSIVE}),
    "vector": Driver({"listen_only": True}),
}


def open_adapter(bus: Bus, channel: str, transmit: bool = True, warn: Warn = lambda warning: None) -> can.BusABC:
    driver = _checked_driver(bus)
    # A bus that fails to open logs that it was not shut down.
    logging.getLogger("can").setLevel(logging.CRITICAL)
    if bus.interface == "virtual":
        return can.Bus(channel, "virtual", ignore_config=True, **bus.options)
    options = _rates(bus, driver, warn)
    if not (transmit or bus.acknowledge):
        options |= driver.listen_only or {}
        if driver.listen_only is None:
            warn(
                f"{channel}: python-can has no listen-only mode for {bus.interface}. The adapter may acknowledge "
                "frames, and at a wrong bit rate disturb the bus."
            )
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", UserWarning)
        try:
            adapter = can.Bus(
                int(channel) if channel.isdecimal() else channel, bus.interface, ignore_config=True, **options
            )
        except (OSError, NameError, can.CanInterfaceNotImplementedError, ValueError) as error:
            is_missing = isinstance(error, NameError) or any(each in str(error) for each in ("library", "backend"))
            if not (driver.library and is_missing):
                raise
            raise InputError(f"--interface {bus.interface} needs {driver.library}, which is not installed.") from None
    for each in (each for each in said if each.category is UserWarning):
        warn(f"{channel}: {str(each.message).rstrip('.')}.")
    if bus.fd and adapter.protocol == can.CanProtocol.CAN_20 and bus.interface != "slcan":
        adapter.shutdown()
        raise InputError(f"The bus {bus.name} carries CAN FD, but {bus.interface} opened {channel} for classic CAN.")
    if bus.interface == "pcan" and transmit:
        _ask_pcan_for_echoes(adapter)
    return adapter


def reports_trouble(adapter: can.BusABC) -> bool:
    """Whether the driver says that its frames fail. Only PCAN's can be asked."""
    if not hasattr(adapter, "m_objPCANBasic"):
        return False
    from can.interfaces.pcan import basic

    trouble: Any = basic.PCAN_ERROR_BUSHEAVY | basic.PCAN_ERROR_BUSPASSIVE | basic.PCAN_ERROR_BUSOFF
    pcan: Any = adapter
    return bool(pcan.status() & trouble)


def shut_down(adapter: can.BusABC) -> None:
    """Without sending what is queued, as Kvaser's would."""
    for step in ("flush_tx_buffer", "shutdown"):
        with suppress(Exception):
            getattr(adapter, step)()


def _checked_driver(bus: Bus) -> Driver:
    if bus.interface == "udp_multicast":
        raise InputError("--interface udp_multicast would put torque commands on your network. Use loopback.")
    if bus.interface not in can.VALID_INTERFACES:
        known = suggestion(bus.interface, sorted(can.VALID_INTERFACES))
        raise InputError(f"--interface: python-can has no interface {bus.interface}. {known}")
    driver = _DRIVERS.get(bus.interface, Driver())
    if not all(map(find_spec, driver.modules)):
        raise InputError(f"--interface {bus.interface} needs more packages: pip install 'aecms[adapters]'")
    if missing := [each for each in driver.needs if each not in bus.options]:
        example = ", ".join(f"{each} = …" for each in driver.needs)
        raise InputError(
            f"{bus.interface} needs {' and '.join(missing)}. In the signal map, under [buses.{bus.name}], add "
            f"options = {{ {example} }}."
        )
    return driver


def _rates(bus: Bus, driver: Driver, warn: Warn) -> dict[str, Any]:
    """The map's options, with the bit rates in the form that the driver takes."""
    rates = {"bitrate": bus.bitrate, "fd": bus.fd, "data_bitrate": bus.data_bitrate}
    options: dict[str, Any] = {key: value for key, value in rates.items() if value} | dict(bus.options)
    where = f"in the signal map, under [buses.{bus.name}]"
    if "timing" in options:
        options["timing"] = _given_timing(options["timing"], where)
    elif not driver.sets_bitrate or {"f_clock", "f_clock_mhz", "btr"} & options.keys():
        return options
    elif not bus.bitrate and not bus.fd:
        warn(f"The bus {bus.name} has no bit rate, so {bus.interface} chooses one. Give --bitrate.")
    elif bus.fd and not (bus.bitrate and bus.data_bitrate):
        lack = f"The bus {bus.name} carries CAN FD. Give its bitrate and data_bitrate {where}"
        if bus.interface == "pcan":
            raise InputError(f"{lack}.")
        warn(f"{lack}, or {bus.interface} chooses them.")
    elif timing := _derived_timing(bus, driver):
        options["timing"] = timing
    if timing := options.get("timing"):
        actual = (timing.nom_bitrate, timing.data_bitrate) if isinstance(timing, can.BitTimingFd) else (timing.bitrate,)
        for wanted, got in zip((bus.bitrate, bus.data_bitrate), actual, strict=False):
            if wanted and wanted != got:
                warn(f"The bus {bus.name} runs at {got} bit/s on {bus.interface}, where {wanted} was asked for.")
    return options


def _given_timing(numbers: Any, where: str) -> can.BitTiming | can.BitTimingFd:
    try:
        return (can.BitTimingFd if "nom_brp" in numbers else can.BitTiming)(**numbers)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"options.timing {where}, must hold the arguments of python-can's BitTiming or BitTimingFd: {error}"
        ) from None


def _derived_timing(bus: Bus, driver: Driver) -> can.BitTiming | can.BitTimingFd | None:
    """For a bit rate that is not in its table, PCAN would take 500 kbit/s in silence."""
    assert bus.bitrate
    try:
        if bus.data_bitrate and driver.wants_timing:
            point = _FD_SAMPLE_POINT_PCT
            return can.BitTimingFd.from_sample_point(_FD_CLOCK_HZ, bus.bitrate, point, bus.data_bitrate, point)
        if bus.interface == "pcan":
            from can.interfaces.pcan.basic import PCAN_BITRATES, VALID_PCAN_CAN_CLOCKS

            clock_hz, listed = VALID_PCAN_CAN_CLOCKS[0], PCAN_BITRATES.get(bus.bitrate)
            if listed is None:
                return can.BitTiming.from_sample_point(clock_hz, bus.bitrate, _SAMPLE_POINT_PCT)
            if clock_hz % bus.bitrate:  # a rounded name, such as 83000 for 83333
                return can.BitTiming.from_registers(clock_hz, *divmod(listed.value, 256))
    except ValueError:
        rates = f"{bus.bitrate} and {bus.data_bitrate}" if bus.data_bitrate else bus.bitrate
        raise InputError(
            f"{bus.interface} cannot run the bus {bus.name} at {rates} bit/s. Check its bit rate."
        ) from None
    return None


def _ask_pcan_for_echoes(adapter: Any) -> None:
    """Not by `receive_own_messages`, which fails, with the channel left open, where the driver is too old for it."""
    from can.interfaces.pcan.basic import PCAN_ALLOW_ECHO_FRAMES, PCAN_PARAMETER_ON

    adapter.m_objPCANBasic.SetValue(adapter.m_PcanHandle, PCAN_ALLOW_ECHO_FRAMES, PCAN_PARAMETER_ON)
