cimport cython

from .recreate cimport Builder
from .support cimport Dice
from .tours cimport Tours


@cython.final
cdef class Mover:
    cdef Tours tours
    cdef Builder builder
    cdef Dice* dice
    cdef const double[::1] cumulative_reward
    cdef bint* active  # by robot: whether its tour may change
    cdef bint* in_focus  # and whether it gets most of the moves

    cdef bint move(self) noexcept nogil
    cdef void spend_spare_budget(self) noexcept nogil
