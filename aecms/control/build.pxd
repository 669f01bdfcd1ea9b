from aecms.control.parameters cimport Parameters


cdef int fill_parameters(Parameters* parameters, object calibration) except -1
