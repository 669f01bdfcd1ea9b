"""The codec, for Python."""

from libc.math cimport NAN
from libc.string cimport memcpy, memset

from aecms.bus.build cimport fill_codec
from aecms.bus.codec cimport (
    GOOD, MAX_FIELDS, MAX_MESSAGES, Codec, Reading, Traffic, check_frame, decode, encode, find_message,
)
from aecms.bus.frame cimport Frame
from aecms.signals.slots cimport SLOT_COUNT


cdef class Coder:
    """The codec by itself, for programs that look at a bus without controlling anything."""

    cdef Codec codec
    cdef Traffic traffic[MAX_MESSAGES]

    def __init__(self, tables):
        fill_codec(&self.codec, tables)

    def decode(self, bytes packed):
        """For each message that the frame is one of: its index, its verdict, and the values by slot."""
        cdef Frame frame
        cdef Reading readings[MAX_FIELDS]
        cdef int verdict, count
        memset(&frame, 0, sizeof(Frame))
        memcpy(&frame, <const char*>packed, min(len(packed), <Py_ssize_t>sizeof(Frame)))
        frame.length = min(frame.length, 64)
        found = []
        cdef int index = find_message(&self.codec, &frame, 0)
        while index >= 0:
            verdict = check_frame(&self.codec.messages[index], &self.traffic[index], &frame)
            count = decode(&self.codec, &self.codec.messages[index], &frame, verdict == GOOD, readings)
            found.append((index, verdict, {readings[each].slot: readings[each].value for each in range(count)}))
            index = find_message(&self.codec, &frame, index + 1)
        return found

    def encode(self, int index, dict values):
        """The message's next frame. Slots that `values` lacks are "not available"."""
        cdef double slots[SLOT_COUNT]
        cdef Frame frame
        cdef int slot
        for slot in range(SLOT_COUNT):
            slots[slot] = values.get(slot, NAN)
        if not 0 <= index < self.codec.message_count:
            raise IndexError(index)
        encode(&self.codec, &self.codec.messages[index], self.traffic[index].sent_count, slots, &frame)
        self.traffic[index].sent_count += 1
        return (<const char*>&frame)[:sizeof(Frame)]
