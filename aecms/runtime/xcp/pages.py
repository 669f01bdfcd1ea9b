"""The reference page and the working page. The loop sees neither, only a calibration that has passed every check."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from aecms.calibration import Calibration
from aecms.calibration.writing import toml_value, write_calibration
from aecms.errors import AecmsError, InputError
from aecms.xcp.codes import REFERENCE_PAGE, WORKING_PAGE, Error, Refusal, require
from aecms.xcp.memory_map import CELL, MemoryMap, Parameter
from aecms.xcp.options import XcpOptions

_PATIENCE_S = 0.5  # for a tick to take the change before


class Pages:
    """While the controller runs on the reference page, a write is checked only against each number's own range, so
    that values which depend on each other can change together. The other checks then come with the switch.
    """

    def __init__(
        self,
        booted: Calibration,
        options: XcpOptions,
        offer: Callable[[Calibration], bool],
        tell: Callable[[str], None],
    ) -> None:
        self.booted, self.options, self._offer, self._tell = booted, options, offer, tell
        self.memory_map = MemoryMap(booted)
        self.working = self.memory_map.page
        self.ecu_page = self.xcp_page = WORKING_PAGE
        self.swapped = False
        self._running = self._saved = self._last_sound = self.memory_map.page
        self._files: list[Path] = []

    @property
    def shown(self) -> bytes:
        """The page that the client reads."""
        return self.working if self.xcp_page == WORKING_PAGE else self.memory_map.page

    def write(self, offset: int, data: bytes) -> None:
        self._require_writable()
        require(self.xcp_page == WORKING_PAGE, Error.WRITE_PROTECTED, "the reference page cannot be written.")
        end = offset + len(data)
        touched = [each for each in self.memory_map.parameters if each.offset < end and offset < each.span.stop]
        # The A2L gives integers four bytes.
        ends_whole = end % CELL == 0 or (end % CELL == 4 and touched[-1].whole)
        require(offset % CELL == 0 and ends_whole, Error.OUT_OF_RANGE, "it holds only part of a number.")
        staged = self.working[:offset] + data + self.working[end:]
        for each in touched:
            if staged[each.span] != self.working[each.span]:
                _check_alone(each, staged)
        self._replace_working(staged)

    def reset_working(self) -> None:
        self._require_writable()
        self._replace_working(self.memory_map.page)

    def switch_ecu(self, page: int) -> None:
        self._run(self.memory_map.page if page == REFERENCE_PAGE else self.working, Error.PAGE_NOT_VALID)
        self.ecu_page = page

    def store(self) -> None:
        self._require_writable()
        require(self.options.save_to, Error.ACCESS_DENIED, "saving needs --xcp-save DIR.")
        try:
            self._save(self.working)
        except (AecmsError, OSError) as error:
            raise Refusal(Error.GENERIC, str(error)) from None

    def close(self) -> None:
        """Saves the working page, or else shows what it held."""
        page = self.working
        try:
            self._checked(page, Error.PAGE_NOT_VALID)
        except Refusal as refusal:
            page = self._last_sound
            self._tell(f"warning: XCP: the last edits of the working page are dropped: {refusal.reason}")
        if page == self._saved:
            return
        advice = "--xcp-save DIR keeps such changes."
        if self.options.save_to:
            try:
                self._save(page)
                return
            except (AecmsError, OSError) as error:
                advice = str(error)
        self._tell(f"warning: XCP: not saved: {self._described(page, self.memory_map.page)}. {advice}")

    def _require_writable(self) -> None:
        require(self.options.writable, Error.WRITE_PROTECTED, "the server is read-only without --xcp-write.")

    def _replace_working(self, staged: bytes) -> None:
        if self.ecu_page == WORKING_PAGE:
            self._run(staged, Error.OUT_OF_RANGE)
            self._last_sound = staged
        self.working = staged

    def _run(self, page: bytes, error: Error) -> None:
        if page == self._running:
            return
        calibration, deadline = self._checked(page, error), time.monotonic() + _PATIENCE_S
        while not self._offer(calibration):
            require(time.monotonic() < deadline, Error.CMD_BUSY, "no tick has taken the change before this one yet.")
            time.sleep(0.001)
        self._tell(f"XCP: now running with {self._described(page, self._running)} ({calibration.fingerprint}).")
        self._running, self.swapped = page, True
        if page == self.working:
            self._last_sound = page

    def _checked(self, page: bytes, error: Error) -> Calibration:
        try:
            return self.booted.with_values(self._changes(page, self.memory_map.page))
        except InputError as problem:
            raise Refusal(error, str(problem).removeprefix(f"changing {self.booted.name}: ")) from None

    def _changes(self, page: bytes, before: bytes) -> dict[str, Any]:
        return {
            each.key: each.value(page) for each in self.memory_map.parameters if page[each.span] != before[each.span]
        }

    def _described(self, page: bytes, before: bytes) -> str:
        return ", ".join(
            f"another {key}" if isinstance(value, dict) else f"{key}={toml_value(value)}"
            for key, value in self._changes(page, before).items()
        )

    def _save(self, page: bytes) -> None:
        folder = self.options.save_to
        assert folder
        calibration = self._checked(page, Error.PAGE_NOT_VALID)
        self._files = write_calibration(folder, self.options.base, calibration, False, "Tuned over XCP", self._files)
        self._saved = page
        self._tell(f"XCP: the working page is saved in {folder}.")


def _check_alone(parameter: Parameter, page: bytes) -> None:
    require(parameter.writable, Error.WRITE_PROTECTED, f"{parameter.key} is fixed at boot.")
    for (quantity, _), numbers in zip(parameter.parts, parameter.numbers(page), strict=True):
        for number in numbers:
            if not quantity.low <= number <= quantity.high:
                reason = f"{parameter.key}: {number:g} is outside {quantity.low:g} to {quantity.high:g}."
                raise Refusal(Error.OUT_OF_RANGE, reason)
