"""Frames as bytes, in the layout of Linux's `can_frame` and `canfd_frame`, with the bus's number in a reserved byte."""

import struct

EXTENDED_FLAG, REMOTE_FLAG, ERROR_FLAG = 0x80000000, 0x40000000, 0x20000000
ID_MASK = 0x1FFFFFFF
FD_FLAG, BITRATE_SWITCH_FLAG = 0x04, 0x01
BUS_OFF_ERROR, RESTARTED_ERROR = 0x40, 0x100  # in an error frame's id, as Linux's CAN_ERR_BUSOFF and CAN_ERR_RESTARTED
AGE_BYTE, AGE_STEP_S, TOO_OLD = 7, 0.01, 255  # as in frame.pxd
HEADER = struct.Struct("<IBBBx")
CLASSIC_SIZE, FRAME_SIZE = 16, 72
