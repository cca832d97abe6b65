"""The end of a kernel's time."""

# Asking whether the search is cancelled takes the GIL, so it is done no more often than this.
cdef double POLL_SECONDS = 0.02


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
