"""The tick with its state, for the loop and for Python. Samples and journal records leave through rings."""

from libc.math cimport NAN
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from aecms.bus.codec cimport MAX_PAGES
from aecms.bus.frame cimport HEADER_SIZE
from aecms.ecu.build cimport fill_ecu, fill_tunables
from aecms.ecu.core cimport boot
from aecms.ecu.ring cimport acquire, release
from aecms.ecu.seqlock cimport publish, read_published
from aecms.ecu.tick cimport tick
from aecms.model.mechanisms cimport wear_weights

from aecms.ecu.columns import traced_columns


# The records of journal.py.
cdef packed struct RecordHead:
    uint8_t kind
    uint32_t length

cdef packed struct TickHead:
    double now_s
    Events events
    uint16_t received
    uint16_t produced


cdef inline char* with_frames(char* end, const Frame* frames, int count) noexcept nogil:
    cdef int index
    for index in range(count):
        memcpy(end, &frames[index], HEADER_SIZE + frames[index].length)
        end += HEADER_SIZE + frames[index].length
    return end


cdef inline Status status_of(const CoreState* core) noexcept nogil:
    return Status(core.modes.mode, core.modes.faults, core.guard_acted, core.control.on_plan)


cdef class Node:
    cdef int act(self, double now_s, Events events, const Frame* frames, int count, Frame* out) noexcept nogil:
        return 0


cdef class EcuNode(Node):
    def __init__(
        self, calibration, wiring, bint transmit, double factor_g=NAN, double ah_eff=0, double distance_m=0,
        life=None, history=None, double last_soc=0, double parked_s=0, trip=None,
    ):
        fill_ecu(&self.ecu, calibration, wiring, transmit)
        boot(&self.ecu.core, &self.state.core, factor_g, ah_eff, distance_m)
        self.state.core.control.life = dict(self.state.core.control.life) | (life or {})
        self.state.core.control.history = dict(self.state.core.control.history) | (history or {})
        self.state.core.control.weights = wear_weights(
            &self.ecu.core.tunables.control.car.aging.mechanisms, self.state.core.control.history.damage
        )
        self.state.core.last_soc, self.state.core.parked_s = last_soc, parked_s
        self.state.core.control.trip = dict(self.state.core.control.trip) | (trip or {})
        self.state.last_tick_s = self.state.first_heard_s = NAN
        self.share_wear()
        self.snapshot_wanted = True
        self.calibrations = {0: calibration}
        traced = traced_columns(wiring, not transmit)
        self.columns = ("time_s", *[column for column, _, _ in traced])
        self.traced_count = len(traced)
        for index, (_, slot, gain) in enumerate(traced):
            self.traced_slots[index], self.traced_gains[index] = slot, gain

    cdef int act(self, double now_s, Events events, const Frame* frames, int count, Frame* out) noexcept nogil:
        cdef double row[2 * SLOT_COUNT + 1]
        cdef size_t offered = acquire(&self.offered)
        cdef bint swapped = offered != self.swaps
        release(&self.swaps, offered)
        if self.journal is not None and (self.snapshot_wanted or swapped):
            self.record_snapshot()
        cdef uint64_t rejected = self.state.rejected
        cdef Status before = status_of(&self.state.core)
        cdef int slot, out_count = tick(self.ecu_after(self.swaps), &self.state, now_s, events, frames, count, out)
        self.share_wear()
        if self.state.rejected != rejected:
            for slot in range(SLOT_COUNT):
                self.was_bad[slot] |= self.state.core.watches[slot].bad_in_a_row > 0
        if self.journal is not None:
            self.record_tick(now_s, events, frames, count, out, out_count)
        # The SAFE frames at the exit are no part of the drive.
        if self.samples is not None and not events.stopping:
            self.samples.push(row, self.fill_sample(now_s, row) * sizeof(double))
        if self.changes is not None and not events.stopping:
            self.note_change(now_s, events, before)
        if self.states is not None and not events.stopping:
            self.states.push(&self.state, sizeof(EcuState))
        return out_count

    cdef Ecu* ecu_after(self, size_t swaps) noexcept nogil:
        return &self.spare if swaps & 1 else &self.ecu

    cdef void note_change(self, double now_s, Events events, Status before) noexcept nogil:
        cdef Status now = status_of(&self.state.core)
        if (
            now.mode != before.mode or now.faults != before.faults or now.on_plan != before.on_plan
            or (now.guard_acted and not before.guard_acted)
        ):
            self.change = Change(now_s, before, events, self.state.bus_off, self.state.rival, self.state.core)
            self.changes.push(&self.change, sizeof(Change))

    cdef void share_wear(self) noexcept nogil:
        cdef const CoreState* core = &self.state.core
        cdef Wear wear = Wear(
            core.control.adapted.factor_g, core.ah_eff, core.distance_m, core.control.life, core.control.history,
            core.last_soc, core.parked_s, core.control.trip,
        )
        publish(&self.wear_version, &self.shared_wear, &wear, sizeof(Wear))

    cdef int fill_sample(self, double now_s, double* row) noexcept nogil:
        """Slots from SLOT_COUNT on stand for the commands that another node sent."""
        cdef int index, slot
        row[0] = now_s
        for index in range(self.traced_count):
            slot = self.traced_slots[index]
            if slot < SLOT_COUNT:
                row[index + 1] = self.state.core.values[slot] * self.traced_gains[index]
            elif self.state.core.watches[slot - SLOT_COUNT].seen:
                row[index + 1] = self.state.core.watches[slot - SLOT_COUNT].value * self.traced_gains[index]
            else:
                row[index + 1] = NAN
        return self.traced_count + 1

    cdef void record_snapshot(self) noexcept nogil:
        """The state, and the number of swaps so far. No tick is recorded without it, since it may announce a swap."""
        cdef RecordHead* head = <RecordHead*>self.record
        cdef uint64_t swaps = self.swaps
        head[0] = RecordHead(b"G" if self.after_gap else b"S", sizeof(EcuState) + sizeof(swaps))
        memcpy(head + 1, &self.state, sizeof(EcuState))
        memcpy(<char*>(head + 1) + sizeof(EcuState), &swaps, sizeof(swaps))
        self.snapshot_wanted = self.after_gap = not self.journal.push(head, sizeof(RecordHead) + head.length)

    cdef void record_tick(
        self, double now_s, Events events, const Frame* frames, int count, const Frame* out, int out_count
    ) noexcept nogil:
        """After a record is lost, none follows until a snapshot has got through."""
        cdef RecordHead* head = <RecordHead*>self.record
        cdef TickHead* body = <TickHead*>(head + 1)
        cdef char* end = with_frames(with_frames(<char*>(body + 1), frames, count), out, out_count)
        head[0] = RecordHead(b"T", end - <char*>body)
        body[0] = TickHead(now_s, events, count, out_count)
        if self.after_gap or not self.journal.push(head, end - <char*>head):
            self.snapshot_wanted = self.after_gap = True

    def run_tick(self, double now_s, bytes frames, events=(0, 0, 0, 0)):
        """One tick. Frames are whole `Frame` structs, joined; `events` are the fields of `Events`."""
        cdef Frame out[MAX_PAGES]
        cdef const Frame* arrived = <const Frame*><const char*>frames
        cdef int count = len(frames) // sizeof(Frame), index
        if self.journal is not None and count > MAX_FRAMES:
            raise ValueError("too many frames for one record")
        for index in range(count):
            if arrived[index].length > 64:
                raise ValueError("a frame is longer than 64 bytes")
        count = self.act(now_s, Events(events[0], events[1], events[2], events[3]), arrived, count, out)
        for index in range(count):
            memset(&out[index].data[0] + out[index].length, 0, 64 - out[index].length)
        return (<const char*>out)[:count * sizeof(Frame)]

    def offer(self, calibration):
        """From one other thread: the next tick runs with these tunables. False while the last offer still waits."""
        if acquire(&self.swaps) != self.offered:
            return False
        cdef Ecu* idle = self.ecu_after(self.offered + 1)
        idle[0] = self.ecu_after(self.offered)[0]
        fill_tunables(&idle.core.tunables, calibration)
        if self.journal is None:  # a recorder drops them itself, once they are written
            self.calibrations.pop(self.offered - 1, None)
        self.calibrations[self.offered + 1] = calibration
        release(&self.offered, self.offered + 1)
        return True

    def recalibrate(self, calibration):
        """Replaces the tunables at once. Not while a loop runs."""
        fill_tunables(&self.ecu_after(self.swaps).core.tunables, calibration)

    def sample(self):
        """The last tick's row of the trace, by column. Not while a loop runs."""
        cdef double row[2 * SLOT_COUNT + 1]
        self.fill_sample(self.state.last_tick_s, row)
        return {column: row[index] for index, column in enumerate(self.columns)}

    def snapshot(self, bytes recorded=None):
        """The state as plain data: the present one, or one that the journal's ring carried."""
        cdef EcuState state = self.state
        if recorded is not None:
            memcpy(&state, <const char*>recorded, min(<size_t>len(recorded), sizeof(EcuState)))
        return state

    def drain_changes(self):
        """As plain data, and from one thread only."""
        cdef bytes records = self.changes.drain()
        return [(<const Change*><const char*>records)[index] for index in range(len(records) // sizeof(Change))]

    def restore(self, snapshot):
        self.state = snapshot
        self.share_wear()

    # Single aligned numbers, which another thread may read while the loop runs.
    @property
    def rejected(self):
        return self.state.rejected

    @property
    def rejected_slots(self):
        """Those whose latest value was bad at the end of some tick."""
        return [slot for slot in range(SLOT_COUNT) if self.was_bad[slot]]

    @property
    def readings(self):
        """For each slot: its last good value, and when that came; or None."""
        return [(each.value, each.at_s) if each.seen else None for each in self.state.core.watches]

    @property
    def flows_w(self):
        """By the last command: what the engine gives, the pack gives, and the wheels get."""
        cdef const CoreState* core = &self.state.core
        cdef double wheel_rad_s = core.last.known.speed_m_s / self.ecu.core.limits.vehicle.wheel_radius_m
        return (
            core.last.sent.engine_nm * core.control.command.engine_speed_rad_s, core.last.battery_power_w,
            core.control.command.wheel_torque_nm * wheel_rad_s,
        )

    @property
    def first_heard_s(self):
        return self.state.first_heard_s

    @property
    def wear(self):
        """The learned equivalence factor in g, effective Ah per cell, metres, and what the life target learned."""
        cdef Wear wear
        read_published(&self.wear_version, &self.shared_wear, &wear, sizeof(Wear))
        return wear.factor_g, wear.ah_eff, wear.distance_m, wear.life

    @property
    def aging(self):
        """Under a law of mechanisms: the history, the last SOC, and parked time that is yet to be counted."""
        cdef Wear wear
        read_published(&self.wear_version, &self.shared_wear, &wear, sizeof(Wear))
        return wear.history, wear.last_soc, wear.parked_s

    @property
    def trip(self):
        cdef Wear wear
        read_published(&self.wear_version, &self.shared_wear, &wear, sizeof(Wear))
        return wear.trip
