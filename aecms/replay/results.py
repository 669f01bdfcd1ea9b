"""A fleet's results, kept in a scratch file so that memory does not grow with the number of logs."""

import pickle
from collections.abc import Sequence
from dataclasses import replace
from typing import IO, Any

from aecms.calibration import Calibration
from aecms.errors import RunError
from aecms.replay.measured import Failure
from aecms.replay.replay import Replay


class Results(Sequence[Replay | Failure]):
    """Only the first keeps its traces, since only a lone drive is plotted."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._first = file, list[Replay | Failure]()
        self._places: list[tuple[int, Calibration | None]] = []
        self._calibrations: dict[str, Calibration] = {}

    def __len__(self) -> int:
        return len(self._first) + len(self._places)

    def __getitem__(self, index: Any) -> Any:
        if index == 0:
            return self._first[0]
        offset, calibration = self._places[index - 1]
        self._file.seek(offset)
        result = pickle.load(self._file)
        return replace(result, calibration=calibration) if calibration else result

    def append(self, result: Replay | Failure) -> None:
        if not self._first:
            self._first.append(result)
            return
        calibration = None
        if isinstance(result, Replay):
            calibration = self._calibrations.setdefault(result.calibration.fingerprint, result.calibration)
            parts = {name: getattr(result, name) for name in ("audit", "simulated", "simulated_off", "shadow")}
            bare: dict[str, Any] = {name: part and replace(part, trace={}) for name, part in parts.items()}
            bare["calibration"] = None
            result = replace(result, **bare)
        try:
            offset = self._file.seek(0, 2)
            pickle.dump(result, self._file)
            self._file.flush()
        except OSError as error:
            raise RunError(f"The results cannot be kept: {error.strerror}. Set TMPDIR to a folder with room.") from None
        self._places.append((offset, calibration))
