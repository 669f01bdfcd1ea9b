"""Keeps a trace of any length in a temporary file, so that memory stays flat."""

import tempfile
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Spool:
    def __init__(self, columns: Sequence[str], keep: bool) -> None:
        self.columns = columns
        self.latest: dict[str, float] = {}
        self.failure: str | None = None
        self._file = tempfile.TemporaryFile(buffering=0) if keep else None  # noqa: SIM115
        self._size = 0

    def add(self, rows: bytes) -> None:
        if rows:
            self.latest = dict(zip(self.columns, memoryview(rows).cast("d")[-len(self.columns) :], strict=True))
        try:
            while self._file and rows and not self.failure:
                written = self._file.write(rows)
                self._size, rows = self._size + written, rows[written:]
        except OSError as error:
            self.failure = f"The trace ends early: its temporary file in {tempfile.gettempdir()}: {error.strerror}."

    def close(self) -> "dict[str, NDArray[np.float64]]":
        """The trace, which is empty unless it was to be kept."""
        if self._file is None:
            return {}
        import numpy as np  # A run that keeps no trace does without it.

        shape = (self._size // (8 * len(self.columns)), len(self.columns))
        with self._file:
            table = np.asarray(np.memmap(self._file, np.float64, "r", shape=shape)) if shape[0] else np.empty(shape)
        return {name: table[:, index] for index, name in enumerate(self.columns)}
