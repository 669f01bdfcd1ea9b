"""The objects in a BLF log, once its containers are unpacked. All numbers are little-endian."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from aecms.bus.frame cimport BITRATE_SWITCH_FLAG, ERROR_FLAG, EXTENDED_FLAG, FD_FLAG, REMOTE_FLAG, Frame
from aecms.logs.cursor cimport set_id
from aecms.logs.record cimport Record, is_possible_time, records_in

import numpy as np

from aecms.logs.reading import RECORD

cdef enum:
    BASE_HEADER_BYTES = 16
    HEADER_BYTES = 32
    MAX_OBJECT_BYTES = 1 << 24
    MAX_PADDING_BYTES = 7
    TEN_MICROSECONDS = 1
    NOT_A_FRAME = -1
    DAMAGED = -2

cdef enum:
    CAN_MESSAGE = 1
    CAN_ERROR = 2
    CAN_ERROR_EXT = 73
    CAN_MESSAGE2 = 86
    CAN_FD_MESSAGE = 100
    CAN_FD_MESSAGE_64 = 101
    CAN_FD_ERROR_64 = 104


def parse_objects(bytes data, notes, str place):
    """The frames in `data`, and the bytes at its end that begin an object which the next container completes."""
    records = np.zeros(len(data) // HEADER_BYTES + 1, RECORD)
    cdef Record* found = records_in(records.view(np.uint8))
    cdef Record blank = found[0]
    cdef const uint8_t* start = data
    cdef Py_ssize_t at = 0, end = len(data), count = 0, size, following, other_events = 0
    cdef int channel, last_channel = -1, bus = 0
    while end - at >= BASE_HEADER_BYTES:
        size = unsigned_at(start + at + 8, 4)
        if memcmp(start + at, b"LOBJ", 4) or not BASE_HEADER_BYTES <= size <= MAX_OBJECT_BYTES:
            following = data.find(b"LOBJ", at + 1)
            following = following if following >= 0 else end - 3
            if following - at > MAX_PADDING_BYTES and data[at:following].strip(b"\0"):
                notes.damage(place)
            at = following
            continue
        if size > end - at:
            break
        channel = read_object(start + at, size, &found[count])
        at += size
        if channel >= 0:
            if channel != last_channel:
                last_channel, bus = channel, notes.bus(str(channel))
            found[count].frame.bus = bus
            count += 1
            continue
        found[count] = blank
        other_events += channel == NOT_A_FRAME
        if channel == DAMAGED:
            notes.damage(place)
    notes.other_events += other_events
    return records[:count], data[at:]


cdef inline uint64_t unsigned_at(const uint8_t* data, int length) noexcept nogil:
    cdef uint64_t value = 0
    cdef int index
    for index in range(length):
        value |= <uint64_t>data[index] << 8 * index
    return value


cdef int read_object(const uint8_t* data, Py_ssize_t size, Record* record) noexcept nogil:
    """Gives the frame's channel, NOT_A_FRAME or DAMAGED."""
    cdef Py_ssize_t header = unsigned_at(data + 4, 2)
    cdef uint64_t kind = unsigned_at(data + 12, 4)
    if kind not in (
        CAN_MESSAGE, CAN_MESSAGE2, CAN_FD_MESSAGE, CAN_FD_MESSAGE_64, CAN_ERROR, CAN_ERROR_EXT, CAN_FD_ERROR_64
    ):
        return NOT_A_FRAME
    if not HEADER_BYTES <= header <= size - 2:
        return DAMAGED
    # Signed: frames from before the trigger lie before the header's start time.
    cdef int64_t stamp = <int64_t>unsigned_at(data + 24, 8)
    cdef int64_t unit_ns = 10_000 if unsigned_at(data + 16, 4) == TEN_MICROSECONDS else 1
    if not is_possible_time(<double>stamp * unit_ns):
        return DAMAGED
    record.time_ns = stamp * unit_ns
    cdef const uint8_t* body = data + header
    cdef bint is_whole = True
    if kind in (CAN_MESSAGE, CAN_MESSAGE2):
        is_whole = read_classic(body, size - header, &record.frame)
    elif kind == CAN_FD_MESSAGE:
        is_whole = read_fd(body, size - header, &record.frame)
    elif kind == CAN_FD_MESSAGE_64:
        is_whole = read_fd_64(body, size - header, header, &record.frame)
    else:
        record.frame.id = ERROR_FLAG
    return <int>unsigned_at(body, 1 if kind in (CAN_FD_MESSAGE_64, CAN_FD_ERROR_64) else 2) if is_whole else DAMAGED


cdef inline bint fill(
    Frame* frame, const uint8_t* body, bint is_remote, int data_at, Py_ssize_t length, Py_ssize_t size
) noexcept nogil:
    """Every kind of message has its id at byte 4."""
    cdef uint32_t frame_id = <uint32_t>unsigned_at(body + 4, 4)
    if is_remote:
        frame.id, length = REMOTE_FLAG, 0
    if not 0 <= length <= min(64, size - data_at):
        return False
    memcpy(frame.data, body + data_at, length)
    frame.length = <uint8_t>length
    return set_id(frame, frame_id & 0x1FFFFFFF, frame_id & EXTENDED_FLAG != 0)


cdef inline bint read_classic(const uint8_t* body, Py_ssize_t size, Frame* frame) noexcept nogil:
    return size >= 8 and fill(frame, body, body[2] & 0x80, 8, min(body[3], 8), size)


cdef inline bint read_fd(const uint8_t* body, Py_ssize_t size, Frame* frame) noexcept nogil:
    if size < 20:
        return False
    frame.flags = (FD_FLAG if body[13] & 1 else 0) | (BITRATE_SWITCH_FLAG if body[13] & 2 else 0)
    return fill(frame, body, body[2] & 0x80, 20, body[14], size)


cdef inline bint read_fd_64(const uint8_t* body, Py_ssize_t size, Py_ssize_t header, Frame* frame) noexcept nogil:
    if size < 40:
        return False
    cdef uint64_t flags = unsigned_at(body + 12, 4)
    frame.flags = (FD_FLAG if flags & 0x1000 else 0) | (BITRATE_SWITCH_FLAG if flags & 0x2000 else 0)
    # Some writers state more bytes than they store. The rest are zero, as python-can reads them.
    cdef Py_ssize_t stored = (min(size, body[35] - header) if body[35] else size) - 40
    if not fill(frame, body, flags & 0x10 != 0, 40, min(body[2], stored), size):
        return False
    if not flags & 0x10:
        frame.length = min(body[2], 64)
    return True
