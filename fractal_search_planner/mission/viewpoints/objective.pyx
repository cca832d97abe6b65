"""What the viewpoint search maximises. A new objective, or a new model of detection, is a subclass."""


cdef class Objective:
    """The worth of one thread's set of covers, for the whole team.

    Finding the target at once is worth 1, and each second until then takes off `delay_price`.
    """

    def __init__(self, samples):
        self.running_weight = samples.running_weight

    def worth(self):
        raise NotImplementedError

    def chance(self):
        return self.worth()

    cdef double change(self, Cover* dropped, Cover* added) noexcept nogil:
        """How the worth would change if one cover were dropped and another added. Either may be empty."""
        return 0

    cdef int swap(self, Cover* dropped, Cover* added) except -1 nogil:
        """Make that change, and number what is added."""
        return 0

    cdef double finds(self, Cover* cover) noexcept nogil:
        """The chance that this cover is the first to find the target. Only asked for with a `delay_price`."""
        return 0

    cdef int retime(self, int number, double time, int robot) except -1 nogil:
        """Only called if it `needs_times`."""
        return 0
