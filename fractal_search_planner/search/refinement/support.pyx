"""What the kernels share: memory, the clock and, in the .pxd file, random numbers and a heap."""

import numpy as np

cdef size_t CACHE_LINE = 64
# Asking whether the search is cancelled takes the GIL, so it is done no more often than this.
cdef double POLL_SECONDS = 0.02


cdef class Arena:
    """Zeroed memory that lives as long as this object."""

    def __init__(self):
        self.blocks = []

    cdef void* zeros(self, size_t count, size_t item_size) except NULL:
        cdef unsigned char[::1] block = np.zeros((count + 1) * item_size + CACHE_LINE, np.uint8)
        self.blocks.append(block)
        return &block[-<size_t>&block[0] % CACHE_LINE]


cdef class Deadline:
    """Passes after `seconds`, or soon after `cancelled()` turns true."""

    def __init__(self, double seconds, cancelled):
        self.end = now() + (0 if cancelled() else seconds)
        self.next_poll = now() + POLL_SECONDS
        self.cancelled = cancelled

    cdef bint passed(self) noexcept nogil:
        cdef double time = now()
        if self.next_poll < time < self.end:
            if is_cancelled(self):
                self.end = time
            self.next_poll = now() + POLL_SECONDS
        return time >= self.end


cdef bint is_cancelled(Deadline deadline) noexcept with gil:
    return deadline.cancelled()
