"""python-can loads asammdf wherever that is installed, and pandas with it, which triples a launch."""

import sys
from importlib import import_module


def import_can_without_mdf() -> None:
    """For a process of our own in which python-can writes no MF4. Our own readers and traces still find asammdf."""
    if "asammdf" not in sys.modules:
        sys.modules["asammdf"] = None  # type: ignore[assignment]
        try:
            import_module("can")
        finally:
            del sys.modules["asammdf"]
