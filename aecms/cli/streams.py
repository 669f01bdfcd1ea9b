"""Standard output and error that cannot fail, so that a closed pipe or a full disk costs none of a command's files."""

import io
import sys
from typing import Any


class Outlet(io.FileIO):
    """Drops what it cannot write, and remembers why. With `ends_command`, the first failure also ends the program."""

    error: OSError | None = None
    ends_command = False

    def write(self, data: Any) -> int:
        if self.error is None:
            try:
                return super().write(data)
            except OSError as error:
                self.error = error
                if self.ends_command:
                    sys.exit(0)
        return len(data)


def guard(name: str) -> Outlet | None:
    """Of "stdout" or "stderr", unless that is a terminal or not the process's own."""
    stream = getattr(sys, name)
    if stream is None or stream is not getattr(sys, f"__{name}__") or stream.isatty():
        return None
    outlet, by_line = Outlet(stream.fileno(), "w", closefd=False), stream.line_buffering or stream.write_through
    setattr(sys, name, io.TextIOWrapper(io.BufferedWriter(outlet), stream.encoding, stream.errors, None, by_line))
    return outlet
