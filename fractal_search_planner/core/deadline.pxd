from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec


cdef class Deadline:
    cdef double end, next_poll
    cdef object cancelled
    cdef bint passed(self) noexcept nogil


cdef inline double now() noexcept nogil:
    cdef timespec clock
    clock_gettime(CLOCK_MONOTONIC, &clock)
    return clock.tv_sec + 1e-9 * clock.tv_nsec
