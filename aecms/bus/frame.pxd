from libc.stdint cimport uint8_t, uint32_t


cdef enum:
    MAX_BUSES = 8
    FD_FLAG = 0x04           # in `flags`, as Linux's CANFD_FDF
    BITRATE_SWITCH_FLAG = 0x01
    BUS_OFF_ERROR = 0x40     # in an error frame's id, as Linux's CAN_ERR_BUSOFF
    RESTARTED_ERROR = 0x100  # likewise CAN_ERR_RESTARTED
    AGE_STEP_MS = 10
    TOO_OLD = 255            # the greatest `age`
    HEADER_SIZE = 8
    CLASSIC_SIZE = 16

cdef extern from *:
    """
    #define AECMS_EXTENDED_FLAG 0x80000000u
    #define AECMS_REMOTE_FLAG 0x40000000u
    #define AECMS_ERROR_FLAG 0x20000000u
    """
    const uint32_t EXTENDED_FLAG "AECMS_EXTENDED_FLAG"
    const uint32_t REMOTE_FLAG "AECMS_REMOTE_FLAG"
    const uint32_t ERROR_FLAG "AECMS_ERROR_FLAG"


# Linux's `struct canfd_frame`, with the bus's number and the frame's age in the bytes that Linux reserves.
cdef struct Frame:
    uint32_t id              # with the three flags above
    uint8_t length
    uint8_t flags
    uint8_t bus
    uint8_t age              # how long it waited to be read, beyond a tick, in steps of AGE_STEP_MS
    uint8_t data[64]


cdef inline bint id_matches(uint32_t frame_id, uint32_t wanted, uint32_t mask) noexcept nogil:
    """A mask that leaves out the priority is J1939's. There, a frame for the global address is for every node."""
    cdef bint is_global = not mask >> 26 & 7 and (frame_id >> 16 & 0xFF) < 240 and (frame_id >> 8 & 0xFF) == 0xFF
    return (frame_id ^ wanted) & (mask & ~0xFF00u if is_global else mask) == 0
