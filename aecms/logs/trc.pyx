"""PEAK's TRC format, versions 1.0 to 3.0."""

from libc.stdint cimport int64_t

from aecms.bus.frame cimport BITRATE_SWITCH_FLAG, ERROR_FLAG, FD_FLAG, REMOTE_FLAG, Frame
from aecms.logs.cursor cimport (
    Cursor, as_bytes, digit_value, fd_length, is_direction, is_word, left, next_word, number, peek, read_time, set_id,
    take_bytes,
)
from aecms.logs.lines cimport DAMAGED, FAILED, FRAME, NOTHING, OTHER_EVENT, LineParser, Verdict
from aecms.logs.record cimport Record

import re

from aecms.errors import InputError

# In PEAK's letters: Number, Offset, Type, Bus, Id, direction, Reserved, Length code, length, Data.
COLUMNS = {
    "1.0": b"NOILD", "1.1": b"NOTILD", "1.2": b"NOBTILD", "1.3": b"NOBTIRLD", "2.0": b"NOTIdlD", "2.1": b"NOTBIdRLD"
}
SETTING = re.compile(r";\s*\$(\w+)\s*=\s*(.*\S)")
UNIX_EPOCH_DAYS = 25569  # from 30 December 1899


cdef class TrcParser(LineParser):
    cdef bytes columns

    def __init__(self, notes):
        super().__init__(notes)
        self.columns = COLUMNS["1.0"]

    cdef Verdict parse_line(self, Cursor line, Record* record) except FAILED:
        if peek(&line) == c";":
            self.header(as_bytes(line).decode("latin-1"))
            return NOTHING
        if not self.columns:
            raise InputError(f"{self.notes.path}: the TRC header has an unknown version and no $COLUMNS line.")
        cdef Frame* frame = &record.frame
        cdef const unsigned char* only_channel = b"1"
        cdef Cursor word, channel = Cursor(only_channel, only_channel + 1)
        cdef int64_t length = -1
        cdef unsigned char column
        cdef Verdict verdict
        for column in self.columns:
            if column == c"D":
                break
            word = next_word(&line)
            if column == c"O" and not read_time(word, 1_000_000, &record.time_ns):
                return DAMAGED
            if column == c"T":
                verdict = read_type(word, frame)
                if verdict != FRAME:
                    return verdict
            elif column == c"B":
                channel = word
            elif frame.id & ERROR_FLAG:
                continue
            elif column == c"I" and is_word(word, "ffffffff"):
                return OTHER_EVENT
            elif column == c"I" and not set_id(frame, number(word, 16), left(&word) > 4):
                return DAMAGED
            elif column == c"l":
                length = number(word, 10)
            elif column == c"L":
                length = fd_length(number(word, 10))
                length = length if frame.flags & FD_FLAG else min(length, 8)
        if number(channel, 10) < 0 or not (frame.id & ERROR_FLAG or read_data(line, frame, length)):
            return DAMAGED
        return self.frame_on(channel, record)

    cdef int header(self, str line) except -1:
        setting = SETTING.match(line)
        if not setting:
            return 0
        name, value = setting[1].upper(), setting[2]
        if name == "FILEVERSION":
            self.columns = COLUMNS.get(value, b"")
        elif name == "COLUMNS":
            self.columns = re.sub(r"[\s,]", "", value).encode("latin-1")
            if not (re.fullmatch(rb"(?=.*O)(?=.*I)(?=.*[Ll])[A-CE-Za-z]{3,20}D", self.columns)):
                raise InputError(f"{self.notes.path}, line {self.lines}: $COLUMNS must name O, I, L or l, and D last.")
        elif name == "STARTTIME" and re.fullmatch(r"[0-9]{1,6}([.,][0-9]*)?", value) and not self.buses:
            self.notes.epoch_s = (float(value.replace(",", ".")) - UNIX_EPOCH_DAYS) * 86400
        return 0


cdef Verdict read_type(Cursor word, Frame* frame) noexcept:
    if is_word(word, "fb") or is_word(word, "bi"):
        frame.flags = FD_FLAG | BITRATE_SWITCH_FLAG
    elif is_word(word, "fd") or is_word(word, "fe"):
        frame.flags = FD_FLAG
    elif is_word(word, "rr"):
        frame.id |= REMOTE_FLAG
    elif is_word(word, "er") or is_word(word, "error"):
        frame.id |= ERROR_FLAG
    elif not (is_word(word, "dt") or is_direction(word)):
        return OTHER_EVENT if left(&word) > 1 and digit_value(peek(&word)) > 9 else DAMAGED
    return FRAME


cdef bint read_data(Cursor text, Frame* frame, int64_t length) noexcept:
    cdef Cursor rest = text
    if frame.id & REMOTE_FLAG or is_word(next_word(&rest), "rtr"):
        frame.id |= REMOTE_FLAG
        return True
    if not take_bytes(&text, frame, length, 16):
        return False
    rest = next_word(&text)
    return not left(&rest)
