"""Frames to and from non-blocking descriptors, many in one system call."""

from libc.errno cimport EAGAIN, EINTR, ENOBUFS, errno
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset
from posix.time cimport CLOCK_MONOTONIC, CLOCK_REALTIME, clock_gettime, timespec
from posix.types cimport clockid_t
from posix.uio cimport iovec

from aecms.bus.frame cimport AGE_STEP_MS, BITRATE_SWITCH_FLAG, CLASSIC_SIZE, FD_FLAG, TOO_OLD, Frame


cdef extern from "<sys/socket.h>" nogil:
    int MSG_DONTWAIT, MSG_NOSIGNAL, SOL_SOCKET, SO_TIMESTAMPNS

    struct msghdr:
        iovec* msg_iov
        size_t msg_iovlen
        void* msg_control
        size_t msg_controllen

    struct mmsghdr:
        msghdr msg_hdr
        unsigned int msg_len

    struct cmsghdr:
        int cmsg_type

    cmsghdr* CMSG_FIRSTHDR(msghdr* header)
    unsigned char* CMSG_DATA(cmsghdr* control)
    int recvmmsg(int fd, mmsghdr* messages, unsigned int count, int flags, void* timeout)
    int sendmmsg(int fd, mmsghdr* messages, unsigned int count, int flags)
    int setsockopt(int fd, int level, int option, const void* value, unsigned int length)
    ssize_t send(int fd, const void* data, size_t length, int flags)


cdef enum:
    BATCH = 32

cdef struct Batch:
    mmsghdr headers[BATCH]
    iovec vectors[BATCH]
    Frame frames[BATCH]
    uint64_t controls[BATCH][6]

cdef struct Moved:
    int count
    bint link_down

# A descriptor to read from, and what is needed to tell how long its frames have waited.
cdef struct Inbox:
    int fd
    int bus
    bint carries_ages        # its frames come with the time that they had waited before
    int64_t fresh_ns         # a wait that is no age: one period; 0 where the loop's time is not the real one
    int64_t empty_ns         # when it was last found empty


cdef inline int64_t clock_ns(clockid_t clock) noexcept nogil:
    cdef timespec now
    clock_gettime(clock, &now)
    return <int64_t>now.tv_sec * 1_000_000_000 + now.tv_nsec


cdef inline int64_t now_ns() noexcept nogil:
    return clock_ns(CLOCK_MONOTONIC)


cdef inline void prepare_batch(Batch* batch) noexcept nogil:
    cdef int index
    memset(batch, 0, sizeof(Batch))
    for index in range(BATCH):
        batch.vectors[index] = iovec(&batch.frames[index], sizeof(Frame))
        batch.headers[index].msg_hdr.msg_iov = &batch.vectors[index]
        batch.headers[index].msg_hdr.msg_iovlen = 1


cdef inline void stamp_arrivals(int fd) noexcept nogil:
    cdef int on = 1
    setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof(on))


cdef inline bint link_is_down() noexcept nogil:
    return errno != EAGAIN and errno != ENOBUFS and errno != EINTR


cdef inline int64_t waited_ns(msghdr* header, int64_t longest_ns) noexcept nogil:
    """The kernel stamps frames by the wall clock, which may be stepped, so `longest_ns` bounds the result."""
    cdef cmsghdr* control = CMSG_FIRSTHDR(header)
    cdef timespec stamp
    if control == NULL or control.cmsg_type != SO_TIMESTAMPNS:
        return longest_ns
    memcpy(&stamp, CMSG_DATA(control), sizeof(stamp))
    cdef int64_t waited = clock_ns(CLOCK_REALTIME) - (<int64_t>stamp.tv_sec * 1_000_000_000 + stamp.tv_nsec)
    return waited if 0 <= waited < longest_ns else longest_ns


cdef inline int age_of(const Inbox* inbox, const Frame* frame, msghdr* header, int64_t longest_ns) noexcept nogil:
    cdef int64_t step_ns = AGE_STEP_MS * 1_000_000, age = frame.age if inbox.carries_ages else 0
    if not inbox.fresh_ns:
        return 0
    if longest_ns >= inbox.fresh_ns + step_ns:
        age += max(<int64_t>0, waited_ns(header, longest_ns) - inbox.fresh_ns) // step_ns
    return <int>min(age, <int64_t>TOO_OLD)


cdef inline Moved receive_frames(Inbox* inbox, Batch* batch, Frame* out, int room) noexcept nogil:
    """What is waiting, up to `room` frames. Bytes past a frame's length become zero."""
    cdef int count = 0, asked, got, index, size
    cdef int64_t began_ns = now_ns(), longest_ns = began_ns - inbox.empty_ns
    cdef Frame* frame
    while room > 0:
        asked = min(room, <int>BATCH)
        for index in range(asked):
            batch.headers[index].msg_hdr.msg_control = batch.controls[index]
            batch.headers[index].msg_hdr.msg_controllen = sizeof(batch.controls[0])
        got = recvmmsg(inbox.fd, batch.headers, asked, MSG_DONTWAIT, NULL)
        if got < 0 and link_is_down():
            return Moved(count, True)
        for index in range(got):
            size = batch.headers[index].msg_len
            if size == CLASSIC_SIZE or size == sizeof(Frame):
                frame = &out[count]
                frame[0] = batch.frames[index]
                frame.length = min(<int>frame.length, size - 8)
                frame.flags = 0 if size == CLASSIC_SIZE else FD_FLAG | frame.flags & BITRATE_SWITCH_FLAG
                frame.bus, frame.age = inbox.bus, age_of(inbox, frame, &batch.headers[index].msg_hdr, longest_ns)
                memset(&frame.data[0] + frame.length, 0, 64 - frame.length)
                count += 1
        if got < asked:
            inbox.empty_ns = began_ns
            break
        room -= got
    return Moved(count, False)


cdef inline void put_in_batch(Batch* batch, int index, const Frame* frame) noexcept nogil:
    batch.frames[index] = frame[0]
    batch.frames[index].bus = 0
    batch.vectors[index].iov_len = sizeof(Frame) if frame.flags & FD_FLAG else CLASSIC_SIZE


cdef inline Moved send_batch(int fd, Batch* batch, int count) noexcept nogil:
    """Up to the first frame that is refused."""
    cdef int taken = sendmmsg(fd, batch.headers, count, MSG_DONTWAIT | MSG_NOSIGNAL)
    return Moved(max(taken, 0), taken < 0 and link_is_down())
