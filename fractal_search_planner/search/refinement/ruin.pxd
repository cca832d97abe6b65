from fractal_search_planner.core.random_numbers cimport Random

from .tours cimport GraphTours


cdef void cut_string(GraphTours tours, Random* random, int stop, int longest) noexcept nogil
cdef void cut_strings_near(GraphTours tours, Random* random, int vertex) noexcept nogil
cdef bint rewire(GraphTours tours, Random* random, int stop, double tolerance) noexcept nogil
