"""Checksums over a frame's bytes. Bytes that the checksum fills are left out, and other bits of it count as zero."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from aecms.bus.bits cimport Bits, all_ones, bytes_needed, first_position, read_bits, write_bits
from aecms.bus.frame cimport Frame


# In the order of `ALGORITHMS` in protection.py.
cdef enum:
    NO_CHECKSUM, SUM, XOR, CRC, J1939, J1939_TSC1

cdef struct Checksum:
    int algorithm
    Bits bits
    int width
    uint64_t polynomial      # mirrored already, if `reflected`
    uint64_t start
    uint64_t xor_out
    bint reflected
    # AUTOSAR's data id: bytes that are not sent, taken before or after the frame's, and chosen by the counter.
    int id_length
    bint id_first
    int id_bytes[16][2]
    int covered              # the bytes before any padding, or the fewest that a length field may give; 0 for all
    bint or_padding          # a checksum that covers the padding too is also good
    # AUTOSAR's header: the length, and the data id or part of it, where they are sent.
    bint has_length
    Bits length_bits
    bint has_sent_id
    Bits sent_id_bits
    uint64_t sent_id
    uint64_t by_nibble[2][16]  # what the low and the high half of a byte add to a CRC; `fill_crc_table` fills it


cdef inline uint64_t crc_bit_by_bit(const Checksum* checksum, uint64_t crc, uint8_t byte) noexcept nogil:
    cdef int _bit
    if checksum.reflected:
        crc ^= byte
        for _bit in range(8):
            crc = crc >> 1 ^ (checksum.polynomial & (0 - (crc & 1)))
        return crc
    crc ^= <uint64_t>byte << (checksum.width - 8)
    for _bit in range(8):
        crc = crc << 1 ^ (checksum.polynomial & (0 - (crc >> (checksum.width - 1) & 1)))
    return crc


cdef inline dict with_blank_table(dict row):
    """A row of the signal tables, with the fields that `Checksum` has beyond it, or beyond an older recording's."""
    older = dict.fromkeys(("covered", "or_padding", "has_length", "has_sent_id", "sent_id"), 0)
    return older | dict.fromkeys(("length_bits", "sent_id_bits"), row["bits"]) | row | {"by_nibble": [[0] * 16] * 2}


cdef inline void fill_crc_table(Checksum* checksum) noexcept nogil:
    cdef int nibble
    for nibble in range(16):
        checksum.by_nibble[0][nibble] = crc_bit_by_bit(checksum, 0, nibble)
        checksum.by_nibble[1][nibble] = crc_bit_by_bit(checksum, 0, nibble << 4)


cdef inline uint64_t crc_byte(const Checksum* checksum, uint64_t crc, uint8_t byte) noexcept nogil:
    byte ^= crc if checksum.reflected else crc >> (checksum.width - 8)
    crc = crc >> 8 if checksum.reflected else crc << 8
    return crc ^ checksum.by_nibble[0][byte & 15] ^ checksum.by_nibble[1][byte >> 4]


cdef inline uint64_t j1939_checksum(bint tsc1, const Frame* frame, uint64_t counter) noexcept nogil:
    """SAE J1939-71: the first seven bytes, the counter and the id, folded into four bits or TSC1's three."""
    cdef uint32_t identifier = frame.id & 0x1FFFFFFF
    cdef uint64_t total = counter & 0xF
    cdef int index
    for index in range(7):
        total += frame.data[index]
    for index in range(4):
        total += identifier >> 8 * index & 0xFF
    return ((total >> 6 & 3) + (total >> 3) + total) & 7 if tsc1 else ((total >> 4) + total) & 0xF


cdef inline int covered_length(const Checksum* checksum, const Frame* frame) noexcept nogil:
    if checksum.has_length:
        return <int>min(read_bits(&checksum.length_bits, frame.data), <uint64_t>frame.length)
    return min(checksum.covered, <int>frame.length) if checksum.covered else frame.length


cdef inline uint64_t checksum_of(
    const Checksum* checksum, const Frame* frame, uint64_t counter, int length
) noexcept nogil:
    if checksum.algorithm == J1939 or checksum.algorithm == J1939_TSC1:
        return j1939_checksum(checksum.algorithm == J1939_TSC1, frame, counter)
    cdef uint8_t data[64]
    cdef int first = first_position(&checksum.bits), index
    cdef int skip_from = (first + 7) >> 3, skip_to = (first + checksum.bits.length) >> 3
    cdef uint64_t result = checksum.start
    memcpy(data, frame.data, max(<int>frame.length, bytes_needed(&checksum.bits)))
    write_bits(&checksum.bits, data, 0)
    for index in range(checksum.id_length if checksum.id_first else 0):
        result = crc_byte(checksum, result, checksum.id_bytes[counter & 15][index])
    for index in range(length):
        if skip_from <= index < skip_to:
            continue
        if checksum.algorithm == CRC:
            result = crc_byte(checksum, result, data[index])
        else:
            result = result + data[index] if checksum.algorithm == SUM else result ^ data[index]
    for index in range(0 if checksum.id_first else checksum.id_length):
        result = crc_byte(checksum, result, checksum.id_bytes[counter & 15][index])
    return (result ^ checksum.xor_out) & all_ones(min(checksum.width, checksum.bits.length))


cdef inline bint checksum_holds(const Checksum* checksum, const Frame* frame, uint64_t counter) noexcept nogil:
    cdef uint64_t given = read_bits(&checksum.bits, frame.data)
    cdef int length = covered_length(checksum, frame)
    if checksum.has_sent_id and read_bits(&checksum.sent_id_bits, frame.data) != checksum.sent_id:
        return False
    if checksum.has_length and (
        length < checksum.covered or read_bits(&checksum.length_bits, frame.data) > frame.length
    ):
        return False
    return given == checksum_of(checksum, frame, counter, length) or (
        checksum.or_padding and length < frame.length and given == checksum_of(checksum, frame, counter, frame.length)
    )
