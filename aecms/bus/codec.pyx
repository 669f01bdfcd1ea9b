"""Decodes and encodes frames by walking flat tables. Controller and emulator use it with their roles swapped."""

from libc.math cimport INFINITY, NAN, isnan, rint
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from aecms.bus.bits cimport all_ones, raw_number, read_bits, write_bits
from aecms.bus.checksum cimport NO_CHECKSUM, checksum_holds, checksum_of, covered_length
from aecms.bus.frame cimport REMOTE_FLAG, id_matches
from aecms.model.numeric cimport clamp
from aecms.signals.slots cimport FIRST_OUTPUT


cdef int find_message(const Codec* codec, const Frame* frame, int first) noexcept nogil:
    """The first message from `first` on that the frame is one of, or −1."""
    cdef int index
    if frame.id & REMOTE_FLAG:
        return -1
    for index in range(first, codec.message_count):
        if id_matches(frame.id, codec.messages[index].id, codec.messages[index].id_mask):
            if frame.bus == codec.messages[index].bus:
                return index
    return -1


cdef int check_frame(const Message* message, Traffic* traffic, const Frame* frame) noexcept nogil:
    if frame.length < message.needed_length:
        return TOO_SHORT
    cdef uint64_t counter = read_bits(&message.counter, frame.data) if message.modulus else 0
    if message.checksum.algorithm != NO_CHECKSUM and not checksum_holds(&message.checksum, frame, counter):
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


cdef inline int position(const RawList* raws, uint64_t raw) noexcept nogil:
    """From 1; 0 for one that is not listed."""
    cdef int index
    for index in range(raws.count):
        if raws.values[index] == raw:
            return index + 1
    return 0


cdef inline bint is_selected(const Field* field, const uint8_t* data) noexcept nogil:
    cdef int index
    for index in range(field.selector_count):
        if not position(&field.selectors[index].chosen, read_bits(&field.selectors[index].bits, data)):
            return False
    return True


cdef inline double field_value(const Field* field, uint64_t raw) noexcept nogil:
    cdef double number = raw_number(&field.bits, raw)
    if not field.raw_low <= number <= field.raw_high or position(&field.invalid, raw):
        return NAN
    if field.is_flag:
        return position(&field.one_of, raw) > 0 if field.one_of.count else raw != 0
    if field.one_of.count:
        return position(&field.one_of, raw)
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
    if field.one_of.count:
        return field.one_of.values[<int>min(value, field.one_of.count) - 1] if value >= 1 else field.raw_off
    if field.bits.is_float:
        memcpy(&raw, &number, 8)
        return raw
    return <uint64_t><int64_t>rint(number) if number < 0 else <uint64_t>rint(number)


cdef void encode(
    const Codec* codec, const Message* message, uint64_t count, const double* values, Frame* out
) noexcept nogil:
    """The message's `count`th frame, from the values of all slots. An infinite input leaves its bits to another."""
    cdef const uint8_t* page = codec.pages[message.first_page + count % message.page_count]
    cdef const Field* field
    cdef int index
    out.id, out.length, out.flags, out.bus, out.age = message.id, message.length, message.flags, message.bus, 0
    memcpy(out.data, page, 64)
    for index in range(message.first_field, message.first_field + message.field_count):
        field = &codec.fields[index]
        if is_selected(field, page) and not (field.slot < FIRST_OUTPUT and values[field.slot] == INFINITY):
            write_bits(&field.bits, out.data, field_raw(field, values[field.slot]))
    protect(message, count, out)


cdef void protect(const Message* message, uint64_t count, Frame* frame) noexcept nogil:
    cdef uint64_t counter = count % message.modulus if message.modulus else 0
    if message.modulus:
        write_bits(&message.counter, frame.data, counter)
    cdef const Checksum* checksum = &message.checksum
    if checksum.algorithm != NO_CHECKSUM:
        write_bits(&checksum.bits, frame.data, checksum_of(checksum, frame, counter, covered_length(checksum, frame)))
