cimport cython
from libc.stdint cimport int64_t


cdef struct Tour:
    int length
    int last_insertion  # Where the version before this one was changed, or -1.
    double cost
    int64_t version
    int64_t earlier_version


@cython.final
cdef class Choice:
    cdef Tour[::1] tours
    cdef int[:, ::1] visits
    cdef int[::1] taken  # For each site, a plan or -1.
    cdef double reward, cost

    cdef void copy(self, Choice other, int robots, int sites) noexcept nogil
    cdef bint beats(self, Choice other) noexcept nogil
    cdef void insert(self, int robot, int position, int visit) noexcept nogil
    cdef void reverse(self, int robot, int first, int end) noexcept nogil
