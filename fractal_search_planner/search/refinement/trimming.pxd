from fractal_search_planner.core.random_numbers cimport Random

from .metric cimport Cost
from .tours cimport GraphTours


cdef void trim(GraphTours tours, Random* random, int robot, int spared, Cost reusable) noexcept nogil
