cimport cython

from fractal_search_planner.core.random_numbers cimport Random

from .recreate cimport Builder
from .tours cimport GraphTours


@cython.final
cdef class Mover:
    cdef GraphTours tours
    cdef Builder builder
    cdef Random* random
    cdef const double[::1] cumulative_reward  # along the territory
    cdef bint* in_focus  # by robot: whether it gets most of the moves

    cdef bint move(self) noexcept nogil
    cdef void spend_spare_budget(self) noexcept nogil
