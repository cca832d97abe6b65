from .support cimport Cost, Dice
from .tours cimport Tours


cdef void trim(Tours tours, Dice* dice, int robot, int spared, Cost reusable) noexcept nogil
