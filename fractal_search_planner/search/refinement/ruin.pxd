from .support cimport Dice
from .tours cimport Tours


cdef void cut_string(Tours tours, Dice* dice, int stop, int longest) noexcept nogil
cdef void cut_strings_near(Tours tours, Dice* dice, int vertex) noexcept nogil
cdef bint rewire(Tours tours, Dice* dice, int stop, double tolerance) noexcept nogil
