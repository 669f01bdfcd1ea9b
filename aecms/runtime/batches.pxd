"""Frames to and from non-blocking descriptors, many in one system call."""

from libc.errno cimport EAGAIN, EINTR, ENOBUFS, errno
from libc.string cimport memset
from posix.uio cimport iovec

from aecms.bus.frame cimport BITRATE_SWITCH_FLAG, CLASSIC_SIZE, FD_FLAG, Frame


cdef extern from "<sys/socket.h>" nogil:
    int MSG_DONTWAIT, MSG_NOSIGNAL

    struct msghdr:
        iovec* msg_iov
        size_t msg_iovlen

    struct mmsghdr:
        msghdr msg_hdr
        unsigned int msg_len

    int recvmmsg(int fd, mmsghdr* messages, unsigned int count, int flags, void* timeout)
    int sendmmsg(int fd, mmsghdr* messages, unsigned int count, int flags)
    ssize_t send(int fd, const void* data, size_t length, int flags)


cdef enum:
    BATCH = 32

cdef struct Batch:
    mmsghdr headers[BATCH]
    iovec vectors[BATCH]
    Frame frames[BATCH]

cdef struct Moved:
    int count
    bint link_down


cdef inline void prepare_batch(Batch* batch) noexcept nogil:
    cdef int index
    memset(batch, 0, sizeof(Batch))
    for index in range(BATCH):
        batch.vectors[index] = iovec(&batch.frames[index], sizeof(Frame))
        batch.headers[index].msg_hdr.msg_iov = &batch.vectors[index]
        batch.headers[index].msg_hdr.msg_iovlen = 1


cdef inline bint link_is_down() noexcept nogil:
    return errno != EAGAIN and errno != ENOBUFS and errno != EINTR


cdef inline Moved receive_frames(int fd, Batch* batch, int bus, Frame* out, int room) noexcept nogil:
    """What is waiting, up to `room` frames. Bytes past a frame's length become zero."""
    cdef int count = 0, asked, got, index, size
    cdef Frame* frame
    while room > 0:
        asked = min(room, <int>BATCH)
        got = recvmmsg(fd, batch.headers, asked, MSG_DONTWAIT, NULL)
        if got < 0:
            return Moved(count, link_is_down())
        for index in range(got):
            size = batch.headers[index].msg_len
            if size == CLASSIC_SIZE or size == sizeof(Frame):
                frame = &out[count]
                frame[0] = batch.frames[index]
                frame.length = min(<int>frame.length, size - 8)
                frame.flags = 0 if size == CLASSIC_SIZE else FD_FLAG | frame.flags & BITRATE_SWITCH_FLAG
                frame.bus, frame.reserved = bus, 0
                memset(&frame.data[0] + frame.length, 0, 64 - frame.length)
                count += 1
        room = room - got if got == asked else 0
    return Moved(count, False)


cdef inline Moved send_frames(int fd, Batch* batch, int bus, const Frame* frames, int count) noexcept nogil:
    """Sends those of `frames` that are for `bus`, up to the first that is refused. Nothing is tried twice."""
    cdef int sent = 0, waiting = 0, index, taken
    for index in range(count):
        if frames[index].bus == bus:
            batch.frames[waiting] = frames[index]
            batch.frames[waiting].bus = 0
            batch.vectors[waiting].iov_len = sizeof(Frame) if frames[index].flags & FD_FLAG else CLASSIC_SIZE
            waiting += 1
        if waiting == BATCH or (waiting and index == count - 1):
            taken = sendmmsg(fd, batch.headers, waiting, MSG_DONTWAIT | MSG_NOSIGNAL)
            if taken < waiting:
                return Moved(sent + max(taken, 0), taken < 0 and link_is_down())
            sent, waiting = sent + taken, 0
    return Moved(sent, False)
