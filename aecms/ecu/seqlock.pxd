"""One thread writes a few words and never waits. Another reads them whole, trying again if it was overtaken."""

cdef extern from *:
    """
    #define aecms_load(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
    #define aecms_store(place, value) __atomic_store_n(place, value, __ATOMIC_RELEASE)
    typedef unsigned long long __attribute__((may_alias)) aecms_word;
    """
    ctypedef unsigned long long Word "aecms_word"
    Word load "aecms_load"(const Word* place) nogil
    void store "aecms_store"(Word* place, Word value) nogil


cdef inline void publish(Word* version, void* shared, const void* value, size_t size) noexcept nogil:
    """`version` is odd meanwhile. `size` is a whole number of words."""
    cdef size_t index
    store(version, version[0] + 1)
    for index in range(size // sizeof(Word)):
        store(<Word*>shared + index, (<const Word*>value)[index])
    store(version, version[0] + 1)


cdef inline void read_published(const Word* version, const void* shared, void* value, size_t size) noexcept nogil:
    cdef size_t index
    cdef Word before
    while True:
        before = load(version)
        for index in range(size // sizeof(Word)):
            (<Word*>value)[index] = load(<const Word*>shared + index)
        if not before & 1 and load(version) == before:
            return
