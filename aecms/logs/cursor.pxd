"""Reads words and numbers from a line of text. Only these functions touch the line's bytes."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from aecms.bus.bits cimport little_endian_word
from aecms.bus.frame cimport EXTENDED_FLAG, Frame
from aecms.logs.record cimport is_possible_time


cdef extern from *:
    int lowest_set_bit "__builtin_ctzll"(uint64_t) noexcept nogil


cdef struct Cursor:
    const uint8_t* at
    const uint8_t* end


cdef inline Py_ssize_t left(const Cursor* text) noexcept nogil:
    return text.end - text.at


cdef inline int peek(const Cursor* text) noexcept nogil:
    """The next character, or -1 at the end."""
    return text.at[0] if text.at < text.end else -1


cdef inline int last(const Cursor* text) noexcept nogil:
    return text.at[left(text) - 1] if text.at < text.end else -1


cdef inline bint take(Cursor* text, int character) noexcept nogil:
    if peek(text) != character:
        return False
    text.at += 1
    return True


cdef inline bint is_space(int character) noexcept nogil:
    return character == c" " or character == c"\t"


cdef inline void skip_spaces(Cursor* text) noexcept nogil:
    while is_space(peek(text)):
        text.at += 1


cdef inline bint are_printable(const uint8_t* eight) noexcept nogil:
    """Whether eight bytes are all above the space. Taking 0x21 from one that is not sets its top bit."""
    cdef uint64_t word = little_endian_word(eight)
    return not (word - 0x2121212121212121ULL) & ~word & 0x8080808080808080ULL


cdef inline Cursor next_word(Cursor* text) noexcept nogil:
    skip_spaces(text)
    cdef Cursor word = Cursor(text.at, text.at)
    while text.end - word.end >= 8 and are_printable(word.end):
        word.end += 8
    while word.end < text.end and word.end[0] > c" ":
        word.end += 1
    while word.end < text.end and not is_space(word.end[0]):  # only after a control character
        word.end += 1
    text.at = word.end
    return word


cdef inline Cursor next_cell(Cursor* text, int separator) noexcept nogil:
    """Up to the separator, without the spaces and quotes around it."""
    cdef Cursor cell = text[0]
    cdef bint quoted = False
    cell.end = cell.at
    while cell.end < text.end and (quoted or cell.end[0] != separator):
        quoted ^= cell.end[0] == c'"'
        cell.end += 1
    text.at = cell.end
    take(text, separator)
    while is_space(peek(&cell)) or peek(&cell) == c'"':
        cell.at += 1
    while is_space(last(&cell)) or last(&cell) == c'"':
        cell.end -= 1
    return cell


cdef inline bint take_text(Cursor* text, const char* lower_case) noexcept nogil:
    """Steps over `lower_case` if it comes next, in either case."""
    cdef Cursor rest = text[0]
    while lower_case[0]:
        if not (take(&rest, lower_case[0]) or (lower_case[0] >= c"a" and take(&rest, lower_case[0] - 32))):
            return False
        lower_case += 1
    text[0] = rest
    return True


cdef inline bint is_word(Cursor word, const char* lower_case) noexcept nogil:
    return take_text(&word, lower_case) and not left(&word)


cdef inline bint is_direction(Cursor word) noexcept nogil:
    return is_word(word, "rx") or is_word(word, "tx")


cdef inline int digit_value(int character) noexcept nogil:
    """0 to 15, or more if it is no digit. No branch tells digits from letters, which come at random."""
    cdef int digits = (<unsigned>(character - 48) < 10) + (<unsigned>((character | 32) - 97) < 6)
    return ((character & 15) + 9 * (character >> 6)) & 15 | 16 - 16 * digits


cdef inline int64_t take_number(Cursor* text, int base) noexcept nogil:
    """-1 if there is no digit, or the number is beyond 32 bits."""
    cdef int64_t value = 0
    if digit_value(peek(text)) >= base:
        return -1
    while digit_value(peek(text)) < base:
        value = value * base + digit_value(peek(text))
        text.at += 1
        if value >> 32:
            return -1
    return value


cdef inline int64_t number(Cursor word, int base) noexcept nogil:
    """-1 unless the whole word is a number."""
    cdef int64_t value = take_number(&word, base)
    return -1 if left(&word) else value


cdef inline int take_digits(Cursor* text, int64_t* value) noexcept nogil:
    """Appends up to eight decimal digits to `value` at one go, and gives how many. It takes none near the end."""
    if left(text) < 8:
        return 0
    cdef uint64_t word = little_endian_word(text.at) ^ 0x3030303030303030ULL
    cdef uint64_t above_nine = (word + 0x7676767676767676ULL | word) & 0x8080808080808080ULL
    cdef int count = lowest_set_bit(above_nine) >> 3 if above_nine else 8
    if count:  # Neighbours are joined three times: into two digits, four and eight.
        word <<= 64 - 8 * count
        word = (10 * word + (word >> 8)) & 0x00FF00FF00FF00FFULL
        word = (100 * word + (word >> 16)) & 0x0000FFFF0000FFFFULL
        value[0] = value[0] * power_of_ten(count) + <uint32_t>(10000 * word + (word >> 32))
        text.at += count
    return count


cdef inline int64_t power_of_ten(int up_to_eight) noexcept nogil:
    cdef int64_t[9] powers = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000]
    return powers[up_to_eight]


cdef inline bint take_time(Cursor* text, int64_t unit_ns, int64_t* time_ns) noexcept nogil:
    """A decimal number of units, with either decimal mark. Whole units are kept exact."""
    cdef int sign = -1 if take(text, c"-") else 1, digits = 0
    cdef int64_t whole = 0, fraction = 0, denominator = 1, exponent
    cdef double rest_ns, factor
    digits += take_digits(text, &whole)
    while c"0" <= peek(text) <= c"9" and whole < <int64_t>4e17:
        whole = whole * 10 + peek(text) - 48
        digits += 1
        text.at += 1
    if take(text, c".") or take(text, c","):
        denominator = power_of_ten(take_digits(text, &fraction))
        while c"0" <= peek(text) <= c"9":
            if denominator < <int64_t>1e17:
                fraction = fraction * 10 + peek(text) - 48
                denominator *= 10
            text.at += 1
    rest_ns = <double>fraction * unit_ns / denominator
    if take_text(text, "e"):
        factor = 0.1 if take(text, c"-") else 10
        take(text, c"+")
        exponent = take_number(text, 10)
        if not 0 <= exponent <= 30:
            return False
        rest_ns, whole = rest_ns + <double>whole * unit_ns, 0
        while exponent:
            rest_ns, exponent = rest_ns * factor, exponent - 1
    if not (digits and is_possible_time(<double>whole * unit_ns + rest_ns)):
        return False
    time_ns[0] = sign * (whole * unit_ns + <int64_t>(rest_ns + 0.5))
    return True


cdef inline bint read_time(Cursor word, int64_t unit_ns, int64_t* time_ns) noexcept nogil:
    """False unless the whole word is such a time."""
    return take_time(&word, unit_ns, time_ns) and not left(&word)


cdef inline bint set_id(Frame* frame, int64_t value, bint is_extended) noexcept nogil:
    """An id beyond 11 bits is extended, whatever the file says."""
    if not 0 <= value < 1 << 29:
        return False
    frame.id |= <uint32_t>value | (EXTENDED_FLAG if is_extended or value > 0x7FF else 0)
    return True


cdef inline bint take_bytes(Cursor* text, Frame* frame, int64_t count, int base) noexcept nogil:
    """`count` words as the frame's data. In hex each has two digits, so that half a byte is not taken for one."""
    cdef Cursor word
    cdef int64_t value, index
    if not 0 <= count <= 64:
        return False
    for index in range(count):
        word = next_word(text)
        value = number(word, base)
        if not 0 <= value <= 255 or (base == 16 and left(&word) != 2):
            return False
        frame.data[index] = <uint8_t>value
    frame.length = <uint8_t>count
    return True


cdef inline bint read_four_pairs(const uint8_t* eight, uint8_t* data) noexcept nogil:
    """False unless all eight are hex digits. Adding 0x80 less a bound to a byte sets its top bit from that bound on."""
    cdef uint64_t word = little_endian_word(eight), each = 0x0101010101010101ULL, lower = word | 0x20 * each
    cdef uint64_t digits = word + (0x80 - 0x30) * each & ~(word + (0x80 - 0x3A) * each)
    cdef uint64_t letters = lower + (0x80 - 0x61) * each & ~(lower + (0x80 - 0x67) * each)
    cdef int index
    if (~(digits | letters) | word) & 0x80 * each:
        return False
    word = (word & 15 * each) + 9 * (word >> 6 & each)
    word = word << 4 | word >> 8
    for index in range(4):
        data[index] = <uint8_t>(word >> 16 * index)
    return True


cdef inline int take_hex_pairs(Cursor* text, uint8_t* data, int most) noexcept nogil:
    """Gives how many bytes there were."""
    cdef const uint8_t* at = text.at
    cdef int count = 0, high, low
    most = min(most, left(text) // 2)
    while count + 4 <= most and read_four_pairs(at + 2 * count, data + count):
        count += 4
    while count < most:
        high, low = digit_value(at[2 * count]), digit_value(at[2 * count + 1])
        if high | low > 15:
            break
        data[count] = <uint8_t>(high << 4 | low)
        count += 1
    text.at += 2 * count
    return count


cdef inline int64_t fd_length(int64_t code) noexcept nogil:
    """The bytes that a CAN FD length code stands for; -1 if it is none."""
    if code <= 8:
        return code
    return 4 * (code - 6) if code <= 12 else 16 * (code - 11) if code <= 15 else -1


cdef inline bytes as_bytes(Cursor text):
    return text.at[:left(&text)]
