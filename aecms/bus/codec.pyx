"""Decodes and encodes frames by walking flat tables. Controller and emulator use it with their roles swapped."""

from libc.math cimport NAN, isnan, rint
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from aecms.bus.bits cimport all_ones, bytes_needed, raw_number, read_bits, write_bits
from aecms.bus.checksum cimport CRC, J1939_TSC1, NO_CHECKSUM, checksum_of, fill_crc_table, with_blank_table
from aecms.bus.frame cimport MAX_BUSES, REMOTE_FLAG
from aecms.model.numeric cimport clamp
from aecms.signals.slots cimport SLOT_COUNT


cdef int find_message(const Codec* codec, const Frame* frame, int first) noexcept nogil:
    """The first message from `first` on that the frame is one of, or −1."""
    cdef int index
    if frame.id & REMOTE_FLAG:
        return -1
    for index in range(first, codec.message_count):
        if (frame.id ^ codec.messages[index].id) & codec.messages[index].id_mask == 0:
            if frame.bus == codec.messages[index].bus:
                return index
    return -1


cdef int check_frame(const Message* message, Traffic* traffic, const Frame* frame) noexcept nogil:
    if frame.length < message.needed_length:
        return TOO_SHORT
    cdef uint64_t counter = read_bits(&message.counter, frame.data) if message.modulus else 0
    if message.checksum.algorithm != NO_CHECKSUM:
        if read_bits(&message.checksum.bits, frame.data) != checksum_of(&message.checksum, frame, counter):
            return BAD_CHECKSUM
    if message.modulus == 0:
        return GOOD
    if counter >= message.modulus:
        return BAD_COUNTER
    # Up to two frames may have been lost. After a jump, counting goes on from the new value.
    cdef uint64_t advance = (counter + message.modulus - traffic.last_counter) % message.modulus
    cdef bint in_step = not traffic.heard or 1 <= advance <= min(<uint64_t>3, message.modulus // 2)
    traffic.heard, traffic.last_counter = True, counter
    return GOOD if in_step else BAD_COUNTER


cdef inline bint listed(const RawList* raws, uint64_t raw) noexcept nogil:
    cdef int index
    for index in range(raws.count):
        if raws.values[index] == raw:
            return True
    return False


cdef inline bint is_selected(const Field* field, const uint8_t* data) noexcept nogil:
    cdef int index
    for index in range(field.selector_count):
        if not listed(&field.selectors[index].chosen, read_bits(&field.selectors[index].bits, data)):
            return False
    return True


cdef inline double field_value(const Field* field, uint64_t raw) noexcept nogil:
    cdef double number = raw_number(&field.bits, raw)
    if not field.raw_low <= number <= field.raw_high or listed(&field.invalid, raw):
        return NAN
    if field.is_flag:
        return listed(&field.one_of, raw) if field.one_of.count else raw != 0
    return number * field.gain + field.offset


cdef int decode(const Codec* codec, const Message* message, const Frame* frame, bint good, Reading* out) noexcept nogil:
    """Gives the number of readings. A frame that is not `good` counts against all of the message's signals."""
    cdef const Field* field
    cdef int index, count = 0
    for index in range(message.first_field, message.first_field + message.field_count):
        field = &codec.fields[index]
        if not good or is_selected(field, frame.data):
            out[count] = Reading(field.slot, field_value(field, read_bits(&field.bits, frame.data)) if good else NAN)
            count += 1
    return count


cdef bint is_due(const Message* message, Traffic* traffic, double now_s, double step_s) noexcept nogil:
    """Whether this step is the nearest to the message's next time. Times that were missed are not made up."""
    if now_s + step_s / 2 < traffic.due_s:
        return False
    traffic.due_s += message.period_s
    if traffic.due_s <= now_s:
        traffic.due_s = now_s + message.period_s
    return True


cdef inline uint64_t field_raw(const Field* field, double value) noexcept nogil:
    """Saturates. NaN becomes "not available"."""
    cdef double number = clamp((value - field.offset) / field.gain, field.raw_low, field.raw_high)
    cdef float single = NAN if isnan(value) else <float>number
    cdef uint32_t word
    cdef uint64_t raw
    if field.bits.is_float and field.bits.length == 32:
        memcpy(&word, &single, 4)
        return word
    if isnan(value):
        return field.invalid.values[0] if field.invalid.count else all_ones(field.bits.length)
    if field.is_flag:
        return field.raw_on if value > 0.5 else field.raw_off
    if field.bits.is_float:
        memcpy(&raw, &number, 8)
        return raw
    return <uint64_t><int64_t>rint(number) if number < 0 else <uint64_t>rint(number)


cdef void encode(
    const Codec* codec, const Message* message, uint64_t count, const double* values, Frame* out
) noexcept nogil:
    """The message's `count`th frame, from the values of all slots."""
    cdef const uint8_t* page = codec.pages[message.first_page + count % message.page_count]
    cdef const Field* field
    cdef int index
    out.id, out.length, out.flags, out.bus, out.reserved = message.id, message.length, message.flags, message.bus, 0
    memcpy(out.data, page, 64)
    for index in range(message.first_field, message.first_field + message.field_count):
        field = &codec.fields[index]
        if is_selected(field, page):
            write_bits(&field.bits, out.data, field_raw(field, values[field.slot]))
    protect(message, count, out)


cdef void protect(const Message* message, uint64_t count, Frame* frame) noexcept nogil:
    cdef uint64_t counter = count % message.modulus if message.modulus else 0
    if message.modulus:
        write_bits(&message.counter, frame.data, counter)
    if message.checksum.algorithm != NO_CHECKSUM:
        write_bits(&message.checksum.bits, frame.data, checksum_of(&message.checksum, frame, counter))


cdef inline bint fits(const Bits* bits) noexcept:
    return 0 <= bits.start < 512 and 1 <= bits.length <= 64 and bytes_needed(bits) <= 64


cdef bint is_sound_field(const Field* field) noexcept:
    cdef int index
    if not (0 <= field.slot < SLOT_COUNT and fits(&field.bits) and 0 <= field.selector_count <= MAX_SELECTORS):
        return False
    for index in range(field.selector_count):
        if not fits(&field.selectors[index].bits) or field.selectors[index].chosen.count > MAX_LIST:
            return False
    return max(field.invalid.count, field.one_of.count) <= MAX_LIST and (
        field.bits.is_float or -2.0 ** 63 <= field.raw_low <= field.raw_high < 2.0 ** 64
    )


cdef bint is_sound_message(const Message* message, int field_count, int page_count) noexcept:
    cdef const Checksum* checksum = &message.checksum
    return (
        0 <= message.bus < MAX_BUSES and 0 <= message.length <= 64 and fits(&message.counter) and fits(&checksum.bits)
        and 0 <= message.first_field <= field_count and 0 <= message.field_count <= field_count - message.first_field
        and 0 <= message.first_page <= page_count and 1 <= message.page_count <= page_count - message.first_page
        and NO_CHECKSUM <= checksum.algorithm <= J1939_TSC1 and 0 <= checksum.id_length <= 2
        and 8 <= checksum.width <= 64 and (checksum.id_length == 0 or checksum.algorithm == CRC)
    )


cdef int fill_codec(Codec* codec, object tables) except -1:
    """The tables may come from a recording, so nothing in them is trusted to be in bounds."""
    messages, fields, pages = tables["messages"], tables["fields"], tables["pages"]
    cdef bint sound = len(messages) <= MAX_MESSAGES and len(fields) <= MAX_FIELDS and len(pages) <= MAX_PAGES
    sound &= sum([message["page_count"] for message in messages]) <= MAX_PAGES
    cdef bytes page
    cdef int index
    memset(codec, 0, sizeof(Codec))
    for index in range(len(fields) if sound else 0):
        codec.fields[index] = fields[index]
        sound &= is_sound_field(&codec.fields[index])
    for index in range(len(messages) if sound else 0):
        codec.messages[index] = messages[index] | {"checksum": with_blank_table(messages[index]["checksum"])}
        sound &= is_sound_message(&codec.messages[index], len(fields), len(pages))
    if not sound:
        raise ValueError("the signal tables are out of bounds")
    for index in range(len(messages)):
        fill_crc_table(&codec.messages[index].checksum)
    for index in range(len(pages)):
        page = bytes.fromhex(pages[index]).ljust(64, b"\0")
        memcpy(codec.pages[index], <const char*>page, 64)
    codec.message_count = len(messages)
    return 0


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
