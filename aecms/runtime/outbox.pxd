"""One bus's frames on their way out.

What the kernel has taken cannot be called back, and goes out however late. So where the interface echoes each frame
once it is on the wire, a message's next frame waits here for that echo. Here a newer frame replaces it, and it expires.
"""

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memmove

from aecms.bus.frame cimport Frame
from aecms.ecu.node cimport MAX_FRAMES
from aecms.runtime.batches cimport BATCH, Batch, Inbox, Moved, put_in_batch, receive_frames, send_batch


cdef enum:
    GONE = 0                 # in place of the time at which a frame was made
    MAX_UNECHOED = 256
    RETRY_NS = 100_000_000   # how often a stalled bus is tried, beyond `patience_ns`

cdef struct Handed:
    uint32_t id
    int64_t at_ns

cdef struct Outbox:
    int fd
    int bus
    Inbox echoes             # its `fd` is −1 where there are none
    int depth                # how many frames of one id may await their echo
    int64_t patience_ns      # for a frame to leave here, and then for its echo

    int count
    Frame frames[MAX_FRAMES]
    int64_t made_ns[MAX_FRAMES]
    int unechoed_count
    Handed unechoed[MAX_UNECHOED]
    bint stalled
    int64_t retry_ns
    bint link_down           # until the loop has noted it
    uint64_t sent
    uint64_t dropped


cdef inline void post(Outbox* box, const Frame* frames, int count, int64_t made_ns) noexcept nogil:
    """A frame takes the place of an older one of its id, so that no message is always the last."""
    cdef int older = box.count, index, place
    for place in range(older):
        for index in range(count):
            if frames[index].bus == box.bus and frames[index].id == box.frames[place].id:
                drop(box, place)
                break
    for index in range(count):
        if frames[index].bus != box.bus:
            continue
        place = 0
        while place < older and not (box.made_ns[place] == GONE and box.frames[place].id == frames[index].id):
            place += 1
        if place == older and box.count == MAX_FRAMES:
            box.dropped += 1
            continue
        if place == older:
            place, box.count = box.count, box.count + 1
        box.frames[place], box.made_ns[place] = frames[index], made_ns


cdef inline void drop(Outbox* box, int place) noexcept nogil:
    box.dropped += box.made_ns[place] != GONE
    box.made_ns[place] = GONE


cdef inline void drop_older_than(Outbox* box, int64_t oldest_ns) noexcept nogil:
    cdef int place, kept = 0
    for place in range(box.count):
        if box.made_ns[place] < oldest_ns:
            drop(box, place)
        if box.made_ns[place] != GONE:
            box.frames[kept], box.made_ns[kept] = box.frames[place], box.made_ns[place]
            kept += 1
    box.count = kept


cdef inline void stall(Outbox* box, int64_t now_ns) noexcept nogil:
    """Until the next echo. The tick withdraws its torque meanwhile, so the frames that try the bus carry none."""
    if box.echoes.fd >= 0 and not box.stalled:
        box.stalled, box.retry_ns = True, now_ns + box.patience_ns + RETRY_NS
    box.link_down |= box.stalled


cdef inline void forget_unechoed(Outbox* box) noexcept nogil:
    box.unechoed_count, box.stalled = 0, False


cdef inline void take_echoes(Outbox* box, Batch* batch, int64_t now_ns) noexcept nogil:
    """An interface sends in order, so an echo also stands for the frames before it."""
    cdef Frame echoed[BATCH]
    cdef int got = BATCH if box.echoes.fd >= 0 else 0, rounds = 0, index, place
    while got == BATCH and rounds < MAX_UNECHOED // BATCH:
        got, rounds = receive_frames(&box.echoes, batch, echoed, BATCH).count, rounds + 1
        for index in range(got):
            for place in range(box.unechoed_count):
                if box.unechoed[place].id == echoed[index].id:
                    box.unechoed_count, box.stalled = box.unechoed_count - place - 1, False
                    memmove(&box.unechoed[0], &box.unechoed[0] + place + 1, box.unechoed_count * sizeof(Handed))
                    break
    if box.stalled or (box.unechoed_count and now_ns - box.unechoed[0].at_ns > box.patience_ns):
        stall(box, now_ns)


cdef inline bint may_hand_over(const Outbox* box, uint32_t frame_id) noexcept nogil:
    cdef int place, alike = 0
    for place in range(box.unechoed_count):
        alike += box.unechoed[place].id == frame_id
    return alike < box.depth and box.unechoed_count < MAX_UNECHOED


cdef inline void hand_over(Outbox* box, Batch* batch, int64_t now_ns) noexcept nogil:
    """Gives the interface what it takes and may have."""
    cdef int places[BATCH]
    cdef int place = 0, waiting, index
    cdef bint echoed = box.echoes.fd >= 0
    cdef Moved moved = Moved(0, False)
    drop_older_than(box, now_ns - box.patience_ns)
    if box.stalled and (now_ns < box.retry_ns or not box.count):
        return
    if box.stalled:  # A bus-off loses frames, and their echoes with them.
        box.unechoed_count, box.retry_ns = 0, now_ns + box.patience_ns + RETRY_NS
    while place < box.count:
        waiting = 0
        while place < box.count and waiting < BATCH:
            if may_hand_over(box, box.frames[place].id):
                put_in_batch(batch, waiting, &box.frames[place])
                places[waiting], waiting = place, waiting + 1
                if echoed:
                    box.unechoed[box.unechoed_count] = Handed(box.frames[place].id, now_ns)
                    box.unechoed_count += 1
            place += 1
        moved = send_batch(box.fd, batch, waiting) if waiting else Moved(0, False)
        for index in range(moved.count):
            box.made_ns[places[index]] = GONE
        box.sent += moved.count
        box.unechoed_count -= echoed * (waiting - moved.count)
        if moved.count < waiting:
            break
    box.link_down |= moved.link_down
    drop_older_than(box, now_ns + 1 if moved.link_down else 0)
