"""The mark of a table that was estimated and not measured: its file's first line."""

from pathlib import Path

from aecms.calibration.calibration import Calibration

ESTIMATED = "Estimated from"


def estimate_note(calibration: Calibration, key: str) -> str:
    """Empty for a table that has no such mark."""
    try:
        with Path(calibration.places.get(key, "")).open(encoding="utf-8-sig", errors="replace") as file:
            line = file.readline(300).strip('#" \r\n,;')
    except OSError:
        return ""
    return line if line.startswith(ESTIMATED) else ""
