from aecms.ecu.seqlock cimport Word, publish, read_published

cdef Word version
cdef double shared[64]


def write(long count):
    cdef double value[64]
    cdef long turn, index
    with nogil:
        for turn in range(count):
            for index in range(64):
                value[index] = turn
            publish(&version, shared, value, sizeof(value))


def read():
    cdef double value[64]
    read_published(&version, shared, value, sizeof(value))
    return value
