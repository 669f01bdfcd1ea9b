"""The memory map as an A2L file (ASAM MCD-2 MC 1.6.1), in plain ASCII so that no tool has to guess its encoding."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby
from textwrap import indent

from aecms.calibration import Calibration
from aecms.calibration.keys import KEYS
from aecms.calibration.schema import Quantity
from aecms.version import VERSION
from aecms.xcp import if_data
from aecms.xcp.memory_map import (
    IDENTIFIER_ADDRESS,
    MEASUREMENTS,
    MEASUREMENTS_ADDRESS,
    MEASUREMENTS_SIZE,
    PARAMETERS_ADDRESS,
    Measurement,
    MemoryMap,
    Parameter,
)
from aecms.xcp.options import Address

_SPELLED = str.maketrans({"°": "deg", "²": "^2", "−": "-", "–": "-", "×": "x", "’": "'", "`": "", '"': "'", "\\": "/"})
_LONGEST_TEXT = 255
_KINDS = {1: "VALUE", 2: "CURVE", 3: "MAP"}
_ALIGNMENTS = ("BYTE 1", "WORD 2", "LONG 4", "INT64 8", "FLOAT32_IEEE 4", "FLOAT64_IEEE 8")
_NO_OFFSETS = "-1 -1 -1 -1 -1"


def a2l_text(calibration: Calibration, address: Address) -> str:
    memory_map = MemoryMap(calibration)
    host = f"{'ADDRESS' if re.fullmatch(r'[0-9.]+', address.host) else 'HOST_NAME'} {_text(address.host)}"
    quantities = [quantity for each in memory_map.parameters for quantity, _ in each.parts]
    units = {_conversion(each): _unit(each) for each in [*quantities, *(each.quantity for each in MEASUREMENTS)]}
    module = _block(
        f"MODULE controller {_text(f'Calibration set {calibration.name}')}",
        if_data.A2ML,
        _block('MOD_COMMON ""', "BYTE_ORDER MSB_LAST", *(f"ALIGNMENT_{each}" for each in _ALIGNMENTS)),
        _memory(memory_map),
        if_data.interface(calibration.values.ecu.rate_hz, address.port, host),
        *(_block(f'COMPU_METHOD {name} "" IDENTICAL "%12.6" {_text(unit)}') for name, unit in sorted(units.items())),
        *sorted(set(map(_record_layout, memory_map.parameters))),
        *(block for each in memory_map.parameters for block in _characteristic(each)),
        *map(_measurement, MEASUREMENTS),
        *_groups(memory_map),
    )
    header = _block(f"HEADER {_text(f'Written by aecms {VERSION}')}", f'VERSION "{memory_map.identifier}"')
    return "ASAP2_VERSION 1 61\n" + _block('PROJECT aecms "Energy manager"', header, module) + "\n"


def _block(head: str, *lines: str) -> str:
    end = f"/end {head.split()[0]}"
    return "\n".join([f"/begin {head}", *(indent(line, "  ") for line in lines if line), end])


def _text(text: str) -> str:
    """In quotes. Parsers differ on escapes, and some see comments and keywords within strings, so none are left."""
    plain = "".join(map(_ascii, unicodedata.normalize("NFKD", text.translate(_SPELLED))))
    plain = re.sub(r"/(?=[*/]|begin|end|include)|\*(?=/)", r"\g<0> ", plain.translate(_SPELLED))
    return f'"{plain[:_LONGEST_TEXT]}"'


def _ascii(character: str) -> str:
    if character.isascii():
        return character if character.isprintable() else " "
    greek = re.fullmatch(r"GREEK \w+ LETTER (\w+)", unicodedata.name(character, ""))
    return greek[1].lower() if greek else "" if unicodedata.combining(character) else "?"


def _unit(quantity: Quantity) -> str:
    return "°C" if quantity.unit == "C" else quantity.unit


def _conversion(quantity: Quantity) -> str:
    spelled = _text(_unit(quantity)).replace("/", " per ").replace("%", "percent")
    return "_".join(["unit", *(re.findall(r"\w+", spelled) or ["none"])])


def _limits(quantity: Quantity) -> str:
    return f"{quantity.low:.15g} {quantity.high:.15g}"


def _memory(memory_map: MemoryMap) -> str:
    parameters = f"DATA FLASH INTERN 0x{PARAMETERS_ADDRESS:X} 0x{len(memory_map.page):X} {_NO_OFFSETS}"
    measurements = f"VARIABLES RAM INTERN 0x{MEASUREMENTS_ADDRESS:X} 0x{MEASUREMENTS_SIZE:X} {_NO_OFFSETS}"
    return _block(
        'MOD_PAR ""',
        f'EPK "{memory_map.identifier}"',
        f"ADDR_EPK 0x{IDENTIFIER_ADDRESS:X}",
        _block(f'MEMORY_SEGMENT parameters "" {parameters}', if_data.SEGMENT),
        _block(f'MEMORY_SEGMENT measurements "" {measurements}'),
    )


def _record(parameter: Parameter) -> str:
    counts = [str(count) for _, count in parameter.parts[:-1]]
    return f"table_{'_by_'.join(counts)}" if counts else "whole" if parameter.whole else "real"


def _record_layout(parameter: Parameter) -> str:
    """COLUMN_DIR: a map holds all values for its first x, then those for the next."""
    axes = list(zip("XY", parameter.parts[:-1], strict=False))
    return _block(
        f"RECORD_LAYOUT {_record(parameter)}",
        *(f"FIX_NO_AXIS_PTS_{axis} {count}" for axis, (_, count) in axes),
        *(f"AXIS_PTS_{axis} {place} FLOAT64_IEEE INDEX_INCR DIRECT" for place, (axis, _) in enumerate(axes, 1)),
        f"FNC_VALUES {len(axes) + 1} {'ULONG' if parameter.whole else 'FLOAT64_IEEE'} COLUMN_DIR DIRECT",
    )


def _characteristic(parameter: Parameter) -> Iterator[str]:
    """After its table of choices, if it has one."""
    key, (*axes, (result, _)) = parameter.key, parameter.parts
    conversion = _conversion(result)
    if parameter.choices:
        conversion = f"{key}.choices"
        yield _block(f'COMPU_METHOD {conversion} "" TAB_VERB "%12.0" ""', f"COMPU_TAB_REF {conversion}")
        yield _block(
            f'COMPU_VTAB {conversion} "" TAB_VERB {len(parameter.choices)}',
            *(f"{number} {_text(choice)}" for number, choice in enumerate(parameter.choices)),
        )
    address = f"0x{PARAMETERS_ADDRESS + parameter.offset:X}"
    yield _block(
        f"CHARACTERISTIC {key} {_text(KEYS[key].description)}",
        f"{_KINDS[len(parameter.parts)]} {address} {_record(parameter)} 0 {conversion} {_limits(result)}",
        "" if parameter.writable else "READ_ONLY",
        *(
            _block(
                f"AXIS_DESCR STD_AXIS NO_INPUT_QUANTITY {_conversion(axis)} {count} {_limits(axis)}",
                "MONOTONY STRICT_INCREASE",
            )
            for axis, count in axes
        ),
    )


def _measurement(each: Measurement) -> str:
    return _block(
        f"MEASUREMENT {each.quantity.name} {_text(each.description)}",
        f"FLOAT64_IEEE {_conversion(each.quantity)} 0 0 {_limits(each.quantity)}",
        f"ECU_ADDRESS 0x{each.address:X}",
    )


def _groups(memory_map: MemoryMap) -> Iterator[str]:
    for section, parameters in groupby(memory_map.parameters, lambda each: each.key.partition(".")[0]):
        yield _block(f'GROUP {section} ""', "ROOT", _block("REF_CHARACTERISTIC", *(each.key for each in parameters)))
    for group, measurements in groupby(MEASUREMENTS, lambda each: each.group):
        names = (each.quantity.name for each in measurements)
        yield _block(f'GROUP {group} ""', "ROOT", _block("REF_MEASUREMENT", *names))
