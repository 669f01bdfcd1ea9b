from aecms.bus.codec cimport Codec


cdef int fill_codec(Codec* codec, object tables) except -1
