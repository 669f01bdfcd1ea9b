"""The compiled part of decoding: hands each frame to the taps on its id, which take their signals from it."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport INFINITY, isfinite
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from aecms.bus.bits cimport Bits, all_ones, bytes_needed, first_position, little_endian_word, raw_number, read_bits
from aecms.bus.checksum cimport Checksum, checksum_holds, fill_crc_table, with_blank_table
from aecms.bus.frame cimport ERROR_FLAG, REMOTE_FLAG, Frame
from aecms.logs.record cimport Record, records_in

import numpy as np

cdef extern from *:
    uint64_t swapped_bytes "__builtin_bswap64"(uint64_t) noexcept nogil


# A stretch of a tap's `numbers`.
cdef struct Span:
    int first
    int end

cdef struct TapField:
    Bits bits
    double gain
    double offset
    double raw_low
    double raw_high
    Span invalid
    int column               # of the samples; -1 for a field that only selects others
    int selector             # an earlier field, or -1
    Span chosen              # the selector's values for this field

cdef struct FieldCounts:
    long long samples
    long long too_short
    long long absent
    double low
    double high

cdef enum Outcome:
    FAILED = -1              # with an exception
    UNSELECTED
    ABSENT
    TOO_SHORT
    BAD_CHECKSUM
    DECODED

cdef struct Slot:
    TapField field
    FieldCounts tally
    Outcome outcome
    uint64_t raw
    int bytes_needed
    int shift                # within the first eight bytes, read as one number in the field's byte order
    uint64_t mask


cdef void fill_slot(Slot* slot, TapField field) noexcept:
    cdef int position = first_position(&field.bits)
    slot.field, slot.tally = field, FieldCounts(0, 0, 0, INFINITY, -INFINITY)
    slot.bytes_needed, slot.mask = bytes_needed(&field.bits), all_ones(field.bits.length)
    slot.shift = 64 - position - field.bits.length if field.bits.big_endian else position


@cython.final
cdef class SampleBuffer:
    """A growing list of (time, column, value)."""

    cdef int64_t[::1] time_ns
    cdef int32_t[::1] column
    cdef double[::1] value
    cdef Py_ssize_t count

    def __init__(self):
        self.time_ns, self.column, self.value = np.empty(1024, np.int64), np.empty(1024, np.int32), np.empty(1024)

    cdef int reserve(self, Py_ssize_t more) except -1:
        if self.count + more > self.value.shape[0]:
            size = 2 * (self.count + more)
            self.time_ns, self.column = np.resize(self.time_ns, size), np.resize(self.column, size)
            self.value = np.resize(self.value, size)
        return 0

    cdef tuple taken(self):
        count, self.count = self.count, 0
        return np.array(self.time_ns[:count]), np.array(self.column[:count]), np.array(self.value[:count])


@cython.final
cdef class Tap:
    """Decodes one message from one sender. `fields` are dicts of `TapField`, each selector before what it selects."""

    cdef Slot* slots
    cdef int count
    cdef const uint64_t[::1] numbers
    cdef Checksum checksum
    cdef Bits counter
    cdef int checked_length
    cdef uint32_t frame_id
    cdef readonly long long bad_checksums

    def __cinit__(self, fields, numbers, frame_id, protection):
        self.slots = <Slot*>PyMem_Calloc(len(fields) + 1, sizeof(Slot))
        if self.slots == NULL:
            raise MemoryError
        self.count, self.numbers = len(fields), np.array(numbers, np.uint64)
        if protection:
            self.checksum, self.counter = with_blank_table(protection["checksum"]), protection["counter"]
            fill_crc_table(&self.checksum)
            self.frame_id, self.checked_length = frame_id, protection["needed_length"]
        for index, field in enumerate(fields):
            fill_slot(&self.slots[<int>index], field)

    def __dealloc__(self):
        PyMem_Free(self.slots)

    def tallies(self):
        """What each column has seen so far."""
        cdef int index
        return {
            self.slots[index].field.column: self.slots[index].tally
            for index in range(self.count) if self.slots[index].field.column >= 0
        }

    cdef Outcome decode(
        self, int64_t time_ns, const uint8_t* data, Py_ssize_t length, SampleBuffer samples
    ) except FAILED:
        """Gives the best outcome among the columns. `data` has eight bytes at least, whatever its `length`."""
        cdef Outcome best = UNSELECTED
        cdef Slot* slot
        cdef double number, value
        cdef int index
        cdef uint64_t[2] words = [little_endian_word(data), swapped_bytes(little_endian_word(data))]
        if self.checked_length and not self.passes_check(data, length):
            self.bad_checksums += 1
            return BAD_CHECKSUM
        if samples is not None:
            samples.reserve(self.count)
        for index in range(self.count):
            slot = &self.slots[index]
            slot.outcome = self.selection(&slot.field)
            if slot.outcome == DECODED and slot.bytes_needed > length:
                slot.outcome = TOO_SHORT
            if slot.outcome == DECODED and slot.bytes_needed <= 8:
                slot.raw = words[slot.field.bits.big_endian] >> slot.shift & slot.mask
            elif slot.outcome == DECODED:
                slot.raw = read_bits(&slot.field.bits, data)
            if slot.field.column < 0 or slot.outcome == UNSELECTED:
                continue
            if slot.outcome == TOO_SHORT:
                slot.tally.too_short += 1
                best = max(best, TOO_SHORT)
                continue
            number = raw_number(&slot.field.bits, slot.raw)
            value = number * slot.field.gain + slot.field.offset
            if not (slot.field.raw_low <= number <= slot.field.raw_high and isfinite(value)) or self.lists(
                slot.field.invalid, slot.raw
            ):
                slot.tally.absent += 1
                best = max(best, ABSENT)
                continue
            best = DECODED
            slot.tally.samples += 1
            slot.tally.low, slot.tally.high = min(slot.tally.low, value), max(slot.tally.high, value)
            if samples is not None:
                samples.time_ns[samples.count], samples.column[samples.count] = time_ns, slot.field.column
                samples.value[samples.count] = value
                samples.count += 1
        return best

    cdef inline Outcome selection(self, const TapField* field) except FAILED:
        if field.selector < 0:
            return DECODED
        cdef const Slot* selector = &self.slots[field.selector]
        if selector.outcome != DECODED:
            return selector.outcome
        return DECODED if self.lists(field.chosen, selector.raw) else UNSELECTED

    cdef inline bint lists(self, Span span, uint64_t raw) except -1:
        cdef int index
        for index in range(span.first, span.end):
            if self.numbers[index] == raw:
                return True
        return False

    cdef bint passes_check(self, const uint8_t* data, Py_ssize_t length) noexcept:
        if not self.checked_length <= length <= 64:
            return False
        cdef Frame frame
        memset(&frame, 0, sizeof(Frame))
        memcpy(frame.data, data, length)
        frame.id, frame.length = self.frame_id, <uint8_t>length
        cdef uint64_t counter = read_bits(&self.counter, frame.data)
        return checksum_holds(&self.checksum, &frame, counter)


@cython.final
cdef class IdStream:
    """The data frames of one id on one channel. If they are pieces of longer messages, `transport` joins them."""

    cdef readonly list taps
    cdef readonly object transport
    cdef readonly long long frames, messages
    cdef readonly int64_t first_ns, last_ns
    cdef long long[5] outcomes

    def __init__(self, taps, transport=None):
        self.taps, self.transport = taps, transport

    @property
    def counts(self):
        """Frames that were unselected, absent, too short, badly summed and decoded."""
        return tuple(self.outcomes)

    cdef int decode(
        self, int64_t time_ns, const uint8_t* data, Py_ssize_t length, int frames, SampleBuffer into
    ) except -1:
        cdef Outcome best = UNSELECTED
        cdef Tap tap
        for tap in self.taps:
            best = max(best, tap.decode(time_ns, data, length, into))
        self.outcomes[<int>best] += frames
        if not self.messages:
            self.first_ns = time_ns
        self.last_ns = time_ns
        self.messages += 1
        return 0


@cython.final
cdef class Switchboard:
    """`connect(bus, id)` gives the `IdStream` for an id that is new, and whether to remember it."""

    cdef readonly long long error_frames, remote_frames
    cdef dict streams
    cdef list recent         # some of them, by a hash of the key: the dict is slow beside a frame's decoding
    cdef int64_t[256] recent_keys
    cdef object connect
    cdef SampleBuffer samples

    def __init__(self, connect, keeps_samples):
        self.streams, self.connect = {}, connect
        self.recent, self.recent_keys = [None] * 256, [-1] * 256
        self.samples = SampleBuffer() if keeps_samples else None

    def decode(self, records):
        """The times in ns, columns and values of the samples in `records`, if they are kept."""
        cdef Record* each = records_in(records.view(np.uint8))
        cdef Record* record
        cdef IdStream stream
        cdef Py_ssize_t index, length
        cdef bytes data
        for index in range(len(records)):
            record = &each[index]
            if record.frame.id & (ERROR_FLAG | REMOTE_FLAG):
                self.error_frames += record.frame.id & ERROR_FLAG != 0
                self.remote_frames += record.frame.id & ERROR_FLAG == 0
                continue
            stream = self.stream(record.frame.bus, record.frame.id)
            stream.frames += 1
            if stream.transport is None:
                stream.decode(record.time_ns, record.frame.data, min(record.frame.length, 64), 1, self.samples)
                continue
            whole = stream.transport.feed(record.time_ns, record.frame.id, record.frame.data[:record.frame.length])
            if whole is not None:
                frame_id, data, frames = whole
                length, data = len(data), data.ljust(8, b"\0")
                self.stream(record.frame.bus, frame_id).decode(record.time_ns, data, length, frames, self.samples)
        return (SampleBuffer() if self.samples is None else self.samples).taken()

    cdef inline IdStream stream(self, int bus, uint32_t frame_id):
        cdef int64_t key = <int64_t>bus << 32 | frame_id
        cdef uint8_t place = <uint64_t>key * 0x9E3779B97F4A7C15ULL >> 56
        if self.recent_keys[place] == key:
            return <IdStream>self.recent[place]
        stream = self.streams.get(key)
        if stream is None:
            stream, is_kept = self.connect(bus, frame_id)
            if not is_kept:
                return stream
            self.streams[key] = stream
        self.recent_keys[place], self.recent[place] = key, stream
        return stream
