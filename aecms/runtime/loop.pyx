"""The loop, with its three clocks. Once it runs it takes no GIL, allocates nothing, and touches no file."""

from libc.errno cimport EINTR
from libc.math cimport ceil
from libc.stdint cimport int64_t, uint32_t, uint64_t
from posix.mman cimport mlockall, munlockall
from posix.time cimport CLOCK_MONOTONIC, TIMER_ABSTIME, clock_nanosleep, timespec
from posix.unistd cimport read

from aecms.bus.frame cimport BUS_OFF_ERROR, ERROR_FLAG, MAX_BUSES, Frame, id_matches
from aecms.ecu.node cimport MAX_FRAMES, Node
from aecms.ecu.tick cimport Events
from aecms.runtime.batches cimport (
    MSG_NOSIGNAL, Batch, Inbox, Moved, now_ns, prepare_batch, receive_frames, send, stamp_arrivals,
)
from aecms.runtime.histogram cimport Histogram, count_duration, quantile_us
from aecms.runtime.outbox cimport Outbox, drop_older_than, forget_unechoed, hand_over, post, stall, take_echoes


cdef extern from "<poll.h>" nogil:
    short POLLIN

    struct pollfd:
        int fd
        short events
        short revents

    int poll(pollfd* fds, unsigned long count, int timeout_ms)

cdef extern from "<sys/prctl.h>" nogil:
    int PR_SET_TIMERSLACK
    int prctl(int option, unsigned long value)

cdef extern from "<sys/mman.h>":
    int MCL_CURRENT, MCL_ONFAULT


cdef enum:
    WAKE_MS = 50             # how often a waiting loop looks whether it should stop
    TOP_UP_NS = 500_000      # how often frames that wait are offered again: two frames' time at 500 kbit/s
    # However fast the loop, a frame may take this long to reach the wire and be echoed.
    ROUND_TRIP_NS = 10_000_000

# How long a frame may take to reach the wire. The same stands in links.py.
cdef const double PATIENCE_PERIODS = 2.5

# In lockstep, each side ends its turn with the number of frames that it sent on each bus.
cdef struct Turn:
    int sent[MAX_BUSES]


cdef inline void sleep_until(int64_t deadline_ns) noexcept nogil:
    cdef timespec deadline = timespec(deadline_ns // 1_000_000_000, deadline_ns % 1_000_000_000)
    while clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL) == EINTR:
        pass


cdef inline bint readable(int fd) noexcept nogil:
    cdef pollfd waiting = pollfd(fd, POLLIN, 0)
    return poll(&waiting, 1, WAKE_MS) > 0


def lock_memory():
    """Keeps the pages in use from being swapped out, and says whether that is allowed."""
    return mlockall(MCL_CURRENT | MCL_ONFAULT) == 0


def unlock_memory():
    munlockall()


cdef class Loop:
    """The last tick within `duration_s`, or the first after `stop`, tells the node that it is stopping."""

    cdef Node node
    cdef pollfd receivers[MAX_BUSES]
    cdef Inbox inboxes[MAX_BUSES]
    cdef Outbox outboxes[MAX_BUSES]
    cdef object links
    cdef int bus_count
    cdef bint transmit
    cdef double period_s
    cdef int64_t last_index
    cdef volatile bint stop_wanted

    cdef Batch receiving, sending
    cdef Frame arrived[MAX_FRAMES]
    cdef Frame produced[MAX_FRAMES]
    cdef int arrived_count
    cdef Events events
    cdef Turn turn
    cdef uint64_t sent_before[MAX_BUSES]
    cdef uint64_t dropped_before[MAX_BUSES]
    cdef Histogram late, compute
    cdef readonly uint64_t ticks, missed, received

    def __init__(self, Node node not None, links, double period_s, double duration_s, bint transmit):
        if not 0 < len(links) <= MAX_BUSES:
            raise ValueError("too many buses, or none")
        self.node, self.period_s, self.transmit, self.bus_count = node, period_s, transmit, len(links)
        self.last_index = <int64_t>ceil(min(duration_s / period_s, 1e15) - 1e-6) - 1
        self.links = tuple(links)
        cdef Outbox* box
        cdef int bus
        for bus, link in enumerate(links):
            self.receivers[bus] = pollfd(link.receive_fd, POLLIN, 0)
            self.inboxes[bus] = Inbox(link.receive_fd, bus, link.carries_ages, 0, 0)
            stamp_arrivals(link.receive_fd)
            box = &self.outboxes[bus]
            box.fd, box.bus, box.echoes = link.send_fd, bus, Inbox(link.echo_fd, bus, False, 0, 0)
            box.depth = <int>ceil(ROUND_TRIP_NS / 1e9 / period_s - 1e-6)
            box.patience_ns = <int64_t>(PATIENCE_PERIODS * max(period_s * 1e9, <double>ROUND_TRIP_NS))
        prepare_batch(&self.receiving)
        prepare_batch(&self.sending)

    def stop(self):
        self.stop_wanted = True

    @property
    def sent(self):
        return sum([self.outboxes[<int>bus].sent - link.lost() for bus, link in enumerate(self.links)])

    @property
    def dropped(self):
        return sum([self.outboxes[<int>bus].dropped + link.lost() for bus, link in enumerate(self.links)])

    def timing(self):
        return {
            "ticks": self.ticks,
            "missed": self.missed,
            "late_p50_us": quantile_us(&self.late, 0.5),
            "late_p99_us": quantile_us(&self.late, 0.99),
            "late_max_us": self.late.longest_ns / 1000.0,
            "compute_p50_us": quantile_us(&self.compute, 0.5),
            "compute_p99_us": quantile_us(&self.compute, 0.99),
        }

    def run_in_real_time(self, int64_t start_ns=0):
        """Sleeps to absolute deadlines from `start_ns` (by default, now). Ticks that are overrun are skipped."""
        cdef int64_t index = 0, deadline_ns, late_ns, skipped
        cdef double period_ns = self.period_s * 1e9
        cdef int bus
        with nogil:
            prctl(PR_SET_TIMERSLACK, 1)
            start_ns = start_ns or now_ns()
            for bus in range(self.bus_count):
                self.inboxes[bus].fresh_ns = <int64_t>period_ns
            while True:
                deadline_ns = start_ns + <int64_t>(index * period_ns)
                self.top_up(deadline_ns)
                sleep_until(deadline_ns)
                late_ns = now_ns() - deadline_ns
                skipped = max(<int64_t>0, min(<int64_t>(late_ns / period_ns), self.last_index - index))
                self.missed += skipped
                index += skipped
                count_duration(&self.late, late_ns)
                for bus in range(self.bus_count):
                    self.receive(bus, MAX_FRAMES // self.bus_count)
                if not self.take_tick(index, deadline_ns + late_ns):
                    break
                index += 1

    def run_in_lockstep(self, int peer_fd, bint leads):
        """Takes turns with another loop, as fast as both can go, until either ends."""
        cdef int64_t index = 0
        cdef bint going = True
        cdef int bus
        with nogil:
            while going:
                if index or not leads:
                    self.await_turn(peer_fd)
                going = self.take_tick(index, 0)
                for bus in range(self.bus_count):
                    self.turn.sent[bus] = self.outboxes[bus].sent - self.sent_before[bus]
                send(peer_fd, &self.turn, sizeof(Turn), MSG_NOSIGNAL)
                index += 1

    def run_on_frames(self, int clock_bus, uint32_t clock_id, uint32_t clock_mask):
        """Ticks whenever a certain frame arrives, and takes each for one period."""
        cdef int64_t index = 0
        with nogil:
            while True:
                self.await_frame(clock_bus, clock_id, clock_mask)
                if not self.take_tick(index, 0):
                    break
                index += 1

    cdef int receive(self, int bus, int most) noexcept nogil:
        cdef Moved moved = receive_frames(
            &self.inboxes[bus], &self.receiving, &self.arrived[0] + self.arrived_count,
            min(most, MAX_FRAMES - self.arrived_count),
        )
        cdef int index
        for index in range(self.arrived_count, self.arrived_count + moved.count):
            if self.transmit and self.arrived[index].id & ERROR_FLAG and self.arrived[index].id & BUS_OFF_ERROR:
                stall(&self.outboxes[bus], now_ns())
        self.arrived_count += moved.count
        self.received += moved.count
        self.events.link_down |= moved.link_down << bus
        return moved.count

    cdef void await_turn(self, int peer_fd) noexcept nogil:
        cdef Turn theirs
        cdef int bus, missing
        while not readable(peer_fd) and not self.stop_wanted:
            pass
        if self.stop_wanted or read(peer_fd, &theirs, sizeof(Turn)) != sizeof(Turn):
            self.stop_wanted = True
            return
        for bus in range(self.bus_count):
            missing = theirs.sent[bus] - self.receive(bus, MAX_FRAMES)
            # The kernel may still be delivering them.
            while missing > 0 and self.arrived_count < MAX_FRAMES and self.may_still_arrive(bus):
                missing -= self.receive(bus, MAX_FRAMES)

    cdef bint may_still_arrive(self, int bus) noexcept nogil:
        return not self.stop_wanted and poll(&self.receivers[bus], 1, 20 * WAKE_MS) > 0

    cdef void await_frame(self, int clock_bus, uint32_t clock_id, uint32_t clock_mask) noexcept nogil:
        cdef bint arrived = False
        cdef int bus
        while not (arrived or self.stop_wanted):
            poll(&self.receivers[clock_bus], 1, WAKE_MS)
            while not (arrived or self.stop_wanted):
                # While the clock stands still, only the latest frames are kept.
                self.arrived_count *= self.arrived_count < MAX_FRAMES // 2
                if not self.receive(clock_bus, 1):
                    break
                arrived = id_matches(self.arrived[self.arrived_count - 1].id, clock_id, clock_mask)
        for bus in range(self.bus_count):
            if bus != clock_bus:
                self.receive(bus, MAX_FRAMES // 2 // self.bus_count)

    cdef bint take_tick(self, int64_t index, int64_t woke_ns) noexcept nogil:
        """Says whether to go on. Its frames' age counts from `woke_ns`, which is 0 where time is not real."""
        cdef int64_t began_ns = now_ns()
        cdef bint stopping = self.stop_wanted or index >= self.last_index
        cdef int bus
        for bus in range(self.bus_count):
            self.note_sending(bus, began_ns)
        self.events.stopping = stopping
        cdef int count = self.node.act(
            index * self.period_s, self.events, self.arrived, self.arrived_count, self.produced
        )
        cdef int64_t done_ns = now_ns()
        cdef bint last = stopping or self.node.finished
        count_duration(&self.compute, done_ns - began_ns)
        self.events, self.arrived_count = Events(0, 0, 0, 0), 0
        for bus in range(self.bus_count if self.transmit else 0):
            if last:  # The SAFE frames queue behind whatever is stuck.
                forget_unechoed(&self.outboxes[bus])
            post(&self.outboxes[bus], self.produced, count, woke_ns if woke_ns and not last else done_ns)
            hand_over(&self.outboxes[bus], &self.sending, now_ns())
        if last or not woke_ns:
            self.top_up(done_ns + self.outboxes[0].patience_ns)
        for bus in range(self.bus_count if last else 0):
            drop_older_than(&self.outboxes[bus], done_ns + 1)
        self.ticks += 1
        return not last

    cdef void note_sending(self, int bus, int64_t at_ns) noexcept nogil:
        """Tells the tick how the frames of the tick before have fared."""
        cdef Outbox* box = &self.outboxes[bus]
        take_echoes(box, &self.receiving, at_ns)
        cdef bint failed = box.count or box.dropped != self.dropped_before[bus]
        self.events.link_down |= box.link_down << bus
        self.events.send_failed |= failed << bus
        self.events.delivered |= (box.sent != self.sent_before[bus] and not failed) << bus
        self.sent_before[bus], self.dropped_before[bus], box.link_down = box.sent, box.dropped, False

    cdef void top_up(self, int64_t until_ns) noexcept nogil:
        """Feeds the interfaces as their queues empty, since a tick may bring more frames than they hold."""
        cdef int bus
        while self.has_frames_waiting() and now_ns() + TOP_UP_NS < until_ns:
            sleep_until(now_ns() + TOP_UP_NS)
            for bus in range(self.bus_count):
                take_echoes(&self.outboxes[bus], &self.receiving, now_ns())
                hand_over(&self.outboxes[bus], &self.sending, now_ns())

    cdef bint has_frames_waiting(self) noexcept nogil:
        cdef int bus
        for bus in range(self.bus_count):
            if self.outboxes[bus].count and not self.outboxes[bus].stalled:
                return True
        return False
