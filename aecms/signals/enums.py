"""The kernels' names for signals, modes, faults and reactions. The build writes them from the declarations."""

from collections.abc import Mapping
from pathlib import Path

from aecms.signals.catalogue import DRIVER_MODES, FIRST_CONDITION, FIRST_OUTPUT, INPUTS, OUTPUTS, SLOT_COUNT
from aecms.signals.faults import FAULT_BITS, FIRST_FAULTS, MAX_FAULTS, MODES, Reaction


def write_enums(folder: Path) -> None:
    """A file that is up to date is left alone, so that nothing is compiled again."""
    slots = {f"IN_{name}": each.slot for name, each in INPUTS.items()}
    slots |= {f"OUT_{name}": each.slot for name, each in OUTPUTS.items()}
    slots |= {"FIRST_CONDITION": FIRST_CONDITION, "FIRST_OUTPUT": FIRST_OUTPUT, "SLOT_COUNT": SLOT_COUNT}
    status = {mode: number for number, mode in enumerate(MODES)}
    status |= {mode: number for number, mode in enumerate(DRIVER_MODES)}
    status |= {f"FAULT_{name}": bit for name, bit in FAULT_BITS.items()}
    status |= {"MAX_FAULTS": MAX_FAULTS, "FIRST_FAULTS": FIRST_FAULTS}
    status |= {name: each.value for name, each in Reaction.__members__.items()}
    for name, text in {"slots.pxd": _enum(slots, "catalogue.py"), "status.pxd": _enum(status, "faults.py")}.items():
        if not (folder / name).exists() or (folder / name).read_text() != text:
            (folder / name).write_text(text)


def _enum(values: Mapping[str, int], source: str) -> str:
    lines = [f"    {name.upper()} = {value}\n" for name, value in values.items()]
    return "".join([f"# The build writes this file from {source}.\n\ncdef enum:\n", *lines])
