from libc.stdint cimport uint8_t, uint32_t, uint64_t

from aecms.bus.bits cimport Bits
from aecms.bus.checksum cimport Checksum
from aecms.bus.frame cimport Frame


# The same limits stand in wiring.py.
cdef enum:
    MAX_MESSAGES = 64
    MAX_FIELDS = 88
    MAX_PAGES = 128
    MAX_LIST = 16
    MAX_SELECTORS = 3

cdef struct RawList:
    int count
    uint64_t values[MAX_LIST]

cdef struct Selector:
    Bits bits
    RawList chosen

# A signal: value = raw × gain + offset, or for a flag, whether the raw value is among `one_of` (if empty: not zero).
# A switch is no flag but has `one_of`, and its value is the raw value's position there.
cdef struct Field:
    int slot
    Bits bits
    double gain
    double offset
    double raw_low
    double raw_high
    RawList invalid
    bint is_flag
    RawList one_of
    uint64_t raw_on
    uint64_t raw_off
    int selector_count
    Selector selectors[MAX_SELECTORS]

cdef struct Message:
    int bus
    uint32_t id              # with EXTENDED_FLAG
    uint32_t id_mask
    int length
    int needed_length
    int flags
    bint ours                # the controller sends it, and the vehicle receives it
    double period_s
    int first_field
    int field_count
    int first_page           # bytes to start from when sending; one page for each multiplexer value in use
    int page_count
    uint64_t modulus         # 0 without a counter
    Bits counter
    Checksum checksum

cdef struct Codec:
    int message_count
    Message messages[MAX_MESSAGES]
    Field fields[MAX_FIELDS]
    uint8_t pages[MAX_PAGES][64]

# What is remembered about one message.
cdef struct Traffic:
    bint heard
    uint64_t last_counter
    uint64_t sent_count
    double due_s

cdef enum:
    GOOD, TOO_SHORT, BAD_CHECKSUM, BAD_COUNTER

# NaN where the frame is bad or says "not available".
cdef struct Reading:
    int slot
    double value


cdef int find_message(const Codec* codec, const Frame* frame, int first) noexcept nogil
cdef int check_frame(const Message* message, Traffic* traffic, const Frame* frame) noexcept nogil
cdef int decode(const Codec* codec, const Message* message, const Frame* frame, bint good, Reading* out) noexcept nogil
cdef bint is_due(const Message* message, Traffic* traffic, double now_s, double step_s) noexcept nogil
cdef void encode(
    const Codec* codec, const Message* message, uint64_t count, const double* values, Frame* out
) noexcept nogil
cdef void protect(const Message* message, uint64_t count, Frame* frame) noexcept nogil
