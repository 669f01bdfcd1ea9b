"""What a user's policy asks for, in place of the strategy. It gets the nearest thing that meets demand and limits."""


cdef enum:
    OUR_RULE = -1

cdef struct Asked:
    bint given
    double power_w           # at the pack's terminals, with a starter's
    int engine               # whether it runs, or `OUR_RULE`
