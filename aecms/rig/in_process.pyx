"""The bench in lockstep with no bus and no second process: the frames are handed over. It is for campaigns."""

from aecms.bus.frame cimport Frame
from aecms.ecu.node cimport MAX_FRAMES, Node
from aecms.ecu.tick cimport Events


def take_turns(Node emulator not None, Node controller not None, double period_s):
    """Until the emulator has finished. Nobody empties the nodes' rings meanwhile."""
    cdef bytearray room = bytearray(2 * MAX_FRAMES * sizeof(Frame))
    cdef Frame* signals = <Frame*><char*>room
    cdef Frame* commands = signals + MAX_FRAMES
    cdef long index = 0
    cdef int count = 0
    with nogil:
        while not emulator.finished:
            count = emulator.act(index * period_s, Events(0, 0, 0, 0), commands, count, signals)
            count = controller.act(index * period_s, Events(0, 0, 0, 0), signals, count, commands)
            index += 1
