"""From the causes present at this tick to fault flags, reactions and the mode."""

from aecms.signals.status cimport (
    ACTIVE, BLOCKS_START, FAULT_NOT_READY, FLAG, HELD, INIT, LIMP, LIMP_HOME, NO_ENGINE, NO_MOTOR, RAMP_OUT, SAFE,
    SILENCE, STOP,
)


cdef void update_modes(
    const ModeRules* rules, Modes* modes, uint32_t causes, double drive_demand_nm, bint stopping, double step_s
) noexcept nogil:
    update_faults(rules, modes, causes, step_s)
    cdef uint32_t reactions = modes.reactions
    # With neither source left there is nothing to limp with, and torque must not come back unasked.
    cdef bint stop = stopping or reactions & STOP or (reactions & NO_ENGINE and reactions & NO_MOTOR)
    cdef bint released = drive_demand_nm <= rules.released_demand_nm
    cdef bint driving = modes.mode == ACTIVE or modes.mode == LIMP
    modes.released_s = modes.released_s + step_s if released else 0

    if modes.mode == INIT and (stopping or reactions & SILENCE):
        modes.mode = SAFE
    elif modes.mode == INIT:
        modes.was_stopped |= reactions & STOP != 0
        driving = not (stop or reactions & BLOCKS_START) and modes.all_heard_s >= rules.enable_delay_s - 1e-9
        driving &= released or not modes.was_stopped
        # An inverter stays locked until it has seen "disable", and it can see nothing before it has booted.
        modes.all_heard_s = 0 if awaits_an_input(rules, modes) else modes.all_heard_s + step_s
    elif modes.mode == SAFE:
        driving = not (stop or reactions & RAMP_OUT) and modes.released_s >= rules.recovery_s - 1e-9
    if not driving:
        return

    modes.ramping_out |= reactions & RAMP_OUT != 0
    if modes.ramping_out:
        modes.authority -= step_s / rules.ramp_out_s
    else:
        modes.authority = min(1.0, modes.authority + step_s / rules.ramp_in_s)
    if stop or (modes.ramping_out and modes.authority < 1e-9):
        modes.mode, modes.authority, modes.ramping_out = SAFE, 0, False
    else:
        modes.mode = LIMP if modes.ramping_out or reactions & LIMP_HOME else ACTIVE


cdef inline bint awaits_an_input(const ModeRules* rules, const Modes* modes) noexcept nogil:
    """A vehicle that says "not ready" has booted, so that fault does not count."""
    cdef int fault
    for fault in range(MAX_FAULTS):
        if modes.faults >> fault & 1 and rules.reactions[fault] & BLOCKS_START and fault != FAULT_NOT_READY:
            return True
    return False


cdef void update_faults(const ModeRules* rules, Modes* modes, uint32_t causes, double step_s) noexcept nogil:
    cdef uint32_t before = modes.faults, reaction
    cdef int fault
    cdef bint present
    modes.faults = modes.reactions = modes.caused = 0
    for fault in range(MAX_FAULTS):
        reaction = rules.reactions[fault]
        present = causes >> fault & 1
        if present:
            modes.gone_s[fault] = 0
            modes.caused |= reaction
        elif before >> fault & 1:
            modes.gone_s[fault] += step_s
            # At boot, an input that has not arrived yet has done nothing wrong.
            present = reaction & SILENCE or (
                reaction & HELD and modes.mode != INIT and modes.gone_s[fault] < rules.recovery_s + 1e-9
            )
        if present and reaction & FLAG:
            modes.faults |= 1u << fault
            modes.reactions |= reaction
