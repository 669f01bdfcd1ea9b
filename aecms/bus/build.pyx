"""From a signal map's tables to the codec's structs."""

from libc.string cimport memcpy, memset

from aecms.bus.bits cimport Bits, bytes_needed
from aecms.bus.checksum cimport CRC, J1939_TSC1, NO_CHECKSUM, Checksum, fill_crc_table, with_blank_table
from aecms.bus.codec cimport MAX_FIELDS, MAX_LIST, MAX_MESSAGES, MAX_PAGES, MAX_SELECTORS, Field, Message
from aecms.bus.frame cimport MAX_BUSES
from aecms.signals.slots cimport SLOT_COUNT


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
        and checksum.covered >= 0 and fits(&checksum.length_bits) and fits(&checksum.sent_id_bits)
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
