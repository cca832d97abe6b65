"""What the kernels share: memory, the clock and, in the .pxd file, random numbers and a heap."""

from libc.stdlib cimport calloc, free, realloc

# Asking whether the search is cancelled takes the GIL, so it is done no more often than this.
cdef double POLL_SECONDS = 0.02


cdef class Arena:
    """Zeroed memory that lives as long as this object. Pages that are never written cost nothing."""

    cdef void* zeros(self, size_t count, size_t item_size) except NULL:
        cdef void** blocks = <void**>realloc(self.blocks, (self.used + 1) * sizeof(void*))
        if blocks == NULL:
            raise MemoryError
        self.blocks = blocks
        blocks[self.used] = calloc(count + 1, item_size)
        if blocks[self.used] == NULL:
            raise MemoryError
        self.used += 1
        return blocks[self.used - 1]

    def __dealloc__(self):
        for block in range(self.used):
            free(self.blocks[block])
        free(self.blocks)


cdef class Deadline:
    """Passes after `seconds`, or soon after `cancelled()` turns true."""

    def __init__(self, double seconds, cancelled):
        self.end = now() + (0 if cancelled() else seconds)
        self.next_poll = now() + POLL_SECONDS
        self.cancelled = cancelled

    cdef bint passed(self) noexcept nogil:
        cdef double time = now()
        if self.next_poll < time < self.end:
            with gil:
                if self.cancelled():
                    self.end = time
            self.next_poll = now() + POLL_SECONDS
        return time >= self.end
