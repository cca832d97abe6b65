from libc.stdint cimport int64_t, uint64_t
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

ctypedef int64_t Cost


cdef class Arena:
    cdef list blocks
    cdef void* zeros(self, size_t count, size_t item_size) except NULL


cdef class Deadline:
    cdef double end, next_poll
    cdef object cancelled
    cdef bint passed(self) noexcept nogil


cdef inline double now() noexcept nogil:
    cdef timespec clock
    clock_gettime(CLOCK_MONOTONIC, &clock)
    return clock.tv_sec + 1e-9 * clock.tv_nsec


cdef struct Dice:
    uint64_t state


cdef inline uint64_t roll(Dice* dice) noexcept nogil:
    """32 random bits, from the top of Knuth's 64-bit linear congruential generator."""
    dice.state = dice.state * 6364136223846793005ULL + 1442695040888963407ULL
    return dice.state >> 32


cdef inline int below(Dice* dice, int count) noexcept nogil:
    return (roll(dice) * <uint64_t>count) >> 32


cdef inline double uniform(Dice* dice) noexcept nogil:
    """Strictly between 0 and 1."""
    return (<int64_t>roll(dice) + 0.5) * (1.0 / 4294967296.0)


cdef struct Entry:
    int64_t key
    int vertex


cdef struct Heap:
    Entry* entries
    int size


cdef inline void push(Heap* heap, int64_t key, int vertex) noexcept nogil:
    """The newest of equal keys comes out first, which carries A* straight across a grid's plateaus."""
    cdef int hole = heap.size
    heap.size += 1
    while hole and key <= heap.entries[(hole - 1) >> 1].key:
        heap.entries[hole] = heap.entries[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap.entries[hole].key = key
    heap.entries[hole].vertex = vertex


cdef inline Entry pop(Heap* heap) noexcept nogil:
    cdef Entry* entries = heap.entries
    cdef Entry least = entries[0]
    cdef int hole = 0, child = 1, size = heap.size - 1
    cdef Entry last = entries[size]
    heap.size = size
    while child < size:
        child += entries[child + 1].key < entries[child].key
        if last.key <= entries[child].key:
            break
        entries[hole] = entries[child]
        hole = child
        child = 2 * hole + 1
    entries[hole] = last
    return least
