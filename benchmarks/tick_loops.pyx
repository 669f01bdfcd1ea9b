from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from aecms.bus.codec cimport MAX_PAGES
from aecms.bus.frame cimport Frame
from aecms.ecu.node cimport EcuNode
from aecms.ecu.node cimport MAX_FRAMES, Node
from aecms.ecu.tick cimport Events


def ticks(EcuNode node, bytes frames, bytes counts):
    """One tick for each count, with that many of the frames."""
    cdef const Frame* arrived = <const Frame*><const char*>frames
    cdef const unsigned char* sizes = counts
    cdef Frame out[MAX_PAGES]
    cdef int index, total = len(counts)
    with nogil:
        for index in range(total):
            node.act(index / 100.0, Events(0, 0, 0, 0), arrived, sizes[index], out)
            arrived += sizes[index]


cdef inline double now_us() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return 1e6 * now.tv_sec + 1e-3 * now.tv_nsec


def timed_turns(Node emulator, Node controller, double period_s, double[::1] times_us):
    """One turn of each for every one of `times_us`, which keeps the least that the controller's has taken."""
    cdef Frame signals[MAX_FRAMES]
    cdef Frame commands[MAX_FRAMES]
    cdef int index, count = 0
    cdef double start_us
    for index in range(times_us.shape[0]):
        count = emulator.act(index * period_s, Events(0, 0, 0, 0), commands, count, signals)
        start_us = now_us()
        count = controller.act(index * period_s, Events(0, 0, 0, 0), signals, count, commands)
        times_us[index] = min(times_us[index], now_us() - start_us)
